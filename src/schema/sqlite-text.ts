/**
 * Keeps a definition's original text in SQLite's dialect up to date through ALTER TABLE, preserving its spacing and
 * comments. A function here returns `undefined` if it cannot make the edit, and SQLite's catalog then shows generated
 * text instead.
 */

import type { IToken } from 'chevrotain';
import { sameName } from '../catalog/origins.js';
import { SQLITE } from '../dialects/sqlite/sqlite.js';
import { parseDefinition } from '../parser/parse.js';
import { printName } from '../parser/print/print-literal.js';
import type { StatementNode } from '../parser/schema-ast.js';
import * as T from '../parser/tokens.js';
import { GenmaiError } from '../runtime/errors.js';
import { usesPath } from './complete-definition.js';

const AS_WRITTEN = { ...SQLITE, lower: undefined };

/** A name that temporarily replaces one token, to reveal where that token ends up in the tree. */
const PROBE = '\0probe';

function parse(text: string): StatementNode | undefined {
  try {
    return parseDefinition(text, AS_WRITTEN);
  } catch (error) {
    if (error instanceof GenmaiError) return undefined;
    throw error;
  }
}

function nameOf({ payload, image, tokenType }: IToken): string {
  return payload ?? (tokenType === T.Backticked ? image.slice(1, -1).replaceAll('``', '`') : image);
}

function endOf({ startOffset, image }: IToken): number {
  return startOffset + image.length;
}

function replaced(text: string, token: IToken, spelling: string): string {
  return text.slice(0, token.startOffset) + spelling + text.slice(endOf(token));
}

function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/**
 * Applies to SQL text the same rename that `rename` applies to its tree.
 *
 * Each token with the old name is replaced by a probe in turn, and the text is parsed. The token is renamed if `rename`
 * changed the tree at the place where the probe appears. So a string, a keyword or another table's column with the same
 * name is left alone. As in SQLite, a table's new name is quoted, and an unquoted column stays unquoted.
 */
export function renameInText(
  text: string | undefined,
  { from, to, isTable = false }: { from: string; to: string; isTable?: boolean },
  rename: (statement: StatementNode) => unknown,
): string | undefined {
  if (text === undefined) return undefined;
  const candidates = T.tokenize(text, SQLITE).tokens.filter((token) => sameName(nameOf(token), from));
  if (candidates.length === 0) return text;
  const before = parse(text);
  if (before === undefined) return undefined;
  const after = rename(before);
  let result = text;
  for (const token of candidates.reverse()) {
    if (!isChangedAt(parse(replaced(text, token, quoted(PROBE))), before, after, to)) continue;
    const staysBare = !isTable && token.image === nameOf(token) && printName(to) === to;
    result = replaced(result, token, staysBare ? to : quoted(to));
  }
  // Give up if the rename had to qualify a path, because replacing one token cannot do that.
  return hasSamePaths(before, after) ? result : undefined;
}

type LooseSyntax = Record<string, unknown> | undefined;

function isChangedAt(probed: unknown, before: unknown, after: unknown, to: string): boolean {
  if (typeof probed !== 'object' || probed === null) return probed === PROBE && after === to && before !== to;
  return Object.entries(probed).some(([key, child]) =>
    isChangedAt(child, (before as LooseSyntax)?.[key], (after as LooseSyntax)?.[key], to),
  );
}

function hasSamePaths(before: unknown, after: unknown): boolean {
  if (typeof before !== 'object' || before === null) return true;
  if (Array.isArray(before) && before.length !== (after as unknown[]).length) return false;
  return Object.entries(before).every(([key, child]) => hasSamePaths(child, (after as LooseSyntax)?.[key]));
}

/** Finds each column of a CREATE TABLE: its first token, and the comma or parenthesis after it. Skips constraints. */
function columnsOf(text: string): { first: IToken; after: IToken }[] {
  const { tokens } = T.tokenize(text, SQLITE);
  const elements: ReturnType<typeof columnsOf> = [];
  let depth = 0;
  let first = tokens[0];
  for (const [i, token] of tokens.entries()) {
    const { tokenType } = token;
    if (depth === 1 && (tokenType === T.Comma || tokenType === T.CloseParenthesis)) {
      elements.push({ first, after: token });
      first = tokens[i + 1];
    }
    if (tokenType === T.OpenParenthesis && depth++ === 0) first = tokens[i + 1];
    if (tokenType === T.CloseParenthesis) depth--;
  }
  const starters = (['CONSTRAINT', 'PRIMARY', 'UNIQUE', 'CHECK', 'FOREIGN'] as const).map((word) => T.KEYWORD[word]);
  return elements.filter((element) => !starters.includes(element.first.tokenType));
}

export function withColumn(text: string, column: string): string | undefined {
  const at = columnsOf(text).at(-1)?.after.startOffset;
  return at === undefined ? undefined : `${text.slice(0, at)}, ${column}${text.slice(at)}`;
}

/** Splits a table's text into three: before a column's definition, the definition, and after it. */
export function splitAtColumn(text: string, name: string): [before: string, column: string, after: string] | undefined {
  const column = columnsOf(text).find(({ first }) => sameName(nameOf(first), name));
  if (column === undefined) return undefined;
  const [start, end] = [column.first.startOffset, column.after.startOffset];
  return [text.slice(0, start), text.slice(start, end), text.slice(end)];
}

/** Removes a column from a table's text. Returns `undefined` if a table constraint still mentions the column. */
export function withoutColumn(text: string, name: string): string | undefined {
  const columns = columnsOf(text);
  const at = columns.findIndex(({ first }) => sameName(nameOf(first), name));
  if (at < 0 || columns.length === 1) return undefined;
  const [start, end] =
    at + 1 < columns.length
      ? [columns[at].first.startOffset, columns[at + 1].first.startOffset]
      : [columns[at - 1].after.startOffset, columns[at].after.startOffset];
  const rest = text.slice(0, start) + text.slice(end);
  const statement = parse(rest);
  if (statement?.kind !== 'createTable') return undefined;
  return statement.definition.constraints.some((each) => usesPath(each, [name])) ? undefined : rest;
}
