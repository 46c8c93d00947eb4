/**
 * Works out which columns a query has, and which stored fields they come from, using only the schema. Renames and
 * SQLite's pragmas need this. They cannot use the planner, which requires every table and function to exist and does
 * not keep the origin of a column.
 */

import type { Path } from '../document/path.js';
import { TABLE_FUNCTIONS_BY_NAME } from '../expression/functions/functions.js';
import type { CommonTable, From, QueryBody, ResultItem, Select, With } from '../parser/ast.js';
import { foldName } from '../parser/keywords.js';
import type { Field } from '../parser/schema-ast.js';
import type { Catalog, View } from './catalog.js';
import type { Table } from './table.js';

export interface Origin {
  /** If missing, this origin represents any field of an open table, or columns that cannot be determined. */
  readonly name?: string;
  readonly field?: Field;
  /** The table whose field gives the column its name. It is not set if the column has an alias. */
  readonly namedBy?: Table;
}

/** A table, view or subquery in FROM. */
export interface OriginSource {
  readonly alias: string | undefined;
  readonly columns: readonly Origin[];
  /** The columns that USING or NATURAL has merged into columns of a source to the left. */
  readonly merged?: readonly Origin[];
}

const UNKNOWN: readonly Origin[] = [{}];

export function sameName(a: unknown, b: unknown): boolean {
  return typeof a === 'string' && typeof b === 'string' && foldName(a) === foldName(b);
}

/** The columns that a name could refer to: those with that name or, if there are none, those whose name is unknown. */
export function columnsNamed(sources: readonly OriginSource[], name: unknown): Origin[] {
  const all = sources.flatMap(({ columns }) => columns);
  const named = all.filter((column) => sameName(column.name, name));
  const exact = named.filter((column) => column.name === name);
  if (named.length > 0) return exact.length > 0 ? exact : named;
  return all.filter((column) => column.name === undefined);
}

/** Finds origins at one place in a statement, taking account of the common tables that are in scope there. */
export class Origins {
  constructor(
    private readonly catalog: Catalog,
    private readonly commonTables: ReadonlyMap<string, readonly Origin[]> = new Map(),
    /** The views that are being expanded. This stops the recursion if a view that was never checked reads itself. */
    private readonly views: readonly View[] = [],
  ) {}

  /** Returns a finder that also has the first `count` tables of a WITH in scope. */
  after(common: With | undefined, count = common?.tables.length): Origins {
    let origins: Origins = this;
    for (const table of common?.tables.slice(0, count) ?? []) origins = origins.plus(table);
    return origins;
  }

  private plus({ name, columns, query }: CommonTable): Origins {
    const tables = new Map(this.commonTables).set(foldName(name), renamed(this.ofQuery(query), columns));
    return new Origins(this.catalog, tables, this.views);
  }

  ofQuery(body: QueryBody): readonly Origin[] {
    switch (body.kind) {
      case 'query':
        return this.after(body.with).ofQuery(body.body);
      case 'compound':
        return this.ofQuery(body.operands[0]);
      case 'values':
        return body.rows[0].map((_, i) => ({ name: `column${i + 1}` }));
      case 'select':
        return this.ofSelect(body);
    }
  }

  /**
   * If a field is renamed, a view from SQLite's dialect shows the new name. One of our views keeps its column names.
   */
  ofView(view: View): readonly Origin[] {
    if (this.views.includes(view)) return UNKNOWN;
    const inside = new Origins(this.catalog, new Map(), [...this.views, view]);
    const query = view.written === undefined ? mapFirstSelect(view.query, withFixedNames) : view.query;
    return renamed(inside.ofQuery(query), view.columns);
  }

  /** The columns of a stored table or view. */
  ofStored(name: string): readonly Origin[] {
    const entry = this.catalog.find(name);
    if (entry?.type === 'view') return this.ofView(entry.view);
    if (entry?.type !== 'table') return UNKNOWN;
    const { table } = entry;
    const declared = table.definition.fields.map((field) => ({ name: field.name, field, namedBy: table }));
    return table.definition.open ? [...declared, { namedBy: table }] : declared;
  }

  sourcesOf(from: From | undefined): OriginSource[] {
    switch (from?.kind) {
      case undefined:
        return [];
      case 'table':
        return [
          {
            alias: from.alias ?? from.name,
            columns: this.commonTables.get(foldName(from.name)) ?? this.ofStored(from.name),
          },
        ];
      case 'derived':
        return [{ alias: from.alias, columns: renamed(this.ofQuery(from.query), from.columns) }];
      case 'unnest':
        return [{ alias: from.alias, columns: (from.columns ?? [from.alias]).map((name) => ({ name })) }];
      case 'function': {
        const known = TABLE_FUNCTIONS_BY_NAME.get(from.name)?.columns;
        const names = from.columns ?? (known && Object.keys(known));
        return [{ alias: from.alias ?? from.name, columns: names?.map((name) => ({ name })) ?? UNKNOWN }];
      }
      case 'join': {
        const [left, { using }] = [this.sourcesOf(from.left), from];
        const shared =
          using === 'NATURAL' ? left.flatMap(({ columns }) => columns.map(({ name }) => name)) : (using ?? []);
        const isShared = ({ name }: Origin): boolean => shared.some((each) => sameName(each, name));
        const right = this.sourcesOf(from.right).map((source) => ({
          ...source,
          merged: [...(source.merged ?? []), ...source.columns.filter(isShared)],
        }));
        return [...left, ...right];
      }
    }
  }

  private ofSelect({ items, from }: Select): Origin[] {
    const sources = this.sourcesOf(from);
    return items.flatMap(({ expression, alias, text }): readonly Origin[] => {
      if (expression.kind === 'star' && alias === undefined) {
        if (expression.table !== undefined)
          return sources.find((each) => sameName(each.alias, expression.table))?.columns ?? UNKNOWN;
        return sources.flatMap(({ columns, merged }) => columns.filter((column) => !merged?.includes(column)));
      }
      const origin = expression.kind === 'path' ? originOf(expression.path, sources) : undefined;
      return [alias === undefined ? (origin ?? { name: text }) : { name: alias, field: origin?.field }];
    });
  }
}

function originOf(path: Path, sources: readonly OriginSource[]): Origin | undefined {
  const qualifier = path.length > 1 ? sources.find(({ alias }) => sameName(path[0], alias)) : undefined;
  if (path.length > (qualifier ? 2 : 1)) return undefined;
  const name = String(path.at(-1));
  const [origin] = columnsNamed(qualifier ? [qualifier] : sources, name);
  return { ...origin, name: origin?.name ?? name };
}

function renamed(columns: readonly Origin[], names: readonly string[] | undefined): readonly Origin[] {
  return names?.map((name, i) => ({ name, field: columns[i]?.field })) ?? columns;
}

/** Maps the items of the first SELECT in a query, which is the one that names the query's columns. */
export function mapFirstSelect<Body extends QueryBody>(
  body: Body,
  change: (item: ResultItem, at: number) => ResultItem,
): Body {
  if (body.kind === 'query') return { ...body, body: mapFirstSelect(body.body, change) };
  if (body.kind === 'compound')
    return { ...body, operands: body.operands.with(0, mapFirstSelect(body.operands[0], change)) };
  return body.kind === 'select' ? { ...body, items: body.items.map(change) } : body;
}

/** Gives a plain column its current name as an alias, so that a rename does not change it. */
export function withFixedNames(item: ResultItem): ResultItem {
  const { expression, alias } = item;
  return expression.kind === 'path' && alias === undefined && expression.path.length <= 2
    ? { ...item, alias: String(expression.path.at(-1)) }
    : item;
}
