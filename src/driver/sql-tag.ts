/** The `sql` template tag, which builds statements from fragments and keeps every value in a parameter. */
import { fragmentError, SQL_FRAGMENT } from '../document/from-host.js';
import { quoteName } from '../parser/print/print-literal.js';
import { GenmaiError } from '../runtime/errors.js';

/**
 * A fragment of SQL with its parameters, created by the {@link sql} tag. Pass it wherever SQL is expected, or nest it
 * in another fragment.
 *
 * Plain data is never mistaken for a fragment, whatever its shape. A fragment cannot be converted to a string or to
 * JSON either, because a condition that became a string parameter would be true for every row. To log a fragment, read
 * its `text` and `parameters`.
 */
export class Sql {
  /** Stops the type checker from accepting a plain object with the same fields. */
  declare private readonly brand: never;

  constructor(
    /** The SQL, with `?` in place of each value. */
    readonly text: string,
    /** The values of the parameters, in order. */
    readonly parameters: readonly unknown[],
  ) {}

  /** Recognises fragments from any copy of Genmai, since a framework may bundle a separate copy for each route. */
  static [Symbol.hasInstance](value: unknown): boolean {
    return typeof value === 'object' && value !== null && SQL_FRAGMENT in value;
  }

  get [SQL_FRAGMENT](): true {
    return true;
  }

  /** Always throws `MISUSE`, so that a fragment cannot be concatenated into a string by accident. */
  toString(): never {
    throw fragmentError('cannot be converted to a string');
  }

  /** Always throws `MISUSE`, so that a fragment cannot be stored as data by accident. */
  toJSON(): never {
    throw fragmentError('cannot be converted to JSON');
  }
}

/** The type of the {@link sql} tag. */
export interface SqlTag {
  /** Creates a fragment. Interpolated values become parameters, and interpolated fragments are inserted as SQL. */
  (strings: TemplateStringsArray, ...values: unknown[]): Sql;
  /**
   * Quotes the name of a table or a field.
   *
   * @example
   * ```ts
   * await db.query(sql`SELECT ${sql.id('name')} FROM ${sql.id('user')}`);
   * ```
   */
  id(name: string): Sql;
  /**
   * Joins values and fragments into one fragment. Conditions that are joined by AND or OR are put in parentheses. An
   * empty list produces no SQL.
   *
   * @param items - Values, which become parameters, and fragments.
   * @param separator - A fragment, or one of the strings `,`, `;`, `AND`, `OR`, `UNION`, `UNION ALL` and a space. The
   * default is a comma.
   * @throws `MISUSE` if the separator is any other string, or if AND or OR would join a plain string or object.
   *
   * @example
   * ```ts
   * const conditions = [sql`age > ${18}`, sql`name IN (${sql.join(['Ada', 'Bo'])})`];
   * await db.query(sql`SELECT * FROM user WHERE ${sql.join(conditions, 'AND')}`);
   * ```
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

/** A string may have come from a user, so only these strings are accepted as SQL. */
const PLAIN_SEPARATORS = new Set([',', ';', '', 'AND', 'OR', 'UNION', 'UNION ALL']);

function separatorFrom(given: Sql | string): Sql {
  if (given instanceof Sql) return given;
  if (typeof given === 'string' && PLAIN_SEPARATORS.has(given.trim().toUpperCase())) return new Sql(given, []);
  throw new GenmaiError(
    'MISUSE',
    "the separator of sql.join must be ',', ';', ' ', 'AND', 'OR', 'UNION' or 'UNION ALL'; write any other as a fragment, such as sql`||`",
  );
}

/** Adds a newline if the last line may contain a `--` comment, which would otherwise swallow the SQL that follows. */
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
 * A template tag for SQL. Interpolated values become parameters, so they cannot inject SQL. Fragments can be nested.
 *
 * @example
 * ```ts
 * const name = 'Ada';
 * const users = await db.query(sql`SELECT * FROM user WHERE name = ${name}`);
 * ```
 */
export const sql: SqlTag = /* @__PURE__ */ Object.assign(tag, { id, join });
