import type { CommonTable, From, With } from './ast.js';
import { foldName } from './keywords.js';

/** Counts the references in a tree to the common table `name`. An inner WITH that reuses the name hides the table. */
export function countReads(tree: unknown, name: string): number {
  if (typeof tree !== 'object' || tree === null) return 0;
  const node = tree as Partial<From | { kind: 'literal' }> & { readonly with?: With };
  if (node.kind === 'literal') return 0;
  if (node.kind === 'table') return Number(!node.qualified && foldName(node.name ?? '') === foldName(name));
  const { recursive = false, tables = [] } = node.with ?? {};
  const hiddenAt = tables.findIndex((table) => foldName(table.name) === foldName(name));
  const visible = hiddenAt < 0 ? Object.values(tree) : tables.slice(0, recursive ? hiddenAt : hiddenAt + 1);
  return visible.reduce<number>((count, child) => count + countReads(child, name), 0);
}

/** The common tables that a tree reads, directly or not. Each is listed after those it reads, except in a cycle. */
export function tablesReadBy(tree: unknown, tables: readonly CommonTable[]): CommonTable[] {
  const [ordered, seen]: [CommonTable[], Set<CommonTable>] = [[], new Set()];
  const visit = (table: CommonTable): void => {
    if (seen.has(table)) return;
    seen.add(table);
    for (const other of tables) if (!seen.has(other) && countReads(table.query, other.name) > 0) visit(other);
    ordered.push(table);
  };
  for (const table of tables) if (countReads(tree, table.name) > 0) visit(table);
  return ordered;
}
