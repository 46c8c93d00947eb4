/**
 * Genmai treats a whole number in a parameter as an INTEGER, so `7 / ?` with 2.0 would return 3. Prisma and libSQL
 * clients mark which arguments are REALs. This file multiplies those by 1.0 wherever they decide the type of an operand
 * of `/`. A CAST to REAL would also work, but would make the division of a DECIMAL inexact.
 */
import { lowerStatement } from '../dialects/sqlite/lower.js';
import { SQLITE } from '../dialects/sqlite/sqlite.js';
import type { Expression, OperatorName } from '../parser/ast.js';
import type { Dialect } from '../parser/dialect.js';
import { parseScript } from '../parser/parse.js';
import { rewriteUpwards, type SyntaxNode } from '../parser/rewrite-upwards.js';
import { PreparedScript } from '../session/prepare/prepared-script.js';
import type { Session } from '../session/session.js';

/** These operators and functions pass their operand's type through to the result. */
const ARITHMETIC = new Set<OperatorName>(['+', '-', '*', 'NEGATE', 'PLUS']);
const FUNCTIONS = new Set(['abs', 'coalesce', 'ifnull', 'nullif', 'min', 'max', 'sum']);

const ONE_AS_REAL: Expression = { kind: 'literal', value: 1, double: true };

/** Rewrites the SQL, given the positions of its REAL arguments. Returns `undefined` if it needs no change. */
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
