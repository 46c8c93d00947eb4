/**
 * Translates a CHECK, a DEFAULT or an index expression into the destination's SQL.
 *
 * Only expressions known to mean the same there are translated: comparisons between values of one kind, logic, simple
 * arithmetic and a few functions. For anything else the result is `undefined`, and the caller leaves the definition out
 * with a note. When the destination is SQLite, operators and functions marked as having SQLite's semantics are
 * translated too, whatever their operands hold.
 */

import { tryCast } from '../../document/cast.js';
import { Decimal } from '../../document/decimal.js';
import { castToSized, isSizedType } from '../../document/sized-types.js';
import { isNumeric, typeOfValue, type Value } from '../../document/value.js';
import { collationNamed } from '../../expression/collation.js';
import { type Call, type Expression, isOperation } from '../../parser/ast.js';
import type { Field } from '../../parser/schema-ast.js';
import { hasCode } from '../../runtime/errors.js';
import type { DumpTarget, Storage } from './destination.js';
import { columnAt, type FlatColumn, type FlatTable, holdsSqliteValues } from './flat-table.js';
import { SQLITE_FUNCTIONS } from './sqlite-vocabulary.js';

/**
 * The kind of value that an expression has. `dynamic` is any SQLite value. `decimal` is a DECIMAL dumped to SQLite,
 * which compares it exactly but computes with it in floating point.
 */
type RuleType = 'number' | 'decimal' | 'text' | 'boolean' | 'timestamp' | 'null' | 'dynamic';

interface Translation {
  readonly sql: string;
  readonly kind: RuleType;
}

const KINDS: Readonly<Partial<Record<Storage, RuleType>>> = {
  integer: 'number',
  double: 'number',
  text: 'text',
  boolean: 'boolean',
  timestamp: 'timestamp',
};

const SQLITE_CASTS: Readonly<Record<string, string>> = { integer: 'INTEGER', double: 'REAL', text: 'TEXT' };
const SQLITE_COMPUTATIONS = ['+', '-', '*', '/', '%', '||', '&', '|', '<<', '>>'];
const SQLITE_COMPARISONS = ['=', '!=', '<', '<=', '>', '>=', 'IS', 'LIKE'];

/** Calls that only select a variant of the language. The variants agree on everything that is translated here. */
const WRAPPERS = ['edition_2', 'sqlite'];

function unwrapped(expression: Expression): Expression {
  return expression.kind === 'call' && WRAPPERS.includes(expression.name) && expression.operands.length === 1
    ? unwrapped(expression.operands[0])
    : expression;
}

export class RuleTranslator {
  constructor(
    private readonly flat: FlatTable,
    private readonly destination: DumpTarget,
  ) {}

  condition(expression: Expression): string | undefined {
    const translated = this.translate(expression);
    // Leave SQLite's condition as it is, because SQLite uses a partial index only if the query's condition matches it.
    if (translated?.kind === 'number') return this.destination.isSqlite ? translated.sql : `(${translated.sql} != 0)`;
    const isSqlites = expression.kind === 'call' && translated?.kind === 'dynamic';
    return translated?.kind === 'boolean' || isSqlites ? translated?.sql : undefined;
  }

  /**
   * `foldsCase` is true if the outermost function is `lower` or `upper`. Databases differ in which letters those
   * change.
   */
  indexPart(written: Expression): { sql: string; foldsCase: boolean } | undefined {
    const expression = unwrapped(written);
    const isExact =
      this.destination.isSqlite && expression.kind === 'call' && expression.name !== plainName(expression);
    if (expression.kind !== 'call' || isExact || !['lower', 'upper'].includes(plainName(expression))) {
      const sql = this.translate(expression)?.sql;
      return sql === undefined ? undefined : { sql: `(${sql})`, foldsCase: false };
    }
    const [operand] = this.all(expression.operands, 'text') ?? [];
    return operand === undefined ? undefined : { sql: `${plainName(expression)}(${operand})`, foldsCase: true };
  }

  /** Translates a column's DEFAULT. `sequences` returns the quoted name of a sequence, if the destination has it. */
  defaultOf(column: FlatColumn, sequences: (name: string) => string | undefined): string | undefined {
    const { field, storage } = column;
    const written = unwrapped(field?.default as Expression);
    // A cast to the column's own type is redundant, so drop it.
    const isOwnCast =
      written.kind === 'cast' &&
      !written.sqlite &&
      written.type === field?.type &&
      (written.scale ?? field.scale) === field.scale;
    const expression = isOwnCast ? unwrapped(written.operand) : written;
    if (storage === 'timestamp' && isNow(expression)) return `(${this.destination.now})`;
    const sequence = sequenceOf(expression);
    if (sequence !== undefined) {
      const name = storage === 'integer' ? sequences(sequence) : undefined;
      return name && `nextval(${this.destination.literal(name, 'text')})`;
    }
    const given = constantOf(expression);
    if (given === undefined && holdsSqliteValues(column)) {
      const computed = this.destination.isSqlite ? this.translate(expression) : undefined;
      return computed && `(${computed.sql})`;
    }
    const value = given && field ? asStored(given, field) : given;
    if (value === undefined || !fits(value, storage) || (field?.json && typeof value === 'string')) return undefined;
    // SQLite's numeric affinity would round it.
    if (this.destination.isSqlite && storage === 'decimal' && value instanceof Decimal) return undefined;
    return `(${this.destination.literal(value, storage)})`;
  }

  private translate(written: Expression): Translation | undefined {
    const expression = unwrapped(written);
    const marked = this.destination.isSqlite ? this.withSqliteMeaning(expression) : undefined;
    if (marked !== undefined) return marked;
    if (expression.kind === 'literal') {
      const { value } = expression;
      if (value === null) return { sql: 'NULL', kind: 'null' };
      const storage = typeOfValue(value) as Storage;
      const kind = fits(value, storage) ? KINDS[storage] : undefined;
      const sql = this.destination.literal(value, storage);
      return kind && { sql: expression.double && Number.isSafeInteger(value) ? `${sql}.0` : sql, kind };
    }
    if (expression.kind === 'path') {
      const column = columnAt(this.flat, expression.path);
      const kind = column && this.kindOf(column);
      return column && kind && { sql: column.name, kind };
    }
    if (expression.kind === 'call') return this.call(expression);
    return expression.kind === 'operation' ? this.operation(expression) : undefined;
  }

  private kindOf(column: FlatColumn): RuleType | undefined {
    const { field, storage } = column;
    const { isSqlite } = this.destination;
    if (field?.type === 'decimal' && storage === 'decimal') return isSqlite ? 'decimal' : 'number';
    if (field?.type === storage && field.collation === undefined) return KINDS[storage];
    if (!holdsSqliteValues(column)) return undefined;
    if (KINDS[storage] === 'number') return 'number';
    const collation = collationNamed(field?.collation).name;
    if (!isSqlite || (collation !== 'binary' && !this.destination.collations.includes(collation))) return undefined;
    return field?.type === 'text' ? 'text' : 'dynamic';
  }

  /** Translates a node that is marked as having SQLite's semantics, when the destination is SQLite. */
  private withSqliteMeaning(node: Expression): Translation | undefined {
    if (node.kind === 'cast') {
      const [operand] = this.sqliteOperands([node.operand]) ?? [];
      if (operand === undefined) return undefined;
      if (!node.sqlite) {
        const isBit = node.type === 'integer' && this.translate(node.operand)?.kind === 'boolean';
        return isBit ? { sql: operand, kind: 'number' } : undefined;
      }
      if (node.type === 'boolean') return { sql: `(NOT NOT ${operand})`, kind: 'boolean' };
      const type = SQLITE_CASTS[node.type];
      return type === undefined ? undefined : { sql: `CAST(${operand} AS ${type})`, kind: 'dynamic' };
    }
    if (node.kind === 'call') {
      const name = plainName(node);
      const isSqlites = (name !== node.name || node.sqlite || name === 'randomblob') && SQLITE_FUNCTIONS.has(name);
      const operands = isSqlites ? this.sqliteOperands(node.operands) : undefined;
      if (operands === undefined) return undefined;
      const sql = `${name}(${operands.join(', ')})`;
      // Before version 3.42, SQLite says that NULL is not valid.
      if (name === 'json_valid')
        return operands.length === 1 ? { sql: `iif(${operands[0]} IS NULL, NULL, ${sql})`, kind: 'number' } : undefined;
      return { sql, kind: name === 'length' ? 'number' : 'dynamic' };
    }
    if (node.kind !== 'operation' || !node.sqlite) return undefined;
    const { operator } = node;
    const [first, second] = node.operands;
    const isList = operator === 'IN' && isOperation(second, 'ARRAY');
    const operands = this.sqliteOperands(isList ? [first, ...second.operands] : node.operands);
    if (operands === undefined) return undefined;
    const [subject, ...others] = operands;
    if (isList) return { sql: `(${subject} IN (${others.join(', ')}))`, kind: 'boolean' };
    if (operator === 'BETWEEN') return { sql: `(${subject} BETWEEN ${others.join(' AND ')})`, kind: 'boolean' };
    const isComparison = SQLITE_COMPARISONS.includes(operator);
    if (others.length !== 1 || !(isComparison || SQLITE_COMPUTATIONS.includes(operator))) return undefined;
    return { sql: `(${subject} ${operator} ${others[0]})`, kind: isComparison ? 'boolean' : 'dynamic' };
  }

  /**
   * Refuses timestamps and DECIMALs. SQLite stores them as strings and doubles, so its operators would give other
   * results.
   */
  private sqliteOperands(expressions: readonly Expression[]): string[] | undefined {
    const operands: string[] = [];
    for (const expression of expressions) {
      const translated = this.translate(expression);
      if (translated === undefined || translated.kind === 'timestamp' || translated.kind === 'decimal')
        return undefined;
      operands.push(translated.sql);
    }
    return operands;
  }

  private operation({ operator, operands }: Extract<Expression, { kind: 'operation' }>): Translation | undefined {
    const of = (kind: RuleType, sql: string | undefined): Translation | undefined =>
      sql === undefined ? undefined : { sql: `(${sql})`, kind };
    const [first, second] = operands;
    const conditions = (): (string | undefined)[] | undefined => {
      const translated = operands.map((each) => this.condition(each));
      return translated.includes(undefined) ? undefined : translated;
    };
    switch (operator) {
      case 'AND':
      case 'OR':
        return of('boolean', conditions()?.join(` ${operator} `));
      case 'NOT':
        if (isOperation(first, 'IS') && constantOf(first.operands[1]) === null)
          return of('boolean', this.nullable(first.operands[0])?.concat(' IS NOT NULL'));
        return of('boolean', conditions()?.map((sql) => `NOT ${sql}`)[0]);
      case '+':
      case '-':
      case '*':
        return of('number', this.all(operands, 'number')?.join(` ${operator} `));
      case '=':
      case '!=':
        return of('boolean', this.alike(operands, false)?.join(` ${operator} `));
      case '<':
      case '<=':
      case '>':
      case '>=':
        return of('boolean', this.alike(operands, true)?.join(` ${operator} `));
      case 'BETWEEN': {
        const [subject, low, high] = this.alike(operands, true) ?? [];
        return of('boolean', subject && `${subject} BETWEEN ${low} AND ${high}`);
      }
      case 'IN': {
        const listed = isOperation(second, 'ARRAY') && second.operands.length > 0 ? second.operands : undefined;
        const [subject, ...list] = (listed && this.alike([first, ...listed], false)) ?? [];
        return of('boolean', subject && `${subject} IN (${list.join(', ')})`);
      }
      case 'IS':
        return constantOf(second) === null ? of('boolean', this.nullable(first)?.concat(' IS NULL')) : undefined;
      default:
        return undefined;
    }
  }

  /** Translates the operand of IS NULL, which may be a column of any type. */
  private nullable(subject: Expression): string | undefined {
    return subject.kind === 'path' ? columnAt(this.flat, subject.path)?.name : this.translate(subject)?.sql;
  }

  private call(call: Call): Translation | undefined {
    const name = plainName(call);
    if (!['length', 'abs', 'trim', 'ltrim', 'rtrim'].includes(name) || call.operands.length !== 1) return undefined;
    const [operand] = this.all(call.operands, name === 'abs' ? 'number' : 'text') ?? [];
    const kind = name === 'length' || name === 'abs' ? 'number' : 'text';
    return operand === undefined ? undefined : { sql: `${name}(${operand})`, kind };
  }

  /** Translates some expressions, provided that all of them are of the given kind. */
  private all(expressions: readonly Expression[], kind: RuleType): string[] | undefined {
    const translated = expressions.map((each) => this.translate(each));
    return translated.every((each) => each?.kind === kind) ? translated.map((each) => each?.sql as string) : undefined;
  }

  /**
   * Translates the operands of a comparison, provided that they are comparable. `orders` is true for `<` and the like.
   */
  private alike(expressions: readonly Expression[], orders: boolean): string[] | undefined {
    const translated = expressions.map((each) => this.translate(each));
    if (translated.some((each) => each?.kind === 'decimal')) {
      const isStored = (each: Translation | undefined, i: number): each is Translation =>
        each?.kind === 'decimal' || (each?.kind === 'number' && ['path', 'literal'].includes(expressions[i].kind));
      return translated.every(isStored) ? translated.map(({ sql }) => sql) : undefined;
    }
    const kind = translated[0]?.kind;
    // Whatever a dynamic value holds, SQLite and Genmai agree on whether it equals a number.
    if (kind === 'dynamic' && !orders && expressions.slice(1).every((each) => isNumeric(constantOf(each) ?? null)))
      return this.sqliteOperands(expressions);
    const operands = kind && kind !== 'dynamic' ? this.all(expressions, kind) : undefined;
    return orders && kind === 'text' ? operands?.map(this.destination.inCodePointOrder) : operands;
  }
}

/** Returns a function's name without the prefix that marks SQLite's version of it. */
function plainName({ name }: Call): string {
  return name.startsWith('sqlite.') ? name.slice('sqlite.'.length) : name;
}

function isNow(expression: Expression): boolean {
  if (expression.kind !== 'call') return false;
  const { name, operands } = expression;
  return name === 'now' || (name === 'sqlite.datetime' && operands.length === 1 && constantOf(operands[0]) === 'now');
}

function sequenceOf(expression: Expression): string | undefined {
  if (expression.kind === 'nextValue') return expression.sequence;
  const name = expression.kind === 'call' && expression.name === 'nextval' ? constantOf(expression.operands[0]) : null;
  return typeof name === 'string' ? name : undefined;
}

function constantOf(expression: Expression): Value | undefined {
  if (expression.kind === 'literal') return expression.value;
  if (expression.kind !== 'object' && !isOperation(expression, 'ARRAY')) return undefined;
  const values = expression.operands.map(constantOf);
  if (values.includes(undefined)) return undefined;
  return expression.kind === 'object'
    ? Object.fromEntries(expression.names.map((name, i) => [name, values[i] as Value]))
    : (values as Value[]);
}

/** Converts a constant as its field would. Returns `undefined` if the field would reject it. */
function asStored(value: Value, field: Field): Value | undefined {
  if (!isSizedType(field.type)) return tryCast(value, field.type);
  try {
    return castToSized(value, field.type, field);
  } catch (error) {
    if (hasCode(error, 'TYPE')) return undefined;
    throw error;
  }
}

/**
 * Whether a column can hold a constant. Its type was chosen from the existing rows, which may all be of another type.
 */
function fits(value: Value, storage: Storage): boolean {
  if (value === null) return true;
  if (JSON.stringify(value, (_, part) => (typeof part === 'bigint' ? 0 : part)).includes('\\u0000')) return false;
  const type = typeOfValue(value);
  if (storage === 'scalar') return ['integer', 'double', 'text', 'blob'].includes(type);
  if (storage === 'decimal' || storage === 'digits') return isNumeric(value);
  if (storage === 'double') return type === 'integer' || type === 'double';
  return storage === 'json' || storage === 'jsonText' || storage === type;
}
