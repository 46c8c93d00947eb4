/**
 * Serves an open database over HTTP, using libSQL's protocol. See {@link serve}.
 *
 * @module genmai/server
 */
import type { Database } from '../driver/api.js';
import { serveWith } from './serve.js';
import type { ServeOptions, Server } from './server-types.js';

export type { ServerLimits } from './limits.js';
export type { ServeOptions, Server };

/**
 * Serves a database to `@libsql/client`, drizzle-kit and other libSQL clients. Their SQL runs in SQLite's dialect. The
 * application can keep using the database while it is being served.
 *
 * @param db - An open database, not a transaction or a connection.
 * @param options - By default the server listens on a free loopback port, and generates a token.
 * @throws `IO` if it cannot listen, for example because the port is in use.
 * @throws `MISUSE` if an option is invalid.
 *
 * @example
 * ```ts
 * import { createClient } from '@libsql/client';
 * import { serve } from 'genmai/server';
 *
 * await using server = await serve(db);
 * const client = createClient({ url: server.url, authToken: server.token });
 * const { rows } = await client.execute('SELECT * FROM user');
 * ```
 */
export async function serve(db: Database, options: ServeOptions = {}): Promise<Server> {
  const server = await serveWith(db, options);
  if (options.token === undefined) console.error(`Genmai is serving at ${server.url}, with the token ${server.token}`);
  return server;
}
