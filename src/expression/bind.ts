/**
 * Binding: turns an expression's syntax tree into a `Term` (see `term.ts`).
 *
 * `bind` works from the leaves up. It looks up functions, checks the number of their arguments, and hands each operator
 * to the file that knows its conversions. An operator goes to the first of these that accepts it:
 *
 *     bind-distance.ts          intervals, and one time minus another
 *     decimal/bind-decimal.ts   arithmetic with a DECIMAL operand
 *     sqlite/bind-operator.ts   operators that have SQLite's meaning
 *     edition.ts                the additions of edition 2
 *     bind-operation.ts         everything else
 *
 * This file knows nothing of tables. It asks a `NameResolver` what each name, parameter and subquery means, so that
 * queries and stored expressions can share one binder.
 */

import { cast, fromJsonText, toText } from '../document/cast.js';
import { formatPath, type Path, type PathStep } from '../document/path.js';
import { castToSized, formatType, isSizedType } from '../document/sized-types.js';
import { startOfDay } from '../document/time/timestamp.js';
import { type Document, setField, type Value } from '../document/value.js';
import type { ExpressionOfKind } from '../parser/ast.js';
import {
  type Call,
  type Case,
  type Expression,
  isParenthesizedList,
  literal,
  type OperatorName,
  operation,
  storedType,
  type TypeName,
} from '../parser/ast.js';
import { type Field, findField } from '../parser/schema-ast.js';
import { GenmaiError, raise } from '../runtime/errors.js';
import { notFound } from '../runtime/suggest.js';
import { TimeBinder } from './bind-distance.js';
import { isInterval } from './bind-interval.js';
import { apply, bindOperation, COMPARISONS } from './bind-operation.js';
import { caseOf } from './case.js';
import { alternatives, comparable, type Refuse } from './coerce.js';
import {
  bindDecimalArithmetic,
  bindDecimalCall,
  castOperand,
  decimalArguments,
  decimalFunctionName,
  decimalOperands,
} from './decimal/bind-decimal.js';
import { columnScale, scaleOf } from './decimal/scale.js';
import { bindCurrentOperation, EDITION_2, revisedOperands } from './edition.js';
import type { AggregateDefinition } from './functions/aggregates.js';
import { type FunctionDefinition, operationOf } from './functions/definition.js';
import {
  AGGREGATES_BY_NAME,
  checkArity,
  isAggregateCall,
  SCALARS,
  type UserFunctions,
  WINDOW_FUNCTIONS_BY_NAME,
  withoutPackage,
} from './functions/functions.js';
import { resolveSqliteCall } from './functions/sqlite/sqlite.js';
import type { WindowFunction } from './functions/window-functions.js';
import { comparableBits } from './json/booleans.js';
import { bounded, unary } from './operators.js';
import { bindSqliteOperator } from './sqlite/bind-operator.js';
import { compare, sharedSubject } from './sqlite/comparison.js';
import { bindCast as bindSqliteCast } from './sqlite/operands.js';
import { bindPattern } from './sqlite/patterns.js';
import { type Affinity, application, constant, type FieldTerm, type Operation, type Term, typeOf } from './term.js';

export const ANY_WIDTH = -1;

/** The scope in which an expression is bound. A method throws if its construct is not allowed in that scope. */
export interface NameResolver {
  readonly functions: UserFunctions;
  /** Set in a stored expression, which cannot call registered functions. It names the kind, such as "a CHECK". */
  readonly storedIn?: string;
  /** See `edition.ts`. The default is 2. */
  readonly edition?: 1 | 2;
  /** Whether the expression is the right side of an assignment in SET. */
  readonly isInSet?: boolean;
  path(path: Path): Term;
  /** Returns a path if the expression is a double-quoted name, and otherwise the expression itself. */
  unquote(expression: Expression): Expression;
  readonly refuse: Refuse;
  /** A whole row, as an object. */
  star(table: string | undefined): Term;
  /** Binds `pk()`. Returns `undefined` if there is no such table. */
  key(table: string | undefined): Term | undefined;
  parameter(node: ExpressionOfKind<'parameter'>): Term;
  /**
   * With `width`, the subquery is a row value with that many parts. `ANY_WIDTH` allows one value or a row of any
   * length.
   */
  subquery(node: ExpressionOfKind<'subquery'>, width?: number): Term;
  /** Called for each call of a volatile function, such as `random()`. */
  noteVolatile?(): void;
  aggregate(call: Call, definition: AggregateDefinition): Term;
  window(call: Call, definition: AggregateDefinition | WindowFunction): Term;
  match(node: ExpressionOfKind<'match'>): Term;
  /** Binds a call that needs to know more than its operands. Returns `undefined` for any other call. */
  special?(call: Call): Term | undefined;
  /** Called for each sequence that NEXT VALUE FOR names. It throws if a sequence is not allowed here. */
  sequence(name: string): void;
  /** Reserves a slot for an object literal under construction, so that its later fields can read its earlier ones. */
  scratchSlot?(): number;
}

export function bind(written: Expression, names: NameResolver): Term {
  const expression = names.unquote(written);
  switch (expression.kind) {
    case 'literal':
      return { ...constant(expression.value, expression.double && 'double'), source: expression };
    case 'parameter':
      return names.parameter(expression);
    case 'path':
      return names.path(expression.path);
    case 'star':
      return names.star(expression.table);
    case 'default':
      throw new GenmaiError('SYNTAX', 'DEFAULT can only be used as a whole value in INSERT or UPDATE');
    case 'operation':
      return timeBinder(names).operation(expression) ?? bindOperator(expression, names);
    case 'raise':
      return bindRaise(expression, names);
    case 'match':
      return names.match(expression);
    case 'cast':
      return (expression.sqlite ? bindSqliteCast : bindCast)(
        castOperand(bind(expression.operand, names), expression.type, Boolean(expression.sqlite)),
        expression.type,
        expression,
      );
    case 'subquery':
      return names.subquery(expression);
    case 'object':
      return bindObject(expression, names);
    case 'case':
      return expression.sqlite ? bindSqliteCase(expression, names) : bindCase(expression, names);
    case 'call':
      return bindCall(resolveSqliteCall(expression, names.functions), names);
    case 'nextValue':
      names.sequence(expression.sequence);
      return {
        ...bindCall(
          { kind: 'call', name: 'nextval', operands: [{ kind: 'literal', value: expression.sequence }] },
          names,
        ),
        source: expression,
      };
  }
}

function timeBinder(names: NameResolver): TimeBinder {
  return new TimeBinder((each) => bind(each, names), names.edition);
}

/**
 * In SQLite these operators call a function, with the pattern as its first argument, and a program may replace that
 * function.
 */
const REPLACEABLE: Partial<Record<OperatorName, string>> = { LIKE: 'like', '=~': 'regexp' };

function bindOperator(source: ExpressionOfKind<'operation'>, names: NameResolver): Term {
  const name = source.sqlite && REPLACEABLE[source.operator];
  if (name !== undefined && names.functions.has(name)) {
    const [text, pattern, ...rest] = source.operands;
    return bind({ kind: 'call', name, operands: [pattern, text, ...rest] }, names);
  }
  const given = bindOperands(source, names);
  const exact = bindDecimalArithmetic(source.operator, given, source, names.refuse);
  if (exact !== undefined) return exact;
  const operands = decimalOperands(source, given);
  const marked = source.sqlite && bindSqliteOperator(source, operands, names.refuse);
  if (marked) return marked;
  if (names.edition === 1) return bindOperation(source, operands, names.refuse);
  return bindCurrentOperation(source, operands, names.refuse, names.isInSet);
}

/** A subquery that is compared with a row value is a row value too. */
function bindOperands({ operator, operands, sqlite }: ExpressionOfKind<'operation'>, names: NameResolver): Term[] {
  if (sqlite && COMPARISONS.has(operator)) return operands.map((operand) => bindValueOrRow(operand, names));
  const row = operator === 'ARRAY' || operator === 'IN' ? undefined : operands.find(isParenthesizedList);
  return operands.map((operand) =>
    row !== undefined && operand.kind === 'subquery' && operand.mode === 'scalar'
      ? names.subquery(operand, row.operands.length)
      : bind(operand, names),
  );
}

/** In SQLite's comparisons, any subquery of several columns is a row value. */
export function bindValueOrRow(expression: Expression, names: NameResolver): Term {
  const isScalar = expression.kind === 'subquery' && expression.mode === 'scalar';
  return isScalar ? names.subquery(expression, ANY_WIDTH) : bind(expression, names);
}

/** Thrown by RAISE. The code that runs the trigger catches it and carries out the action. */
export class Raised {
  constructor(
    readonly action: ExpressionOfKind<'raise'>['action'],
    readonly message: string,
  ) {}
}

function bindRaise(source: ExpressionOfKind<'raise'>, names: NameResolver): Term {
  const { action, message = literal(null) } = source;
  const throwing = unary('null', (text) => raise(new Raised(action, toText(text ?? ''))));
  return application(`RAISE ${action}`, { ...throwing, volatile: true }, [bind(message, names)], source);
}

export function callBuiltIn(name: string, operands: readonly Term[]): Term {
  const source: Call = { kind: 'call', name, operands: operands.map((operand) => operand.source) };
  const definition = SCALARS.get(name);
  if (definition === undefined) throw notFound('function', name, SCALARS.keys());
  return application(name, operationOf(definition), operands, source);
}

/**
 * Returns the term for a path inside `term`. Throws if the path names a field that a strict object does not declare.
 */
export function descend(term: Term, path: Path): Term {
  return path.reduce(stepInto, term);
}

function stepInto(outer: Term, step: PathStep): Term {
  if (outer.kind !== 'field') return apply('SUBSCRIPT', outer, constant(step));
  const { shape, source } = outer;
  const field = shape && findField(shape, step);
  const named = source.kind === 'path' ? source.path : [];
  if (shape !== undefined && !shape.open && field === undefined) {
    throw notFound(
      'field',
      String(step),
      shape.fields.map((each) => each.name),
      named.length > 0 ? ` in ${formatPath(named)}` : '',
    );
  }
  return {
    ...outer,
    path: [...outer.path, field?.name ?? step],
    type: field?.type ?? 'any',
    shape: field?.shape,
    declared: field,
    scale: field?.scale,
    collation: field?.collation,
    affinity: declaredAffinity(field),
    json: field?.json,
    extracted: undefined,
    structure: undefined,
    withColumn: undefined,
    exactForm: undefined,
    source: { kind: 'path', path: [...named, field?.name ?? step] },
  };
}

/**
 * The affinity of a column that was declared in SQLite's dialect and can hold any type. The affinity of any other field
 * follows from its type.
 */
function declaredAffinity(field: Field | undefined): Affinity | undefined {
  if (field?.numeric) return 'numeric';
  return field?.declared !== undefined && field.type === 'any' ? 'blob' : undefined;
}

function bindCast(operand: Term, type: TypeName, source: ExpressionOfKind<'cast'>): Term {
  const parsed = type === 'json' && operand.kind === 'constant' ? fromJsonText(operand.value) : undefined;
  // The type is `any`, so that a whole number counts as a DOUBLE, as it does in any JSON document.
  if (parsed !== undefined) return { ...constant(parsed, 'any'), source };
  if (isSizedType(type)) {
    const scale = (): number => Math.max(source.scale ?? scaleOf(operand), 0);
    const convert = { ...unary(type, (value) => castToSized(value, type, source)), scale };
    return application(`CAST ${formatType(type, source)}`, convert, [operand], source);
  }
  const stored = storedType(type);
  const convert =
    type === 'date'
      ? (value: Value): Value => (value === null ? null : startOfDay(cast(value, stored) as Date))
      : (value: Value): Value => cast(value, stored);
  return application(`CAST ${type}`, unary(stored, convert), [operand], source);
}

export function objectOf(fields: readonly string[], operands: readonly Term[], slot?: number): Term {
  const build: Operation = {
    type: 'object',
    pinned: slot !== undefined,
    compile: (inputs) => (row, context) => {
      const document: Document = {};
      if (slot !== undefined) row[slot] = document;
      for (let i = 0; i < inputs.length; i++) setField(document, fields[i], inputs[i](row, context));
      return bounded(document, context);
    },
  };
  return application(JSON.stringify(fields), build, operands, {
    kind: 'object',
    names: fields,
    operands: operands.map((operand) => operand.source),
  });
}

function bindObject({ names: fields, operands }: ExpressionOfKind<'object'>, names: NameResolver): Term {
  const earlier = new Map<string, Term>();
  let slot: number | undefined;
  const path = ([first, ...rest]: Path): Term => {
    const field = earlier.get(first as string);
    if (field === undefined) return names.path([first, ...rest]);
    slot ??= names.scratchSlot?.() as number;
    const term: FieldTerm = {
      kind: 'field',
      slot,
      path: [first],
      type: typeOf(field),
      scale: columnScale(field),
      source: { kind: 'path', path: [first] },
    };
    return descend(term, rest);
  };
  const inner: NameResolver = names.scratchSlot === undefined ? names : Object.assign(Object.create(names), { path });
  for (const [i, field] of fields.entries()) earlier.set(field, bind(operands[i], inner));
  return objectOf(fields, [...earlier.values()], slot);
}

function bindCase(source: Case, names: NameResolver): Term {
  const { subject, branches, otherwise } = source;
  if (subject !== undefined && isParenthesizedList(subject)) {
    const searched = branches.map((branch, i) => (i % 2 === 0 ? operation('=', subject, branch) : branch));
    return { ...bindCase({ kind: 'case', branches: searched, otherwise }, names), source };
  }
  const tests = branches.filter((_, i) => i % 2 === 0).map((branch) => bind(branch, names));
  const choices = bindChoices(source, names);
  if (subject === undefined) return caseOf(undefined, tests, choices, source);
  const compared = [bind(subject, names), ...tests];
  const [first, ...others] = names.edition === 1 ? compared : comparableBits(compared);
  const [value, ...whens] = comparable(first, others, names.refuse);
  return caseOf(value, whens, choices, source);
}

/** Each WHEN is compared with the subject by SQLite's `=`, which may convert the subject differently for each WHEN. */
function bindSqliteCase(source: Case, names: NameResolver): Term {
  if (source.subject === undefined) return bindCase(source, names);
  const subject = bindValueOrRow(source.subject, names);
  const tests = source.branches
    .filter((_, i) => i % 2 === 0)
    .map((branch) => compare('=', subject, bindValueOrRow(branch, names), names.refuse));
  const [value, ...whens] = sharedSubject(tests) ?? [undefined, ...tests];
  return caseOf(value, whens as Term[], bindChoices(source, names), source);
}

/** Binds the value after each THEN, followed by the value after ELSE. */
function bindChoices({ branches, otherwise = literal(null) }: Case, names: NameResolver): readonly Term[] {
  return alternatives([...branches.filter((_, i) => i % 2 === 1), otherwise].map((choice) => bind(choice, names)));
}

function unknownFunction(name: string, { functions, storedIn }: NameResolver): GenmaiError {
  const known = [...SCALARS.keys(), ...AGGREGATES_BY_NAME.keys(), ...functions.keys()];
  const where = storedIn ? ` among the built-in ones (${storedIn} cannot call a function from createFunction)` : '';
  return notFound('function', name, known, where);
}

function bindCall(call: Call, names: NameResolver): Term {
  const name = withoutPackage(call.name);
  const count = call.operands.length;
  if (name === EDITION_2 && count === 1)
    return bind(call.operands[0], Object.assign(Object.create(names), { edition: 2 }));
  const own = names.functions.get(name);
  const [scalar, aggregate] = [SCALARS.get(name), AGGREGATES_BY_NAME.get(name)];
  const windowed = own === undefined ? WINDOW_FUNCTIONS_BY_NAME.get(name) : undefined;
  if (call.over !== undefined) {
    const definition = windowed ?? (isAggregateCall(name, count) ? aggregate : undefined);
    if (definition === undefined)
      throw new GenmaiError('SYNTAX', `OVER is for window functions and aggregates, and ${name} is neither`);
    return names.window(call, definition);
  }
  if (windowed !== undefined) throw new GenmaiError('SYNTAX', `${name} is a window function, so it needs OVER (…)`);
  if (aggregate !== undefined && own === undefined && isAggregateCall(name, count))
    return names.aggregate(call, aggregate);
  if (call.distinct || call.orderBy || call.filter)
    throw new GenmaiError('SYNTAX', `DISTINCT, ORDER BY and FILTER are for aggregates, and ${name} is not one`);

  const key = /(^|\.)pk$/.test(name) && count === 0 ? names.key(name.slice(0, -3) || undefined) : undefined;
  if (key !== undefined) return key;
  if (call.sqlite && own === undefined && count === 2)
    return bindPattern(
      'glob',
      call.operands.map((operand) => bind(operand, names)),
      call,
    );
  const special = own === undefined ? (names.special?.(call) ?? timeBinder(names).call(call)) : undefined;
  if (special !== undefined) return special;
  if (/^date_(add|sub)$/.test(name) && count === 2 && isInterval(call.operands[1]))
    return bind(operation(name === 'date_add' ? '+' : '-', ...call.operands), names);
  const operands = call.operands.map((operand) => bind(operand, names));
  if ((own ?? scalar)?.volatile) names.noteVolatile?.();
  if (own !== undefined) return application(`${name}()`, own, operands, call);
  if (scalar === undefined) throw unknownFunction(name, names);
  checkArity(scalar, count);
  const revised = decimalArguments(name, names.edition === 1 ? operands : revisedOperands(scalar, operands));
  const chosen = decimalFunctionName(name, revised);
  return (
    bindDecimalCall(chosen, revised, call, names.refuse) ??
    bindScalar(chosen, SCALARS.get(chosen) ?? scalar, revised, call, names)
  );
}

function bindScalar(
  name: string,
  scalar: FunctionDefinition,
  given: readonly Term[],
  call: Call,
  names: NameResolver,
): Term {
  const term = scalar.bind?.(given, call);
  if (term !== undefined) return term;
  const operands = scalar.coerce?.(given, names.refuse) ?? given;
  const original = names.edition === 1 ? scalar.inEdition1?.(operands) : undefined;
  if (original === undefined) return application(name, operationOf(scalar), operands, call);
  return application(`${name} in edition 1`, operationOf({ ...scalar, ...original }), operands, call);
}
