/**
 * A whole number in a parameter is an integer to us, so `7 / ?` would give 3 for 2.0. Prisma and libSQL's clients say which of
 * their arguments are REALs, and those are multiplied by 1.0 where they decide the type of an operand of `/`. A CAST to REAL
 * would do the same, but it would also make the division of a DECIMAL inexact.
 */

import { lowerStatement } from '../dialects/sqlite/lower.js';
import { SQLITE } from '../dialects/sqlite/sqlite.js';
import type { Expression, OperatorName } from '../parser/ast.js';
import type { Dialect } from '../parser/dialect.js';
import { parseScript } from '../parser/parse.js';
import { rewriteUpwards, type SyntaxNode } from '../parser/rewrite-upwards.js';
import { PreparedScript } from '../session/prepare/prepared-script.js';
import type { Session } from '../session/session.js';

/** The result of these is a REAL if the operand that it comes from is one. */
const ARITHMETIC = new Set<OperatorName>(['+', '-', '*', 'NEGATE', 'PLUS']);
const FUNCTIONS = new Set(['abs', 'coalesce', 'ifnull', 'nullif', 'min', 'max', 'sum']);

const ONE_AS_REAL: Expression = { kind: 'literal', value: 1, double: true };

/** `reals` are the positions of the REAL arguments. Returns `undefined` if the text needs no change. */
export function withRealDivision(
  { database }: Session,
  sql: string,
  reals: readonly number[],
): PreparedScript | undefined {
  if (reals.length === 0 || !sql.includes('/')) return undefined;
  const asReal = (operand: Expression): Expression => {
    if (operand.kind === 'parameter' && reals.includes(operand.index))
      return { kind: 'operation', operator: '*', operands: [operand, ONE_AS_REAL], sqlite: true };
    if (
      (operand.kind === 'operation' && ARITHMETIC.has(operand.operator)) ||
      (operand.kind === 'call' && FUNCTIONS.has(operand.name.slice(operand.name.indexOf('.') + 1)))
    )
      return { ...operand, operands: operand.operands.map(asReal) };
    return operand;
  };
  const rule = (node: SyntaxNode): SyntaxNode =>
    node.kind === 'operation' && node.operator === '/' ? { ...node, operands: node.operands.map(asReal) } : node;
  const dialect: Dialect = { ...SQLITE, lower: (statement) => rewriteUpwards(lowerStatement(statement), rule) };
  const { generated, limits } = database;
  const key = `real division ${reals.join()} ${sql}`;
  return generated.get(key) ?? generated.keep(key, new PreparedScript(parseScript(sql, { limits, dialect }), sql));
}
