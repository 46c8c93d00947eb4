/** Validates the arguments of `collection.nearest`, and builds its ordering. */
import { toVector } from '../document/cast.js';
import { fromHost } from '../document/from-host.js';
import { describeValue } from '../document/json/json.js';
import { isFiniteVector } from '../document/vector.js';
import { METRICS, type Metric } from '../document/vector-distance.js';
import { reservedNameOf } from '../expression/functions/vector.js';
import { literal, operation } from '../parser/ast.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Limits } from '../runtime/limits.js';
import type { OptionKinds } from '../runtime/options.js';
import type { NearestOptions } from './collection-types.js';
import { call, fieldAt, parameter } from './filter.js';
import type { Ranking } from './keyed-table.js';

export const DEFAULT_NEAREST = 10;

export const NEAREST_OPTIONS: OptionKinds<NearestOptions<unknown>> = {
  filter: 'object | function',
  metric: 'string',
  skip: 'number',
  limit: 'number',
};

/** Ranks documents by the distance of their vector at `path`. Documents whose distance is NULL are left out. */
export function byDistance(path: unknown, given: unknown, metric: Metric, limits: Limits): Ranking {
  if (typeof path !== 'string')
    throw new GenmaiError('TYPE', "nearest takes the path of a field first, as in nearest('embedding', vector)");
  if (!METRICS.includes(metric))
    throw new GenmaiError('MISUSE', `the metric of nearest must be one of ${METRICS.join(', ')}, not "${metric}"`);
  const value = fromHost(given ?? null, limits, 'the vector');
  const vector = toVector(value);
  if (vector === undefined || !isFiniteVector(vector))
    throw new GenmaiError(
      'TYPE',
      `nearest takes a Float32Array or an array of finite numbers, not ${describeValue(value)}`,
    );
  return {
    shape: `nearest ${metric} ${JSON.stringify(path)} `,
    value: vector,
    goesFirst: false,
    build(at) {
      const distance = call(reservedNameOf(metric), fieldAt(path), parameter(at));
      return {
        condition: operation('NOT', operation('IS', distance, literal(null))),
        order: { expression: distance, descending: metric === 'innerProduct' },
      };
    },
  };
}
