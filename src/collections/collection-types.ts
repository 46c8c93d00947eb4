/** The public types of collections and buckets. */
import type { Decimal } from '../document/decimal.js';
import type { Document, Value } from '../document/value.js';
import type { Query } from '../session/results/query-types.js';
import type { Schema } from '../session/results/standard-schema.js';
import type { Filter } from './filter-types.js';
import type { ElementPaths, Paths, PathValue } from './path-types.js';

/**
 * Describes an update. A patch is either an object of new values by path, or a function. The function should modify the
 * document and return nothing, or leave it unmodified and return a replacement.
 *
 * @example
 * ```ts
 * await users.update(1, { 'address.city': 'Nice' });
 * await users.update(1, (user) => {
 *   user.age += 1;
 * });
 * ```
 */
// biome-ignore lint/suspicious/noConfusingVoidType: a function that only changes its argument returns nothing
export type Patch<T> = { readonly [P in Paths<T>]?: PathValue<T, P> } | ((document: T) => T | void | Promise<T | void>);

type Ordered<Path extends string> = Path | `${Path} DESC`;
type IndexPart<T> = Ordered<Paths<T> | ElementPaths<T>>;

/** Sorting and paging for {@link Collection.find} and the other methods that take a filter. */
export interface FindOptions<T> {
  /** The path or paths to sort by. Add ` DESC` to a path for descending order, as in `'age DESC'`. */
  readonly orderBy?: Ordered<Paths<T>> | readonly Ordered<Paths<T>>[] | undefined;
  /** Reverses the order. Without `orderBy`, sorts by key in descending order. The default is `false`. */
  readonly reverse?: boolean | undefined;
  /** How many matching documents to skip. The default is 0. */
  readonly skip?: number | undefined;
  /** The maximum number of documents. By default there is no limit. */
  readonly limit?: number | undefined;
}

/** The paths to search, as a list or with their weights. */
type SearchPaths<T> = readonly (Paths<T> | ElementPaths<T>)[] | { readonly [P in Paths<T> | ElementPaths<T>]?: number };

/** Options for {@link Collection.search}. */
export interface SearchOptions<T> {
  /** Returns only documents that also match this filter. */
  readonly filter?: Filter<T> | undefined;
  /** How many of the best matches to skip. The default is 0. */
  readonly skip?: number | undefined;
  /** The maximum number of documents. By default there is no limit. */
  readonly limit?: number | undefined;
}

/** Options for {@link Collection.nearest}. */
export interface NearestOptions<T> {
  /** Considers only documents that match this filter. */
  readonly filter?: Filter<T> | undefined;
  /** How to measure distance. With `innerProduct`, the greatest product is the nearest. The default is `cosine`. */
  readonly metric?: 'cosine' | 'l2' | 'innerProduct' | undefined;
  /** How many of the nearest documents to skip. The default is 0. */
  readonly skip?: number | undefined;
  /** The maximum number of documents. Pass `Infinity` for no limit. The default is 10. */
  readonly limit?: number | undefined;
}

/** The paths of `T` that may hold a vector or an array of numbers. */
type VectorPaths<T> = string extends keyof T
  ? string
  : {
      [P in Paths<T>]: [Extract<PathValue<T, P>, Float32Array | readonly number[]>] extends [never] ? never : P;
    }[Paths<T>];

/** Options for {@link Namespace.collection}. Missing indexes are created when the collection is first used. */
export interface CollectionOptions<T, Key = Paths<T>> {
  /**
   * The path of the primary key, or an array of paths for a composite key. The default is `id`. If the table already
   * exists with a different primary key, calls on the collection fail with `MISUSE`.
   */
  readonly key?: Key | undefined;
  /** The paths to index. An inner array creates a composite index, and `tags[*]` indexes each element of an array. */
  readonly indexes?: readonly (IndexPart<T> | readonly IndexPart<T>[])[] | undefined;
  /** Unique indexes, in the same form as `indexes`. Writing a duplicate fails with `CONSTRAINT`. */
  readonly unique?: readonly (IndexPart<T> | readonly IndexPart<T>[])[] | undefined;
  /**
   * Creates the full-text index that {@link Collection.search} uses. Pass a list of paths, an object of paths and their
   * weights, or `{ paths, stemmer }`.
   */
  readonly search?:
    | SearchPaths<T>
    | { readonly paths: SearchPaths<T>; readonly stemmer?: 'english' | undefined }
    | undefined;
  /**
   * A Standard Schema, such as a Zod schema, that validates each document written through this collection. The schema's
   * output is what gets stored. An invalid document fails with `CONSTRAINT`.
   */
  readonly schema?: Schema | undefined;
  /**
   * Called with each document that `get`, `getMany`, `find`, `findOne`, `search` or `nearest` returns. It may modify
   * the document or return a replacement. The stored document is not changed.
   */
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

/**
 * A table that you use as a set of documents, without writing SQL. Get one from {@link Namespace.collection}.
 *
 * A write that violates a unique index, another constraint or the collection's `schema` fails with `CONSTRAINT`, and
 * changes nothing. A value that cannot be stored fails with `TYPE`, and a malformed filter with `MISUSE`.
 *
 * @typeParam T - The type of the documents.
 * @typeParam Key - The path of the primary key.
 */
export interface Collection<T = Document, Key = 'id'> {
  /** The name of the collection's table in SQL. */
  readonly name: string;
  /**
   * Inserts a document and returns its key. If the document has no key, one is generated, unless the key is composite.
   *
   * @throws `CONSTRAINT` if a document with that key already exists.
   *
   * @example
   * ```ts
   * const id = await users.insert({ name: 'Ada' });
   * ```
   */
  insert(document: Insertable<T, Key>): Promise<KeyValue<T, Key>>;
  /**
   * Inserts several documents atomically, and returns their keys. If any document fails, none is inserted.
   *
   * @example
   * ```ts
   * const ids = await users.insertMany([{ name: 'Ada' }, { name: 'Bo' }]);
   * ```
   */
  insertMany(documents: readonly Insertable<T, Key>[]): Promise<KeyValue<T, Key>[]>;
  /**
   * Inserts a document, or replaces the whole document that has the same key. Returns the key.
   *
   * @example
   * ```ts
   * await users.save({ id: 1, name: 'Ada' });
   * ```
   */
  save(document: Insertable<T, Key>): Promise<KeyValue<T, Key>>;
  /**
   * Returns the document with this key, or `undefined` if there is none. Pass a composite key as an array.
   *
   * @example
   * ```ts
   * const ada = await users.get(1);
   * ```
   */
  get(key: KeyValue<T, Key>): Promise<T | undefined>;
  /** Returns one entry for each key, in the same order: the document, or `undefined` if there is none. */
  getMany(keys: readonly KeyValue<T, Key>[]): Promise<(T | undefined)[]>;
  /** Returns whether a document with this key exists. */
  has(key: KeyValue<T, Key>): Promise<boolean>;
  /** Returns the keys of the documents that match the filter, or of all documents if there is no filter. */
  keys(filter?: Filter<T>, options?: FindOptions<T>): Promise<KeyValue<T, Key>[]>;
  /**
   * Applies a patch to the document with this key, and returns the updated document.
   *
   * @throws `NOT_FOUND` if no document has the key.
   * @throws `MISUSE` if the patch changes the key.
   *
   * @example
   * ```ts
   * const ada = await users.update(1, { 'address.city': 'Nice' });
   * ```
   */
  update(key: KeyValue<T, Key>, patch: Patch<T>): Promise<T>;
  /** Deletes the document with this key, and returns whether it existed. */
  delete(key: KeyValue<T, Key>): Promise<boolean>;
  /**
   * Finds the documents that match the filter, or all documents if there is no filter. The result is a {@link Query},
   * which you can await, iterate or watch.
   *
   * @example
   * ```ts
   * const adults = await users.find({ age: { gte: 18 } }, { orderBy: 'name', limit: 10 });
   * ```
   */
  find(filter?: Filter<T>, options?: FindOptions<T>): Query<T>;
  /**
   * Returns the first document that matches the filter, or `undefined` if none does.
   *
   * @example
   * ```ts
   * const admin = await users.findOne({ tags: { contains: 'admin' } });
   * ```
   */
  findOne(filter?: Filter<T>, options?: FindOptions<T>): Promise<T | undefined>;
  /**
   * Runs a full-text search, and returns the best matches first. The table needs a full-text index, which the
   * collection's `search` option creates.
   *
   * @example
   * ```ts
   * const posts = db.collection('post', { search: ['title', 'body'] });
   * const found = await posts.search('green tea', { filter: { published: true }, limit: 10 });
   * ```
   */
  search(text: string, options?: SearchOptions<T>): Query<T>;
  /**
   * Finds the documents whose vector at `path` is nearest to `vector`, and returns the nearest first. Documents that
   * have no vector at `path` are left out.
   *
   * @throws `TYPE` if `vector` is not a `Float32Array` or an array of finite numbers.
   *
   * @example
   * ```ts
   * const similar = await db.collection('note').nearest('embedding', [0.1, 0.7, 0.2], { limit: 5 });
   * ```
   */
  nearest(path: VectorPaths<T>, vector: Float32Array | readonly number[], options?: NearestOptions<T>): Query<T>;
  /** Counts the documents that match the filter, or all documents if there is no filter. */
  count(filter?: Filter<T>): Promise<number>;
  /** Applies a patch to the first matching document. Returns the updated document, or `undefined` if none matches. */
  updateOne(filter: Filter<T>, patch: Patch<T>, options?: FindOptions<T>): Promise<T | undefined>;
  /**
   * Applies a patch to every matching document atomically, and returns how many there were.
   *
   * @throws `MISUSE` if the patch changes a key.
   *
   * @example
   * ```ts
   * await users.updateMany({ age: { lt: 18 } }, { minor: true });
   * ```
   */
  updateMany(filter: Filter<T>, patch: Patch<T>, options?: FindOptions<T>): Promise<number>;
  /** Deletes the first matching document, and returns whether there was one. */
  deleteOne(filter: Filter<T>, options?: FindOptions<T>): Promise<boolean>;
  /** Deletes every matching document, and returns how many there were. Pass `{}` to delete all documents. */
  deleteMany(filter: Filter<T>, options?: FindOptions<T>): Promise<number>;
  /** Rebuilds the collection's indexes. */
  reindex(): Promise<void>;
  /** Drops the table, with its documents and indexes. Using the collection again creates a new, empty table. */
  drop(): Promise<void>;
}

/** The key of a bucket entry. The string `'1'` and the number `1` are different keys. */
export type BucketKey = string | number | bigint | Decimal | boolean | Date | Uint8Array | Float32Array;

/** Options for {@link Bucket.list}. By default, all entries are listed. */
export interface ListOptions {
  /** Lists only string keys that start with this prefix. */
  readonly prefix?: string | undefined;
  /** The inclusive lower bound. Only keys of the same type as the bound are listed. */
  readonly start?: BucketKey | undefined;
  /** The exclusive upper bound. Only keys of the same type as the bound are listed. */
  readonly end?: BucketKey | undefined;
  /** Lists the keys in descending order. The default is `false`. */
  readonly reverse?: boolean | undefined;
  /** The maximum number of entries. By default there is no limit. */
  readonly limit?: number | undefined;
}

/**
 * A table that you use as an ordered key-value map. Get one from {@link Namespace.kv}. A key that is `null`, an array
 * or a plain object fails with `TYPE`.
 *
 * @example
 * ```ts
 * const settings = db.kv('settings');
 * await settings.set('theme', { dark: true });
 * const theme = await settings.get('theme');
 * ```
 */
export interface Bucket<T = Value> {
  /** The name of the bucket's table in SQL. The table has the fields `key` and `value`. */
  readonly name: string;
  /** Returns the value stored under this key, or `undefined` if there is none. */
  get(key: BucketKey): Promise<T | undefined>;
  /** Stores a value under this key, replacing any existing value. */
  set(key: BucketKey, value: T): Promise<void>;
  /** Returns whether this key exists. */
  has(key: BucketKey): Promise<boolean>;
  /** Deletes this key, and returns whether it existed. */
  delete(key: BucketKey): Promise<boolean>;
  /**
   * Lists entries in key order. The result is a {@link Query}, which you can await, iterate or watch.
   *
   * @example
   * ```ts
   * for await (const { key, value } of db.kv('session').list({ prefix: 'ada/' })) console.log(key, value);
   * ```
   */
  list(options?: ListOptions): Query<{ key: BucketKey; value: T }>;
}

/**
 * A container of collections and buckets. A database, a transaction and a connection each act as the root namespace.
 */
export interface Namespace {
  /**
   * Binds an existing collection to this transaction or connection. The result has the same type, table and options.
   *
   * @throws `MISUSE` if the collection belongs to another open database, or lies outside this namespace.
   *
   * @example
   * ```ts
   * await db.update((tx) => tx.collection(users).insert({ name: 'Ada' }));
   * ```
   */
  collection<T, Key>(collection: Collection<T, Key>): Collection<T, Key>;
  /**
   * Returns the collection with this name. Its table and indexes are created when it is first used.
   *
   * @example
   * ```ts
   * const members = db.collection('member', { unique: ['email'], indexes: ['tags[*]'] });
   * ```
   */
  collection<T = Document>(name: string, options?: CollectionOptions<T, 'id'>): Collection<T>;
  /**
   * Returns a collection whose primary key is the path in `options.key`.
   *
   * @example
   * ```ts
   * const countries = db.collection('country', { key: 'code' });
   * ```
   */
  collection<T = Document, Key extends Paths<T> = Paths<T>>(
    name: string,
    options: CollectionOptions<T, Key>,
  ): Collection<T, Key>;
  /**
   * Returns a collection with a composite primary key. Its keys are arrays, with one value for each path.
   *
   * @example
   * ```ts
   * const seat = await db.collection('seat', { key: ['hall', 'number'] }).get(['A', 12]);
   * ```
   */
  collection<T = Document>(
    name: string,
    options: CollectionOptions<T, readonly Paths<T>[]>,
  ): Collection<T, readonly string[]>;
  /** Returns the names of the collections in this namespace, not including nested namespaces. */
  collections(): Promise<string[]>;
  /**
   * Binds an existing bucket to this transaction or connection. The result has the same type and table.
   *
   * @throws `MISUSE` if the bucket belongs to another open database, or lies outside this namespace.
   */
  kv<T>(bucket: Bucket<T>): Bucket<T>;
  /** Returns the key-value bucket with this name. Its table is created when it is first used. */
  kv<T = Value>(name: string): Bucket<T>;
  /**
   * Returns a nested namespace, whose collections and buckets are separate from those of every other namespace. Each
   * name adds one level, and is case-sensitive.
   *
   * @example
   * ```ts
   * const notes = db.namespace('tenant', 'acme').collection('note');
   * ```
   */
  namespace(...names: string[]): Namespace;
}
