/** Looks up functions by name. A new function is one entry in one of the tables listed here: see `definition.ts`. */

import { fromHost } from '../../document/from-host.js';
import { cloneValue, type Value } from '../../document/value.js';
import { CallbackFailure, GenmaiError } from '../../runtime/errors.js';
import { isPromise } from '../../runtime/task.js';
import { evaluateAll, oncePerRow } from '../context.js';
import type { Operation } from '../term.js';
import { AGGREGATES, type AggregateDefinition } from './aggregates.js';
import { ARRAY_FUNCTIONS, OBJECT_FUNCTIONS } from './container.js';
import { DATE_FUNCTIONS } from './date.js';
import { type Documented, type FunctionDefinition, nameOf, signatureOf } from './definition.js';
import { FORMAT_FUNCTIONS } from './format.js';
import { GENERAL_FUNCTIONS } from './general.js';
import { JSON_FUNCTIONS } from './json.js';
import { JSON_EDITS } from './json-edits.js';
import { NUMBER_FUNCTIONS } from './number.js';
import { SQLITE_ADDITIONS } from './sqlite/additions.js';
import { SQLITE_AGGREGATE_DEFINITIONS, SQLITE_TABLE_FUNCTIONS, sqliteScalars } from './sqlite/sqlite.js';
import { TABLE_FUNCTIONS, type TableFunction } from './table-functions.js';
import { TEXT_FUNCTIONS } from './text.js';
import { RESERVED_DISTANCES, VECTOR_FUNCTIONS } from './vector.js';
import { WINDOW_FUNCTIONS, type WindowFunction } from './window-functions.js';

export const FUNCTION_TABLES: Readonly<Record<string, readonly FunctionDefinition[]>> = {
  General: GENERAL_FUNCTIONS,
  Text: TEXT_FUNCTIONS,
  Numbers: NUMBER_FUNCTIONS,
  Time: DATE_FUNCTIONS,
  Arrays: ARRAY_FUNCTIONS,
  Objects: OBJECT_FUNCTIONS,
  Vectors: VECTOR_FUNCTIONS,
  JSON: [...JSON_FUNCTIONS, ...JSON_EDITS],
  Formatting: FORMAT_FUNCTIONS,
  'From SQLite': SQLITE_ADDITIONS,
};

function byName<Definition extends Documented>(definitions: readonly Definition[]): ReadonlyMap<string, Definition> {
  return new Map(
    definitions.flatMap((each) => [nameOf(each), ...(each.aliases ?? [])].map((name) => [name, each] as const)),
  );
}

const ORDINARY_SCALARS = Object.values(FUNCTION_TABLES).flat();

export const SCALARS = byName([...ORDINARY_SCALARS, ...sqliteScalars(ORDINARY_SCALARS), ...RESERVED_DISTANCES]);
export const AGGREGATES_BY_NAME: ReadonlyMap<string, AggregateDefinition> = byName([
  ...AGGREGATES,
  ...SQLITE_AGGREGATE_DEFINITIONS,
]);

export const WINDOW_FUNCTIONS_BY_NAME: ReadonlyMap<string, WindowFunction> = byName(WINDOW_FUNCTIONS);

export const TABLE_FUNCTIONS_BY_NAME: ReadonlyMap<string, TableFunction> = byName([
  ...TABLE_FUNCTIONS,
  ...SQLITE_TABLE_FUNCTIONS,
]);

/** Removes a prefix such as `math.`, which is accepted because Chai groups its functions in packages. */
export function withoutPackage(name: string): string {
  return name.replace(/^(math|strings|objects|documents)\./, '');
}

/** `min` and `max` are aggregates with one argument, and scalar functions with more. */
export function isAggregateCall(name: string, operands: number): boolean {
  return AGGREGATES_BY_NAME.has(name) && (operands < 2 || !SCALARS.has(name));
}

export function checkArity(definition: Pick<Documented, 'usage'>, count: number): void {
  const { least, most } = signatureOf(definition);
  if (count < least || count > most)
    throw new GenmaiError('SYNTAX', `${definition.usage} cannot take ${count} argument${count === 1 ? '' : 's'}`);
}

export type UserFunctions = ReadonlyMap<string, Operation>;

/**
 * Wraps a function that the program registered. It may not be deterministic, so it is treated as volatile and called
 * for every row.
 */
export function userFunction(name: string, implementation: (...values: Value[]) => unknown): Operation {
  return {
    type: 'mixed',
    volatile: true,
    compile: (inputs) =>
      oncePerRow((row, context) => {
        const values = evaluateAll(inputs, row, context).map(cloneValue);
        let result: unknown;
        try {
          result = implementation(...values);
        } catch (error) {
          throw new CallbackFailure(error);
        }
        if (isPromise(result)) {
          result.catch(() => {});
          throw new GenmaiError(
            'MISUSE',
            `the function ${name} returned a promise, but a function that SQL calls must be synchronous`,
          );
        }
        return fromHost(result ?? null, context.limits, `the result of ${name}`);
      }),
  };
}
