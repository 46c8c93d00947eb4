/** The functions for vectors. `document/vector-distance.ts` has the arithmetic. */

import { toVector } from '../../document/cast.js';
import { describeValue } from '../../document/json/json.js';
import type { Value } from '../../document/value.js';
import { METRICS, type Metric, QueryVector } from '../../document/vector-distance.js';
import { GenmaiError } from '../../runtime/errors.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { application, type Evaluator, slotsOf, type Term } from '../term.js';
import { type FunctionDefinition, nameOf, operationOf } from './definition.js';

const KEEP_QUERY_VECTOR = shortcut('keep query vector');

function vectorArgument(value: Value): Float32Array {
  const vector = toVector(value);
  if (vector !== undefined) return vector;
  throw new GenmaiError(
    'TYPE',
    `expected a vector, and found ${describeValue(value)}; pass a Float32Array, an array of numbers, or a string such as '[1,2,3]'`,
  );
}

/** The operand that does not depend on the row is the query vector. It is converted only when its value changes. */
function compileDistance(metric: Metric, inputs: readonly Evaluator[], operands: readonly Term[]): Evaluator {
  const queryIsFirst = slotsOf(operands[0]).size === 0 && slotsOf(operands[1]).size > 0;
  const [readOther, readQuery] = queryIsFirst ? [inputs[1], inputs[0]] : inputs;
  const query = new QueryVector();
  let loaded: Value = null;
  return (row, context) => {
    const other = readOther(row, context);
    const given = readQuery(row, context);
    if (other === null || given === null) return null;
    if (given !== loaded || !KEEP_QUERY_VECTOR.take()) {
      query.load(vectorArgument(given));
      loaded = given;
    }
    const distance = query.distanceTo(vectorArgument(other), metric);
    return Number.isNaN(distance) ? null : distance;
  };
}

const DISTANCES: Record<Metric, FunctionDefinition> = {
  cosine: {
    usage: 'cosine_distance(a: vector, b: vector)',
    about: 'One minus the cosine of the angle between two [vectors](vectors.md), from 0 to 2. NULL for a zero vector.',
    example: ['cosine_distance([1, 0], [0, 5])', '1'],
    type: 'double',
    compile: (inputs, operands) => compileDistance('cosine', inputs, operands),
  },
  l2: {
    usage: 'l2_distance(a: vector, b: vector)',
    about: 'The Euclidean distance between two vectors.',
    example: ['l2_distance([0, 0], [3, 4])', '5'],
    type: 'double',
    compile: (inputs, operands) => compileDistance('l2', inputs, operands),
  },
  innerProduct: {
    usage: 'inner_product(a: vector, b: vector)',
    about: 'The dot product. A larger result means more similar vectors, so sort by it with DESC.',
    example: ['inner_product([1, 2], [3, 4])', '11'],
    type: 'double',
    compile: (inputs, operands) => compileDistance('innerProduct', inputs, operands),
  },
};

export const VECTOR_FUNCTIONS: readonly FunctionDefinition[] = [
  ...Object.values(DISTANCES),
  {
    usage: 'vector_dims(vector)',
    about: 'The number of dimensions of a vector.',
    example: ["vector_dims('[1,2,3]')", '3'],
    type: 'integer',
    compile:
      ([input]) =>
      (row, context) => {
        const value = input(row, context);
        return value === null ? null : vectorArgument(value).length;
      },
  },
];

/**
 * A second name for a distance function, which still works if the program has registered a function under the usual
 * name.
 */
export function reservedNameOf(metric: Metric): string {
  return `vectors.${nameOf(DISTANCES[metric])}`;
}

export const RESERVED_DISTANCES: readonly FunctionDefinition[] = METRICS.map((metric) => {
  const definition = DISTANCES[metric];
  return {
    ...definition,
    usage: `${reservedNameOf(metric)}(a: vector, b: vector)`,
    bind: (operands, source) => application(nameOf(definition), operationOf(definition), operands, source),
  };
});
