/** Detects from its tokens whether a script was written for SQLite. */

import * as T from '../../../parser/tokens.js';
import { endOf } from '../../token-reader.js';
import type { ScriptFormat, ScriptSample } from '../script-format.js';
import type { SourceStatement } from '../source-statement.js';

const HINTS = [['AUTOINCREMENT'], ['WITHOUT', 'ROWID'], ['VIRTUAL', 'TABLE'], ['INSTEAD', 'OF']];

export function recognise({ statements, commands, header }: ScriptSample): ReturnType<ScriptFormat['recognise']> {
  if (statements.some(isSign) || isDump(statements)) return 'certain';
  const hasHint = (source: SourceStatement): boolean =>
    HINTS.some((words) => source.has(...words)) ||
    source.tokens().some((_, at) => source.word(at).startsWith('SQLITE_'));
  const definitions = statements.filter((source) => !source.startsWith('INSERT'));
  return commands.length > 0 || header.toLowerCase().includes('sqlite') || definitions.some(hasHint)
    ? 'likely'
    : undefined;
}

/** The table that a statement creates, drops, fills or empties. */
export function subjectOf(source: SourceStatement): { name: string; next: number } | undefined {
  switch (source.word(0)) {
    case 'INSERT':
      return source.nameAt(source.word(1) === 'OR' ? 4 : 2);
    case 'UPDATE':
      return source.nameAt(source.word(1) === 'OR' ? 3 : 1);
    case 'REPLACE':
    case 'DELETE':
      return source.nameAt(2);
    case 'CREATE':
    case 'DROP':
      return source.word(1) === 'TABLE' ? source.nameAt(2) : undefined;
    default:
      return undefined;
  }
}

function isSign(source: SourceStatement): boolean {
  if (source.startsWith('PRAGMA')) return true;
  const subject = subjectOf(source);
  if (subject === undefined) return false;
  return subject.name === 'sqlite_sequence' || source.token(subject.next - 1)?.image.startsWith('[') === true;
}

/**
 * Detects a dump with no PRAGMA, as Python writes it. It has no space after VALUES and, unlike Genji's dumps, no
 * documents.
 */
function isDump(statements: readonly SourceStatement[]): boolean {
  const touchesValues = (source: SourceStatement): boolean => {
    const [values, open] = [source.token(3), source.token(4)];
    return (
      source.word(3) === 'VALUES' && values !== undefined && open?.image === '(' && open.startOffset === endOf(values)
    );
  };
  const hasDocument = (source: SourceStatement): boolean =>
    source.tokens().some(({ tokenType }) => tokenType === T.OpenBrace || tokenType === T.Ellipsis);
  return (
    statements[0]?.startsWith('BEGIN', 'TRANSACTION') === true &&
    statements.some((source) => source.startsWith('INSERT') && touchesValues(source)) &&
    !statements.some(hasDocument)
  );
}
