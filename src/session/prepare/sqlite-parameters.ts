/**
 * Binds a caller's arguments to the parameters of a statement in SQLite's dialect. They can be passed in two ways:
 *
 *     query('SELECT ?, :a, ?4', 1, 2, null, 4)         all by position, including unused numbers
 *     query('SELECT ?, :a, ?4', 1, { a: 2, 4: 4 })     the named ones in a final object, with or without prefixes
 */
import { fromHost } from '../../document/from-host.js';
import { isHostObject } from '../../document/kinds.js';
import type { Value } from '../../document/value.js';
import { GenmaiError } from '../../runtime/errors.js';
import type { Limits } from '../../runtime/limits.js';

type ParameterNames = readonly (string | undefined)[];

export function sqliteArguments(names: ParameterNames, given: readonly unknown[], limits: Limits): Value[] | undefined {
  const holder = holderIn(given, names);
  if (holder === undefined) return undefined;
  const positional = given.slice(0, -1);
  const bare = names.filter((name) => name === undefined).length;
  if (positional.length !== bare)
    throw new GenmaiError(
      'MISUSE',
      `the SQL has ${bare} parameter${bare === 1 ? '' : 's'} without a name, and ${positional.length} came before the object of named ones`,
    );
  return names.map((name, i) => {
    if (name === undefined) return fromHost(positional.shift(), limits, i);
    const key = keyFor(name, holder);
    if (key === undefined) throw new GenmaiError('MISUSE', `no value was given for the parameter ${name}`);
    return fromHost(holder.get(key), limits, `parameter ${name}`);
  });
}

function keyFor(name: string, holder: ReadonlyMap<unknown, unknown>): string | undefined {
  return [name, name.slice(1)].find((key) => holder.has(key));
}

/**
 * Returns the named values, if the last argument is an object of them. An object can also be a document that is bound
 * to a numbered parameter such as `?2`.
 */
function holderIn(given: readonly unknown[], names: ParameterNames): ReadonlyMap<unknown, unknown> | undefined {
  const last = given.at(-1);
  if (!isHostObject(last)) return undefined;
  const holder = last instanceof Map ? last : new Map(Object.entries(last));
  const takes = (name: string | undefined): boolean =>
    name !== undefined && (!/^[?$]\d+$/.test(name) || keyFor(name, holder) !== undefined);
  return names.some(takes) ? holder : undefined;
}
