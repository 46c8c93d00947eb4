/**
 * Expressions go through two stages. Binding (`bind.ts`) resolves the names in a syntax tree and gives a `Term`, which
 * the planner can inspect and rewrite. Compiling (`compile.ts`) turns a term into a closure from a row to a value.
 * `context.ts` explains how such a closure waits for the engine.
 */

import { compareValues } from '../document/compare.js';
import { type Path, samePath } from '../document/path.js';
import { type DeclaredType, typeOfValue, type Value } from '../document/value.js';
import type { Expression } from '../parser/ast.js';
import type { Field, Shape } from '../parser/schema-ast.js';
import type { Evaluator, Row } from './context.js';

export type { Evaluator, Row };

/** `any` and `mixed` can both be anything. A whole number is a DOUBLE in the first and an INTEGER in the second. */
export type StaticType = DeclaredType | 'null' | 'mixed';

/** How SQLite converts what is compared with a term. `document` is `blob`, for a value that may also be a boolean. */
export type Affinity = 'numeric' | 'text' | 'blob' | 'document' | 'none';

/** Starts the name of an operator that has SQLite's meaning, where that differs from ours. */
export const SQLITE = 'sqlite ';

/** The name of our operator that a term is, or is SQLite's form of. */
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
  /** Tells the planner something of the value. The plan is then used only for values that answer alike. */
  peek<Answer>(question: (value: Value) => Answer): Answer;
  readonly source: Expression;
}

/** What is known of a value that comes out of JSON. It is passed on through subqueries, as the value itself does not say. */
export interface JsonOrigin {
  /** It is declared or written as JSON. */
  readonly json?: boolean | undefined;
  /** It was taken out of a document, so a boolean in it also equals 1 or 0. */
  readonly extracted?: boolean | undefined;
  /** Where it may be JSON text: gives a term for the structure that the text spells. It must be called while binding. */
  readonly structure?: (() => Term) | undefined;
}

export interface FieldTerm extends JsonOrigin {
  readonly kind: 'field';
  /** Where it does not read its own row: the number of an outer SELECT, or of a subquery's arguments. */
  readonly outer?: number | undefined;
  readonly slot: number;
  readonly path: Path;
  readonly type: StaticType;
  readonly shape?: Shape;
  /** The declaration of the table's field that it reads. */
  readonly declared?: Field | undefined;
  /** See `columnScale` in `decimal/scale.ts`. */
  readonly scale?: number | undefined;
  /** For a column of a subquery in FROM: the same column computed exactly, if it can be. It must be called while binding. */
  readonly exactForm?: (() => Term | undefined) | undefined;
  /** For a column of a subquery in FROM: see `Operation.withColumn`. The term that it gives only raises its errors. */
  readonly withColumn?: Operation['withColumn'];
  readonly collation?: string | undefined;
  /** Without one, the type decides. */
  readonly affinity?: Affinity | undefined;
  /** For a column of a subquery, or an aggregate: it is computed from a distance between vectors. */
  readonly fromDistance?: boolean | undefined;
  readonly source: Expression;
}

/** An operator, a function, a cast or a subquery. Two with the same name and operands give the same value. */
export interface Application {
  readonly kind: 'application';
  readonly name: string;
  readonly operation: Operation;
  readonly operands: readonly Term[];
  readonly source: Expression;
}

export type Term = Constant | Parameter | FieldTerm | Application;

export interface Operation extends JsonOrigin {
  readonly type: StaticType | ((operands: readonly Term[]) => StaticType);
  compile(inputs: readonly Evaluator[], operands: readonly Term[]): Evaluator;
  /** See `columnScale` in `decimal/scale.ts`. */
  readonly scale?: (() => number | undefined) | undefined;
  /** Each evaluation may give another value. */
  readonly volatile?: boolean;
  /** It may suspend. */
  readonly waits?: boolean;
  /** It uses the row itself, beyond its operands, so it cannot be moved to another SELECT. */
  readonly pinned?: boolean;
  /** Its value depends on the clock or on the host's locale data, so it must not be stored in a key. */
  readonly unstable?: boolean | ((operands: readonly Term[]) => boolean) | undefined;
  /** For a scalar subquery: the same subquery with another term in its column. It must be called while binding. */
  readonly withColumn?: ((change: (column: Term) => Term) => Term) | undefined;
  /** For a scalar subquery with these operands: the same computed exactly, if it can be. It must be called while binding. */
  readonly exactForm?: ((operands: readonly Term[]) => Term | undefined) | undefined;
  /** The collation of the fields that it stands for. */
  readonly collation?: string | undefined;
  /** For a CAST of SQLite's, or a subquery that gives one value. */
  readonly affinity?: Affinity | undefined;
  /** For a subquery that gives one value: that value is computed from a distance between vectors. */
  readonly fromDistance?: boolean | undefined;
  /** For a part of a subquery that is a row value: the term that is selected there, which has the collation. */
  readonly selected?: Term | undefined;
  /** Conditions that hold wherever it is true, and that an index may serve where it cannot. */
  readonly implies?: readonly Term[];
}

export interface SortKey {
  readonly term: Term;
  readonly descending: boolean;
  /** NULL, the least of values, is to sort as the greatest. */
  readonly nullIsGreatest: boolean;
  /** The order of a locale, in place of that of stored keys. */
  readonly compare?: ((a: Value, b: Value) => number) | undefined;
}

export function constant(value: Value, type: StaticType = typeOfValue(value)): Constant {
  return { kind: 'constant', value, type, source: { kind: 'literal', value } };
}

export function application(name: string, operation: Operation, operands: readonly Term[], source: Expression): Term {
  return { kind: 'application', name, operation, operands, source };
}

/** Worked out on demand, so that a plan depends on a parameter's type only where that matters. */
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

export function wholeIsInteger(term: Term): boolean {
  const type = typeOf(term);
  return type !== 'double' && type !== 'decimal' && type !== 'any';
}

/** The type of a value that may come from any of several places. Of numbers, a DOUBLE wins, and then a DECIMAL. */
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

/** Whether it can never suspend, as it has no subquery, no user's function and no library to load. */
export function isImmediate(term: Term): boolean {
  return !someTerm(
    term,
    (part) => part.kind === 'application' && Boolean(part.operation.waits || part.operation.volatile),
  );
}

/** Whether it reads, or may read, the row of a SELECT around its own. */
export function isCorrelated(term: Term): boolean {
  return someTerm(term, (part) =>
    part.kind === 'field' ? part.outer !== undefined : part.kind === 'application' && part.operation.pinned === true,
  );
}

/** Whether it has one value for a whole statement, which can be computed without any row and without waiting. */
export function isKnown(term: Term): boolean {
  if (term.kind !== 'application') return term.kind !== 'field';
  const { waits, volatile, pinned } = term.operation;
  return !waits && !volatile && !pinned && term.operands.every(isKnown);
}

/** The answer for a constant or a parameter, and `undefined` for a term whose value is not known yet. */
export function askIfGiven<Answer>(term: Term, question: (value: Value) => Answer): Answer | undefined {
  return term.kind === 'constant' ? question(term.value) : term.kind === 'parameter' ? term.peek(question) : undefined;
}

/** The conditions that a condition is the AND of. */
export function conjunctsOf(condition: Term | undefined): Term[] {
  if (condition === undefined) return [];
  if (isApplication(condition, 'AND')) return condition.operands.flatMap(conjunctsOf);
  if (!isApplication(condition, 'OR') || condition.operands.some(isVolatile))
    return [...(condition.kind === 'application' ? (condition.operation.implies ?? []) : []), condition];
  // What every branch of an OR asks for is a condition of its own, which may be that of a join.
  const [first, ...others] = condition.operands.map(conjunctsOf);
  return [...first.filter((term) => others.every((branch) => branch.some((each) => sameTerm(each, term)))), condition];
}

/** The slots of its own row that a term reads. */
export function slotsOf(term: Term, slots = new Set<number>()): Set<number> {
  if (term.kind === 'field' && term.outer === undefined) slots.add(term.slot);
  if (term.kind === 'application') for (const operand of term.operands) slotsOf(operand, slots);
  return slots;
}

/** The paths that some terms read of the value in a slot. */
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

/** Replaces, from the top down, the parts for which `replacement` gives a term. */
export function rewrite(term: Term, replacement: (part: Term) => Term | undefined): Term {
  const replaced = replacement(term);
  if (replaced !== undefined || term.kind !== 'application') return replaced ?? term;
  const inner = (operand: Term): Term => rewrite(operand, replacement);
  const { implies } = term.operation;
  const operation = implies?.length ? { ...term.operation, implies: implies.map(inner) } : term.operation;
  return { ...term, operation, operands: term.operands.map(inner) };
}
