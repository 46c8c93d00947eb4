import { GenmaiError } from '../runtime/errors.js';
import { checkOptions, type OptionKinds } from '../runtime/options.js';

/**
 * Limits on the memory and time that clients can use. A stream is libSQL's name for a connection. Each limit must be
 * from 1 to 2^31 - 1.
 */
export interface ServerLimits {
  /** The maximum size of a request body, in bytes. The default is 16 MiB. */
  readonly requestBytes: number;
  /**
   * The maximum size of the results in one response, or in one batch of a cursor's rows, in bytes. The default is 32
   * MiB.
   */
  readonly responseBytes: number;
  /** The maximum number of open streams. The default is 1,024. */
  readonly streams: number;
  /** The maximum number of SQL strings that one stream may keep with `store_sql`. The default is 256. */
  readonly storedSqlCount: number;
  /** The maximum total size of the stored SQL of all streams, in bytes. The default is 64 MiB. */
  readonly storedSqlBytes: number;
  /**
   * How long a client may be idle in a transaction or while reading a cursor, in milliseconds. After that, its stream
   * is closed and its transaction is rolled back. The default is 5,000.
   */
  readonly transactionTimeout: number;
  /** How long an idle stream with no transaction is kept, in milliseconds. The default is 30,000. */
  readonly streamTimeout: number;
}

const MIB = 2 ** 20;
/** The longest delay that `setTimeout` supports. */
const GREATEST = 2 ** 31 - 1;

export const SERVER_LIMITS: ServerLimits = {
  requestBytes: 16 * MIB,
  responseBytes: 32 * MIB,
  streams: 1024,
  storedSqlCount: 256,
  storedSqlBytes: 64 * MIB,
  transactionTimeout: 5000,
  streamTimeout: 30_000,
};

export function serverLimits(given: { readonly [Name in keyof ServerLimits]?: number | undefined } = {}): ServerLimits {
  const kinds = Object.fromEntries(Object.keys(SERVER_LIMITS).map((name) => [name, 'number']));
  checkOptions("serve's limits", given, kinds as OptionKinds<ServerLimits>);
  const changed = Object.entries(given).filter((entry): entry is [string, number] => entry[1] !== undefined);
  for (const [name, value] of changed)
    if (value < 1 || value > GREATEST)
      throw new GenmaiError('MISUSE', `the limit ${name} must be from 1 to ${GREATEST}, not ${value}`);
  return { ...SERVER_LIMITS, ...Object.fromEntries(changed) };
}
