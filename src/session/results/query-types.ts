import type { ExactNumber } from '../../document/decimal.js';
import type { Document, Value } from '../../document/value.js';
import type { LiveQuery } from '../../live/live-types.js';
import type { Schema } from './standard-schema.js';

/** What each type becomes in `scan`. NULL stays `null`, and an INTEGER past 2^53 is a `bigint`. */
export interface ScanTypes {
  integer: number;
  double: number;
  /** Exact. It is a `number` whenever a number can hold it. */
  decimal: ExactNumber;
  vector: Float32Array;
  boolean: boolean;
  text: string;
  blob: Uint8Array;
  timestamp: Date;
  array: Value[];
  object: Document;
  any: Value;
}

/** Where a property comes from: a column or a path, and a type to cast it to. */
export type FieldMapping =
  string | { readonly path?: string | undefined; readonly type?: keyof ScanTypes | (string & {}) | undefined };

export interface RowClass<Instance> {
  new (): Instance;
  readonly fields?: Readonly<Record<string, FieldMapping>>;
}

/** Starts when it is awaited or iterated, and runs once. `await` gives all rows; `for await` streams them. */
export interface Query<Row = Document> extends Promise<Row[]>, AsyncIterable<Row> {
  /**
   * Gives the rows as arrays, in column order.
   *
   * @example
   * const [[count]] = await db.query('SELECT count(*) FROM user').scan();
   */
  scan(): Query<Value[]>;
  /**
   * Gives the rows as tuples, with each value converted as CAST would.
   *
   * @example
   * for await (const [id, name] of db.query('SELECT id, name FROM user').scan('integer', 'text')) show(id, name);
   */
  scan<const Types extends readonly (keyof ScanTypes)[]>(
    ...types: Types
  ): Query<{ -readonly [I in keyof Types]: ScanTypes[Types[I]] }>;
  /** Gives the rows as maps. */
  mapScan(): Query<Map<string, Value>>;
  /**
   * Gives the rows as the output of a Standard Schema. One that does not fit is a `TYPE` error.
   *
   * @example
   * const users = await db.query('SELECT * FROM user').structScan(z.object({ name: z.string() }));
   */
  structScan<Output>(schema: Schema<Output>): Query<Output>;
  /** Gives the rows as instances of a class. */
  structScan<Instance extends object>(target: RowClass<Instance>): Query<Instance>;
  /**
   * Gives the first row, and reads no further.
   *
   * @example
   * const ada = await db.query('SELECT * FROM user WHERE name = ?', 'Ada').first();
   */
  first(): Promise<Row | undefined>;
  /**
   * Gives the result now, and again whenever a commit changes it.
   *
   * @example const stop = db.query('SELECT * FROM todo').watch().subscribe(render);
   */
  watch(options?: { readonly signal?: AbortSignal | undefined }): LiveQuery<Row>;
  /** The names of the columns, also when there are no rows. For the `*` of an open table it has to read the rows. */
  columns(): Promise<string[]>;
}

export interface ExecResult {
  /** The rows inserted, updated or deleted, not counting those that a foreign key changed. */
  readonly changes: number;
  /** The key of the last row inserted: an array if it has several parts. */
  readonly lastKey: Value | undefined;
}
