/**
 * A DECIMAL column stores 3.0 as the integer 3, and a whole number in a parameter is an integer too. So Prisma's
 * `price: { divide: 2 }` would divide as integers, and give 1. A Decimal or a Float that is an operand of `/` is cast to REAL.
 */

import { lowerStatement } from '../dialects/sqlite/lower.js';
import { SQLITE } from '../dialects/sqlite/sqlite.js';
import type { Expression } from '../parser/ast.js';
import type { Dialect } from '../parser/dialect.js';
import { parseScript } from '../parser/parse.js';
import { rewriteUpwards, type TreeNode } from '../parser/rewrite-upwards.js';
import { PreparedScript } from '../session/prepared-script.js';
import type { Session } from '../session/session.js';

/** Returns the text as it is if it needs no cast. */
export function withRealDivision(
  { database }: Session,
  sql: string,
  types: readonly { readonly scalarType: string }[],
): string | PreparedScript {
  if (!sql.includes('/')) return sql;
  const reals = types.flatMap(({ scalarType }, i) => (scalarType === 'decimal' || scalarType === 'float' ? i : []));
  if (reals.length === 0) return sql;
  const asReal = (operand: Expression): Expression =>
    operand.kind === 'parameter' && reals.includes(operand.index)
      ? { kind: 'cast', operand, type: 'double', sqlite: true }
      : operand;
  const rule = (node: TreeNode): TreeNode =>
    node.kind === 'operation' && node.operator === '/' ? { ...node, operands: node.operands.map(asReal) } : node;
  const dialect: Dialect = { ...SQLITE, lower: (statement) => rewriteUpwards(lowerStatement(statement), rule) };
  const { generated, limits } = database;
  const key = `prisma ${reals.join()} ${sql}`;
  return generated.get(key) ?? generated.keep(key, new PreparedScript(parseScript(sql, { limits, dialect }), sql));
}
