/** Carries a rename into the triggers that mention what is renamed. */

import type { Catalog } from '../catalog/catalog.js';
import type { Table } from '../catalog/table.js';
import { type Path, type PathStep, samePath } from '../document/path.js';
import {
  type Assignment,
  type DataStatement,
  type Delete,
  type Expression,
  type From,
  type Insert,
  type InsertRow,
  type ResultItem,
  type Select,
  someNode,
  type Update,
} from '../parser/ast.js';
import { foldName } from '../parser/keywords.js';
import { printExpression } from '../parser/print-query.js';
import { type CreateTrigger, declaredPath, findField } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';

/** What a statement calls one of its tables, and the stored table if that is what it is. */
interface Named {
  readonly alias: string | undefined;
  readonly table: Table | undefined;
}

function sameName(a: PathStep | undefined, b: string | undefined): boolean {
  return typeof a === 'string' && b !== undefined && foldName(a) === foldName(b);
}

/** A copy of any part of a tree. `replace` sees every object, and may give one whose children are not visited. */
function mapObjects<Tree>(tree: Tree, replace: (node: Record<string, unknown>) => unknown): Tree {
  if (Array.isArray(tree)) return tree.map((each) => mapObjects(each, replace)) as Tree;
  if (typeof tree !== 'object' || tree === null || (tree as { kind?: string }).kind === 'literal') return tree;
  return (replace(tree as Record<string, unknown>) ?? mapChildren(tree, replace)) as Tree;
}

function mapChildren<Tree extends object>(tree: Tree, replace: (node: Record<string, unknown>) => unknown): Tree {
  const mapped = Object.fromEntries(
    Object.entries(tree).map(([name, child]) => [name, mapObjects(child, replace)]),
  ) as Tree;
  if (!('text' in mapped && 'expression' in mapped)) return mapped;
  // A result column is printed as it was typed.
  const [before, after] = [tree, mapped].map((item) => printExpression((item as unknown as ResultItem).expression));
  return before === after ? mapped : { ...mapped, text: after };
}

/** A renamed table keeps its old name as an alias, so the paths that start with that stay as they are. */
export function renameTableIn(trigger: CreateTrigger, from: string, to: string): CreateTrigger {
  const replace = (node: Record<string, unknown>): unknown => {
    if (node.kind === 'table' && sameName(node.name as string, from))
      return { ...node, name: to, alias: node.alias ?? node.name };
    const isWrite = node.kind === 'insert' || node.kind === 'update' || node.kind === 'delete';
    return isWrite && sameName(node.table as string, from)
      ? { ...mapChildren(node, replace), table: to, alias: node.alias ?? node.table }
      : undefined;
  };
  return { ...mapChildren(trigger, replace), table: sameName(trigger.table, from) ? to : trigger.table };
}

/** The trigger with `change` made to each path into `table`. It refuses a path that may or may not be one, if that matters. */
export function mapFieldsIn(
  catalog: Catalog,
  trigger: CreateTrigger,
  table: Table,
  change: (path: Path) => Path,
): CreateTrigger {
  const named = (name: string, alias = name): Named => {
    const entry = catalog.find(name);
    return { alias, table: entry?.type === 'table' ? entry.table : undefined };
  };
  const sourcesOf = (from: From | undefined): Named[] => {
    if (from?.kind === 'join') {
      if (typeof from.using === 'object' && from.using.some((name) => isChanged([name])) && readsTable(from))
        throw unsure();
      return [...sourcesOf(from.left), ...sourcesOf(from.right)];
    }
    return from === undefined
      ? []
      : [from.kind === 'table' ? named(from.name, from.alias) : { alias: from.alias, table: undefined }];
  };
  const readsTable = (tree: unknown): boolean =>
    someNode(tree, (node) => node.kind === 'table' && sameName(node.name, table.name));
  const own = (path: Path): Path => change(declaredPath(table.definition, path));
  const isChanged = (path: Path): boolean => !samePath(own(path), declaredPath(table.definition, path));
  const unsure = (): GenmaiError =>
    new GenmaiError(
      'MISUSE',
      `the trigger "${trigger.name}" may use that field of table "${table.name}"; drop the trigger, and create it again afterwards`,
    );

  const resolve = (path: Path, scopes: readonly Named[][]): Path => {
    const qualifier =
      path.length > 1
        ? [...scopes.flat(), named(trigger.table, 'new'), named(trigger.table, 'old')].find(({ alias }) =>
            sameName(path[0], alias),
          )
        : undefined;
    const rest = qualifier ? path.slice(1) : path;
    if (!isChanged(rest)) return path;
    for (const sources of qualifier ? [[qualifier]] : scopes) {
      const declaring = sources.filter((source) => source.table && findField(source.table.definition, rest[0]));
      const holders =
        declaring.length > 0 ? declaring : sources.filter((source) => source.table?.definition.open !== false);
      if (holders.length === 0) continue;
      if (holders.every((source) => source.table === table)) return [...path.slice(0, qualifier ? 1 : 0), ...own(rest)];
      if (holders.some((source) => source.table === table || (source.table === undefined && readsTable(trigger))))
        throw unsure();
      break;
    }
    return path;
  };

  const within =
    (scopes: readonly Named[][]) =>
    (node: Record<string, unknown>): unknown => {
      const part = node as unknown as Expression | Select | DataStatement;
      if (part.kind === 'path') return { ...part, path: resolve(part.path, scopes) };
      // The ORDER BY of a query sees the tables of its SELECT.
      const select = part.kind === 'query' ? part.body : part;
      if (select.kind === 'select') return mapChildren(part, within([sourcesOf(select.from), ...scopes]));
      if (part.kind !== 'insert' && part.kind !== 'update' && part.kind !== 'delete') return undefined;
      const target = named(part.table, part.alias);
      const others = part.kind === 'insert' ? [] : sourcesOf(part.from);
      const mapped = mapChildren(part, within([[target, ...others], [named(part.table, 'excluded')], ...scopes]));
      return target.table === table ? mapTargets(mapped, own) : mapped;
    };
  const mapped = mapChildren(trigger, within([]));
  return sameName(trigger.table, table.name) ? { ...mapped, paths: trigger.paths?.map(own) } : mapped;
}

/** The paths that a write names without an expression. */
function mapTargets(write: Insert | Update | Delete, change: (path: Path) => Path): DataStatement {
  const mapSet = (set: readonly Assignment[] | undefined): Assignment[] | undefined =>
    set?.map((each) => ({ ...each, paths: each.paths.map(change) }));
  if (write.kind === 'delete') return write;
  if (write.kind === 'update') return { ...write, set: mapSet(write.set), unset: write.unset?.map(change) };
  const { source } = write;
  const mapRow = (row: InsertRow): InsertRow =>
    row.kind === 'object' ? { ...row, names: row.names.map((name) => String(change([name])[0])) } : row;
  return {
    ...write,
    columns: write.columns?.map(change),
    source: source.kind === 'rows' ? { ...source, rows: source.rows.map(mapRow) } : source,
    onConflict: write.onConflict?.map((clause) => ({
      ...clause,
      set: mapSet(clause.set),
      target: clause.target?.map((part) => ({ ...part, path: change(part.path) })),
    })),
  };
}
