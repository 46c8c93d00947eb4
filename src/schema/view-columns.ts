/**
 * A view with a list of columns names them by position. If its query has a `*`, adding or dropping a field would shift
 * those positions. So before such a change, the `*` is expanded into the current fields, as PostgreSQL does when it
 * creates a view.
 */

import type { Catalog, View } from '../catalog/catalog.js';
import { saveView } from '../catalog/records.js';
import type { Table } from '../catalog/table.js';
import { formatPath } from '../document/path.js';
import {
  type Expression,
  type From,
  type QueryBody,
  type QueryNode,
  type ResultItem,
  type Select,
  someNode,
} from '../parser/ast.js';
import { foldName } from '../parser/keywords.js';
import { printExpression, printQuery } from '../parser/print/print-query.js';
import { GenmaiError } from '../runtime/errors.js';
import type { SchemaChange } from './build.js';

/** A table, view or subquery in FROM. `names` is undefined if its columns cannot be determined from the schema alone. */
interface ViewSource {
  readonly alias: string | undefined;
  readonly names: readonly string[] | undefined;
}

/** Expands `*` in the views that list their columns and read `table`. Returns whether any view was changed. */
export function pinViewColumns({ catalog, transaction }: SchemaChange, table: Table): boolean {
  if (table.definition.open) return false;
  let changed = false;
  for (const entry of catalog.entries) {
    if (entry.type !== 'view' || entry.view.columns === undefined) continue;
    const { view } = entry;
    const query = new StarExpander(catalog, table, view).expand(view.query);
    if (printQuery(query) === printQuery(view.query)) continue;
    saveView(transaction, { ...view, query });
    changed = true;
  }
  return changed;
}

class StarExpander {
  /** The views that are being expanded. This stops the recursion if a view created with FORCE reads itself. */
  private readonly open = new Set<View>();

  constructor(
    private readonly catalog: Catalog,
    private readonly table: Table,
    private readonly view: View,
  ) {}

  expand<Body extends QueryBody>(body: Body): Body {
    if (body.kind === 'query') return { ...body, body: this.expand(body.body) };
    if (body.kind === 'compound') return { ...body, operands: body.operands.map((operand) => this.expand(operand)) };
    if (body.kind === 'values' || !body.items.some(isStar) || !this.readsTable([body.from, this.view.query.with]))
      return body;
    const items = this.itemsOf(body);
    if (items !== undefined) return { ...body, items };
    throw new GenmaiError(
      'MISUSE',
      `the view "${this.view.name}" names the columns of a * that reads table "${this.table.name}"; list the fields in the view first`,
    );
  }

  private readsTable(tree: unknown): boolean {
    return someNode(tree, (node) => {
      const entry = node.kind === 'table' ? this.catalog.find(node.name) : undefined;
      if (entry?.type !== 'view') return entry?.type === 'table' && entry.table === this.table;
      return entry.view.columns === undefined && this.inside(entry.view, (query) => this.readsTable(query)) === true;
    });
  }

  private inside<Result>(view: View, read: (query: QueryNode) => Result): Result | undefined {
    if (this.open.has(view)) return undefined;
    this.open.add(view);
    const result = read(view.query);
    this.open.delete(view);
    return result;
  }

  /** The items of a SELECT with every `*` expanded, or `undefined` if that is not possible. */
  private itemsOf({ items, from }: Select): ResultItem[] | undefined {
    const sources = from === undefined ? [] : this.sourcesOf(from);
    const merges = someNode(from, (node) => node.kind === 'join' && node.using !== undefined);
    const expanded: ResultItem[] = [];
    for (const item of items) {
      if (!isStar(item)) {
        expanded.push(item);
        continue;
      }
      const { table } = item.expression as Extract<Expression, { kind: 'star' }>;
      if (table === undefined && merges) return undefined;
      for (const { alias, names } of sources) {
        if (table !== undefined && foldName(alias ?? '') !== foldName(table)) continue;
        if (names === undefined || new Set(names).size < names.length) return undefined;
        for (const name of names) {
          const expression: Expression = { kind: 'path', path: alias === undefined ? [name] : [alias, name] };
          expanded.push({ expression, text: printExpression(expression), alias: name });
        }
      }
    }
    return expanded;
  }

  private sourcesOf(from: From): ViewSource[] {
    if (from.kind === 'join') return [...this.sourcesOf(from.left), ...this.sourcesOf(from.right)];
    if (from.kind === 'derived') return [{ alias: from.alias, names: from.columns ?? this.namesOf(from.query) }];
    if (from.kind !== 'table') return [{ alias: from.alias, names: undefined }];
    return [{ alias: from.alias ?? from.name, names: this.namesIn(from.name) }];
  }

  private namesIn(name: string): readonly string[] | undefined {
    if (this.view.query.with?.tables.some((common) => foldName(common.name) === foldName(name))) return undefined;
    const entry = this.catalog.find(name);
    if (entry?.type === 'view') return entry.view.columns ?? this.inside(entry.view, (query) => this.namesOf(query));
    if (entry?.type !== 'table' || entry.table.definition.open) return undefined;
    return entry.table.definition.fields.map((field) => field.name);
  }

  private namesOf(body: QueryBody): readonly string[] | undefined {
    if (body.kind === 'query') return body.with === undefined ? this.namesOf(body.body) : undefined;
    if (body.kind === 'compound') return this.namesOf(body.operands[0]);
    const names = body.kind === 'select' ? this.itemsOf(body)?.map(nameOf) : undefined;
    return names?.every((name) => name !== undefined) ? names : undefined;
  }
}

function isStar({ expression, alias }: ResultItem): boolean {
  return expression.kind === 'star' && alias === undefined;
}

/**
 * The name of a column. Returns `undefined` for a longer path, whose name depends on whether it starts with a table.
 */
function nameOf({ expression, alias, text }: ResultItem): string | undefined {
  if (alias !== undefined || expression.kind !== 'path') return alias ?? text;
  return expression.path.length === 1 ? formatPath(expression.path) : undefined;
}
