import type { ServerLimits } from './limits.js';

/** The options of {@link serve}. */
export interface ServeOptions {
  /** The port to listen on. The default is 0, which picks a free port. */
  readonly port?: number | undefined;
  /** The address to listen on. The default is `127.0.0.1`, which only this machine can reach. */
  readonly host?: string | undefined;
  /**
   * The secret that clients must pass as their `authToken`: printable ASCII without spaces. By default a random token
   * is generated and printed to standard error.
   */
  readonly token?: string | undefined;
  /** Rejects all writes from clients. The application can still write. The default is `false`. */
  readonly readOnly?: boolean | undefined;
  /**
   * Other host names that clients use to reach the server, such as a proxy's name, without ports. A request for an
   * unknown host name gets status 403. By default there are none.
   */
  readonly allowedHosts?: readonly string[] | undefined;
  /** Overrides for the default {@link ServerLimits}. */
  readonly limits?: { readonly [Name in keyof ServerLimits]?: number | undefined } | undefined;
}

/** A running server, from {@link serve}. `await using` closes it. */
export interface Server extends AsyncDisposable {
  /** The URL for clients, such as `http://127.0.0.1:8080`. */
  readonly url: string;
  /** The token that clients must pass as their `authToken`. */
  readonly token: string;
  /** Stops listening, aborts the clients' statements and rolls back their transactions. The database stays open. */
  close(): Promise<void>;
}
