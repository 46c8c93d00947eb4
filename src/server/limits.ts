import { GenmaiError } from '../runtime/errors.js';
import { checkOptions, type OptionKinds } from '../runtime/options.js';

/** What one client, or all of them together, can make a server hold. */
export interface ServerLimits {
  /** Bytes in the body of a request. The default is 16 MiB. */
  readonly requestBytes: number;
  /** Bytes of results in one response, or in one batch of a cursor's rows. The default is 32 MiB. */
  readonly responseBytes: number;
  /** Streams that are open at once. The default is 1,024. */
  readonly streams: number;
  /** Texts that one stream may keep with `store_sql`. The default is 256. */
  readonly storedSqlCount: number;
  /** Bytes of such texts, for all streams together. The default is 64 MiB. */
  readonly storedSqlBytes: number;
  /** Milliseconds that a client in a transaction, or one that reads a cursor, may be silent. The default is 5,000. */
  readonly transactionTimeout: number;
  /** Milliseconds that any other stream is kept without a request. The default is 30,000. */
  readonly streamTimeout: number;
}

const MIB = 2 ** 20;
/** The longest delay of a timer. */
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
      throw new GenmaiError('MISUSE', `the limit ${name} must be from 1 to ${GREATEST}, and is ${value}`);
  return { ...SERVER_LIMITS, ...Object.fromEntries(changed) };
}
