/**
 * Writes a CHECK, a DEFAULT or an index's expression in the destination's SQL. Only what is known to mean the same there is
 * translated: comparisons between values of one kind, logic, simple arithmetic and a few functions. For anything else the
 * result is `undefined`, and the caller leaves the rule out with a note.
 */

import { tryCast } from '../../document/cast.js';
import { typeOfValue, type Value } from '../../document/value.js';
import { type Call, type Expression, isOperation } from '../../parser/ast.js';
import type { Destination, Storage } from './destination.js';
import { columnAt, type FlatColumn, type FlatTable } from './flat-table.js';

type Kind = 'number' | 'text' | 'boolean' | 'timestamp' | 'null';

interface Translation {
  readonly sql: string;
  readonly kind: Kind;
}

const KINDS: Readonly<Partial<Record<Storage, Kind>>> = {
  integer: 'number',
  double: 'number',
  text: 'text',
  boolean: 'boolean',
  timestamp: 'timestamp',
};

/** These wrap an expression to choose between meanings that differ only in what is not translated here. */
const WRAPPERS = ['edition_2', 'sqlite'];

function unwrapped(expression: Expression): Expression {
  return expression.kind === 'call' && WRAPPERS.includes(expression.name) && expression.operands.length === 1
    ? unwrapped(expression.operands[0])
    : expression;
}

export class RuleTranslator {
  constructor(
    private readonly flat: FlatTable,
    private readonly destination: Destination,
  ) {}

  condition(expression: Expression): string | undefined {
    const translated = this.translate(expression);
    return translated?.kind === 'boolean' ? translated.sql : undefined;
  }

  /** `foldsCase` says that the outermost function is `lower` or `upper`, whose letters vary from one database to another. */
  indexPart(written: Expression): { sql: string; foldsCase: boolean } | undefined {
    const expression = unwrapped(written);
    if (expression.kind !== 'call' || !['lower', 'upper'].includes(plainName(expression))) {
      const sql = this.translate(expression)?.sql;
      return sql === undefined ? undefined : { sql: `(${sql})`, foldsCase: false };
    }
    const [operand] = this.all(expression.operands, 'text') ?? [];
    return operand === undefined ? undefined : { sql: `${plainName(expression)}(${operand})`, foldsCase: true };
  }

  /** `sequences` has the quoted name of each sequence that the destination has. */
  defaultOf({ field, storage }: FlatColumn, sequences: (name: string) => string | undefined): string | undefined {
    const expression = unwrapped(field?.default as Expression);
    if (expression.kind === 'call' && expression.name === 'now' && storage === 'timestamp')
      return `(${this.destination.now})`;
    const sequence = sequenceOf(expression);
    if (sequence !== undefined) {
      const name = storage === 'integer' ? sequences(sequence) : undefined;
      return name && `nextval(${this.destination.literal(name, 'text')})`;
    }
    const given = constantOf(expression);
    const value = given && field?.type !== 'any' ? tryCast(given, field?.type ?? 'any') : given;
    if (value === undefined || !fits(value, storage) || (field?.json && typeof value === 'string')) return undefined;
    return `(${this.destination.literal(value, storage)})`;
  }

  private translate(written: Expression): Translation | undefined {
    const expression = unwrapped(written);
    if (expression.kind === 'literal') {
      const { value } = expression;
      if (value === null) return { sql: 'NULL', kind: 'null' };
      const storage = typeOfValue(value) as Storage;
      const kind = fits(value, storage) ? KINDS[storage] : undefined;
      return kind && { sql: this.destination.literal(value, storage), kind };
    }
    if (expression.kind === 'path') {
      const column = columnAt(this.flat, expression.path);
      const isPlain = column?.field?.type === column?.storage && column?.field?.collation === undefined;
      const kind = column && isPlain ? KINDS[column.storage] : undefined;
      return column && kind && { sql: column.name, kind };
    }
    if (expression.kind === 'call') return this.call(expression);
    return expression.kind === 'operation' ? this.operation(expression) : undefined;
  }

  private operation({ operator, operands }: Extract<Expression, { kind: 'operation' }>): Translation | undefined {
    const of = (kind: Kind, sql: string | undefined): Translation | undefined =>
      sql === undefined ? undefined : { sql: `(${sql})`, kind };
    const [first, second] = operands;
    switch (operator) {
      case 'AND':
      case 'OR':
        return of('boolean', this.all(operands, 'boolean')?.join(` ${operator} `));
      case 'NOT':
        return of('boolean', this.all(operands, 'boolean')?.map((sql) => `NOT ${sql}`)[0]);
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
      case 'IS': {
        const subject = first.kind === 'path' ? columnAt(this.flat, first.path)?.name : this.translate(first)?.sql;
        return constantOf(second) === null ? of('boolean', subject && `${subject} IS NULL`) : undefined;
      }
      default:
        return undefined;
    }
  }

  private call(call: Call): Translation | undefined {
    const name = plainName(call);
    if ((name !== 'length' && name !== 'abs') || call.operands.length !== 1) return undefined;
    const [operand] = this.all(call.operands, name === 'abs' ? 'number' : 'text') ?? [];
    return operand === undefined ? undefined : { sql: `${name}(${operand})`, kind: 'number' };
  }

  /** The SQL of some expressions, if all are of one kind. */
  private all(expressions: readonly Expression[], kind: Kind): string[] | undefined {
    const translated = expressions.map((each) => this.translate(each));
    return translated.every((each) => each?.kind === kind) ? translated.map((each) => each?.sql as string) : undefined;
  }

  private alike(expressions: readonly Expression[], orders: boolean): string[] | undefined {
    const kind = this.translate(expressions[0])?.kind;
    const operands = kind && this.all(expressions, kind);
    return orders && kind === 'text' ? operands?.map(this.destination.inCodePointOrder) : operands;
  }
}

/** Without the prefix that marks SQLite's version of a function. */
function plainName({ name }: Call): string {
  return name.startsWith('sqlite.') ? name.slice('sqlite.'.length) : name;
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

/** Whether a column can take a constant. Its type was chosen from the rows, which may not have one like it. */
function fits(value: Value, storage: Storage): boolean {
  if (value === null) return true;
  if (JSON.stringify(value, (_, part) => (typeof part === 'bigint' ? 0 : part)).includes('\\u0000')) return false;
  const type = typeOfValue(value);
  if (storage === 'scalar') return ['integer', 'double', 'text', 'blob'].includes(type);
  if (storage === 'double' || storage === 'exact') return type === 'integer' || type === 'double';
  return storage === 'json' || storage === 'jsonText' || storage === type;
}
