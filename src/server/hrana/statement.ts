/**
 * Runs one statement for a client. It binds the arguments and produces the rows as JSON, within the response size
 * limit.
 */
import { withRealDivision } from '../../adapters/real-division.js';
import { tabulate } from '../../adapters/sqlite-values.js';
import { toJson } from '../../document/json/json.js';
import type { Value } from '../../document/value.js';
import type { Row } from '../../expression/term.js';
import type { PreparedScript } from '../../session/prepare/prepared-script.js';
import type { Request } from '../../session/request.js';
import { RowCursor } from '../../session/results/row-cursor.js';
import type { Session } from '../../session/session.js';
import type { Argument, Stmt } from './requests.js';
import { type Allowance, HranaError, writeColumns, writeRow } from './results.js';

/** Receives a result as it is produced: first the columns, then the rows. */
export interface ResultSink {
  columns(json: string): void | Promise<void>;
  rows(json: readonly string[]): void | Promise<void>;
}

export function requireOneStatement({ parts }: PreparedScript): void {
  if (parts.length === 1) return;
  throw new HranaError(
    'SQL_MANY_STATEMENTS',
    `expected one statement, and found ${parts.length}; use a batch, or executeMultiple`,
  );
}

/** Matches arguments to parameters. A name may omit its prefix, and a named argument overrides a positional one. */
function argumentsFor({ sqliteParameters: names = [] }: PreparedScript, { args, namedArgs }: Stmt): Argument[] {
  const invalid = (problem: string): HranaError => new HranaError('ARGS_INVALID', problem);
  if (args.length > names.length) throw invalid(`expected at most ${names.length} arguments, and found ${args.length}`);
  const unused = new Set(namedArgs.keys());
  const values = names.map((name, i) => {
    const key = name && [name, name.slice(1)].find((each) => namedArgs.has(each));
    const value = key === undefined ? args[i] : namedArgs.get(key);
    if (value === undefined) throw invalid(`no value was given for the parameter ${name ?? i + 1}`);
    if (key !== undefined) unused.delete(key);
    return value;
  });
  const [extra] = unused;
  if (extra !== undefined) throw invalid(`the statement has no parameter named "${extra}"`);
  return values;
}

/** Returns the last two fields of the result, as JSON without the enclosing braces. */
export async function runStatement(
  session: Session,
  script: PreparedScript,
  stmt: Stmt,
  sink: ResultSink,
  allowance: Allowance,
): Promise<string> {
  const given = argumentsFor(script, stmt);
  const reals = given.flatMap(({ isReal }, i) => (isReal ? i : []));
  const values = given.map(({ value }) => value);
  const request = session.requestFor(withRealDivision(session, script.text, reals) ?? script, values);
  const writes = script.group?.writes === true;
  if (!stmt.wantRows) request.mode = 'discard';
  if (script.group === undefined || writes || !stmt.wantRows) await runWhole(session, request, sink, allowance);
  else await streamRows(session, request, sink, allowance);
  const rowid = writes ? `"${session.variables.counts.lastRowid}"` : null;
  return `"affected_row_count":${request.changes},"last_insert_rowid":${rowid}`;
}

/**
 * Runs a statement to completion. The size of any RETURNING rows is checked before the commit, because an error must
 * mean that nothing was written.
 */
async function runWhole(session: Session, request: Request, sink: ResultSink, allowance: Allowance): Promise<void> {
  const wantsRows = request.mode !== 'discard';
  let bytes = 0;
  if (wantsRows)
    request.inspectRows = (batch, layout) => {
      const { columns, rows } = tabulate(layout, batch);
      for (const row of rows) bytes += Buffer.byteLength(writeRow(row, columns)) + 1;
      allowance.require(bytes);
    };
  const batches = await session.collect(request);
  const { columns, rows } = tabulate(request.layout, wantsRows ? batches.flat() : []);
  const header = writeColumns(columns);
  allowance.used += bytes + (columns.length === 0 ? 0 : header.length);
  await sink.columns(header);
  if (rows.length > 0) await sink.rows(rows.map((row) => writeRow(row, columns)));
}

async function streamRows(session: Session, request: Request, sink: ResultSink, allowance: Allowance): Promise<void> {
  const cursor = new RowCursor(session, request);
  try {
    let batch = await cursor.pull();
    const { layout } = request;
    if (layout.open) batch = await gather(cursor, batch, allowance);
    const first = tabulate(layout, batch ?? [], allowance.values);
    await sink.columns(allowance.spend(writeColumns(first.columns)));
    for (let { rows } = first; batch !== undefined; rows = tabulate(layout, batch ?? []).rows) {
      await sink.rows(rows.map((row) => allowance.spend(writeRow(row, first.columns))));
      batch = layout.open ? undefined : await cursor.pull();
    }
  } finally {
    cursor.release();
  }
}

/** Reads all rows. If rows can have undeclared fields, the columns are known only after the last row. */
async function gather(cursor: RowCursor, first: Row[] | undefined, allowance: Allowance): Promise<Row[]> {
  const rows: Row[] = [];
  let bytes = 0;
  for (let batch = first; batch !== undefined; batch = await cursor.pull()) {
    for (const row of batch) {
      bytes += toJson(row as Value[]).length;
      allowance.require(bytes);
      rows.push(row);
    }
  }
  return rows;
}

/** Plans a statement without running it, and returns Hrana's `DescribeResult`. */
export async function describeStatement(session: Session, script: PreparedScript): Promise<string> {
  const { sqliteParameters: names = [], onlyStatement } = script;
  const request = session.request(
    script,
    names.map(() => null),
  );
  request.mode = 'describe';
  // Skip BEGIN and other transaction statements. They have no plan, and describing one would run it.
  if (onlyStatement !== undefined) await session.collect(request);
  return JSON.stringify({
    params: names.map((name) => ({ name: name ?? null })),
    cols: tabulate(request.layout, []).columns.map(({ name, decltype }) => ({ name, decltype })),
    is_explain: onlyStatement?.tree.kind === 'explain',
    is_readonly: !script.parts.some((part) => (part.kind === 'group' ? part.writes : part.kind === 'vacuum')),
  });
}
