import { fragmentError, SQL_FRAGMENT } from '../document/from-host.js';
import { quoteName } from '../parser/print/print-literal.js';
import { GenmaiError } from '../runtime/errors.js';

/**
 * SQL text with its parameters, made by the `sql` tag. Data cannot pass for a fragment, however it is shaped, and a
 * fragment refuses to become data: as a string parameter, a condition would be true for every row.
 */
export class Sql {
  /** Keeps an object of the same shape from being taken for one by the type checker, too. */
  declare private readonly brand: never;

  constructor(
    readonly text: string,
    readonly parameters: readonly unknown[],
  ) {}

  /** A framework may bundle Genmai once for each route, and a database must accept the fragments of every copy. */
  static [Symbol.hasInstance](value: unknown): boolean {
    return typeof value === 'object' && value !== null && SQL_FRAGMENT in value;
  }

  get [SQL_FRAGMENT](): true {
    return true;
  }

  toString(): never {
    throw fragmentError('cannot be converted to a string');
  }

  toJSON(): never {
    throw fragmentError('cannot be converted to JSON');
  }
}

export interface SqlTag {
  /** Values become parameters, and other `sql` fragments are put in as they are. */
  (strings: TemplateStringsArray, ...values: unknown[]): Sql;
  /** The name of a table or a field, quoted. */
  id(name: string): Sql;
  /**
   * Joins values and fragments, with commas by default. The separator is a fragment, or one of the strings `,`, `;`,
   * `AND`, `OR`, `UNION`, `UNION ALL` and a space. Conditions that are joined by AND or OR are put in parentheses.
   *
   * @example
   * sql`SELECT * FROM user WHERE ${sql.join([sql`age > ${18}`, sql`city = ${city}`], ' AND ')}`;
   */
  join(items: Iterable<unknown>, separator?: Sql | string): Sql;
}

function tag(strings: TemplateStringsArray, ...values: unknown[]): Sql {
  if (!Array.isArray(strings?.raw)) throw new GenmaiError('MISUSE', 'sql is a template tag: write sql`…`, not sql(…)');
  const parameters: unknown[] = [];
  let text = strings[0] ?? strings.raw[0];
  for (const [i, value] of values.entries()) {
    // Two quoted names side by side would read as one name with a backtick in it.
    if (value instanceof Sql) text += text.endsWith('`') && value.text.startsWith('`') ? ` ${value.text}` : value.text;
    else text += '?';
    for (const parameter of value instanceof Sql ? value.parameters : [value]) parameters.push(parameter);
    text += strings[i + 1] ?? strings.raw[i + 1];
  }
  return new Sql(text, parameters);
}

function id(name: string): Sql {
  if (typeof name !== 'string') throw new GenmaiError('MISUSE', 'sql.id takes a string');
  return new Sql(quoteName(name), []);
}

/** A string may have come from a user, so only these are taken as SQL. */
const PLAIN_SEPARATORS = new Set([',', ';', '', 'AND', 'OR', 'UNION', 'UNION ALL']);

function separatorFrom(given: Sql | string): Sql {
  if (given instanceof Sql) return given;
  if (typeof given === 'string' && PLAIN_SEPARATORS.has(given.trim().toUpperCase())) return new Sql(given, []);
  throw new GenmaiError(
    'MISUSE',
    "the separator of sql.join must be ',', ';', ' ', 'AND', 'OR', 'UNION' or 'UNION ALL'; write any other as a fragment, such as sql`||`",
  );
}

/** Ends a last line that may hold a comment, which would swallow the text that follows. */
function closedText({ text }: Sql): string {
  return text.includes('--', text.lastIndexOf('\n') + 1) ? `${text}\n` : text;
}

function join(items: Iterable<unknown>, given: Sql | string = ','): Sql {
  if (typeof items !== 'object' || typeof items?.[Symbol.iterator] !== 'function')
    throw new GenmaiError('MISUSE', 'sql.join takes an array of values or fragments, and then a separator');
  const separator = separatorFrom(given);
  const word = separator.text.trim().toUpperCase();
  const joinsConditions = word === 'AND' || word === 'OR';
  const texts: string[] = [];
  const parameters: unknown[] = [];
  for (const item of items) {
    // As a parameter, a string or an object would be true for every row.
    if (
      joinsConditions &&
      !(item instanceof Sql) &&
      (typeof item === 'string' || (typeof item === 'object' && item !== null))
    )
      throw new GenmaiError(
        'MISUSE',
        `sql.join expected conditions to join with ${word}, but found ${typeof item === 'string' ? 'a string' : 'an object'}; write each condition as sql\`…\``,
      );
    const part = item instanceof Sql ? item : new Sql('?', [item]);
    if (texts.length > 0) for (const parameter of separator.parameters) parameters.push(parameter);
    for (const parameter of part.parameters) parameters.push(parameter);
    texts.push(joinsConditions ? `(${closedText(part)})` : closedText(part));
  }
  const text = texts.join(word === ',' ? ', ' : ` ${closedText(separator)} `);
  return new Sql(joinsConditions && texts.length > 1 ? `(${text})` : text, parameters);
}

/**
 * Writes SQL whose values become parameters.
 *
 * @example
 * await db.query(sql`SELECT * FROM ${sql.id(table)} WHERE name = ${name}`);
 */
export const sql: SqlTag = /* @__PURE__ */ Object.assign(tag, { id, join });
