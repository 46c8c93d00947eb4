/**
 * Binds subqueries inside expressions: scalar subqueries, EXISTS, IN and ANY. Each is optimised and built separately,
 * and becomes a term whose operands are the outer values that it reads (see arguments.ts). The term also keeps the
 * unoptimised plan, so that a rewrite rule can turn it into a join.
 */

import { getStep } from '../../document/path.js';
import { ANY_WIDTH } from '../../expression/bind.js';
import { comparable } from '../../expression/coerce.js';
import { compile } from '../../expression/compile.js';
import { type Evaluator, evaluateAll } from '../../expression/context.js';
import { columnScale, isDecimal } from '../../expression/decimal/scale.js';
import { comparableBits, inBothSpellings, isFromJson, isNumberOrBoolean } from '../../expression/json/booleans.js';
import { OPERATORS, unary } from '../../expression/operators.js';
import { affinityOfTerm } from '../../expression/sqlite/affinity.js';
import { comparablePair } from '../../expression/sqlite/comparison.js';
import {
  type Application,
  application,
  isApplication,
  type Operation,
  type StaticType,
  sameTerms,
  type Term,
  typeOf,
} from '../../expression/term.js';
import { type Expression, type QueryNode, someNode } from '../../parser/ast.js';
import { foldName } from '../../parser/keywords.js';
import { printExpression } from '../../parser/print/print-query.js';
import { GenmaiError, raise } from '../../runtime/errors.js';
import { Subquery } from '../../stream/subquery.js';
import { type Column, documentMaker, hasSpread, type NamedColumn } from '../columns.js';
import { elementConditions } from '../element-conditions.js';
import type { Arguments, BuiltPlan, Plan } from '../plan.js';
import type { SubqueryOperation, SubqueryPlan } from '../subquery-plan.js';
import { withArguments } from './arguments.js';
import type { Binder } from './binder.js';
import { withDecimalColumns } from './exact-columns.js';
import { fieldTerm, type Scope } from './scope.js';
import { StructureColumns } from './structure-columns.js';

const NO_ARGUMENTS: Arguments = { frame: -1, values: [] };

interface PreparedSubquery {
  readonly subquery: Subquery;
  readonly given: Arguments;
  readonly closed: Plan;
  readonly built: BuiltPlan;
  readonly compile: Operation['compile'];
}

interface SubqueryPlace {
  /** The left side of IN. */
  readonly operand: Term | undefined;
  /** The width of the row value that the subquery is compared with or assigned to. */
  readonly width: number | undefined;
  /** In DO UPDATE, the table that is being written. */
  readonly upserted: string | undefined;
}

export function bindSubquery(
  binder: Binder,
  scope: Scope,
  source: Extract<Expression, { kind: 'subquery' }>,
  { operand, width, upserted }: SubqueryPlace,
): Term {
  const { mode } = source;
  const { volatileCalls } = binder;
  const { result: written, reads } = binder.watch(() => binder.query(source.query, scope));
  const subjects = operand && subjectsOf(operand, written.columns);
  const result = withDecimalColumns(written, (i) => subjects?.[i] !== undefined && isDecimal(subjects[i]));
  const { columns } = result;
  const fits = width === ANY_WIDTH || columns.length === (subjects?.length ?? width);
  const givesRows = columns.length > 1 && fits && !hasSpread(columns);
  const single = columns.length === 1 && columns[0].name !== undefined ? columns[0] : undefined;
  if (single === undefined && !givesRows && (operand !== undefined || (mode === 'scalar' && !hasSpread(columns)))) {
    throw new GenmaiError(
      'MISUSE',
      'this subquery must return one column; for several, select an object such as {a: a, b: b}',
    );
  }

  const columnTerms = (): Term[] =>
    (columns as NamedColumn[]).map((column, slot) => ({
      ...fieldTerm(slot, [], column.type(), [column.name]),
      scale: column.scale?.(),
      collation: column.collation,
      affinity: column.affinity,
      extracted: column.extracted,
    }));
  const selected = result.plan.kind === 'project' ? result.plan.terms : [];
  // A value extracted from JSON may hold 0 and 1 as numbers or as booleans. Put both forms in the list and leave the
  // value unconverted, so that an index on it can still be used.
  const listsSpellings =
    mode === 'in' && single !== undefined && isFromJson(operand as Term) && isNumberOrBoolean(columnTerms()[0]);
  const pairs =
    subjects &&
    columnTerms().map((column, i) => {
      if (listsSpellings) return [subjects[i], inBothSpellings(column)];
      if (source.sqlite) return comparablePair(subjects[i], column, raise, { selected: selected[i] });
      const [subject, listed] = mode === 'any' ? [subjects[i], column] : comparableBits([subjects[i], column]);
      return comparable(subject, [listed], raise);
    });
  const inputs = pairs?.map(([, column]) => compile(column));
  const toValue = rowReader(columns, inputs, givesRows);
  const { id: block } = scope.block;
  const isCorrelated = reads.length > 0;
  // As in SQLite, a subquery that runs for each row of an upsert sees what was written for the earlier rows.
  const seesWrites = isCorrelated && upserted !== undefined && mayRead(binder, source.query, upserted);
  // A read without a term reads the working table of a recursive query, which changes from step to step.
  const repeatable = reads.every(({ term }) => term) && binder.volatileCalls === volatileCalls && !seesWrites;
  const pinned = isCorrelated && !repeatable;
  const prepare = (bound: Plan, read: Evaluator): PreparedSubquery => {
    const { plan: closed, given } = isCorrelated
      ? withArguments(binder, bound, block, (outer) => !binder.isFrame(outer))
      : { plan: bound, given: NO_ARGUMENTS };
    const listed = { built: binder.prepare(closed, { firstRow: mode === 'exists', needsRows: true }), isUsed: false };
    binder.subqueries.push(listed);
    const frame = isCorrelated ? given.frame : undefined;
    const options = { operator: listed.built.operator, toValue: read, givesRows, frame, repeatable, seesWrites };
    const subquery = new Subquery({ ...options, mode: listsSpellings ? 'any' : mode });
    const compileCall = (values: readonly Evaluator[]): Evaluator => {
      listed.isUsed = true;
      return subquery.compile(values);
    };
    return { subquery, given, closed, built: listed.built, compile: compileCall };
  };
  const prepared = prepare(result.plan, toValue);
  const { subquery, given } = prepared;
  const isPlainIn = mode === 'in' && !listsSpellings;
  const compared = mode === 'exists' ? [] : pairs?.map(([, column]) => column);
  const known: SubqueryPlan = {
    plan: prepared.closed,
    built: prepared.built,
    frame: given.frame,
    repeatable,
    compared: mode === 'exists' || isPlainIn ? compared : undefined,
  };

  // Subqueries with the same SQL text get the same name, and so compare as equal terms. That would be wrong for a
  // subquery that is volatile, has converted columns, or contains `?`, since each `?` is a different parameter.
  const text = printExpression({ ...source, operand: undefined });
  const isUnique =
    text.includes('?') ||
    result !== written ||
    binder.volatileCalls > volatileCalls ||
    pairs?.some(([, column]) => column.kind !== 'field');
  const name = `subquery ${mode} ${isUnique ? binder.subqueries.length : text}`;
  const otherType = mode === 'exists' ? 'boolean' : 'array';
  const type = mode === 'scalar' && !givesRows ? (): StaticType => single?.type() ?? 'object' : otherType;
  const variant = (label: string, plan: Plan, position: number, known?: Pick<Operation, 'type' | 'scale'>): Term => {
    const twin = prepare(plan, (row) => row[position]);
    const operation: Operation = {
      type: 'mixed',
      ...known,
      pinned,
      waits: true,
      compile: twin.compile,
    };
    return application(`${name} ${label}`, operation, twin.given.values, source);
  };
  const { plan } = result;
  const structures = new StructureColumns(plan, columns);
  const structure = (): Term => variant('STRUCTURE', structures.plan, structures.add(0));
  const withColumnAt = (i: number): Operation['withColumn'] => {
    if (plan.kind !== 'project') return undefined;
    const term = plan.terms[i];
    if (term.kind !== 'application' && !(term.kind === 'field' && term.withColumn)) return undefined;
    return (change) => variant(`CHANGED ${i}`, { ...plan, terms: plan.terms.with(i, change(term)) }, i);
  };
  const only = mode === 'scalar' ? single : undefined;
  let exact: Term | undefined;
  const exactForm: Operation['exactForm'] = (operands) => {
    // Different operands mean that the term has been moved, so a new subquery would read the wrong row.
    if (only?.type() !== 'double' || !sameTerms(operands, given.values)) return undefined;
    const column = structures.addExact(0);
    exact ??=
      column && variant('EXACT', structures.plan, column.position, { type: 'decimal', scale: () => column.scale });
    return exact;
  };
  const whole = application(
    name,
    {
      type,
      pinned,
      waits: true,
      withColumn: only && withColumnAt(0),
      exactForm,
      scale: only?.scale,
      affinity: only?.affinity,
      json: only?.json,
      extracted: only?.extracted,
      fromDistance: only?.fromDistance,
      structure: only && structures.has(0) ? structure : undefined,
      implies: mode === 'exists' ? impliedByExists(result.plan, block) : undefined,
      compile: prepared.compile,
      subquery: known,
    } as SubqueryOperation,
    given.values,
    {
      ...source,
      mode: operand ? 'scalar' : mode,
      operand: undefined,
    },
  );
  if (operand === undefined || pairs === undefined)
    return givesRows ? asRowValue(whole, columnTerms(), selected, withColumnAt) : whole;

  // The second operand is the subquery as a list of values, which can be used to search an index.
  const membership: Operation = {
    type: 'boolean',
    pinned,
    compile: ([input, list]) => subquery.compileMembership(input, list),
  };
  const subject = givesRows ? ({ ...operand, operands: pairs.map(([part]) => part) } as Application) : pairs[0][0];
  return application('IN subquery', membership, [subject, whole], source);
}

/** The values on the left of IN, one for each column that they are compared with. */
function subjectsOf(operand: Term, columns: readonly Column[]): readonly Term[] {
  return isApplication(operand, 'ARRAY') && columns.length > 1 ? operand.operands : [operand];
}

/** Returns the function that converts a result row to a value. For IN, `inputs` read the columns as they are compared. */
function rowReader(
  columns: readonly Column[],
  inputs: readonly Evaluator[] | undefined,
  givesRows: boolean,
): Evaluator {
  if (inputs !== undefined) return givesRows ? (row, context) => evaluateAll(inputs, row, context) : inputs[0];
  if (columns.length === 1 && columns[0].name !== undefined) return (row) => row[0];
  return givesRows ? (row) => row : documentMaker(columns);
}

/** Whether a query names a table, or a view that may read it. */
function mayRead({ environment }: Binder, query: QueryNode, table: string): boolean {
  return someNode(
    query,
    (node) =>
      node.kind === 'table' &&
      (foldName(node.name) === foldName(table) || environment.catalog.find(node.name)?.type === 'view'),
  );
}

/**
 * The conditions on an array of the enclosing SELECT that follow from `EXISTS (SELECT … FROM UNNEST(array) WHERE …)`.
 */
function impliedByExists(plan: Plan, block: number): Term[] {
  const filter = plan.kind === 'project' ? plan.input : plan;
  if (filter.kind !== 'filter' || filter.input.kind !== 'unnest') return [];
  const { array } = filter.input;
  return array.kind === 'field' && array.outer === block
    ? elementConditions({ ...filter.input, array: { ...array, outer: undefined } }, filter.conditions)
    : [];
}

/** Splits a subquery into one term per column. It still runs only once per row, because its result is cached. */
function asRowValue(
  whole: Term,
  columns: readonly Term[],
  selected: readonly Term[],
  withColumnAt: (i: number) => Operation['withColumn'],
): Term {
  const parts = columns.map((column, i) =>
    application(
      `PART ${i}`,
      {
        ...unary(typeOf(column), (row) => getStep(row, i) ?? null),
        scale: () => columnScale(column),
        withColumn: withColumnAt(i),
        affinity: affinityOfTerm(column),
        selected: selected[i] ?? column,
      },
      [whole],
      whole.source,
    ),
  );
  return application('ARRAY', OPERATORS.ARRAY, parts, {
    kind: 'operation',
    operator: 'ARRAY',
    operands: [whole.source],
    parenthesized: true,
  });
}
