/** Connects a database to the HTTP server (`http.ts`) through the routes of libSQL's protocol (`hrana/routes.ts`). */
import { sessionOf } from '../collections/namespace.js';
import type { Database } from '../driver/api.js';
import { GenmaiError } from '../runtime/errors.js';
import { checkOptions } from '../runtime/options.js';
import { hranaRoutes } from './hrana/routes.js';
import { Streams } from './hrana/streams.js';
import { listen, type Route } from './http.js';
import { serverLimits } from './limits.js';
import type { ServeOptions, Server } from './server-types.js';

/** Like `serve`, but accepts extra routes and does not print the token. */
export async function serveWith(db: Database, options: ServeOptions, routes: readonly Route[] = []): Promise<Server> {
  checkOptions('serve', options, {
    port: 'number',
    host: 'string',
    token: 'string',
    readOnly: 'boolean',
    allowedHosts: 'object',
    limits: 'object',
  });
  const session = sessionOf(db);
  if (session.connection !== undefined)
    throw new GenmaiError('MISUSE', 'serve takes a database, and was given a transaction or a connection');
  session.database.requireOpen();
  const limits = serverLimits(options.limits);
  const streams = new Streams(session, options.readOnly ?? false, limits);
  const listener = await listen([...hranaRoutes(streams), ...routes], {
    ...options,
    requestBytes: limits.requestBytes,
  });
  const close = async (): Promise<void> => {
    await listener.close();
    await streams.close();
  };
  return { url: listener.url, token: listener.token, close, [Symbol.asyncDispose]: close };
}
