import type { Document, Value } from '../document/value.js';
import { foldName } from '../parser/keywords.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Session } from '../session/session.js';
import { BucketHandle, isBucket } from './bucket.js';
import { CollectionHandle } from './collection.js';
import type { Bucket, Collection, CollectionOptions, Namespace, Paths } from './collection-types.js';

/** A slash parts a namespace from what is in it, so one inside a name is written `%2f`. */
function escapeName(name: string, escaped: RegExp): string {
  if (typeof name !== 'string' || name === '' || !name.isWellFormed())
    throw new GenmaiError('MISUSE', 'the name of a collection, bucket or namespace must be a text that is not empty');
  return name.replace(escaped, (character) =>
    [...new TextEncoder().encode(character)].map((byte) => `%${byte.toString(16)}`).join(''),
  );
}

const IN_A_NAME = /[%/]/g;
/** Names of tables ignore case. Namespaces often hold the ids of users, where case matters, so capitals are escaped too. */
const IN_A_NAMESPACE = /[%/\p{Changes_When_Lowercased}]/gu;

/** Where `migrate` records its work. It is an ordinary table, so that a dump has it. */
export const MIGRATION_TABLE = 'genmai_migration';

export class NamespaceHandle implements Namespace {
  constructor(
    readonly session: Session,
    private readonly prefix: string,
  ) {}

  collection<T = Document>(name: string, options?: CollectionOptions<T, 'id'>): Collection<T>;
  collection<T = Document, Key extends Paths<T> = Paths<T>>(
    name: string,
    options: CollectionOptions<T, Key>,
  ): Collection<T, Key>;
  collection<T = Document>(
    name: string,
    options: CollectionOptions<T, readonly Paths<T>[]>,
  ): Collection<T, readonly string[]>;
  collection(name: string, options: object = {}): object {
    return new CollectionHandle(this.session, this.tableName(name), options);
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

  kv<T = Value>(name: string): Bucket<T> {
    return new BucketHandle(this.session, this.tableName(name));
  }

  namespace(...names: string[]): Namespace {
    return new NamespaceHandle(
      this.session,
      this.prefix + names.map((name) => `${escapeName(name, IN_A_NAMESPACE)}/`).join(''),
    );
  }

  private tableName(name: string): string {
    return this.prefix + escapeName(name, IN_A_NAME);
  }
}

/** The way in for the other entry points, which work on a caller's database or transaction. */
export function sessionOf(handle: Namespace): Session {
  if (handle instanceof NamespaceHandle) return handle.session;
  throw new GenmaiError('MISUSE', 'expected a database, as open() gives it');
}
