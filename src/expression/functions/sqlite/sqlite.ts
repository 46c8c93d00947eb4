/** Lists the functions with SQLite's meaning under their names, `sqlite.name`, and chooses between one of them and ours. */

import type { Call } from '../../../parser/ast.js';
import { raise } from '../../../runtime/errors.js';
import { application } from '../../term.js';
import type { AggregateDefinition } from '../aggregates.js';
import { type Documented, type FunctionDefinition, nameOf, operationOf } from '../definition.js';
import type { TableFunction } from '../table-functions.js';
import { SQLITE_AGGREGATES } from './aggregates.js';
import { keepingReals, type SqliteFunction } from './arguments.js';
import { CORE_FUNCTIONS } from './core.js';
import { JSON_FUNCTIONS } from './json.js';
import { JSON_WALKERS } from './json-rows.js';
import { MATH_FUNCTIONS } from './math.js';
import { TIME_FUNCTIONS } from './time.js';

const PREFIX = 'sqlite.';
const ABOUT = 'The function as SQLite defines it.';

function prefixed<Definition extends Omit<Documented, 'about'>>(definition: Definition): Definition & Documented {
  const { usage, aliases } = definition;
  return { ...definition, usage: PREFIX + usage, aliases: aliases?.map((alias) => PREFIX + alias), about: ABOUT };
}

/** Where the two agree, a call binds to the same term as in our dialect, which an index or a compiled scan can serve. */
function preferringOrdinary(definition: SqliteFunction, ordinary: readonly FunctionDefinition[]): SqliteFunction {
  const { isOrdinary } = definition;
  if (isOrdinary === undefined) return definition;
  const name = nameOf(definition);
  const ours = ordinary.find((each) => nameOf(each) === name) as FunctionDefinition;
  return {
    ...definition,
    bind(operands, written) {
      if (!isOrdinary(operands)) return undefined;
      const source = { ...(written as Call), name };
      return (
        ours.bind?.(operands, source) ??
        application(name, operationOf(ours), ours.coerce?.(operands, raise) ?? operands, source)
      );
    },
  };
}

export function sqliteScalars(ordinary: readonly FunctionDefinition[]): FunctionDefinition[] {
  return [...CORE_FUNCTIONS, ...MATH_FUNCTIONS, ...TIME_FUNCTIONS, ...JSON_FUNCTIONS].map((definition) =>
    // A result whose type follows its operands needs those types as they are.
    prefixed({
      coerce: typeof definition.type === 'string' ? keepingReals : undefined,
      ...preferringOrdinary(definition, ordinary),
    }),
  );
}

export const SQLITE_AGGREGATE_DEFINITIONS: readonly AggregateDefinition[] = SQLITE_AGGREGATES.map(prefixed);

export const SQLITE_TABLE_FUNCTIONS: readonly TableFunction[] = JSON_WALKERS.map((each) => ({ ...each, about: ABOUT }));

/**
 * The call to bind in place of a written one. A function that the program has registered wins over SQLite's, and the
 * values of a JSON aggregate are turned into JSON text before it sees them.
 */
export function resolveSqliteCall(call: Call, registered: ReadonlyMap<string, unknown>): Call {
  if (!call.name.startsWith(PREFIX)) return call;
  const name = call.name.slice(PREFIX.length);
  if (registered.has(name)) return { ...call, name };
  const value = call.operands.at(-1);
  if (value === undefined || !/^jsonb?_group_/.test(name)) return call;
  return { ...call, operands: call.operands.with(-1, { kind: 'call', name: 'sqlite.json_quote', operands: [value] }) };
}
