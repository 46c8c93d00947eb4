/** Keeps the text of a definition, as it was written in SQLite's dialect, right through ALTER TABLE. */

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

/** Stands in for one token, to show where that token ends up in the tree. */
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
 * Makes the same rename in a text as `rename` makes in its tree. Each token with the old name is swapped for a probe, and
 * is renamed if the renamed tree differs from the original at the place where the probe lands. So a string, a keyword or
 * another table's column of the same name stays as it is. Like SQLite, it quotes a table's name and keeps a bare column bare.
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
  // A path that had to be qualified has become longer, which a change of one token cannot do.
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

/** The columns of a CREATE TABLE, each with the comma or parenthesis after it. Its constraints come later. */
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

/** Splits the text of a table into a column's definition, and what stands before and after it. */
export function splitAtColumn(text: string, name: string): [before: string, column: string, after: string] | undefined {
  const column = columnsOf(text).find(({ first }) => sameName(nameOf(first), name));
  if (column === undefined) return undefined;
  const [start, end] = [column.first.startOffset, column.after.startOffset];
  return [text.slice(0, start), text.slice(start, end), text.slice(end)];
}

/** Returns `undefined` if the rest of the text mentions the column, as in a constraint that goes with it. */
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
