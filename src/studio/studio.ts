/**
 * The server of `genmai studio`, a data browser. Its routes run behind the guards of `server/http.ts`. Three public
 * routes serve the page, which is built from `page/`. The others require the token, and their types are in
 * `protocol.ts`.
 */
import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import type { Database, Queryable } from '../driver/api.js';
import { inOwnDialect } from '../driver/handles.js';
import { GenmaiError, messageOf } from '../runtime/errors.js';
import { type Exchange, type Listener, listen, type Route } from '../server/http.js';
import { HttpError } from '../server/http-error.js';
import { deleteRow, insertRow, readRow, updateRow } from './edits.js';
import type { Calls, Failure } from './protocol.js';
import { addressOf, downloadRequestOf, pageRequestOf, selectionOf, stringOf } from './requests.js';
import { countRows, watchPage } from './rows.js';
import type { StudioSource } from './source.js';
import { download, explainSql, runSql } from './statements.js';
import { describeTable, listTables } from './structure.js';

interface ApiCall {
  readonly body: unknown;
  /** Uses the user's dialect, and aborts when the page disconnects. */
  readonly database: Database;
  /** The same database in Genmai's dialect, for the SQL that the studio generates. */
  readonly own: Queryable;
  readonly source: StudioSource;
}

const CALLS: { [Name in keyof Calls]: (call: ApiCall) => Promise<ReturnType<Calls[Name]>> } = {
  overview: async ({ database, source }) => ({
    name: source.name,
    dialect: source.options.dialect ?? 'genmai',
    access: source.access,
    isEncrypted: source.isEncrypted,
    ...(await listTables(database)),
  }),
  refresh: ({ source }) => source.refresh().then(() => null),
  structure: ({ own, body }) => describeTable(own, stringOf(body, 'table')),
  count: ({ own, body }) => countRows(own, selectionOf(body)),
  read: ({ own, body }) => readRow(own, addressOf(body)),
  insert: ({ own, body }) => insertRow(own, stringOf(body, 'table'), stringOf(body, 'text')),
  update: ({ database, body }) =>
    updateRow(database, addressOf(body), stringOf(body, 'version'), stringOf(body, 'text')),
  delete: ({ database, body }) => deleteRow(database, addressOf(body), stringOf(body, 'version')).then(() => null),
  run: ({ database, body }) => runSql(database, stringOf(body, 'sql')),
  explain: ({ database, body }) => explainSql(database, stringOf(body, 'sql')),
};

/** Sends one line of JSON each time the page of rows changes. If there is an error, it is the last line. */
async function streamRows({ own, body }: ApiCall, exchange: Exchange): Promise<void> {
  const pages = watchPage(own, pageRequestOf(body), exchange.signal);
  exchange.response.setHeader('content-type', 'application/x-ndjson');
  try {
    for await (const page of pages) await exchange.write(`${JSON.stringify(page)}\n`);
  } catch (error) {
    if (!exchange.signal.aborted) await exchange.write(`${JSON.stringify(failureOf(error))}\n`);
  }
  exchange.response.end();
}

async function streamDownload({ database, body }: ApiCall, exchange: Exchange): Promise<void> {
  exchange.response.setHeader('content-type', 'application/octet-stream');
  for await (const text of download(database, downloadRequestOf(body))) await exchange.write(text);
  exchange.response.end();
}

function failureOf(error: unknown): Failure {
  if (!(error instanceof GenmaiError)) return { code: 'INTERNAL', message: messageOf(error) };
  return { code: error.code, message: error.message, line: error.line, column: error.column };
}

function apiRoute(
  source: StudioSource,
  name: string,
  answer: (call: ApiCall, exchange: Exchange) => Promise<void>,
): Route {
  async function handle(exchange: Exchange): Promise<void> {
    const body = await exchange.json();
    const database = source.database.withSignal(exchange.signal);
    try {
      await answer({ body, database, own: inOwnDialect(database), source }, exchange);
    } catch (error) {
      if (error instanceof HttpError || exchange.response.headersSent) throw error;
      // Send the error here, because the server's usual format omits the line and column that the editors need.
      exchange.send(JSON.stringify(failureOf(error)), 'application/json', error instanceof GenmaiError ? 400 : 500);
    }
  }
  return { method: 'POST', path: `/api/${name}`, handle };
}

/**
 * Sends the HTML. CodeMirror adds style elements, so those get a nonce. Trusted Types make any assignment of HTML
 * throw.
 */
function sendPage(exchange: Exchange): void {
  const nonce = randomBytes(16).toString('base64');
  exchange.response.setHeader(
    'content-security-policy',
    `default-src 'none'; script-src 'self'; style-src 'self' 'nonce-${nonce}'; connect-src 'self'; img-src data:; ` +
      `base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'`,
  );
  const html = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Genmai Studio</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="/style.css" nonce="${nonce}">
<script type="module" src="/page.js"></script>
`;
  exchange.send(html, 'text/html; charset=utf-8');
}

/** The build puts this module in dist/chunks/, and the page in dist/studio/. */
async function fileRoute(name: string, type: string): Promise<Route> {
  const contents = await readFile(new URL(`../studio/${name}`, import.meta.url));
  return { method: 'GET', path: `/${name}`, public: true, handle: (exchange) => exchange.send(contents, type) };
}

export async function startStudio(source: StudioSource, port: number): Promise<Listener> {
  const calls = Object.entries(CALLS).map(([name, handler]) =>
    apiRoute(source, name, async (call, exchange) => exchange.send(JSON.stringify(await handler(call)))),
  );
  const routes: Route[] = [
    { method: 'GET', path: '/', public: true, handle: sendPage },
    await fileRoute('page.js', 'text/javascript; charset=utf-8'),
    await fileRoute('style.css', 'text/css; charset=utf-8'),
    apiRoute(source, 'rows', streamRows),
    apiRoute(source, 'download', streamDownload),
    ...calls,
  ];
  return listen(routes, { port });
}
