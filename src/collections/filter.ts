/**
 * Translates a collection's filter into a WHERE condition and its parameters:
 *
 *     { age: { gte: 18 }, 'address.city': 'Lyon' }   -->   row.age >= $1 AND row.address.city = $2   [18, 'Lyon']
 *
 * The condition is built as a syntax tree, never as SQL text. Values only become parameters, and paths only become path
 * nodes, so a filter cannot inject SQL.
 */
import { fromHost } from '../document/from-host.js';
import { parseTimestamp } from '../document/time/timestamp.js';
import type { Value } from '../document/value.js';
import { type Expression, expressionOf, literal, operation, type Select } from '../parser/ast.js';
import { parseKeyPart, parsePath } from '../parser/field-path.js';
import { GenmaiError } from '../runtime/errors.js';
import { type Limits, limitError } from '../runtime/limits.js';
import { didYouMean } from '../runtime/suggest.js';
import { PREDICATE, predicates } from './predicate.js';
import { spelledInteger } from './spelled-key.js';

/** The alias of a collection's table. Every path starts with it, so a field name is never mistaken for a table name. */
export const ROW = 'row';

export function fieldAt(path: string): Extract<Expression, { kind: 'path' }> {
  return { kind: 'path', path: [ROW, ...parsePath(path)] };
}

export function parameter(index: number): Expression {
  return { kind: 'parameter', index, text: `$${index + 1}` };
}

export function call(name: string, ...operands: Expression[]): Expression {
  return { kind: 'call', name, operands };
}

const isNull = (field: Expression): Expression => operation('IS', field, literal(null));
/** Unlike NOT, this is true where the condition is NULL, so a filter and its negation cover all documents. */
const negation = (condition: Expression): Expression => operation('NOT', operation('IS', condition, literal(true)));

const isTime = (value: Expression): Expression => operation('=', call('typeof', value), literal('timestamp'));
/** SQL's pattern matching also matches a TIMESTAMP by its ISO text. A filter's patterns must match only strings. */
const onText = (field: Expression, test: Expression): Expression =>
  operation('AND', test, operation('NOT', isTime(field)));

function exists({ path }: ReturnType<typeof fieldAt>, wanted: Expression): Expression {
  const holder: Expression =
    path.length === 2 ? { kind: 'star', table: ROW } : { kind: 'path', path: path.slice(0, -1) };
  return operation('=', call('has_field', holder, literal(path[path.length - 1])), wanted);
}

/** Tests whether another document's key is this row's key as a string, such as '1' for the row with the key 1. */
function hasStringTwin(table: string, path: string): Expression {
  const twinKey: Expression = { kind: 'path', path: ['twin', ...parsePath(path)] };
  const body: Select = {
    kind: 'select',
    items: [{ expression: literal(1), text: '1' }],
    from: { kind: 'table', name: table, alias: 'twin' },
    where: operation('=', twinKey, { kind: 'cast', operand: fieldAt(path), type: 'text' }),
  };
  return { kind: 'subquery', mode: 'exists', query: { kind: 'query', body } };
}

type Test = (field: ReturnType<typeof fieldAt>, value: Expression) => Expression;

type FilterOperandType = 'string' | 'boolean' | 'array' | 'comparable';

function isOperand(type: FilterOperandType, value: unknown): boolean {
  if (type === 'array') return Array.isArray(value);
  return type === 'comparable' ? value !== null : typeof value === type;
}

/** The filter operators, with the type of value that each requires. */
const OPERATORS: Record<string, { takes?: FilterOperandType; test: Test }> = {
  eq: { test: (field, value) => operation('=', field, value) },
  ne: { test: (field, value) => operation('NOT', operation('IS', field, value)) },
  gt: { takes: 'comparable', test: (field, value) => operation('>', field, value) },
  gte: { takes: 'comparable', test: (field, value) => operation('>=', field, value) },
  lt: { takes: 'comparable', test: (field, value) => operation('<', field, value) },
  lte: { takes: 'comparable', test: (field, value) => operation('<=', field, value) },
  in: { takes: 'array', test: (field, value) => operation('IN', field, value) },
  prefix: { takes: 'string', test: (field, value) => onText(field, call('starts_with', field, value)) },
  glob: { takes: 'string', test: (field, value) => onText(field, call('glob', value, field)) },
  regex: { takes: 'string', test: (field, value) => onText(field, operation('=~', field, value)) },
  contains: { test: (field, value) => call('array_contains', field, value) },
  exists: { takes: 'boolean', test: exists },
};

/** A condition of a filter. Conditions with the same `shape` differ only in their parameters, so they share a plan. */
export interface FilterCondition {
  readonly shape: string;
  /** `keyIsTyped` is true if the table declares a type for its key. SQL then converts compared values to that type. */
  build(keyIsTyped: boolean): Expression;
}

export function allOf(conditions: readonly FilterCondition[], operator: 'AND' | 'OR' = 'AND'): FilterCondition {
  if (conditions.length === 1) return conditions[0];
  let shape: string = operator;
  for (const built of conditions) shape += `(${built.shape})`;
  return {
    shape,
    build: (keyIsTyped) =>
      conditions.length === 0
        ? literal(operator === 'AND')
        : { kind: 'operation', operator, operands: conditions.map((built) => built.build(keyIsTyped)) },
  };
}

function not(built: FilterCondition): FilterCondition {
  return { shape: `!${built.shape}`, build: (keyIsTyped) => negation(built.build(keyIsTyped)) };
}

function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export class FilterReader {
  readonly parameters: Value[] = [];
  private depth = 0;

  /** Pass `numberedKey` if a string such as '1' may refer to an integer key: see `spelled-key.ts`. */
  constructor(
    private readonly limits: Limits,
    private readonly numberedKey?: { readonly table: string; readonly path: string },
  ) {}

  add(value: unknown, name: string): number {
    return this.parameters.push(fromHost(value, this.limits, name)) - 1;
  }

  filter(filter: unknown): FilterCondition {
    if (typeof filter !== 'function') return this.where(filter);
    predicates.set(this.parameters, filter as (document: Value) => unknown);
    return { shape: PREDICATE, build: () => call(PREDICATE, { kind: 'star', table: ROW }) };
  }

  /**
   * Builds a condition on a key. A date string and the equal TIMESTAMP are different keys, unless the key has a
   * declared type.
   */
  onKey(path: string, operator: string, key: unknown): FilterCondition {
    if (key === undefined || key === null) throw new GenmaiError('TYPE', `a key cannot be ${key}`);
    const index = this.parameters.length;
    const built = this.operator(path, operator, key);
    if (!(key instanceof Date || (typeof key === 'string' && parseTimestamp(key) !== undefined))) return built;
    const sameType = (): Expression => operation('=', isTime(fieldAt(path)), isTime(parameter(index)));
    return {
      shape: `typed ${built.shape}`,
      build: (keyIsTyped) => (keyIsTyped ? built.build(true) : operation('AND', built.build(false), sameType())),
    };
  }

  private where(filter: unknown): FilterCondition {
    if (!isPlainObject(filter))
      throw new GenmaiError(
        'MISUSE',
        'a filter must be an object of conditions by path, or a function; {} matches every document',
      );
    return this.nested(filter, (name, value) => {
      if (name === 'not') return not(this.where(value));
      if (name !== 'and' && name !== 'or') return this.condition(name, value);
      if (!Array.isArray(value))
        throw new GenmaiError(
          'MISUSE',
          `"${name}" takes an array of filters; a field of that name is written ["${name}"]`,
        );
      return allOf(
        Array.from(value, (each) => this.where(each)),
        name === 'or' ? 'OR' : 'AND',
      );
    });
  }

  private condition(path: string, condition: unknown): FilterCondition {
    if (!isPlainObject(condition)) return this.operator(path, condition instanceof RegExp ? 'regex' : 'eq', condition);
    if (Object.keys(condition).length === 0)
      throw new GenmaiError('MISUSE', `the condition on ${path} has no operator; to match an object, write { eq: … }`);
    return this.nested(condition, (name, value) =>
      name === 'not' ? not(this.condition(path, value)) : this.operator(path, name, value),
    );
  }

  private nested(
    object: Record<string, unknown>,
    read: (name: string, value: unknown) => FilterCondition,
  ): FilterCondition {
    if (++this.depth > this.limits.expressionDepth)
      throw limitError(this.limits, 'expressionDepth', 'the filter is nested too deeply');
    const built = allOf(Object.keys(object).map((name) => read(name, object[name])));
    this.depth--;
    return built;
  }

  private operator(path: string, name: string, given: unknown): FilterCondition {
    if (!Object.hasOwn(OPERATORS, name)) {
      const hint =
        didYouMean(name, Object.keys(OPERATORS)) ||
        `; for a nested field write "${path}.${name}", and to match an object { eq: … }`;
      throw new GenmaiError('MISUSE', `there is no operator "${name}", in the condition on ${path}${hint}`);
    }
    if (given === undefined)
      throw new GenmaiError('MISUSE', `the condition on ${path} is undefined; use null, or leave it out`);
    const { takes, test } = OPERATORS[name];
    const value = name === 'regex' && given instanceof RegExp ? sourceOf(given) : given;
    if (takes !== undefined && !isOperand(takes, value))
      throw new GenmaiError(
        'TYPE',
        `"${name}", in the condition on ${path}, takes ${takes === 'comparable' ? 'a value that is not null' : `a value of type ${takes}`}`,
      );

    const index = this.add(value, path);
    const orNull = name === 'eq' ? value === null : name === 'in' && (value as unknown[]).includes(null);
    const build = (): Expression => {
      const { path: steps, each, within } = parseKeyPart(path);
      if (each && name !== 'eq')
        throw new GenmaiError(
          'MISUSE',
          `${path} refers to every element of an array, so it only supports equality; pass the value that one element must have`,
        );
      if (each) return operation('IN', parameter(index), expressionOf({ path: [ROW, ...steps], each, within }));
      const tested = test(fieldAt(path), parameter(index));
      return orNull ? operation('OR', tested, isNull(fieldAt(path))) : tested;
    };
    const exact = { shape: `${name}${orNull ? '?' : ''}${path.length}:${path}`, build };
    const namesKeys = path === this.numberedKey?.path && (name === 'eq' || name === 'ne' || name === 'in');
    return namesKeys ? this.withSpelledKeys(exact, name, index) : exact;
  }

  /**
   * Extends a condition on the key so that a string such as '1' also matches the integer 1. `index` is its parameter.
   */
  private withSpelledKeys(exact: FilterCondition, name: 'eq' | 'ne' | 'in', index: number): FilterCondition {
    const keys = name === 'in' ? (this.parameters[index] as Value[]) : [this.parameters[index]];
    if (this.numberedKey === undefined || !keys.some((key) => spelledInteger(key) !== undefined)) return exact;
    const { table, path } = this.numberedKey;
    const candidates = this.parameters.push([...keys, ...keys.flatMap((key) => spelledInteger(key) ?? [])]) - 1;
    const build = (keyIsTyped: boolean): Expression => {
      const test = exact.build(keyIsTyped);
      if (keyIsTyped) return test;
      const isCandidate = operation('IN', fieldAt(path), parameter(candidates));
      const hasNoTwin = operation('NOT', hasStringTwin(table, path));
      if (name === 'ne') return operation('AND', test, operation('NOT', operation('AND', isCandidate, hasNoTwin)));
      return operation('AND', isCandidate, operation('OR', test, hasNoTwin));
    };
    return { shape: `spelled ${exact.shape}`, build };
  }
}

/** Converts a JavaScript regular expression to RE2 syntax. */
function sourceOf({ source, flags }: RegExp): string {
  const kept = flags.replace(/[^ims]/g, '');
  const escapes = /\\u(d[89ab]..)\\u(d[c-f]..)|\\u\{([\da-f]+)\}|\\u([\da-f]{4})|\\./gi;
  const converted = source.replace(escapes, (sequence, high, low, braced, plain) => {
    const paired =
      high && String.fromCharCode(Number.parseInt(high, 16), Number.parseInt(low, 16)).codePointAt(0)?.toString(16);
    return paired || braced || plain ? `\\x{${paired ?? braced ?? plain}}` : sequence;
  });
  return `${kept && `(?${kept})`}${flags.includes('y') ? `^(?:${converted})` : converted}`;
}
