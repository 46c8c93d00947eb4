/**
 * Registers the functions of SQLite's dialect under the names `sqlite.name`, and decides when ours can be used instead.
 */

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

/**
 * Where both versions agree, binds the call to the same term as our dialect does, so that an index or a compiled scan
 * can handle it.
 */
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
    // Tagging changes an operand's type, so skip it if the type of the result depends on the operands.
    prefixed({
      coerce: typeof definition.type === 'string' ? keepingReals : undefined,
      ...preferringOrdinary(definition, ordinary),
    }),
  );
}

export const SQLITE_AGGREGATE_DEFINITIONS: readonly AggregateDefinition[] = SQLITE_AGGREGATES.map(prefixed);

export const SQLITE_TABLE_FUNCTIONS: readonly TableFunction[] = JSON_WALKERS.map((each) => ({ ...each, about: ABOUT }));

/**
 * Rewrites a call before it is bound. A function that the program registered replaces SQLite's function of the same
 * name. The values of a JSON aggregate are converted to JSON text first.
 */
export function resolveSqliteCall(call: Call, registered: ReadonlyMap<string, unknown>): Call {
  if (!call.name.startsWith(PREFIX)) return call;
  const name = call.name.slice(PREFIX.length);
  if (registered.has(name)) return { ...call, name };
  const value = call.operands.at(-1);
  if (value === undefined || !/^jsonb?_group_/.test(name)) return call;
  return { ...call, operands: call.operands.with(-1, { kind: 'call', name: 'sqlite.json_quote', operands: [value] }) };
}
