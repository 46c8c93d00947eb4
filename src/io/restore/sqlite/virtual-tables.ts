/**
 * Restores the rows of SQLite's virtual tables, although the tables themselves are not supported. A virtual table keeps
 * its data in ordinary "shadow" tables, which the dump includes:
 *
 *     fts3, fts4, fts5   `name_content` has the rows and is kept. The other shadow tables are an index, and are skipped.
 *     rtree              `name_node` has the rows, packed. They are unpacked into an ordinary table called `name`.
 *
 * For any other module, all shadow tables are kept.
 */

import { SQLITE } from '../../../dialects/sqlite/sqlite.js';
import { fromBigInt, type Value } from '../../../document/value.js';
import { foldName } from '../../../parser/keywords.js';
import type { Field } from '../../../parser/schema-ast.js';
import { nameOf } from '../../token-reader.js';
import { selectFrom } from '../check-definitions.js';
import { readPlainInsert } from '../plain-insert.js';
import type { ScriptTarget } from '../script-target.js';
import { SourceStatement } from '../source-statement.js';
import { subjectOf } from './recognise.js';

export interface VirtualTable {
  readonly name: string;
  readonly module: string;
  readonly columns: readonly string[];
  /** The options, such as `content = 'post'`, by their folded names. */
  readonly options: ReadonlyMap<string, string>;
}

/** Returns the virtual table that a statement creates, if any. A dump creates one by inserting into `sqlite_schema`. */
export function virtualTableOf(source: SourceStatement): VirtualTable | undefined {
  // Nearly every statement inserts an ordinary row, so reject those without tokenizing them.
  if (source.text.startsWith('INSERT') && !source.text.includes('sqlite_')) return undefined;
  if (source.startsWith('INSERT')) {
    if (!['sqlite_schema', 'sqlite_master'].includes(foldName(subjectOf(source)?.name ?? ''))) return undefined;
    const text = readPlainInsert(source)?.rows[0].cells.at(-1);
    return typeof text === 'string'
      ? virtualTableOf(new SourceStatement({ text, line: source.line }, SQLITE))
      : undefined;
  }
  const created = source.created();
  if (created?.kind !== 'virtual table') return undefined;
  const columns: string[] = [];
  const options = new Map<string, string>();
  const open = created.next + 2;
  for (let at = open, end = source.closing(open); at < end; at++) {
    if (at > open && source.word(at) === '(') at = source.closing(at);
    else if (at === open || source.word(at) === ',') {
      // In an R-tree, a `+` marks a column that is not a coordinate.
      const name = nameOf(source.token(at + 1)) ?? `${source.word(at + 1)}${nameOf(source.token(at + 2))}`;
      if (source.word(at + 2) === '=') options.set(foldName(name), nameOf(source.token(at + 3)) ?? source.word(at + 3));
      else if (at + 1 < end) columns.push(name);
    }
  }
  return { name: created.name, module: foldName(nameOf(source.token(created.next + 1)) ?? ''), columns, options };
}

/** Lists the shadow tables that hold only a full-text index. Any other table belongs to the user, whatever its name. */
export function indexTablesOf({ name, module, options }: VirtualTable): string[] {
  const sizes = options.get('columnsize') === '0' || options.get('matchinfo') === 'fts3' ? [] : ['docsize'];
  const suffixes = new Map([
    ['fts3', ['segments', 'segdir']],
    ['fts4', ['segments', 'segdir', 'stat', ...sizes]],
    ['fts5', ['data', 'idx', 'config', ...sizes]],
  ]);
  return (suffixes.get(module) ?? []).map((suffix) => foldName(`${name}_${suffix}`));
}

export function isRtree({ module }: VirtualTable): boolean {
  return module === 'rtree' || module === 'rtree_i32';
}

/** Creates an ordinary table for the rows of a virtual table. Returns the columns of an INSERT that lists none. */
export async function createStandIn(target: ScriptTarget, table: VirtualTable): Promise<string[]> {
  const columns = table.columns.map((name) => (isRtree(table) && name[0] === '+' ? name.slice(1) : name));
  const fields = columns.map((name, i): Field => {
    if (!isRtree(table) || table.columns[i][0] === '+') return { name, type: 'any' };
    return { name, type: i === 0 || table.module === 'rtree_i32' ? 'integer' : 'double' };
  });
  const key = isRtree(table) ? columns[0] : 'rowid';
  const autoIncrement = { start: 1n, step: 1n };
  const all = isRtree(table) ? fields : [...fields, { name: key, type: 'integer' } as const];
  await target.createTable({
    kind: 'createTable',
    name: table.name,
    definition: {
      fields: all.map((field) => (field.name === key ? { ...field, autoIncrement } : field)),
      open: false,
      constraints: [{ kind: 'primaryKey', parts: [{ path: [key] }] }],
    },
  });
  target.notes.add(`the rows of the virtual table ${table.name} are in an ordinary table of that name`);
  return columns;
}

/**
 * Moves the rows of an R-tree from its shadow tables into an ordinary table. `name_rowid` holds each row's leaf node
 * and its non-coordinate columns. A node is a big-endian blob:
 *
 *     depth (2 bytes) | cell count (2) | cells, each an id (8) and its coordinates (4 each)
 */
export async function unpackRtree(target: ScriptTarget, table: VirtualTable, line: number): Promise<void> {
  const [rowids, nodes, parents] = ['rowid', 'node', 'parent'].map((suffix) => `${table.name}_${suffix}`);
  const coordinates = table.columns.filter((name) => name[0] !== '+').length - 1;
  const add = await target.rows.into(table.name, await createStandIn(target, table));
  const nodesByNumber = new Map((await target.query(selectFrom(nodes))) as [number, Uint8Array][]);
  for (const [id, leaf, ...others] of await target.query(selectFrom(rowids))) {
    const { buffer, byteOffset, byteLength } = nodesByNumber.get(leaf as number) ?? new Uint8Array(4);
    const node = new DataView(buffer, byteOffset, byteLength);
    const cell = Array.from({ length: node.getUint16(2) }, (_, i) => 4 + i * (8 + 4 * coordinates)).find(
      (at) => at + 8 + 4 * coordinates <= byteLength && fromBigInt(node.getBigInt64(at)) === id,
    );
    const coordinate = (_: unknown, i: number): Value => {
      if (cell === undefined) return null;
      return table.module === 'rtree' ? node.getFloat32(cell + 8 + 4 * i) : node.getInt32(cell + 8 + 4 * i);
    };
    await add([id, ...Array.from({ length: coordinates }, coordinate), ...others], line);
  }
  for (const name of [rowids, nodes, parents]) await target.run({ kind: 'drop', type: 'table', name, ifExists: true });
}
