/**
 * Terms: expressions whose names have been resolved.
 *
 * An expression goes through two stages:
 *
 *     syntax tree --bind.ts--> Term --compile.ts--> (row, context) => value
 *
 * Binding resolves names, chooses functions and inserts conversions. Its result is plain data, so the planner can
 * inspect and rewrite it before it is compiled. A term is a constant, a parameter, a field, or an application of an
 * operation to other terms. For example, `u.age + 1 > ?` becomes:
 *
 *     application '>'
 *     ├─ application '+'
 *     │  ├─ field      slot 0, path ['age'], type integer
 *     │  └─ constant   1
 *     └─ parameter     index 0
 *
 * A field names a *slot* of the working row, which holds each table's current document, and a path inside that slot.
 * Every term also keeps its `source`, the syntax that EXPLAIN and error messages print.
 *
 * Two facts are easy to miss:
 * - Terms are compared by name and operands (`sameTerm`). That is how a query is matched with an index or a GROUP BY
 *   key. So an operation whose result depends on anything else must put that in its name, as `DECIMAL / 2` does with
 *   its scale.
 * - INTEGER 1 and DOUBLE 1.0 are the same JavaScript number. The term's static type tells them apart
 *   (`wholeIsInteger`).
 *
 * `context.ts` explains how a compiled term waits for the storage engine.
 */

import { compareValues } from '../document/compare.js';
import { type Path, samePath } from '../document/path.js';
import { type DeclaredType, typeOfValue, type Value } from '../document/value.js';
import type { Expression } from '../parser/ast.js';
import type { Field, Shape } from '../parser/schema-ast.js';
import type { Evaluator, Row } from './context.js';

export type { Evaluator, Row };

/**
 * Both `any` and `mixed` allow a value of any type. A whole number is a DOUBLE under `any`, and an INTEGER under
 * `mixed`.
 */
export type StaticType = DeclaredType | 'null' | 'mixed';

/**
 * How SQLite converts a value that is compared with a term. `document` is like `blob`, but the term may also be a
 * boolean.
 */
export type Affinity = 'numeric' | 'text' | 'blob' | 'document' | 'none';

/** The prefix of an operator's name when it has SQLite's meaning and that differs from ours. */
export const SQLITE = 'sqlite ';

/** The name of an application without the `SQLITE` prefix. */
export function operatorName({ name }: Application): string {
  return name.startsWith(SQLITE) ? name.slice(SQLITE.length) : name;
}

export interface Constant {
  readonly kind: 'constant';
  readonly value: Value;
  readonly type: StaticType;
  readonly source: Expression;
}

export interface Parameter {
  readonly kind: 'parameter';
  readonly index: number;
  /**
   * Asks a question about the parameter's value during planning. The plan is then reused only for values that get the
   * same answer.
   */
  peek<Answer>(question: (value: Value) => Answer): Answer;
  readonly source: Expression;
}

/**
 * What is known about a value that comes from JSON. The value itself does not carry this, so subqueries pass it on in
 * their terms.
 */
export interface JsonOrigin {
  /** The value is declared as JSON, or written as JSON in the statement. */
  readonly json?: boolean | undefined;
  /** The value was extracted from a document, so true and false also equal 1 and 0. */
  readonly extracted?: boolean | undefined;
  /** Set if the value may be JSON text. Returns a term for the parsed structure. Call it only during binding. */
  readonly structure?: (() => Term) | undefined;
}

export interface FieldTerm extends JsonOrigin {
  readonly kind: 'field';
  /** Set if the field is not in the current row: the number of an enclosing SELECT, or of a subquery's arguments. */
  readonly outer?: number | undefined;
  readonly slot: number;
  readonly path: Path;
  readonly type: StaticType;
  readonly shape?: Shape;
  /** The field's declaration in its table. */
  readonly declared?: Field | undefined;
  /** See `columnScale` in `decimal/scale.ts`. */
  readonly scale?: number | undefined;
  /**
   * For a column of a subquery in FROM: returns the column computed in exact decimals, if possible. Call it only during
   * binding.
   */
  readonly exactForm?: (() => Term | undefined) | undefined;
  /**
   * For a column of a subquery in FROM: see `Operation.withColumn`. The returned term is evaluated only for the errors
   * it throws.
   */
  readonly withColumn?: Operation['withColumn'];
  readonly collation?: string | undefined;
  /** If this is not set, the affinity follows from the type. */
  readonly affinity?: Affinity | undefined;
  /** For a column of a subquery, or an aggregate: the value is computed from a distance between vectors. */
  readonly fromDistance?: boolean | undefined;
  readonly source: Expression;
}

/**
 * An operator, a function, a cast or a subquery. Applications with the same name and operands must have the same value.
 */
export interface Application {
  readonly kind: 'application';
  readonly name: string;
  readonly operation: Operation;
  readonly operands: readonly Term[];
  readonly source: Expression;
}

export type Term = Constant | Parameter | FieldTerm | Application;

/** What an application computes, and what the binder and the planner need to know about it. */
export interface Operation extends JsonOrigin {
  readonly type: StaticType | ((operands: readonly Term[]) => StaticType);
  /** Builds the evaluator. `inputs` are the compiled `operands`. */
  compile(inputs: readonly Evaluator[], operands: readonly Term[]): Evaluator;
  /** See `columnScale` in `decimal/scale.ts`. */
  readonly scale?: (() => number | undefined) | undefined;
  /** Each evaluation may return a different value. */
  readonly volatile?: boolean;
  /** The evaluator may throw a `Suspension`. */
  readonly waits?: boolean;
  /**
   * The evaluator reads the working row directly, not only through its operands, so it cannot be moved to another
   * SELECT.
   */
  readonly pinned?: boolean;
  /** The value depends on the clock or on the host's locale data, so it must not be stored in a key. */
  readonly unstable?: boolean | ((operands: readonly Term[]) => boolean) | undefined;
  /** For a scalar subquery: returns the same subquery with its column changed. Call it only during binding. */
  readonly withColumn?: ((change: (column: Term) => Term) => Term) | undefined;
  /**
   * For a scalar subquery: returns the subquery computed in exact decimals, if possible. Call it only during binding.
   */
  readonly exactForm?: ((operands: readonly Term[]) => Term | undefined) | undefined;
  /** The collation of the fields that the value comes from. */
  readonly collation?: string | undefined;
  /** Set for a CAST with SQLite's meaning, and for a scalar subquery. */
  readonly affinity?: Affinity | undefined;
  /** For a scalar subquery: the value is computed from a distance between vectors. */
  readonly fromDistance?: boolean | undefined;
  /** For one part of a subquery used as a row value: the selected term, which determines the collation. */
  readonly selected?: Term | undefined;
  /**
   * Conditions that are true whenever this one is. The planner may find an index for them when it has none for this
   * one.
   */
  readonly implies?: readonly Term[];
}

export interface SortKey {
  readonly term: Term;
  readonly descending: boolean;
  /** Sort NULL after every other value. Normally it is the smallest. */
  readonly nullIsGreatest: boolean;
  /** A locale's comparator, which replaces the order of stored keys. */
  readonly compare?: ((a: Value, b: Value) => number) | undefined;
}

export function constant(value: Value, type: StaticType = typeOfValue(value)): Constant {
  return { kind: 'constant', value, type, source: { kind: 'literal', value } };
}

export function application(name: string, operation: Operation, operands: readonly Term[], source: Expression): Term {
  return { kind: 'application', name, operation, operands, source };
}

/** Types are computed on demand, so that a plan depends on a parameter's type only where the type matters. */
export function typeOf(term: Term): StaticType {
  if (term.kind === 'parameter') return term.peek(typeOfValue);
  if (term.kind !== 'application') return term.type;
  const { type } = term.operation;
  if (typeof type === 'string') return type;
  let found = knownTypes.get(term);
  if (found === undefined) {
    found = type(term.operands);
    knownTypes.set(term, found);
  }
  return found;
}

const knownTypes = new WeakMap<Term, StaticType>();

/** Whether a whole number that the term evaluates to is an INTEGER. */
export function wholeIsInteger(term: Term): boolean {
  const type = typeOf(term);
  return type !== 'double' && type !== 'decimal' && type !== 'any';
}

/**
 * The type of a value that may have any of these types. Among numbers, DOUBLE wins over DECIMAL, and DECIMAL over
 * INTEGER.
 */
export function unify(types: readonly StaticType[]): StaticType {
  const distinct = new Set(types);
  distinct.delete('null');
  if (distinct.size <= 1) return [...distinct][0] ?? 'null';
  if ([...distinct].every((type) => type === 'integer' || type === 'double' || type === 'decimal'))
    return distinct.has('double') ? 'double' : 'decimal';
  return distinct.has('any') || distinct.has('double') || distinct.has('decimal') ? 'any' : 'mixed';
}

export function commonType(terms: readonly Term[]): StaticType {
  return unify(terms.map(typeOf));
}

export function elementType(array: Term): StaticType {
  if (isApplication(array, 'ARRAY')) return commonType(array.operands);
  if (isApplication(array, 'generate_series of times')) return 'timestamp';
  return isApplication(array, 'generate_series') ? 'integer' : 'any';
}

export function isApplication<Name extends string>(term: Term, name: Name): term is Application & { name: Name } {
  return term.kind === 'application' && term.name === name;
}

export function someTerm(term: Term, test: (part: Term) => boolean): boolean {
  return test(term) || (term.kind === 'application' && term.operands.some((operand) => someTerm(operand, test)));
}

export function isVolatile(term: Term): boolean {
  return someTerm(term, (part) => part.kind === 'application' && part.operation.volatile === true);
}

/** Whether a term never suspends: it has no subquery, no volatile or user-defined function, and no library to load. */
export function isImmediate(term: Term): boolean {
  return !someTerm(
    term,
    (part) => part.kind === 'application' && Boolean(part.operation.waits || part.operation.volatile),
  );
}

/** Whether a term may read the row of an enclosing SELECT. */
export function isCorrelated(term: Term): boolean {
  return someTerm(term, (part) =>
    part.kind === 'field' ? part.outer !== undefined : part.kind === 'application' && part.operation.pinned === true,
  );
}

/** Whether a term has one value for the whole statement, which can be computed without a row and without waiting. */
export function isKnown(term: Term): boolean {
  if (term.kind !== 'application') return term.kind !== 'field';
  const { waits, volatile, pinned } = term.operation;
  return !waits && !volatile && !pinned && term.operands.every(isKnown);
}

/** Asks a question about the value of a constant or a parameter. Returns `undefined` for any other term. */
export function askIfGiven<Answer>(term: Term, question: (value: Value) => Answer): Answer | undefined {
  if (term.kind === 'constant') return question(term.value);
  return term.kind === 'parameter' ? term.peek(question) : undefined;
}

/** Splits a condition at its ANDs, and adds the conditions that it implies. */
export function conjunctsOf(condition: Term | undefined): Term[] {
  if (condition === undefined) return [];
  if (isApplication(condition, 'AND')) return condition.operands.flatMap(conjunctsOf);
  if (!isApplication(condition, 'OR') || condition.operands.some(isVolatile))
    return [...(condition.kind === 'application' ? (condition.operation.implies ?? []) : []), condition];
  // A condition that every branch of an OR shares is listed separately too, since it may be a join condition.
  const [first, ...others] = condition.operands.map(conjunctsOf);
  return [...first.filter((term) => others.every((branch) => branch.some((each) => sameTerm(each, term)))), condition];
}

/** The slots of the current row that a term reads. */
export function slotsOf(term: Term, slots = new Set<number>()): Set<number> {
  if (term.kind === 'field' && term.outer === undefined) slots.add(term.slot);
  if (term.kind === 'application') for (const operand of term.operands) slotsOf(operand, slots);
  return slots;
}

/** The paths that the terms read inside one slot. */
export function pathsRead(terms: readonly Term[], slot: number, paths: Path[] = []): Path[] {
  for (const term of terms) {
    if (term.kind === 'field' && term.outer === undefined && term.slot === slot) paths.push(term.path);
    if (term.kind === 'application') pathsRead(term.operands, slot, paths);
  }
  return paths;
}

export function readsOnly(term: Term, slots: readonly number[]): boolean {
  return [...slotsOf(term)].every((slot) => slots.includes(slot));
}

export function readsAny(term: Term, slots: readonly number[]): boolean {
  const read = slotsOf(term);
  return slots.some((slot) => read.has(slot));
}

export function sameTerm(a: Term, b: Term): boolean {
  if (a === b) return true;
  if (a.kind === 'constant') return b.kind === a.kind && a.type === b.type && compareValues(a.value, b.value) === 0;
  if (a.kind === 'parameter') return b.kind === a.kind && a.index === b.index;
  if (a.kind === 'field')
    return b.kind === a.kind && a.outer === b.outer && a.slot === b.slot && samePath(a.path, b.path);
  return b.kind === a.kind && a.name === b.name && sameTerms(a.operands, b.operands);
}

export function sameTerms(a: readonly Term[], b: readonly Term[]): boolean {
  return a.length === b.length && a.every((term, i) => sameTerm(term, b[i]));
}

/**
 * Rewrites a term from the top down. Wherever `replacement` returns a term, that part is replaced and not searched
 * further.
 */
export function rewrite(term: Term, replacement: (part: Term) => Term | undefined): Term {
  const replaced = replacement(term);
  if (replaced !== undefined || term.kind !== 'application') return replaced ?? term;
  const inner = (operand: Term): Term => rewrite(operand, replacement);
  const { implies } = term.operation;
  const operation = implies?.length ? { ...term.operation, implies: implies.map(inner) } : term.operation;
  return { ...term, operation, operands: term.operands.map(inner) };
}
