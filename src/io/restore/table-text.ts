/** The parts of a CREATE TABLE in masked SQL, for a dialect to rewrite one by one. */

import { GenmaiError, raise } from '../../runtime/errors.js';
import { aroundParentheses, type MaskedSql, pattern, splitAt } from './masked-sql.js';

export interface ColumnText {
  /** The name itself, with no quotes. */
  readonly name: string;
  readonly type: string;
  /** NOT NULL, a DEFAULT, a CHECK and so on. */
  readonly clauses: readonly string[];
}

export interface TableText {
  /** Up to and including the table's name. */
  readonly head: string;
  readonly name: string;
  readonly columns: readonly ColumnText[];
  readonly constraints: readonly string[];
  /** What follows the list. */
  readonly tail: string;
}

const CLAUSE_START =
  /(?<![\w$])(?=(?:CONSTRAINT|PRIMARY\s+KEY|NOT\s+NULL|UNIQUE|CHECK|COLLATE|REFERENCES|GENERATED)\b|(?<!\b(?:SET|BY)\s+)DEFAULT\b|(?<!\b(?:SET|NOT|DEFAULT|IS)\s+)NULL\b|(?<!\b(?:ALWAYS|DEFAULT)\s+)AS\b)/gi;

export function columnText(sql: MaskedSql, text: string): ColumnText {
  const [, name, rest] =
    pattern`^(NAME)(.*)`.exec(text) ?? raise(new GenmaiError('SYNTAX', 'expected the name of a column'));
  const [type, ...pieces] = splitAt(rest, CLAUSE_START);
  // Only the constraints that are stored on their own can have a name.
  const clauses = pieces.flatMap((piece, i) => {
    if (/^CONSTRAINT\b/i.test(piece)) return [];
    return /^CONSTRAINT\b/i.test(pieces[i - 1] ?? '') && /^(PRIMARY|UNIQUE|CHECK|REFERENCES)/i.test(piece)
      ? `${pieces[i - 1]} ${piece}`
      : piece;
  });
  return { name: sql.read(name), type, clauses };
}

/** `undefined` for any other statement, and for CREATE TABLE AS. */
export function tableText(sql: MaskedSql, text: string): TableText | undefined {
  const name = pattern`^CREATE (?:TEMP\w* )?TABLE (?:IF NOT EXISTS )?(NAME)\s*\(`.exec(text)?.[1];
  if (name === undefined) return undefined;
  const [head, list, tail] = aroundParentheses(text);
  const pieces = splitAt(list, /,/g).filter(Boolean);
  const isConstraint = (piece: string): boolean =>
    /^(CONSTRAINT\b|PRIMARY\s+KEY|FOREIGN\s+KEY|(UNIQUE|CHECK)\s*\(|EXCLUDE\s+(USING|\())/i.test(piece);
  return {
    head: head.slice(0, -name.length) + sql.add('`', sql.read(name)),
    name: sql.read(name),
    columns: pieces.filter((piece) => !isConstraint(piece)).map((piece) => columnText(sql, piece)),
    constraints: pieces.filter(isConstraint),
    tail,
  };
}

export function printColumn(sql: MaskedSql, { name, type, clauses }: ColumnText): string {
  return [sql.add('`', name), type, ...clauses].join(' ');
}

export function printTable(sql: MaskedSql, { head, columns, constraints }: TableText): string {
  return `${head} (${[...columns.map((column) => printColumn(sql, column)), ...constraints].join(', ') || '...'})`;
}
