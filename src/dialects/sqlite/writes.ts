/** Lowers SQLite's INSERT, UPDATE and RAISE. This only sets flags, which the binder and the table writer act on. */

import type { Expression, Insert, Update } from '../../parser/ast.js';

/** Turns OR REPLACE and OR IGNORE into conflict actions. The parser made them upserts, which only handle duplicates. */
export function lowerInsert(insert: Insert): Insert {
  const shorthand = insert.onConflict?.find((clause) => clause.shorthand);
  if (shorthand === undefined) return { ...insert, sqlite: true };
  const upserts = insert.onConflict?.filter((clause) => clause !== shorthand);
  return {
    ...insert,
    sqlite: true,
    orAction: shorthand.action === 'NOTHING' ? 'IGNORE' : 'REPLACE',
    onConflict: upserts?.length ? upserts : undefined,
  };
}

export function lowerUpdate(update: Update): Update {
  return { ...update, sqlite: true };
}

export function lowerRaise(raise: Extract<Expression, { kind: 'raise' }>): Expression {
  return raise.action === 'FAIL' ? { ...raise, action: 'SQLITE FAIL' } : raise;
}
