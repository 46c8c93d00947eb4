/**
 * Applies a rename to the views and triggers that use the renamed table or field. They are called its *readers* here.
 *
 * To rename a field, each path in a reader is resolved against the tables in scope (`catalog/origins.ts`). If it is
 * uncertain whether a path refers to the field, the rename is rejected, since a wrong guess would silently change the
 * reader's meaning.
 */

import type { Catalog, View } from '../catalog/catalog.js';
import { columnsNamed, mapFirstSelect, type Origin, type OriginSource, Origins, sameName } from '../catalog/origins.js';
import type { Table } from '../catalog/table.js';
import { type Path, samePath } from '../document/path.js';
import type {
  Assignment,
  DataStatement,
  Delete,
  Expression,
  From,
  Insert,
  InsertRow,
  Join,
  QueryBody,
  QueryNode,
  ResultItem,
  Update,
  With,
} from '../parser/ast.js';
import { printExpression } from '../parser/print/print-query.js';
import { type CreateTrigger, declaredPath } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';

export type DependentDefinition = CreateTrigger | Pick<View, 'name' | 'query'>;

type Replace = (node: Record<string, unknown>) => unknown;

/** Copies any part of a tree. `replace` is called for every object. If it returns one, the children are not visited. */
export function mapObjects<Tree>(tree: Tree, replace: Replace): Tree {
  if (Array.isArray(tree)) return tree.map((each) => mapObjects(each, replace)) as Tree;
  if (typeof tree !== 'object' || tree === null || (tree as { kind?: string }).kind === 'literal') return tree;
  return (replace(tree as Record<string, unknown>) ?? mapChildren(tree, replace)) as Tree;
}

function mapChildren<Tree extends object>(tree: Tree, replace: Replace): Tree {
  const mapped = Object.fromEntries(
    Object.entries(tree).map(([name, child]) => [name, mapObjects(child, replace)]),
  ) as Tree;
  if (!('text' in mapped && 'expression' in mapped)) return mapped;
  // A result column is printed from its `text`, so that must be updated too.
  const [before, after] = [tree, mapped].map((item) => printExpression((item as unknown as ResultItem).expression));
  return before === after ? mapped : { ...mapped, text: after };
}

function isWrite({ kind }: { kind?: unknown }): boolean {
  return kind === 'insert' || kind === 'update' || kind === 'delete';
}

function cannotCarry(reader: DependentDefinition, reason: string): GenmaiError {
  const type = 'query' in reader ? 'view' : 'trigger';
  return new GenmaiError(
    'MISUSE',
    `the ${type} "${reader.name}" ${reason}; drop the ${type}, and create it again afterwards`,
  );
}

/** Renames a table in a reader. The old name becomes an alias, so paths that start with it need no change. */
export function renameTableIn<Tree extends DependentDefinition>(reader: Tree, from: string, to: string): Tree {
  /** `common` has the names of the common tables in scope, which hide stored tables. */
  const within =
    (common: readonly string[]): Replace =>
    (node) => {
      const isCommon = (name: string): boolean => !node.qualified && common.some((each) => sameName(each, name));
      if (node.kind === 'table' && sameName(node.name, from) && !isCommon(from)) {
        if (isCommon(to)) throw cannotCarry(reader, `has a WITH that would hide table "${to}"`);
        return { ...node, name: to, alias: node.alias ?? node.name };
      }
      if (node.kind !== 'query' && !isWrite(node)) return undefined;
      const own = node.with as With | undefined;
      const names = own?.tables.map(({ name }) => name) ?? [];
      const tables = own?.tables.map((table, i) =>
        mapChildren(table, within([...common, ...names.slice(0, own.recursive ? i + 1 : i)])),
      );
      const mapped = {
        ...mapChildren({ ...node, with: undefined }, within([...common, ...names])),
        with: own && { ...own, tables },
      };
      return sameName(node.table, from) ? { ...mapped, table: to, alias: node.alias ?? node.table } : mapped;
    };
  const mapped = mapChildren(reader, within([]));
  return 'table' in mapped && sameName(mapped.table, from) ? { ...mapped, table: to } : mapped;
}

/** Adds aliases to a view's renamed query, so that its columns keep the names that they had in `before`. */
export function keepingNames(catalog: Catalog, before: QueryNode, after: QueryNode): QueryNode {
  let body: QueryBody = before;
  while (body.kind === 'query' || body.kind === 'compound') body = body.kind === 'query' ? body.body : body.operands[0];
  if (body.kind !== 'select') return after;
  const select = body;
  const origins = new Origins(catalog).after(before.with);
  return mapFirstSelect(after, (item, i) => {
    const old = select.items[i];
    if (item.text === old.text || old.alias !== undefined) return item;
    return { ...item, alias: origins.ofQuery({ ...select, items: [old] })[0].name };
  });
}

/** The sources in scope at one place in a statement: those of each enclosing query, from the innermost out. */
interface ReadSite {
  readonly origins: Origins;
  readonly scopes: readonly (readonly OriginSource[])[];
}

/** Applies `change` to every path in a reader that refers to `table`. Throws if an affected path is ambiguous. */
export class FieldMapper {
  /** `newName` is the new name of a top-level field. It must not change what any other path refers to. */
  constructor(
    private readonly catalog: Catalog,
    private readonly reader: DependentDefinition,
    private readonly table: Table,
    private readonly change: (path: Path) => Path,
    private readonly newName?: string,
  ) {}

  /** `keepsNames` means that the caller will alias the view's columns, so its ORDER BY still sees the old names. */
  map<Tree extends DependentDefinition>(tree: Tree, keepsNames = false): Tree {
    const origins = new Origins(this.catalog);
    if ('query' in tree) return { ...tree, query: this.query(tree.query, { origins, scopes: [] }, keepsNames) };
    const row = origins.ofStored(tree.table);
    this.rows = ['new', 'old'].map((alias) => ({ alias, columns: row }));
    const mapped = mapChildren(tree as Tree & CreateTrigger, this.at({ origins, scopes: [] }));
    return { ...mapped, paths: mapped.paths?.map((path) => this.into([{ alias: undefined, columns: row }], path)) };
  }

  /** NEW and OLD. A path refers to them only if it names them explicitly. */
  private rows: readonly OriginSource[] = [];

  private at(place: ReadSite): Replace {
    return (node) => {
      const part = node as unknown as Expression | From | QueryBody | DataStatement;
      switch (part.kind) {
        case 'path':
          return { ...part, path: this.resolve(part.path, place.scopes) };
        case 'query':
          return this.query(part, place, false);
        case 'select':
          return mapChildren(
            part,
            this.at({ ...place, scopes: [place.origins.sourcesOf(part.from), ...place.scopes] }),
          );
        case 'derived':
          return part.lateral ? undefined : mapChildren(part, this.at({ ...place, scopes: place.scopes.slice(1) }));
        case 'join':
          this.checkUsing(part, place.origins);
          return undefined;
        case 'insert':
        case 'update':
        case 'delete':
          return this.write(part, place);
        default:
          return undefined;
      }
    };
  }

  private with(common: With | undefined, place: ReadSite): With | undefined {
    const tables = common?.tables.map((table, i) =>
      mapChildren(table, this.at({ ...place, origins: place.origins.after(common, common.recursive ? i + 1 : i) })),
    );
    return common && tables && { ...common, tables };
  }

  /** A name in ORDER BY refers to a result column if one matches, and otherwise to a field of the SELECT's tables. */
  private query(query: QueryNode, outer: ReadSite, keepsNames: boolean): QueryNode {
    const place = { ...outer, origins: outer.origins.after(query.with) };
    const result = place.origins.ofQuery(query.body).filter(({ name }) => name !== undefined);
    const sources = query.body.kind === 'select' ? place.origins.sourcesOf(query.body.from) : [];
    const orderBy = query.orderBy?.map((ordering) => {
      const { expression } = ordering;
      const isName = expression.kind === 'path' && expression.path.length === 1;
      if (isName && keepsNames && query.body.kind !== 'select') return ordering;
      const scopes = [...(isName ? [[{ alias: undefined, columns: result }]] : []), sources, ...place.scopes];
      return mapChildren(ordering, this.at({ ...place, scopes }));
    });
    const rest = mapChildren({ ...query, with: undefined, orderBy: undefined }, this.at(place));
    return { ...rest, with: this.with(query.with, outer), orderBy };
  }

  private write(write: Insert | Update | Delete, outer: ReadSite): DataStatement {
    const origins = outer.origins.after(write.with);
    const target = { alias: write.alias ?? write.table, columns: origins.ofStored(write.table) };
    const others = write.kind === 'insert' ? [] : origins.sourcesOf(write.from);
    const place = { origins, scopes: [[target, ...others], [{ ...target, alias: 'excluded' }], ...outer.scopes] };
    const mapped = {
      ...mapChildren({ ...write, with: undefined }, this.at(place)),
      with: this.with(write.with, outer),
    };
    if (!target.columns.some((column) => this.isOurs(column))) return mapped;
    return mapTargets(mapped, (path) => this.into([target], path));
  }

  private checkUsing({ left, right, using }: Join, origins: Origins): void {
    if (using === undefined) return;
    const sides = [origins.sourcesOf(left), origins.sourcesOf(right)];
    const changed = sides.flat().flatMap(({ columns }) => columns.filter((column) => this.isRenamed(column)));
    const isOnBothSides = (name: unknown): boolean => sides.every((side) => columnsNamed(side, name).length > 0);
    const joinsOnIt =
      using === 'NATURAL'
        ? changed.some(({ name }) => isOnBothSides(name)) || (changed.length > 0 && this.hasNewName(sides.flat()))
        : using.some(
            (name) => this.isChanged([name]) && columnsNamed(sides.flat(), name).some((column) => this.isOurs(column)),
          );
    if (joinsOnIt) throw this.unsure();
  }

  private resolve(path: Path, scopes: ReadSite['scopes']): Path {
    const qualifier =
      path.length > 1 ? [...scopes.flat(), ...this.rows].find(({ alias }) => sameName(path[0], alias)) : undefined;
    const rest = qualifier ? path.slice(1) : path;
    const reach = qualifier ? [[qualifier]] : scopes;
    const depth = reach.findIndex((sources) => columnsNamed(sources, rest[0]).length > 0);
    const searched = (depth < 0 ? reach : reach.slice(0, depth + 1)).flat();
    // After the rename, this path would refer to the renamed field instead of what it refers to now.
    if (
      !this.isChanged(rest) &&
      sameName(rest[0], this.newName) &&
      searched.some(({ columns }) => columns.some((each) => this.isRenamed(each)))
    )
      throw this.unsure();
    const changed = depth < 0 ? rest : this.into(reach[depth], rest);
    if (changed === rest) return path;
    if (!this.hasNewName(searched)) return qualifier ? [path[0], ...changed] : changed;
    // Another source has a column with the new name, so the path must be qualified.
    const holder = reach[depth].find((source) => columnsNamed([source], rest[0]).some((column) => this.isOurs(column)));
    if (holder?.alias === undefined || this.hasNewName([holder])) throw this.unsure();
    return [holder.alias, ...changed];
  }

  /** Maps a path that starts at a column of one of `sources`. Returns the same array if the path does not change. */
  private into(sources: readonly OriginSource[], path: Path): Path {
    if (!this.isChanged(path)) return path;
    const columns = columnsNamed(sources, path[0]);
    const ours = columns.filter((column) => this.isOurs(column));
    if (ours.length > 0 && ours.length < columns.length) throw this.unsure();
    return ours.length === 0 ? path : this.change(declaredPath(this.table.definition, path));
  }

  private isOurs({ namedBy }: Origin): boolean {
    return namedBy === this.table;
  }

  private isRenamed(column: Origin): boolean {
    return this.isOurs(column) && column.name !== undefined && this.isChanged([column.name]);
  }

  private isChanged(path: Path): boolean {
    const declared = declaredPath(this.table.definition, path);
    return !samePath(this.change(declared), declared);
  }

  private hasNewName(sources: readonly OriginSource[]): boolean {
    return sources.some(({ columns }) =>
      columns.some((each) => sameName(each.name, this.newName) && !this.isRenamed(each)),
    );
  }

  private unsure(): GenmaiError {
    return cannotCarry(this.reader, `may use that field of table "${this.table.name}", and cannot be updated safely`);
  }
}

/** Maps the paths that a write names outside expressions, such as its column list and the targets of SET. */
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
