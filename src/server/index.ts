/** The entry `genmai/server`. It offers an open database over HTTP to libSQL's clients; `serve.ts` says how. */

import type { Database } from '../driver/api.js';
import { serveWith } from './serve.js';
import type { ServeOptions, Server } from './server-types.js';

export type { ServerLimits } from './limits.js';
export type { ServeOptions, Server };

/**
 * Serves a database to `@libsql/client`, drizzle-kit and other clients of libSQL, in SQLite's dialect.
 *
 * @example
 * const { url, token, close } = await serve(db, { port: 8080 });
 * const client = createClient({ url, authToken: token });
 */
export async function serve(db: Database, options: ServeOptions = {}): Promise<Server> {
  const server = await serveWith(db, options);
  if (options.token === undefined) console.error(`Genmai is serving at ${server.url}, with the token ${server.token}`);
  return server;
}
