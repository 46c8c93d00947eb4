/**
 * Namespaces are prefixes of table names. For example, `db.namespace('tenant', 'Acme').collection('note')` uses the
 * table `tenant/%41cme/note`.
 */
import type { Document, Value } from '../document/value.js';
import { foldName } from '../parser/keywords.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Session } from '../session/session.js';
import { BucketHandle, isBucket } from './bucket.js';
import { CollectionHandle } from './collection.js';
import type { Bucket, Collection, CollectionOptions, Namespace } from './collection-types.js';
import type { Paths } from './path-types.js';

/** Percent-encodes a name. A slash separates a namespace from its contents, so a slash inside a name becomes `%2f`. */
function escapeName(name: string, escaped: RegExp): string {
  if (typeof name !== 'string' || name === '' || !name.isWellFormed())
    throw new GenmaiError(
      'MISUSE',
      'the name of a collection, bucket or namespace must be a non-empty string of valid Unicode',
    );
  return name.replace(escaped, (character) =>
    [...new TextEncoder().encode(character)].map((byte) => `%${byte.toString(16)}`).join(''),
  );
}

const IN_A_NAME = /[%/]/g;
/**
 * Table names are case-insensitive, but namespaces often contain case-sensitive user ids. So capitals are escaped too.
 */
const IN_A_NAMESPACE = /[%/\p{Changes_When_Lowercased}]/gu;

/** The journal of `migrate`. It is an ordinary table, so that dumps include it. */
export const MIGRATION_TABLE = 'genmai_migration';

export class NamespaceHandle implements Namespace {
  constructor(
    readonly session: Session,
    private readonly prefix: string,
  ) {}

  collection<T, Key>(collection: Collection<T, Key>): Collection<T, Key>;
  collection<T = Document>(name: string, options?: CollectionOptions<T, 'id'>): Collection<T>;
  collection<T = Document, Key extends Paths<T> = Paths<T>>(
    name: string,
    options: CollectionOptions<T, Key>,
  ): Collection<T, Key>;
  collection<T = Document>(
    name: string,
    options: CollectionOptions<T, readonly Paths<T>[]>,
  ): Collection<T, readonly string[]>;
  collection(source: unknown, options?: object): object {
    if (!(source instanceof CollectionHandle))
      return new CollectionHandle(this.session, this.tableName(source as string), options === undefined ? {} : options);
    if (options !== undefined)
      throw new GenmaiError('MISUSE', `the collection "${source.name}" keeps its options, so pass it without any`);
    this.requireInside(source);
    return source.withSession(this.session);
  }

  async collections(): Promise<string[]> {
    const { prefix } = this;
    const tables = (await this.session.catalog()).tables.filter(
      ({ name, primaryKey, definition }) =>
        primaryKey && !isBucket(definition) && name !== MIGRATION_TABLE && foldName(name).startsWith(prefix),
    );
    const names = tables.map(({ name }) => name.slice(prefix.length)).filter((name) => !name.includes('/'));
    return names.map((name) => name.replace(/%2[5f]/g, decodeURIComponent));
  }

  kv<T = Value>(source: string | Bucket<T>): Bucket<T> {
    if (!(source instanceof BucketHandle)) return new BucketHandle(this.session, this.tableName(source as string));
    this.requireInside(source);
    return new BucketHandle(this.session, source.name);
  }

  namespace(...names: string[]): Namespace {
    return new NamespaceHandle(
      this.session,
      this.prefix + names.map((name) => `${escapeName(name, IN_A_NAMESPACE)}/`).join(''),
    );
  }

  /**
   * Rejects a collection or bucket from another database or namespace, which would use a table that the caller did not
   * intend.
   */
  private requireInside({ name, session }: { name: string; session: Session }): void {
    if (session.database !== this.session.database)
      throw new GenmaiError('MISUSE', `"${name}" belongs to another open database; get it from this database instead`);
    if (!name.startsWith(this.prefix))
      throw new GenmaiError(
        'MISUSE',
        `"${name}" is outside the namespace "${this.prefix.slice(0, -1)}"; pass it to the transaction or database itself`,
      );
  }

  private tableName(name: string): string {
    return this.prefix + escapeName(name, IN_A_NAME);
  }
}

/**
 * Returns the session behind a public handle. Other entry points use this to work on a caller's database or
 * transaction.
 */
export function sessionOf(handle: Namespace): Session {
  if (handle instanceof NamespaceHandle) return handle.session;
  if (typeof (handle as Partial<Namespace> | null | undefined)?.namespace === 'function')
    throw new GenmaiError(
      'MISUSE',
      "the database was opened by another copy of Genmai, and this function needs one from its own copy. In Next.js, add this line to next.config: serverExternalPackages: ['genmai']",
    );
  throw new GenmaiError('MISUSE', 'expected a database, as returned by open()');
}
