/**
 * The HTTP server that `serve` and the studio share. It checks each request with the guards, and passes it to a route.
 * Routes do not deal with sockets. Each receives an `Exchange`, whose signal aborts when the client disconnects or the
 * server closes.
 */
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import { GenmaiError, messageOf } from '../runtime/errors.js';
import { Guards } from './guards.js';
import { HttpError } from './http-error.js';
import { SERVER_LIMITS } from './limits.js';

export interface Route {
  readonly method: 'GET' | 'POST';
  /** The exact path, without a query string. */
  readonly path: string;
  /** A public route needs no token, so it must reveal nothing about the database. Host and Origin are still checked. */
  readonly public?: boolean;
  /** Responds through the exchange. If it throws, the error is sent as `{ message, code }`. */
  handle(exchange: Exchange): void | Promise<void>;
}

export interface ListenOptions {
  readonly port?: number | undefined;
  readonly host?: string | undefined;
  readonly token?: string | undefined;
  readonly allowedHosts?: readonly string[] | undefined;
  readonly requestBytes?: number | undefined;
}

export interface Listener {
  readonly url: string;
  readonly token: string;
  /** Stops listening, aborts running requests, and waits for their routes to return. */
  close(): Promise<void>;
}

const COMMON_HEADERS = Object.entries({
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
});
const MOST_CONNECTIONS = 2048;
/** How long a request may take to arrive. There is no limit on how long it may run. */
const RECEIVE_MILLISECONDS = 60_000;
/** How long a client may go without reading any of a response. */
const SEND_MILLISECONDS = 30_000;
const UTF8 = new TextDecoder('utf-8', { fatal: true });

/** One request and its response. */
export class Exchange {
  constructor(
    readonly request: IncomingMessage,
    readonly response: ServerResponse,
    readonly signal: AbortSignal,
    private readonly requestBytes: number,
  ) {}

  get query(): URLSearchParams {
    return new URL(this.request.url ?? '/', 'http://localhost').searchParams;
  }

  async text(): Promise<string> {
    const body = await this.body();
    try {
      return UTF8.decode(body);
    } catch {
      throw new HttpError(400, 'BAD_REQUEST', 'the body of the request is not valid UTF-8');
    }
  }

  async json(): Promise<unknown> {
    const text = await this.text();
    try {
      return JSON.parse(text);
    } catch (error) {
      throw new HttpError(400, 'BAD_REQUEST', `the body of the request is not JSON: ${messageOf(error)}`);
    }
  }

  send(body: string | Uint8Array, type = 'application/json', status = 200): void {
    this.response.setTimeout(SEND_MILLISECONDS);
    this.response.writeHead(status, { 'content-type': type, 'content-length': Buffer.byteLength(body) }).end(body);
  }

  /** Sends part of a response, and waits if the client's buffer is full. Disconnects the client after `timeout`. */
  async write(part: string, timeout = SEND_MILLISECONDS): Promise<void> {
    const { response, signal } = this;
    if (response.write(part)) return;
    const timer = setTimeout(() => response.destroy(), timeout);
    try {
      await once(response, 'drain', { signal });
    } finally {
      clearTimeout(timer);
    }
  }

  /**
   * Reads the body. If it is too large, the rest is read and discarded, so that the client receives the error response.
   */
  private body(): Promise<Buffer> {
    const { request, requestBytes } = this;
    return new Promise((resolve, reject) => {
      const chunks: Buffer[] = [];
      let bytes = 0;
      const collect = (chunk: Buffer): void => {
        bytes += chunk.length;
        chunks.push(chunk);
        if (bytes <= requestBytes) return;
        request.off('data', collect);
        chunks.length = 0;
        const message = `the request is larger than ${requestBytes} bytes (limits.requestBytes); send it in parts`;
        reject(new HttpError(413, 'REQUEST_TOO_LARGE', message));
      };
      request
        .on('data', collect)
        .on('end', () => resolve(Buffer.concat(chunks)))
        .on('error', reject);
    });
  }
}

export async function listen(routes: readonly Route[], options: ListenOptions = {}): Promise<Listener> {
  const { port = 0, host = '127.0.0.1', token = randomBytes(24).toString('hex'), allowedHosts = [] } = options;
  const { requestBytes = SERVER_LIMITS.requestBytes } = options;
  checkSettings(port, host, token, allowedHosts);
  const guards = new Guards(token, host, allowedHosts);
  const running = new Map<AbortController, Promise<void>>();

  const server = createServer({ requestTimeout: RECEIVE_MILLISECONDS }, (request, response) => {
    const controller = new AbortController();
    response.on('close', () => response.writableFinished || controller.abort());
    const exchange = new Exchange(request, response, controller.signal, requestBytes);
    running.set(
      controller,
      answer(exchange, routes, guards).finally(() => running.delete(controller)),
    );
  });
  server.maxConnections = MOST_CONNECTIONS;
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    const isTaken = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE';
    const reason = isTaken ? 'another program uses it; choose another port, or 0 for any free one' : messageOf(cause);
    throw new GenmaiError('IO', `cannot listen on port ${port} of ${host}: ${reason}`, { cause });
  }

  let closing: Promise<void> | undefined;
  const close = async (): Promise<void> => {
    const closed = new Promise((resolve) => server.close(resolve));
    for (const controller of running.keys()) controller.abort();
    server.closeAllConnections();
    await Promise.all([closed, ...running.values()]);
  };
  return { url: urlOf(server.address() as AddressInfo), token, close: () => (closing ??= close()) };
}

function checkSettings(port: number, host: string, token: string, allowedHosts: readonly string[]): void {
  if (!Number.isInteger(port) || port < 0 || port > 65_535)
    throw new GenmaiError('MISUSE', `the port must be a whole number from 0 to 65535, not ${port}`);
  // Node treats an empty host as all interfaces.
  if (host === '') throw new GenmaiError('MISUSE', 'the host is empty; leave it out to listen on loopback');
  if (!/^[!-~]+$/.test(token))
    throw new GenmaiError('MISUSE', 'the token must be printable ASCII without spaces; leave it out to generate one');
  if (!Array.isArray(allowedHosts) || allowedHosts.some((name) => typeof name !== 'string' || !/^[\w.-]+$/.test(name)))
    throw new GenmaiError(
      'MISUSE',
      'allowedHosts must be an array of host names without ports, such as ["db.example"]',
    );
}

/** The URL for clients. A server that listens on all interfaces can also be reached through loopback. */
function urlOf({ address, port }: AddressInfo): string {
  const reachable = { '0.0.0.0': '127.0.0.1', '::': '::1' }[address] ?? address;
  return `http://${isIPv6(reachable) ? `[${reachable}]` : reachable}:${port}`;
}

async function answer(exchange: Exchange, routes: readonly Route[], guards: Guards): Promise<void> {
  const { request, response } = exchange;
  for (const [name, value] of COMMON_HEADERS) response.setHeader(name, value);
  try {
    guards.requireOwnSite(request.headers);
    const [path] = (request.url ?? '/').split('?', 1);
    const route = routes.find((each) => each.path === path && each.method === request.method);
    if (!route?.public) guards.requireToken(request.headers);
    if (route === undefined) throw new HttpError(404, 'NOT_FOUND', `this server has no ${request.method} ${path}`);
    await route.handle(exchange);
  } catch (error) {
    if (response.headersSent) return void response.destroy();
    const { status, code, message } = asHttpError(error);
    if (status === 401) response.setHeader('www-authenticate', 'Bearer');
    exchange.send(JSON.stringify({ message, code }), 'application/json', status);
  }
}

function asHttpError(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  if (error instanceof GenmaiError)
    return new HttpError(error.code === 'CLOSED' ? 503 : 400, error.code, error.message);
  return new HttpError(500, 'INTERNAL', messageOf(error));
}
