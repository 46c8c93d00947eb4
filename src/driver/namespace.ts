import type { Value } from '../document/value.js';
import { foldName } from '../parser/keywords.js';
import { GenmaiError } from '../runtime/errors.js';
import { BucketHandle, isBucket } from './bucket.js';
import type { Channel } from './channel.js';
import { CollectionHandle, type Settings } from './collection.js';
import type { Bucket, Namespace } from './collection-types.js';
import { catalogOf } from './maintenance.js';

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

export class NamespaceHandle implements Namespace {
  constructor(
    readonly channel: Channel,
    private readonly prefix: string,
  ) {}

  collection(name: string, options: unknown = {}): never {
    return new CollectionHandle(this.channel, this.tableName(name), options as Settings) as never;
  }

  async collections(): Promise<string[]> {
    const { prefix } = this;
    const tables = (await catalogOf(this.channel)).tables.filter(
      ({ name, primaryKey, definition }) => primaryKey && !isBucket(definition) && foldName(name).startsWith(prefix),
    );
    const names = tables.map(({ name }) => name.slice(prefix.length)).filter((name) => !name.includes('/'));
    return names.map((name) => name.replace(/%2[5f]/g, decodeURIComponent));
  }

  kv<T = Value>(name: string): Bucket<T> {
    return new BucketHandle(this.channel, this.tableName(name));
  }

  namespace(...names: string[]): Namespace {
    return new NamespaceHandle(
      this.channel,
      this.prefix + names.map((name) => `${escapeName(name, IN_A_NAMESPACE)}/`).join(''),
    );
  }

  private tableName(name: string): string {
    return this.prefix + escapeName(name, IN_A_NAME);
  }
}

/** The way in for the other entry points, which work on a caller's database or transaction. */
export function channelOf(handle: Namespace): Channel {
  if (handle instanceof NamespaceHandle) return handle.channel;
  throw new GenmaiError('MISUSE', 'expected a database, as open() gives it');
}
