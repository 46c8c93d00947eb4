/**
 * Reads the dumps of Genji and ChaiSQL. They use Genmai's SQL, except that strings have Go's escapes and may be in
 * either kind of quotes.
 */

import { type DialectToken, GENMAI } from '../../parser/dialect.js';
import type { StatementNode } from '../../parser/schema-ast.js';
import * as T from '../../parser/tokens.js';
import type { ScriptSyntax } from '../token-reader.js';
import { unescaped } from './escapes.js';
import type { ScriptFormat, ScriptSample } from './script-format.js';
import type { SourceStatement } from './source-statement.js';

/** Returns the offset just past the string that starts at `offset`, or -1 if it is not closed. */
function endOfString(text: string, offset: number): number {
  for (let at = offset + 1; at < text.length; at++) {
    if (text[at] === '\\') at++;
    else if (text[at] === text[offset] && text[++at] !== text[offset]) return at;
  }
  return -1;
}

function isQuote(character: string): boolean {
  return character === "'" || character === '"';
}

/**
 * `\x` followed by hex pairs is a blob, as in Genmai. The exception is a single control character, which Go escapes
 * like that.
 */
const BLOB = /^\\x(?![01].$)([\da-f]{2})*$/i;

function readToken(text: string, offset: number): DialectToken | undefined {
  const quote = text[offset];
  const end = isQuote(quote) ? endOfString(text, offset) : -1;
  if (end < 0) return undefined;
  const body = text.slice(offset + 1, end - 1);
  if (BLOB.test(body)) return { type: T.SingleQuoted, end };
  const value = unescaped(body.replace(/\\.|''|""/gs, (pair) => (pair === quote + quote ? quote : pair)));
  return { type: quote === '"' ? T.DoubleQuoted : T.SingleQuoted, end, value };
}

/**
 * Adds IF NOT EXISTS, since a dump repeats each sequence after every table and lists indexes that constraints already
 * created.
 */
function lower(statement: StatementNode): StatementNode {
  const mayRepeat = statement.kind === 'createSequence' || (statement.kind === 'createIndex' && statement.name);
  return mayRepeat ? { ...statement, ifNotExists: true } : statement;
}

const SYNTAX: ScriptSyntax = {
  name: 'chai',
  precedence: GENMAI.precedence,
  readToken,
  lower,
  unclosedAt: (text, offset) => (isQuote(text[offset]) && endOfString(text, offset) < 0 ? text[offset] : undefined),
};

/** Chai names a primary key `table_pk`. */
function hasNamedKey(source: SourceStatement): boolean {
  const isKey = (at: number): boolean =>
    source.word(at) === 'CONSTRAINT' && source.word(at + 1).endsWith('_PK') && source.word(at + 2) === 'PRIMARY';
  return source.startsWith('CREATE', 'TABLE') && source.tokens().some((_, at) => isKey(at));
}

/** Genji writes a row as JSON, with every name in double quotes. */
function insertsJson(source: SourceStatement): boolean {
  return source.startsWith('INSERT', 'INTO') && source.word(4) === '{' && source.token(5)?.tokenType === T.DoubleQuoted;
}

function recognise({ statements, header }: ScriptSample): ReturnType<ScriptFormat['recognise']> {
  const [first, second] = statements;
  const isDump = first?.startsWith('BEGIN', 'TRANSACTION') && second !== undefined;
  if (isDump && (hasNamedKey(second) || statements.some(insertsJson))) return 'certain';
  const comment = header.toLowerCase();
  return comment.includes('genji') || comment.includes('chai') ? 'likely' : undefined;
}

export const CHAI: ScriptFormat = {
  title: 'Genji or Chai',
  syntax: SYNTAX,
  recognise,
  start: (target) => ({
    async statement(source) {
      const statement = source.parse(target.session.database.limits, 'text');
      if (statement !== undefined) await target.run(statement);
      return undefined;
    },
  }),
};
