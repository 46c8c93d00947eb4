/** Serialises results as Hrana's JSON. They are built as strings, so that their size is known as they grow. */
import { toSqliteError } from '../../adapters/sqlite-errors.js';
import { type ClientColumn, isReal, toSqliteValue } from '../../adapters/sqlite-values.js';
import { toJson } from '../../document/json/json.js';
import type { Value } from '../../document/value.js';
import type { Row } from '../../expression/term.js';
import { HttpError } from '../http-error.js';

/** A protocol error in one request of a pipeline, as opposed to an error from the database. */
export class HranaError extends Error {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

const NULL = '{"type":"null"}';

function writeValue(given: Value, column: ClientColumn): string {
  const value = toSqliteValue(given);
  if (value === null) return NULL;
  if (typeof value === 'string') return `{"type":"text","value":${JSON.stringify(value)}}`;
  if (value instanceof Uint8Array) {
    const base64 = Buffer.from(value.buffer, value.byteOffset, value.length).toString('base64');
    return `{"type":"blob","base64":"${base64}"}`;
  }
  if (typeof value === 'number' && isReal(value, column)) return `{"type":"float","value":${toJson(value)}}`;
  return `{"type":"integer","value":"${value}"}`;
}

export function writeRow(row: Row, columns: readonly ClientColumn[]): string {
  return `[${columns.map((column, i) => writeValue(row[i], column)).join(',')}]`;
}

export function writeColumns(columns: readonly ClientColumn[]): string {
  return JSON.stringify(columns.map(({ name, decltype }) => ({ name, decltype })));
}

/** Tracks the bytes used by a response, against `limits.responseBytes`. */
export class Allowance {
  used = 0;

  constructor(readonly limit: number) {}

  /** The greatest number of values that could still fit. */
  get values(): number {
    return Math.max(0, this.limit - this.used) / NULL.length;
  }

  /** Throws unless this many more bytes fit. */
  require(bytes: number): void {
    if (this.used + bytes <= this.limit) return;
    throw new HranaError(
      'RESPONSE_TOO_LARGE',
      `the response would be larger than ${this.limit} bytes (limits.responseBytes); ask for fewer rows, or use a cursor`,
    );
  }

  spend(text: string): string {
    const bytes = Buffer.byteLength(text) + 1;
    this.require(bytes);
    this.used += bytes;
    return text;
  }

  /** Serialises an error. Errors are always sent, but a long message is truncated if the response is full. */
  writeError(error: unknown): string {
    const isOurs = error instanceof HranaError || error instanceof HttpError;
    const { code, extendedCode, message } = isOurs
      ? { code: error.code, extendedCode: undefined, message: error.message }
      : toSqliteError(error);
    const room = Math.max(200, this.limit - this.used);
    const text = JSON.stringify({ message: message.slice(0, room), code, extended_code: extendedCode });
    this.used += text.length;
    return text;
  }
}
