/**
 * Pages through a table's rows. A page is a live query, ordered by the chosen field and then by the primary key.
 *
 * Pagination is by keyset where possible. The next page starts after the last row's values, as in
 * `(price, id) > (?, ?)`, so an index can seek to it and inserts do not shift it. That comparison is false for NULL and
 * between different types, although ORDER BY does order those. Where the comparison could skip a row for that reason,
 * the page uses OFFSET instead.
 */
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { allFields, type Table } from '../catalog/table.js';
import { getPath, type Path, samePath } from '../document/path.js';
import type { Document, Value } from '../document/value.js';
import type { Queryable } from '../driver/api.js';
import { parseExpression } from '../parser/parse.js';
import { printSteps, quoteName } from '../parser/print/print-literal.js';
import { printExpression } from '../parser/print/print-query.js';
import { resolveLimits } from '../runtime/limits.js';
import { decode, digestOf, encode, encodeFields, PREVIEW } from './encoding.js';
import type { PageRequest, RowPage, RowSelection, StudioRow } from './protocol.js';
import { relationNamed } from './structure.js';

const PAGE_ROWS = 100;

/** The minimum pause between two runs of a live page. A slow query pauses for as long as it took to run. */
const PAUSE_MILLISECONDS = 200;

/** The name of the column that holds `pk()`. It is random so that it cannot clash with a stored field. */
export const KEY_COLUMN = `key ${randomUUID()}`;

interface PageSortKey {
  readonly path: Path;
  readonly descending: boolean;
}

/**
 * Prints a path with its table name first, so that a field with the same name as the table is still read as a field.
 */
export function qualified(table: string, [first, ...rest]: Path): string {
  return `${quoteName(table)}.${quoteName(String(first))}${printSteps(rest)}`;
}

/** Builds the FROM and WHERE clauses. The filter is parsed and printed again, so it can only be a single condition. */
export function sourceOf({ table, filter }: RowSelection, ...conditions: string[]): string {
  const typed = filter.trim() === '' ? [] : [printExpression(parseExpression(filter, { limits: resolveLimits() }))];
  const where = [...typed, ...conditions].map((condition) => `(${condition})`).join(' AND ');
  return `FROM ${quoteName(table)}${where && ` WHERE ${where}`}`;
}

export async function countRows(handle: Queryable, selection: RowSelection): Promise<number> {
  return (await handle.queryRow<{ n: number }>(`SELECT count(*) AS n ${sourceOf(selection)}`)).n;
}

function sortKeysOf(table: Table | undefined, sort: PageRequest['sort']): PageSortKey[] {
  const chosen = sort === undefined ? [] : [{ path: [sort.field], descending: sort.descending }];
  const ties = (table?.primaryKey?.parts ?? [])
    .filter(({ path }) => !chosen.some((key) => samePath(key.path, path)))
    .map(({ path, descending = false }) => ({ path, descending: descending !== (sort?.descending ?? false) }));
  return [...chosen, ...ties];
}

function canPageByKey(table: Table | undefined, keys: readonly PageSortKey[]): boolean {
  const parts = table?.primaryKey?.parts;
  if (table === undefined || parts === undefined || parts.some((part) => part.collation)) return false;
  const declared = [...allFields(table.definition)];
  return keys.every(({ path, descending }) => {
    const field = declared.find((each) => samePath(each.path, path))?.field;
    if (field === undefined || ['any', 'array', 'object'].includes(field.type)) return false;
    const isNeverNull = field.notNull || parts.some((part) => samePath(part.path, path));
    // NULLs sort first, so in ascending order they all come before a non-NULL cursor and none is skipped.
    return descending === keys[0].descending && (isNeverNull || !descending);
  });
}

function rowOf({ [KEY_COLUMN]: key, ...document }: Document): StudioRow {
  const fields = encodeFields(Object.entries(document), PREVIEW);
  if (key === undefined) return { fields };
  return { fields, key: (key as Value[]).map((part) => encode(part)), version: digestOf(document) };
}

/** Yields the page immediately, and again after each commit that changes it, until the signal aborts. */
export async function* watchPage(
  handle: Queryable,
  request: PageRequest,
  signal: AbortSignal,
): AsyncGenerator<RowPage> {
  const relation = await relationNamed(handle, request.table);
  const table = relation.type === 'table' ? relation.table : undefined;
  const keys = sortKeysOf(table, request.sort);
  const paths = keys.map(({ path }) => qualified(relation.name, path));
  const byKey = canPageByKey(table, keys);
  const { offset } = request.cursor;
  const after = byKey ? request.cursor.after?.map(decode) : undefined;
  const start = after ? [`(${paths.join()}) ${keys[0].descending ? '<' : '>'} (${after.map(() => '?').join()})`] : [];
  const order = keys.map(({ descending }, i) => `${paths[i]} ${descending ? 'DESC' : 'ASC'}`).join();
  const text = `SELECT ${table ? `pk() AS ${quoteName(KEY_COLUMN)}, ` : ''}* ${sourceOf(request, ...start)}
    ${order && `ORDER BY ${order}`} LIMIT ${PAGE_ROWS + 1} OFFSET ${after ? 0 : offset}`;

  const started = performance.now();
  let runTime: number | undefined;
  for await (const found of handle.query(text, ...(after ?? [])).watch({ signal })) {
    // Time only the first run. Later runs cannot be separated from the wait for a commit.
    runTime ??= performance.now() - started;
    const last = keys.map(({ path }) => getPath(found[PAGE_ROWS - 1], path) ?? null);
    const next = {
      offset: offset + PAGE_ROWS,
      after: byKey && !last.includes(null) ? last.map((value) => encode(value)) : undefined,
    };
    yield { rows: found.slice(0, PAGE_ROWS).map(rowOf), next: found.length > PAGE_ROWS ? next : null };
    await sleep(Math.max(PAUSE_MILLISECONDS, runTime), undefined, { signal });
  }
}
