/**
 * Binds FROM: tables, views, common tables, subqueries, UNNEST and table functions. Each source gets slots in the
 * working row, adds its names to the scope, and becomes a plan node. Joins are in join.ts.
 */

import type { Catalog } from '../../catalog/catalog.js';
import { refuseOtherSchema } from '../../catalog/schema-names.js';
import { PRAGMAS, sqliteTable } from '../../catalog/sqlite-tables.js';
import { SYSTEM_TABLES } from '../../catalog/system-tables.js';
import type { Table } from '../../catalog/table.js';
import type { Document } from '../../document/value.js';
import { descend } from '../../expression/bind.js';
import { collationOf } from '../../expression/collation.js';
import { elementColumn } from '../../expression/decimal/scale.js';
import { checkArity, TABLE_FUNCTIONS_BY_NAME } from '../../expression/functions/functions.js';
import type { TableFunction } from '../../expression/functions/table-functions.js';
import { application, type FieldTerm, type Operation, rewrite, type Term } from '../../expression/term.js';
import type { Index } from '../../indexes/index.js';
import type { From, IndexHint } from '../../parser/ast.js';
import { foldName } from '../../parser/keywords.js';
import type { Shape } from '../../parser/schema-ast.js';
import { GenmaiError, raise } from '../../runtime/errors.js';
import { notFound } from '../../runtime/suggest.js';
import { type Column, hasSpread, type Relation } from '../columns.js';
import type { Plan, TablePlan } from '../plan.js';
import { withArguments } from './arguments.js';
import type { Binder } from './binder.js';
import { ClauseBinder } from './clause-binder.js';
import { bindJoin } from './join.js';
import { mapColumns } from './map-columns.js';
import type { Output } from './outputs.js';
import { type FromItem, fieldTerm, type Scope } from './scope.js';
import { raisingFailure, StructureColumns } from './structure-columns.js';

/** Adds the sources of a FROM clause to a scope, from left to right. */
export function bindFrom(binder: Binder, scope: Scope, from: From): Plan {
  switch (from.kind) {
    case 'table':
      return requireHintable(bindNamed(binder, scope, from), from);
    case 'derived':
      return bindDerived(binder, scope, from.alias, () =>
        renameColumns(binder.query(from.query, from.lateral ? scope : scope.parent), from.columns),
      );
    case 'join':
      return bindJoin(binder, scope, from, (side) => bindFrom(binder, scope, side));
    case 'unnest':
      return bindUnnest(binder, scope, from);
    case 'function':
      return bindTableFunction(binder, scope, from);
  }
}

function bindDerived(binder: Binder, scope: Scope, alias: string | undefined, bind: () => Relation): Plan {
  const { volatileCalls } = binder;
  const { result, reads } = binder.watch(bind);
  const { id: block } = scope.block;
  const repeatable = binder.volatileCalls === volatileCalls;
  const properties = { stable: reads.length === 0 && repeatable, repeatable };
  if (!reads.some((read) => read.block === block && read.term))
    return { ...addDerived(scope, result, alias), ...properties };
  const { plan, given } = withArguments(binder, result.plan, block, (outer) => outer === block);
  // This plan is a copy, so it would miss any hidden column added later to a subquery inside it. Drop the exact forms,
  // which would add such columns.
  const fixed = mapColumns(plan, withoutExactForms) ?? plan;
  return { ...addDerived(scope, { ...result, plan: fixed }, alias), ...properties, lateral: given };
}

function withoutExactForms(term: Term): Term {
  return rewrite(term, (part) => (part.kind === 'field' ? { ...part, exactForm: undefined } : undefined));
}

function bindUnnest(
  binder: Binder,
  scope: Scope,
  { array: written, alias, columns, ordinality }: Extract<From, { kind: 'unnest' }>,
): Plan {
  if (columns !== undefined && columns.length > (ordinality === undefined ? 1 : 2))
    throw new GenmaiError(
      'MISUSE',
      'too many column names for UNNEST, which returns one column, or two WITH ORDINALITY',
    );
  const array = new ClauseBinder(binder, scope, 'FROM').bind(written);
  const slot = scope.allocate(2);
  const { type, scale } = elementColumn(array);
  const [name = alias ?? 'unnest', number = ordinality] = columns ?? [];
  const outputs: Output[] = [
    {
      name,
      term: { ...fieldTerm(slot, [], type, [name]), scale, collation: collationOf(array) },
      element: true,
    },
  ];
  if (number !== undefined)
    outputs.push({ name: number, term: fieldTerm(slot + 1, [], 'integer', [number]), element: true });
  scope.add({ alias: columns && alias, outputs });
  return { kind: 'unnest', array, slot };
}

function pragmaFunction(
  catalog: Catalog,
  name: string,
): Pick<TableFunction, 'usage' | 'columns' | 'compile' | 'givesJsonText'> | undefined {
  const pragma = PRAGMAS.get(name);
  if (pragma === undefined) return undefined;
  // The second argument names a schema. It is ignored, because a database has only one.
  const usage = `${name}(name${pragma.isNameOptional ? '?' : ''}: text, schema?: text)`;
  const compile: TableFunction['compile'] =
    ([subject]) =>
    (row, context) => {
      const value = subject?.(row, context);
      return value === null ? [] : pragma.rows(catalog, value === undefined ? undefined : String(value));
    };
  return { usage, columns: pragma.columns, compile };
}

/**
 * Next to an open table, these names most likely mean the table's fields. The function's columns then need its alias.
 */
const COMMON_NAMES = new Set(['id', 'parent', 'path', 'type']);

function bindTableFunction(
  binder: Binder,
  scope: Scope,
  { name, operands, alias = name, columns: renamed = [] }: Extract<From, { kind: 'function' }>,
): Plan {
  const definition =
    TABLE_FUNCTIONS_BY_NAME.get(name) ??
    pragmaFunction(binder.environment.catalog, name) ??
    raise(notFound('table function', name, ['unnest', 'generate_series', ...TABLE_FUNCTIONS_BY_NAME.keys()]));
  checkArity(definition, operands.length);
  const clause = new ClauseBinder(binder, scope, 'FROM');
  const rows: Operation = { type: 'array', compile: (inputs, terms) => definition.compile(inputs, terms) };
  const array = application(
    name,
    rows,
    operands.map((operand) => clause.bind(operand)),
    { kind: 'call', name, operands },
  );
  const slot = scope.allocate(2);
  const outputs = Object.entries(definition.columns).map(([column, type], i) => ({
    name: renamed[i] ?? column,
    term: {
      ...fieldTerm(slot, [column], type, [renamed[i] ?? column]),
      extracted: column === 'value' || column === 'atom',
      structure:
        column === 'value' && definition.givesJsonText ? () => fieldTerm(slot, ['json'], type, [column]) : undefined,
    },
  }));
  const besideOpen = scope.outputs.some((output) => output.name === undefined);
  scope.add({ alias, outputs, fillsOneSlot: true, value: outputs.length === 1 ? outputs[0].term : undefined }, true);
  scope.outputs = scope.outputs.concat(outputs.filter((output) => !besideOpen || !COMMON_NAMES.has(output.name)));
  return { kind: 'unnest', array, slot };
}

function requireHintable(plan: Plan, { name, indexedBy }: Extract<From, { kind: 'table' }>): Plan {
  if (plan.kind === 'table' || typeof indexedBy !== 'string') return plan;
  throw new GenmaiError(
    'MISUSE',
    `INDEXED BY needs a stored table, and "${name}" is not one; put it inside the view or the subquery`,
  );
}

function bindNamed(binder: Binder, scope: Scope, from: Extract<From, { kind: 'table' }>): Plan {
  const { name, alias = name, indexedBy: hint } = from;
  for (const { commonTables } of from.qualified ? [] : scope.chain()) {
    const common = commonTables.get(foldName(name));
    if (common === undefined) continue;
    binder.reads.push(...common.reads);
    return {
      ...addDerived(scope, common.relation, alias),
      stable: common.reads.length === 0,
      repeatable: common.repeatable,
    };
  }
  const { catalog } = binder.environment;
  const entry = catalog.find(name);
  refuseOtherSchema(entry, from.temporary && 'temp');
  const system =
    (entry === undefined && sqliteTable(name, from.temporary ? 'temp' : from.qualified && 'main')) ||
    SYSTEM_TABLES.find((table) => table.name === foldName(name));
  if (system !== undefined) {
    const slot = scope.allocate(1);
    scope.add({ alias, outputs: outputsOf(documentTerm(slot, system.shape), system.shape) });
    return { kind: 'system', table: system, slot };
  }
  if (entry === undefined && PRAGMAS.get(foldName(name))?.isNameOptional)
    return bindTableFunction(binder, scope, { kind: 'function', name: foldName(name), operands: [], alias });
  if (entry?.type === 'view')
    return bindDerived(binder, scope, alias, () =>
      renameColumns(binder.view(entry.name, entry.view.query), entry.view.columns),
    );
  return addTable(scope, catalog.table(name), alias, hint);
}

function documentTerm(slot: number, shape: Shape): FieldTerm {
  return { kind: 'field', slot, path: [], type: 'object', shape, source: { kind: 'star' } };
}

function outputsOf(document: Term, { fields, open }: Shape, table?: Table): Output[] {
  const declared = fields.map(({ name }): Output => ({ name, term: descend(document, [name]) }));
  return open ? [...declared, { term: document, table, except: new Set(fields.map((field) => field.name)) }] : declared;
}

/** Describes a stored row whose document is in `slot` and whose key is in `slot + 1`. */
export function tableSource(table: Table, slot: number, alias: string): FromItem {
  const document = documentTerm(slot, table.definition);
  const keyOf: Operation = {
    type: 'array',
    compile:
      ([stored, key]) =>
      (row, context) => {
        const found = stored(row, context);
        return found && table.keyValues(key(row, context) as string, found as Document);
      },
  };
  const key = application('pk', keyOf, [document, fieldTerm(slot + 1, [], 'text', ['pk()'])], {
    kind: 'call',
    name: 'pk',
    operands: [],
  });
  const keyFields = table.primaryKey?.parts.map((part) => descend(document, part.path)) ?? [key];
  return { alias, outputs: outputsOf(document, table.definition, table), stored: { table, document, key, keyFields } };
}

export function addTable(scope: Scope, table: Table, alias: string, hint?: IndexHint): TablePlan {
  const slot = scope.allocate(2);
  scope.add(tableSource(table, slot, alias));
  return {
    kind: 'table',
    table,
    slot,
    conditions: [],
    hint: typeof hint === 'string' ? indexNamed(table, hint) : hint,
  };
}

function indexNamed({ name: table, indexes }: Table, name: string): Index {
  const names = indexes.map((index) => index.name);
  return (
    indexes.find((index) => foldName(index.name) === foldName(name)) ??
    raise(notFound('index', name, names, ` on table "${table}"`))
  );
}

/** Adds a subquery to the scope. Its row takes one slot, which holds an array of its columns. */
export function addDerived(
  scope: Scope,
  { plan, columns }: Relation,
  alias: string | undefined,
): Extract<Plan, { kind: 'derived' }> {
  const slot = scope.allocate(1);
  const structures = new StructureColumns(plan, columns);
  const outputs = columns.map((column, i): Output => {
    if (column.name === undefined)
      return {
        term: { kind: 'field', slot, path: [i], type: 'object', source: { kind: 'star' } },
        except: column.except,
      };
    const { name, declared, collation, affinity, json, extracted, fromDistance } = column;
    const structure = structures.has(i) ? () => fieldTerm(slot, [structures.add(i)], 'mixed', [name]) : undefined;
    const withColumn: Operation['withColumn'] = structures.isComputed(i)
      ? (change) => raisingFailure(fieldTerm(slot, [structures.addFailure(i, change)], 'text', [name]))
      : undefined;
    const exactForm = (): Term | undefined => {
      const exact = column.type() === 'double' ? structures.addExact(i) : undefined;
      return exact && { ...fieldTerm(slot, [exact.position], 'decimal', [name]), scale: exact.scale };
    };
    const field = { ...fieldTerm(slot, [i], column.type(), [name]), scale: column.scale?.(), exactForm };
    return {
      name,
      term: { ...field, declared, collation, affinity, json, extracted, fromDistance, structure, withColumn },
    };
  });
  scope.add({ alias, outputs, fillsOneSlot: true });
  return { kind: 'derived', input: structures.plan, slot, stable: false, repeatable: false };
}

export function renameColumns({ plan, columns }: Relation, names: readonly string[] | undefined): Relation {
  if (names === undefined) return { plan, columns };
  if (hasSpread(columns))
    throw new GenmaiError('MISUSE', 'the * of an open table has no fixed columns to name; list the fields');
  if (names.length !== columns.length)
    throw new GenmaiError(
      'MISUSE',
      `${names.length} column names were given for a query of ${columns.length}; list one name for each column`,
    );
  return { plan, columns: columns.map((column, i) => ({ ...column, name: names[i] }) as Column) };
}
