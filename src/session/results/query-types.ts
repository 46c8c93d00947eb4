/** The public types of query results. */
import type { ExactNumber } from '../../document/decimal.js';
import type { Document, Value } from '../../document/value.js';
import type { LiveQuery } from '../../live/live-types.js';
import type { Schema } from './standard-schema.js';

/**
 * The type names that {@link Query.scan} accepts, and the JavaScript type that each produces. NULL is always `null`.
 */
export interface ScanTypes {
  /** An INTEGER beyond 2^53 is returned as a `bigint`. */
  integer: number;
  /** A 64-bit floating-point number. */
  double: number;
  /** An exact number. It is a `number` whenever a number can represent it, and otherwise a `bigint` or a `Decimal`. */
  decimal: ExactNumber;
  /** A vector of 32-bit floats. */
  vector: Float32Array;
  /** A BOOLEAN. */
  boolean: boolean;
  /** A TEXT value. */
  text: string;
  /** A BLOB. */
  blob: Uint8Array;
  /** A TIMESTAMP. */
  timestamp: Date;
  /** An ARRAY. */
  array: Value[];
  /** An OBJECT. */
  object: Document;
  /** The value as it is, without conversion. */
  any: Value;
}

/**
 * Tells {@link Query.structScan} how to fill a property. It is either a column name or path, or an object with a `path`
 * (by default the property's name) and a `type` to cast the value to (by default `any`).
 */
export type FieldMapping =
  string | { readonly path?: string | undefined; readonly type?: keyof ScanTypes | (string & {}) | undefined };

/** A class that {@link Query.structScan} can create rows from. */
export interface RowClass<Instance> {
  /** Called once for each row, with no arguments. */
  new (): Instance;
  /** A static map from property names to their sources. Other columns are copied to properties of the same name. */
  readonly fields?: Readonly<Record<string, FieldMapping>>;
}

/**
 * The result of a query. The query starts when you await or iterate it, and runs only once. `await` returns all rows as
 * an array. `for await` streams the rows, and leaving the loop early releases the query's snapshot.
 *
 * The rows are copies, so you may modify them. Reading a query again after iterating it, or after `first()`, fails with
 * `MISUSE`.
 */
export interface Query<Row = Document> extends Promise<Row[]>, AsyncIterable<Row> {
  /**
   * Returns each row as an array of values, in column order.
   *
   * @example
   * ```ts
   * const [[count]] = await db.query('SELECT count(*) FROM user').scan();
   * ```
   */
  scan(): Query<Value[]>;
  /**
   * Returns each row as a typed tuple. Each value is converted as CAST would convert it.
   *
   * @param types - One type name for each column.
   * @throws `MISUSE` if the number of types differs from the number of columns.
   * @throws `TYPE` if a value cannot be converted.
   *
   * @example
   * ```ts
   * const query = db.query('SELECT id, name FROM user').scan('integer', 'text');
   * for await (const [id, name] of query) console.log(id, name);
   * ```
   */
  scan<const Types extends readonly (keyof ScanTypes)[]>(
    ...types: Types
  ): Query<{ -readonly [I in keyof Types]: ScanTypes[Types[I]] }>;
  /** Returns each row as a `Map` from column names to values. */
  mapScan(): Query<Map<string, Value>>;
  /**
   * Validates each row with a Standard Schema, such as a Zod schema, and returns the schema's output.
   *
   * @throws `TYPE` if a row does not match the schema.
   *
   * @example
   * ```ts
   * const users = await db.query('SELECT * FROM user').structScan(z.object({ name: z.string() }));
   * ```
   */
  structScan<Output>(schema: Schema<Output>): Query<Output>;
  /**
   * Returns each row as an instance of a class.
   *
   * @example
   * ```ts
   * class Resident {
   *   static fields = { town: 'address.city' };
   *   name = '';
   *   town = '';
   * }
   * const residents = await db.query('SELECT name, address FROM user').structScan(Resident);
   * ```
   */
  structScan<Instance extends object>(target: RowClass<Instance>): Query<Instance>;
  /**
   * Returns the first row, or `undefined` if there are no rows. The query stops early.
   *
   * @example
   * ```ts
   * const ada = await db.query('SELECT * FROM user WHERE name = ?', 'Ada').first();
   * ```
   */
  first(): Promise<Row | undefined>;
  /**
   * Turns the query into a {@link LiveQuery}, which delivers the current rows and then new rows whenever a commit
   * changes the result.
   *
   * @param options - `signal` stops the live query when it aborts.
   * @throws `MISUSE` if the query writes, or was created inside a transaction.
   *
   * @example
   * ```ts
   * const stop = db.query('SELECT * FROM user').watch().subscribe((rows) => console.log(rows.length));
   * ```
   */
  watch(options?: { readonly signal?: AbortSignal | undefined }): LiveQuery<Row>;
  /**
   * Returns the column names, even if there are no rows. For `*` on a table that allows undeclared fields, this has to
   * run the query, because the names depend on the rows.
   */
  columns(): Promise<string[]>;
}

/** The result of `exec`. */
export interface ExecResult {
  /** The number of rows inserted, updated or deleted. Rows changed by a foreign key action are not counted. */
  readonly changes: number;
  /** The key of the last row inserted, or `undefined` if no row was inserted. A composite key is an array. */
  readonly lastKey: Value | undefined;
}
