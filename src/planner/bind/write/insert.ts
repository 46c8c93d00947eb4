/** Binds the source of an INSERT (VALUES or a query), and decides how each of its rows becomes a document. */

import type { Table } from '../../../catalog/table.js';
import { fieldAt } from '../../../catalog/table.js';
import { losesDigits, parseDecimal } from '../../../document/decimal.js';
import { describeValue } from '../../../document/json/json.js';
import type { Path } from '../../../document/path.js';
import { formatPath, startsWithPath, withPath } from '../../../document/path.js';
import type { Document, Value } from '../../../document/value.js';
import { blankDocument, isDocument, setField } from '../../../document/value.js';
import { arrayForScalarError } from '../../../expression/coerce.js';
import type { Context, Row } from '../../../expression/context.js';
import { evaluateAll } from '../../../expression/context.js';
import { assignedTo, assignedToShape } from '../../../expression/decimal/assignment.js';
import { unary } from '../../../expression/operators.js';
import type { Operation, Term } from '../../../expression/term.js';
import { application, typeOf } from '../../../expression/term.js';
import type { Expression, Insert, InsertRow } from '../../../parser/ast.js';
import type { SpellingNote } from '../../../parser/scan-literals.js';
import { declaredPath, type Field, findField } from '../../../parser/schema-ast.js';
import { GenmaiError } from '../../../runtime/errors.js';
import { exactRealText } from '../../../table/lossless.js';
import { GIVEN_ROWID, rowidTarget } from '../../../table/rowid.js';
import type { Column, Relation } from '../../columns.js';
import { documentMaker, eachField, hasSpread } from '../../columns.js';
import type { Plan } from '../../plan.js';
import type { Binder } from '../binder.js';
import { ClauseBinder } from '../clause-binder.js';
import { mapColumns } from '../map-columns.js';
import { fieldTerm, type Scope } from '../scope.js';

export interface InsertSource {
  readonly plan: Plan;
  readonly documentsOf: (row: Row, context: Context) => readonly Document[];
  /** The documents specify their rowid, in a table that would otherwise generate it. */
  readonly namesRowid?: boolean;
}

/** Resolves `rowid` in a path that is assigned to, and spells its fields as they are declared. */
export function fieldPath(table: Table, path: Path): Path {
  return rowidTarget(table, path) ?? declaredPath(table.definition, path);
}

export function declaredAt(table: Table, path: Path): Field | undefined {
  return path[0] === GIVEN_ROWID ? undefined : fieldAt(table.definition, path, table.name);
}

function realAsText(value: Value): Value {
  return typeof value === 'number' ? exactRealText(value) : value;
}

/**
 * SQLite stores the REAL `1.0` in a TEXT column as '1.0'. At run time it equals the INTEGER 1, so the term's type
 * decides.
 */
export function withRealAsText(table: Table, path: Path, value: Term): Term {
  if (typeOf(value) !== 'double' || declaredAt(table, path)?.type !== 'text') return value;
  return application('REAL AS TEXT', unary('text', realAsText), [value], value.source);
}

/** Throws if a target path is generated, is repeated, or lies inside another target. */
export function checkTargets(table: Table, paths: readonly Path[]): void {
  const byFirst = new Map<unknown, Path[]>();
  for (const path of paths) {
    if (declaredAt(table, path)?.generated)
      throw new GenmaiError('MISUSE', `${formatPath(path)} is generated, so it cannot be given a value`);
    const earlier = byFirst.get(path[0]) ?? [];
    if (earlier.some((other) => startsWithPath(path, other) || startsWithPath(other, path)))
      throw new GenmaiError('MISUSE', `${formatPath(path)} is given a value twice`);
    byFirst.set(path[0], [...earlier, path]);
  }
}

/**
 * Catches `exec(sql, [value])` written for `exec(sql, value)`. It would store the array as text in a TEXT field, and
 * fail with a confusing error in other scalar fields.
 */
export function checkSpread({ environment }: Binder, table: Table, path: Path, value: Term): Term {
  if (value.kind !== 'parameter' || environment.parameterCount > 1) return value;
  const type = declaredAt(table, path)?.type ?? 'any';
  if (
    ['any', 'array', 'object', 'vector'].includes(type) ||
    !value.peek((given) => Array.isArray(given) && given.length === 1)
  )
    return value;
  throw arrayForScalarError(value, `the ${type.toUpperCase()} field ${formatPath(path)}`);
}

export function bindInsertSource(
  binder: Binder,
  parent: Scope | undefined,
  table: Table,
  statement: Insert,
): InsertSource {
  const columns = statement.columns?.map((path) => fieldPath(table, path));
  const namesRowid = columns?.some(([name]) => name === GIVEN_ROWID);
  return { ...bindDocuments(binder, parent, table, { ...statement, columns }), namesRowid };
}

function bindDocuments(
  binder: Binder,
  parent: Scope | undefined,
  table: Table,
  { source, columns, sqlite }: Insert,
): InsertSource {
  const isAlwaysDefault = (i: number): boolean =>
    source.kind === 'rows' && source.rows.every((row) => row.kind === 'tuple' && row.values[i]?.kind === 'default');
  const listed = columns?.filter((path, i) => !(declaredAt(table, path)?.generated && isAlwaysDefault(i))) ?? [];
  checkTargets(table, sqlite ? firstPlaces(listed).map((i) => listed[i]) : listed);
  const targets = columns ?? table.definition.fields.flatMap((field) => (field.generated ? [] : [[field.name]]));
  const checkCount = (count: number): void => {
    if (columns || sqlite ? count === targets.length : count <= targets.length) return;
    const room = columns
      ? `${targets.length} fields are listed`
      : `table "${table.name}" declares ${targets.length} fields; list the fields, or insert an object`;
    throw new GenmaiError('MISUSE', `the row has ${count} value${count === 1 ? '' : 's'}, but ${room}`);
  };
  const takesRealAsText = targets.map((path) => sqlite === true && declaredAt(table, path)?.type === 'text');
  if (source.kind === 'query') {
    const relation = assignColumns(binder, binder.query(source, parent), table, targets, columns !== undefined);
    const { plan, documentsOf } = fromQuery(relation, table, targets, columns !== undefined, checkCount);
    const reals = relation.columns.map(
      (column, i) => takesRealAsText[i] && column.name !== undefined && column.type() === 'double',
    );
    if (!reals.includes(true) || hasSpread(relation.columns)) return { plan, documentsOf };
    return {
      plan,
      documentsOf: (row, context) =>
        documentsOf(
          row.map((value, i) => (reals[i] ? realAsText(value) : value)),
          context,
        ),
    };
  }

  const scope = binder.newScope(parent);
  const clause = new ClauseBinder(binder, scope, 'VALUES');
  clause.scratchSlot = () => scope.allocate(1);
  const fillAll = positional(targets, targets.length);
  if (source.tuples !== undefined) {
    const count = (source.rows[0] as Extract<InsertRow, { kind: 'tuple' }>).values.length;
    checkCount(count);
    const fill = positional(targets, count);
    const takesDigits = targets.map((path) => declaredAt(table, path)?.type === 'decimal');
    const make = (tuple: Value[]): Document => {
      if (tuple.length === count) return fill(tuple);
      const values = tuple.slice(0, count);
      for (const [i, numeral] of tuple.slice(count) as SpellingNote[]) {
        if (numeral === undefined && takesRealAsText[i]) values[i] = realAsText(values[i]);
        if (numeral !== undefined && takesDigits[i] && losesDigits(numeral)) values[i] = parseDecimal(numeral) as Value;
      }
      return fill(values);
    };
    return {
      plan: { kind: 'values', rows: [[clause.bind(source.tuples)]], block: scope.block },
      documentsOf: ([tuples]) => (tuples as Value[][]).map(make),
    };
  }
  const bindRow = (row: InsertRow): Term => {
    if (row.kind !== 'tuple') {
      if (columns !== undefined)
        throw new GenmaiError(
          'MISUSE',
          'after a list of fields, VALUES takes tuples in parentheses; an object names its own fields',
        );
      return assignedToShape(table.definition, clause.bind(row));
    }
    checkCount(row.values.length);
    const given = row.values.filter((value) => value.kind !== 'default');
    const paths =
      given.length === row.values.length ? targets : targets.filter((_, i) => row.values[i]?.kind !== 'default');
    const make = paths === targets && given.length === targets.length ? fillAll : positional(paths, given.length);
    const build: Operation = {
      type: 'object',
      compile: (inputs) => (working, context) => make(evaluateAll(inputs, working, context)),
    };
    const shown: Expression = { kind: 'operation', operator: 'ARRAY', operands: row.values };
    return application(
      'tuple',
      build,
      given.map((value, i) => {
        const term = assignedTo(declaredAt(table, paths[i]), checkSpread(binder, table, paths[i], clause.bind(value)));
        return sqlite ? withRealAsText(table, paths[i], term) : term;
      }),
      shown,
    );
  };
  return {
    plan: { kind: 'values', rows: source.rows.map((row) => [bindRow(row)]), block: scope.block },
    documentsOf: objectsOf,
  };
}

function objectsOf([value]: Row): readonly Document[] {
  const documents = Array.isArray(value) ? value : [value];
  const odd = documents.find((each) => !isDocument(each));
  if (odd !== undefined)
    throw new GenmaiError(
      'TYPE',
      `VALUES takes a tuple in parentheses, an object or an array of objects, not ${describeValue(odd)}`,
    );
  return documents as Document[];
}

/** The position at which each path first occurs. */
function firstPlaces(paths: readonly Path[]): number[] {
  const places = new Map<string, number>();
  for (const [i, path] of paths.entries()) if (!places.has(formatPath(path))) places.set(formatPath(path), i);
  return [...places.values()];
}

/**
 * Returns a function that builds a document from values for the first `count` paths. A repeated path takes its first
 * value.
 */
function positional(paths: readonly Path[], count: number): (values: readonly Value[]) => Document {
  const blank = blankDocument(paths.slice(0, count).map(([name]) => name as string));
  const places = firstPlaces(paths.slice(0, count));
  return (values) => {
    let document = { ...blank };
    for (let place = 0; place < places.length; place++) {
      const i = places[place];
      if (paths[i].length === 1) setField(document, paths[i][0] as string, values[i]);
      else document = withPath(document, paths[i], values[i]) as Document;
    }
    return document;
  };
}

function goesByName({ columns }: Relation, table: Table, targets: readonly Path[], listed: boolean): boolean {
  return !listed && (hasSpread(columns) || (table.definition.open && columns.length > targets.length));
}

/** Applies `assignedTo` to each column of a query, which converts the column for the field it is inserted into. */
function assignColumns(
  binder: Binder,
  relation: Relation,
  table: Table,
  targets: readonly Path[],
  listed: boolean,
): Relation {
  const { columns, plan } = relation;
  const isByName = goesByName(relation, table, targets, listed);
  if (hasSpread(columns) && !isByName) return relation;
  const fields = columns.map(({ name }, i) =>
    isByName ? findField(table.definition, name ?? '') : targets[i] && declaredAt(table, targets[i]),
  );
  const assign = (term: Term, i: number): Term => assignedTo(fields[i], term);
  const isConverted = (column: Column, i: number): boolean =>
    column.name !== undefined && ['integer', 'text'].includes(fields[i]?.type ?? '') && column.type() === 'decimal';
  if (!columns.some(isConverted)) {
    const takesDecimals = fields.some((field) => field?.type === 'decimal' || field?.shape !== undefined);
    return takesDecimals ? { ...relation, plan: mapColumns(plan, assign) ?? plan } : relation;
  }
  if (plan.kind === 'project') return { columns, plan: { ...plan, terms: plan.terms.map(assign) } };
  const terms = columns.map((column, slot): Term => {
    if (column.name === undefined) return fieldTerm(slot, [], 'object', ['*']);
    return assign({ ...fieldTerm(slot, [], column.type(), [column.name]), scale: column.scale?.() }, slot);
  });
  return { columns, plan: { kind: 'project', input: plan, terms, block: binder.newScope(undefined).block } };
}

/**
 * Matches columns to fields by position, as in standard SQL, or by name if the table or query has no fixed positions.
 */
function fromQuery(
  relation: Relation,
  table: Table,
  targets: readonly Path[],
  listed: boolean,
  checkCount: (count: number) => void,
): InsertSource {
  const { plan, columns } = relation;
  const spreads = hasSpread(columns);
  if (goesByName(relation, table, targets, listed)) return byName(relation);
  if (!spreads) {
    checkCount(columns.length);
    const make = positional(targets, columns.length);
    return { plan, documentsOf: (row) => [make(row)] };
  }
  const fillAll = positional(targets, targets.length);
  const targetNames = targets.map(formatPath);
  const fixed = columns.findIndex((column) => column.name === undefined);
  // The fields of an open row have no positions. Match them by name if they all appear in the INSERT's list. Otherwise
  // use their stored order, which must then be the same in every row.
  const documentsOf = (row: Row, { memo }: Context): Document[] => {
    const [names, values]: [string[], Value[]] = [[], []];
    eachField(columns, row, (name, value) => names.push(name) && values.push(value));
    const places = names.map((name, i) => (i < fixed ? i : targetNames.indexOf(name, fixed)));
    const order = places.includes(-1) ? JSON.stringify(names) : 'by name';
    if ((memo.get(documentsOf) ?? order) !== order)
      throw new GenmaiError(
        'MISUSE',
        'the rows that * returns have different fields, or have them in different orders, so they cannot be inserted by position; list the fields in the SELECT',
      );
    memo.set(documentsOf, order);
    if (order === 'by name')
      return [places.reduce<Value>((made, place, i) => withPath(made, targets[place], values[i]), {}) as Document];
    checkCount(values.length);
    return [fillAll(values)];
  };
  return { plan, documentsOf };
}

export function byName({ plan, columns, documents }: Relation): InsertSource {
  if (documents !== undefined) return { plan: documents, documentsOf: objectsOf };
  const make = documentMaker(columns);
  return { plan, documentsOf: (row) => [make(row)] };
}
