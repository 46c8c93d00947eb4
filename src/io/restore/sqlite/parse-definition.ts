/**
 * Parses the statements of a SQLite script. Lowering is a separate step, after double-quoted words have been resolved.
 */

import { SQLITE } from '../../../dialects/sqlite/sqlite.js';
import type { Expression } from '../../../parser/ast.js';
import type { Dialect } from '../../../parser/dialect.js';
import type { CreateTable, StatementNode } from '../../../parser/schema-ast.js';
import type { GenmaiError } from '../../../runtime/errors.js';
import type { Limits } from '../../../runtime/limits.js';
import { endOf, nameOf } from '../../token-reader.js';
import { isUnsupported } from '../destination.js';
import { parseWhole, type SourceStatement } from '../source-statement.js';

const UNLOWERED: Dialect = { ...SQLITE, lower: undefined };

export function parseUnlowered(text: string, limits: Limits): StatementNode {
  return parseWhole(text, UNLOWERED, limits).statements[0];
}

export function lower<Tree extends StatementNode>(statement: Tree): Tree {
  return SQLITE.lower?.(statement) as Tree;
}

/** A CHECK, DEFAULT or generated column whose expression cannot be parsed. */
export interface UnreadClause {
  readonly text: string;
  /** The first word of the column or constraint that contains the clause. */
  readonly column: string;
  readonly isGenerated: boolean;
  readonly error: GenmaiError;
}

/**
 * Parses CREATE TABLE. One unsupported expression must not lose the table's rows, so if parsing fails, each expression
 * is parsed separately and the ones that fail are removed.
 */
export function parseTable(source: SourceStatement, limits: Limits): { table: CreateTable; unread: UnreadClause[] } {
  if (failureOf(source.text, limits) === undefined)
    return { table: parseUnlowered(source.text, limits) as CreateTable, unread: [] };
  const tokens = source.tokens();
  const open = source.created()?.next ?? 0;
  const unread: UnreadClause[] = [];
  let [text, copied, column] = ['', 0, nameOf(tokens[open + 1]) ?? ''];
  for (let at = open + 1, end = source.closing(open); at < end && end < tokens.length; at++) {
    if (source.word(at) === ',') column = nameOf(tokens[at + 1]) ?? '';
    if (source.word(at) !== '(') continue;
    const [word, close] = [source.word(at - 1), source.closing(at)];
    const [from, to] = [tokens[at].startOffset, endOf(tokens[close])];
    const isClause = ['CHECK', 'DEFAULT', 'AS'].includes(word);
    const error = isClause ? failureOf(`SELECT ${source.text.slice(from, to)}`, limits) : undefined;
    if (error !== undefined) {
      unread.push({ text: source.excerpt(at - 1, close + 1), column, isGenerated: word === 'AS', error });
      const lineBreaks = source.text.slice(from, to).split('\n').length - 1;
      text += `${source.text.slice(copied, from)}(NULL${'\n'.repeat(lineBreaks)})`;
      copied = to;
    }
    at = close;
  }
  return { table: withoutNulls(parseUnlowered(text + source.text.slice(copied), limits) as CreateTable), unread };
}

function failureOf(text: string, limits: Limits): GenmaiError | undefined {
  try {
    parseWhole(text, SQLITE, limits);
    return undefined;
  } catch (error) {
    if (isUnsupported(error)) return error;
    throw error;
  }
}

function withoutNulls(table: CreateTable): CreateTable {
  const isNull = (expression?: Expression): boolean => expression?.kind === 'literal' && expression.value === null;
  const { definition } = table;
  const fields = definition.fields.map((field) =>
    isNull(field.generated) ? { ...field, generated: undefined, notNull: undefined } : field,
  );
  const constraints = definition.constraints.filter((each) => each.kind !== 'check' || !isNull(each.condition));
  return { ...table, written: undefined, definition: { ...definition, fields, constraints } };
}
