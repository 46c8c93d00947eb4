/**
 * Prisma passes every Decimal argument in the same way, whatever its column's type. A DECIMAL(p, s) column needs all of
 * the digits. A column of doubles needs the nearest double, because it would reject the exact value and never compare
 * equal to it.
 */
import { allFields, type Table } from '../catalog/table.js';
import { isFromSqlite } from '../catalog/written.js';
import { SQLITE } from '../dialects/sqlite/sqlite.js';
import { parseScript } from '../parser/parse.js';
import { rewriteUpwards } from '../parser/rewrite-upwards.js';
import type { Session } from '../session/session.js';

/** Whether the SQL refers to at least one table, and none of its tables can hold an exact decimal. */
export async function usesOnlyDoubles(session: Session, sql: string): Promise<boolean> {
  const names = new Set<string>();
  rewriteUpwards(parseScript(sql, { limits: session.database.limits, dialect: SQLITE }).statements, (node) => {
    if (node.kind === 'table') names.add(node.name);
    else if (node.kind === 'insert' || node.kind === 'update' || node.kind === 'delete') names.add(node.table);
    return node;
  });
  const catalog = await session.catalog();
  const entries = [...names].flatMap((name) => catalog.find(name) ?? []);
  return entries.length > 0 && entries.every((entry) => entry.type === 'table' && !mayHoldDecimals(entry.table));
}

function mayHoldDecimals(table: Table): boolean {
  const fields = [...allFields(table.definition)].map(({ field }) => field);
  if (fields.some(({ type }) => type === 'decimal')) return true;
  return !isFromSqlite(table) && (table.definition.open || fields.some(({ type, json }) => type === 'any' && !json));
}
