/** The public types of collections and buckets. */
import type { Decimal } from '../document/decimal.js';
import type { Kind, ValueOfKind } from '../document/kinds.js';
import type { Document, Value } from '../document/value.js';
import type { Query } from '../session/results/query-types.js';
import type { Schema } from '../session/results/standard-schema.js';

type LeafValue = ValueOfKind[Exclude<Kind, 'array' | 'object'>] | undefined;

/** The paths into `T`, as `address.city` or `tags[0]`, to a depth of five. */
export type Paths<T, Depth extends unknown[] = []> = string extends keyof T
  ? string
  : { [Name in keyof T & string]: Name | `${Name}${Steps<T[Name], Depth>}` }[keyof T & string];

type Steps<T, Depth extends unknown[]> = Depth['length'] extends 4
  ? never
  : T extends LeafValue
    ? never
    : T extends readonly (infer Element)[]
      ? `[${number}]` | `[${number}]${Steps<Element, [...Depth, 0]>}`
      : `.${Paths<T, [...Depth, 0]>}`;

type TypeOfField<T, Name> = T extends unknown
  ? Name extends keyof T
    ? T[Name]
    : Name extends `${infer Field}[${number}]`
      ? Extract<TypeOfField<T, Field>, readonly unknown[]>[number]
      : never
  : never;

/** The type at a path of `T`. */
export type PathValue<T, P> = string extends keyof T
  ? Value
  : P extends `${infer Head}.${infer Rest}`
    ? PathValue<NonNullable<TypeOfField<T, Head>>, Rest>
    : TypeOfField<T, P>;

type Defined<V> = Exclude<V, undefined>;

export interface Operators<V> {
  /** Also for an object, which on its own would be taken for operators. */
  readonly eq?: Defined<V> | null;
  /** Also matches where the field is missing. */
  readonly ne?: Defined<V> | null;
  readonly gt?: NonNullable<V>;
  readonly gte?: NonNullable<V>;
  readonly lt?: NonNullable<V>;
  readonly lte?: NonNullable<V>;
  readonly in?: readonly (Defined<V> | null)[];
  readonly prefix?: V extends string ? string : never;
  /** `*`, `?` and `[a-z]`, keeping case. */
  readonly glob?: V extends string ? string : never;
  /** Matched by RE2, in linear time. */
  readonly regex?: V extends string ? string | RegExp : never;
  /** The array has this element. */
  readonly contains?: V extends readonly (infer Element)[] ? Element : never;
  /** The field is there, even if it is null. */
  readonly exists?: boolean;
  readonly not?: FieldCondition<V>;
}

type FieldCondition<V> =
  Extract<Defined<V>, LeafValue | readonly unknown[]> | null | Operators<V> | (V extends string ? RegExp : never);

interface Combinators<T> {
  readonly and?: readonly Where<T>[];
  readonly or?: readonly Where<T>[];
  readonly not?: Where<T>;
}

/** A path through the elements of an array, such as `items[*].sku`. */
type ElementPaths<T> = `${Paths<T>}[*]` | `${Paths<T>}[*].${string}`;

type Where<T> = string extends keyof T
  ? { readonly [path: string]: FieldCondition<Value> | Where<T> | readonly Where<T>[] }
  : { readonly [P in Paths<T>]?: FieldCondition<PathValue<T, P>> } & {
      readonly [P in ElementPaths<T>]?: LeafValue;
    } & Combinators<T>;

/** Conditions by path, all of which must hold, or a function that is asked of each document. */
export type Filter<T> = Where<T> | ((document: T) => boolean);

/** New values by path, or a function that changes the document or returns its successor. */
// biome-ignore lint/suspicious/noConfusingVoidType: a function that only changes its argument returns nothing
export type Patch<T> = { readonly [P in Paths<T>]?: PathValue<T, P> } | ((document: T) => T | void | Promise<T | void>);

type Ordered<Path extends string> = Path | `${Path} DESC`;
type IndexPart<T> = Ordered<Paths<T> | ElementPaths<T>>;

export interface FindOptions<T> {
  readonly orderBy?: Ordered<Paths<T>> | readonly Ordered<Paths<T>>[] | undefined;
  /** Turns the order round. Without `orderBy`, that is the order of the key. */
  readonly reverse?: boolean | undefined;
  readonly skip?: number | undefined;
  readonly limit?: number | undefined;
}

/** The paths to search, as a list or with their weights. */
type SearchPaths<T> = readonly (Paths<T> | ElementPaths<T>)[] | { readonly [P in Paths<T> | ElementPaths<T>]?: number };

export interface SearchOptions<T> {
  readonly filter?: Filter<T> | undefined;
  readonly skip?: number | undefined;
  readonly limit?: number | undefined;
}

export interface NearestOptions<T> {
  readonly filter?: Filter<T> | undefined;
  /** `cosine` by default. With `innerProduct`, the greatest product is the nearest. */
  readonly metric?: 'cosine' | 'l2' | 'innerProduct' | undefined;
  readonly skip?: number | undefined;
  /** 10 by default. `Infinity` gives all. */
  readonly limit?: number | undefined;
}

/** The paths of `T` that may hold a vector or an array of numbers. */
type VectorPaths<T> = string extends keyof T
  ? string
  : {
      [P in Paths<T>]: [Extract<PathValue<T, P>, Float32Array | readonly number[]>] extends [never] ? never : P;
    }[Paths<T>];

export interface CollectionOptions<T, Key = Paths<T>> {
  /** The path of the key, `id` by default, or several for a composite key. */
  readonly key?: Key | undefined;
  /** An inner array is a composite index. */
  readonly indexes?: readonly (IndexPart<T> | readonly IndexPart<T>[])[] | undefined;
  readonly unique?: readonly (IndexPart<T> | readonly IndexPart<T>[])[] | undefined;
  /** The paths of a full-text index, for `search`. */
  readonly search?:
    | SearchPaths<T>
    | { readonly paths: SearchPaths<T>; readonly stemmer?: 'english' | undefined }
    | undefined;
  /** Validates each document that is written. Its output is what is stored. */
  readonly schema?: Schema | undefined;
  /** Runs on each document that `get`, `getMany`, `find` or `findOne` gives. It changes it, or returns another. */
  // biome-ignore lint/suspicious/noConfusingVoidType: as for a patch
  readonly afterFind?: ((document: T) => T | void | Promise<T | void>) | undefined;
}

type KeyValue<T, Key> = Key extends readonly unknown[]
  ? Value[]
  : [PathValue<T, Key>] extends [never]
    ? Value
    : NonNullable<PathValue<T, Key>>;
type Insertable<T, Key> = string extends keyof T
  ? object
  : Key extends keyof T
    ? Omit<T, Key> & Partial<Pick<T, Key>>
    : T;

/** A table, used as a set of documents with keys. */
export interface Collection<T = Document, Key = 'id'> {
  /** The name of its table in SQL. */
  readonly name: string;
  /**
   * Adds a document and gives its key, which is generated if the document has none.
   *
   * @example
   * const id = await users.insert({ name: 'Ada' });
   */
  insert(document: Insertable<T, Key>): Promise<KeyValue<T, Key>>;
  /**
   * Adds all of the documents or none, and gives their keys.
   *
   * @example
   * const ids = await users.insertMany([{ name: 'Ada' }, { name: 'Bo' }]);
   */
  insertMany(documents: readonly Insertable<T, Key>[]): Promise<KeyValue<T, Key>[]>;
  /**
   * Inserts, or replaces the document with the same key.
   *
   * @example
   * await users.save({ id: 1, name: 'Ada' });
   */
  save(document: Insertable<T, Key>): Promise<KeyValue<T, Key>>;
  /**
   * Gives the document with a key, if there is one.
   *
   * @example
   * const ada = await users.get(1);
   */
  get(key: KeyValue<T, Key>): Promise<T | undefined>;
  /** Gives a document or `undefined` for each key, in their order. */
  getMany(keys: readonly KeyValue<T, Key>[]): Promise<(T | undefined)[]>;
  /** Says whether a document has the key. */
  has(key: KeyValue<T, Key>): Promise<boolean>;
  /** Gives the keys of the documents that match. */
  keys(filter?: Filter<T>, options?: FindOptions<T>): Promise<KeyValue<T, Key>[]>;
  /**
   * Changes a document and gives it as it is now, or fails with `NOT_FOUND`.
   *
   * @example
   * await users.update(1, { 'address.city': 'Nice' });
   */
  update(key: KeyValue<T, Key>, patch: Patch<T>): Promise<T>;
  /** Deletes the document with a key, and says whether there was one. */
  delete(key: KeyValue<T, Key>): Promise<boolean>;
  /**
   * Gives the documents that match.
   *
   * @example
   * const adults = await users.find({ age: { gte: 18 } }, { orderBy: 'name', limit: 10 });
   */
  find(filter?: Filter<T>, options?: FindOptions<T>): Query<T>;
  /**
   * Gives the first document that matches, if any does.
   *
   * @example
   * const admin = await users.findOne({ tags: { contains: 'admin' } });
   */
  findOne(filter?: Filter<T>, options?: FindOptions<T>): Promise<T | undefined>;
  /**
   * Gives the documents that have the words of a text, the best first.
   *
   * @example const found = await posts.search('green tea', { filter: { published: true }, limit: 10 });
   */
  search(text: string, options?: SearchOptions<T>): Query<T>;
  /**
   * Gives the documents whose vector at `path` is nearest to `vector`, the nearest first. Those without one are left out.
   *
   * @example const similar = await notes.nearest('embedding', vector, { filter: { archived: false }, limit: 5 });
   */
  nearest(path: VectorPaths<T>, vector: Float32Array | readonly number[], options?: NearestOptions<T>): Query<T>;
  /** Counts the documents that match. */
  count(filter?: Filter<T>): Promise<number>;
  /** Updates the first match, and gives it as it is now. */
  updateOne(filter: Filter<T>, patch: Patch<T>, options?: FindOptions<T>): Promise<T | undefined>;
  /**
   * Updates every match, and gives their number.
   *
   * @example
   * await users.updateMany({ age: { lt: 18 } }, { minor: true });
   */
  updateMany(filter: Filter<T>, patch: Patch<T>, options?: FindOptions<T>): Promise<number>;
  /** Deletes the first match, and says whether there was one. */
  deleteOne(filter: Filter<T>, options?: FindOptions<T>): Promise<boolean>;
  /** Deletes every match, and gives their number. `{}` matches all. */
  deleteMany(filter: Filter<T>, options?: FindOptions<T>): Promise<number>;
  /** Builds the collection's indexes again. */
  reindex(): Promise<void>;
  /** Drops the table, with its documents and indexes. */
  drop(): Promise<void>;
}

export type BucketKey = string | number | bigint | Decimal | boolean | Date | Uint8Array | Float32Array;

export interface ListOptions {
  /** Text keys that start with this. */
  readonly prefix?: string | undefined;
  /** From this key on, among keys of its type. */
  readonly start?: BucketKey | undefined;
  /** Up to this key, which is left out, among keys of its type. */
  readonly end?: BucketKey | undefined;
  readonly reverse?: boolean | undefined;
  readonly limit?: number | undefined;
}

/**
 * A table, used as an ordered map.
 *
 * @example
 * await db.kv('settings').set('theme', { dark: true });
 */
export interface Bucket<T = Value> {
  /** The name of its table in SQL, which has the fields `key` and `value`. */
  readonly name: string;
  /** Gives the value of a key, if it has one. */
  get(key: BucketKey): Promise<T | undefined>;
  /** Stores a value under a key, in place of any other. */
  set(key: BucketKey, value: T): Promise<void>;
  /** Says whether the key has a value. */
  has(key: BucketKey): Promise<boolean>;
  /** Deletes a key, and says whether it was there. */
  delete(key: BucketKey): Promise<boolean>;
  /**
   * Gives entries in the order of their keys.
   *
   * @example
   * for await (const { key, value } of sessions.list({ prefix: 'ada/' })) console.log(key, value);
   */
  list(options?: ListOptions): Query<{ key: BucketKey; value: T }>;
}

export interface Namespace {
  /**
   * Gives an existing collection for use here, as in a transaction. It keeps its type, its table and all its options.
   *
   * @example
   * await db.update((tx) => tx.collection(users).insert({ name: 'Ada' }));
   */
  collection<T, Key>(collection: Collection<T, Key>): Collection<T, Key>;
  /**
   * Gives a collection. Its table and indexes are created when it is first used.
   *
   * @example
   * const users = db.collection<User>('user', { unique: ['email'], indexes: ['tags[*]'] });
   */
  collection<T = Document>(name: string, options?: CollectionOptions<T, 'id'>): Collection<T>;
  collection<T = Document, Key extends Paths<T> = Paths<T>>(
    name: string,
    options: CollectionOptions<T, Key>,
  ): Collection<T, Key>;
  collection<T = Document>(
    name: string,
    options: CollectionOptions<T, readonly Paths<T>[]>,
  ): Collection<T, readonly string[]>;
  /** The names of the collections directly in it. */
  collections(): Promise<string[]>;
  /** Gives an existing bucket for use here, as in a transaction. It keeps its type and its table. */
  kv<T>(bucket: Bucket<T>): Bucket<T>;
  /** Gives a bucket. Its table is created when it is first used. */
  kv<T = Value>(name: string): Bucket<T>;
  /**
   * Gives a place whose collections and buckets are apart from all others.
   *
   * @example
   * const notes = db.namespace('tenant', tenantId).collection('note');
   */
  namespace(...names: string[]): Namespace;
}
