import type { ServerLimits } from './limits.js';

export interface ServeOptions {
  /** The default, 0, takes any free port. */
  readonly port?: number | undefined;
  /** The address to listen on. The default is `127.0.0.1`, which only this machine can reach. */
  readonly host?: string | undefined;
  /** What clients must give as their `authToken`. By default one is made, and printed to standard error. */
  readonly token?: string | undefined;
  /** Refuse every write of a client. The application can still write. */
  readonly readOnly?: boolean | undefined;
  /** Other names under which clients reach the server, such as that of a proxy. */
  readonly allowedHosts?: readonly string[] | undefined;
  /** Limits to change from their defaults. */
  readonly limits?: { readonly [Name in keyof ServerLimits]?: number | undefined } | undefined;
}

/** A server that is listening. */
export interface Server extends AsyncDisposable {
  /** Such as `http://127.0.0.1:8080`. */
  readonly url: string;
  /** The token that was given or made. */
  readonly token: string;
  /** Stops the clients' statements and rolls back their transactions. The database stays open. */
  close(): Promise<void>;
}
