import type { Document, Value } from '../document/value.js';
import type { Schema } from './standard-schema.js';

/** What each type becomes in `scan`. NULL stays `null`, and an INTEGER past 2^53 is a `bigint`. */
export interface ScanTypes {
  integer: number;
  double: number;
  boolean: boolean;
  text: string;
  blob: Uint8Array;
  timestamp: Date;
  array: Value[];
  object: Document;
  any: Value;
}

/** Where a property comes from: a column or a path, and a type to cast it to. */
export type FieldMapping = string | { readonly path?: string; readonly type?: keyof ScanTypes | (string & {}) };

export interface RowClass<Instance> {
  new (): Instance;
  readonly fields?: Readonly<Record<string, FieldMapping>>;
}

/** Starts when it is awaited or iterated, and runs once. `await` gives all rows; `for await` streams them. */
export interface Query<Row = Document> extends Promise<Row[]>, AsyncIterable<Row> {
  /** Rows as arrays, in column order. */
  scan(): Query<Value[]>;
  /** Rows as tuples, each value converted as CAST would. */
  scan<const Types extends readonly (keyof ScanTypes)[]>(
    ...types: Types
  ): Query<{ -readonly [I in keyof Types]: ScanTypes[Types[I]] }>;
  /** Rows as maps. */
  mapScan(): Query<Map<string, Value>>;
  /** Rows as the output of a Standard Schema. One that does not fit is a `TYPE` error. */
  structScan<Output>(schema: Schema<Output>): Query<Output>;
  /** Rows as instances of a class. */
  structScan<Instance extends object>(target: RowClass<Instance>): Query<Instance>;
  /** The first row, reading no further. */
  first(): Promise<Row | undefined>;
  /** The names of the columns, also when there are no rows. For the `*` of an open table it has to read the rows. */
  columns(): Promise<string[]>;
}
