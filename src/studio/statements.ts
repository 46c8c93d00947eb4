/** Runs the SQL from the editor. Each run has a separate connection, so no transaction outlives its request. */
import { sessionOf } from '../collections/namespace.js';
import type { Value } from '../document/value.js';
import type { Database, Queryable } from '../driver/api.js';
import { inOwnDialect } from '../driver/handles.js';
import { formatRows } from '../io/format-rows.js';
import type { StatementNode } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { givesRows, isDataStatement } from '../session/prepare/prepared-statement.js';
import { encodeFields, PREVIEW } from './encoding.js';
import type { DownloadRequest, StatementOutcome, StudioRow } from './protocol.js';
import { sourceOf } from './rows.js';

const SHOWN_ROWS = 1000;

function parse(handle: Queryable, sql: string): { statements: StatementNode[]; mayWrite: boolean } {
  const { parts, mayWrite } = sessionOf(handle).requestFor(sql, []).script;
  const statements = parts.flatMap((part) => (part.kind === 'group' ? part.statements.map(({ tree }) => tree) : part));
  return { statements, mayWrite };
}

async function outcomeOf(handle: Queryable, sql: string): Promise<StatementOutcome> {
  const started = performance.now();
  const elapsed = (): number => performance.now() - started;
  const { statements, mayWrite } = parse(handle, sql);
  const last = statements.at(-1);
  if (last === undefined || !givesRows(last))
    return { kind: 'changes', changes: (await handle.exec(sql)).changes, ms: elapsed() };
  if (last.kind === 'explain') {
    const lines = (await handle.query(sql).scan()).map((row) => String(row.at(-1)));
    return { kind: 'plan', lines, ms: elapsed() };
  }
  const query = handle.query(sql).mapScan();
  const rows: StudioRow[] = [];
  let hasMore = false;
  for await (const row of query as AsyncIterable<Map<string, Value>>) {
    hasMore = rows.length === SHOWN_ROWS;
    if (!hasMore) rows.push({ fields: encodeFields(row, PREVIEW) });
    // A write runs to its end, however many rows it returns.
    else if (!mayWrite) break;
  }
  const columns = rows.length === 0 ? await query.columns() : [];
  return { kind: 'rows', columns, rows, hasMore, wrote: mayWrite, ms: elapsed() };
}

export async function runSql(database: Database, sql: string): Promise<StatementOutcome> {
  const connection = database.connect();
  try {
    const outcome = await outcomeOf(connection, sql);
    if (!connection.inTransaction) return outcome;
    throw new GenmaiError(
      'MISUSE',
      'BEGIN had no COMMIT, so the transaction was rolled back; run BEGIN and COMMIT together',
    );
  } finally {
    await connection.close();
  }
}

/**
 * Explains one statement without running it. Several statements are rejected, because EXPLAIN would apply only to the
 * first, and the others would run.
 */
export function explainSql(database: Database, sql: string): Promise<StatementOutcome> {
  const { statements } = parse(database, sql);
  if (statements.length === 1 && isDataStatement(statements[0])) return runSql(database, `EXPLAIN QUERY PLAN ${sql}`);
  throw new GenmaiError('MISUSE', 'a plan needs one SELECT, INSERT, UPDATE or DELETE; select the one to explain');
}

/** Streams all rows of a query or a filtered table. This runs the query again, so it must not write. */
export function download(database: Database, request: DownloadRequest): AsyncGenerator<string> {
  const formatting = { format: request.format, codec: sessionOf(database).database.store.options.spillCodec };
  if (!('sql' in request)) return formatRows(inOwnDialect(database).query(`SELECT * ${sourceOf(request)}`), formatting);
  if (parse(database, request.sql).mayWrite)
    throw new GenmaiError('MISUSE', 'a download runs the SQL again, so it takes only statements that do not write');
  return formatRows(database.query(request.sql), formatting);
}
