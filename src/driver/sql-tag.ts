import { quoteName } from '../parser/print-literal.js';
import { GenmaiError } from '../runtime/errors.js';

/** SQL text with its parameters, made by the `sql` tag. Data cannot pass for one, however it is shaped. */
export class Sql {
  /** Keeps an object of the same shape from being taken for one by the type checker, too. */
  declare private readonly brand: never;

  constructor(
    readonly text: string,
    readonly parameters: readonly unknown[],
  ) {}
}

export interface SqlTag {
  /** Values become parameters, and other `sql` fragments are put in as they are. */
  (strings: TemplateStringsArray, ...values: unknown[]): Sql;
  /** The name of a table or a field, quoted. */
  id(name: string): Sql;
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

/**
 * Writes SQL whose values become parameters.
 *
 * @example
 * await db.query(sql`SELECT * FROM ${sql.id(table)} WHERE name = ${name}`);
 */
export const sql: SqlTag = /* @__PURE__ */ Object.assign(tag, { id });
