/**
 * A bucket is a key-value map, stored as a table with exactly two untyped fields: `key`, the primary key, and `value`.
 */
import { fromHost } from '../document/from-host.js';
import { cloneValue, type Document, isDocument, type Value } from '../document/value.js';
import type { TableDefinition } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import type { OptionKinds } from '../runtime/options.js';
import { checkOptions } from '../runtime/options.js';
import type { Request } from '../session/request.js';
import type { Mapping } from '../session/results/mapping.js';
import { asObject } from '../session/results/mapping.js';
import type { Query } from '../session/results/query-types.js';
import type { Session } from '../session/session.js';
import type { Bucket, BucketKey, ListOptions } from './collection-types.js';
import { allOf, type FilterCondition, type FilterReader } from './filter.js';
import { KeyedTable } from './keyed-table.js';

const DEFINITION: TableDefinition = {
  fields: [
    { name: 'key', type: 'any' },
    { name: 'value', type: 'any' },
  ],
  open: false,
  constraints: [{ kind: 'primaryKey', parts: [{ path: ['key'] }] }],
};

const SCALAR = 'string | number | bigint | boolean | object';
const LIST_OPTIONS: OptionKinds<ListOptions> = {
  prefix: 'string',
  start: SCALAR,
  end: SCALAR,
  reverse: 'boolean',
  limit: 'number',
};

export function isBucket({ fields, open }: TableDefinition): boolean {
  return (
    !open &&
    fields.length === 2 &&
    fields.every(({ name, type }, i) => name === DEFINITION.fields[i].name && type === 'any')
  );
}

export class BucketHandle<T> implements Bucket<T> {
  private readonly table: KeyedTable;

  constructor(
    readonly session: Session,
    readonly name: string,
  ) {
    this.table = new KeyedTable(name, ['key'], DEFINITION, []);
  }

  get(key: BucketKey): Promise<T | undefined> {
    return this.session
      .query(
        () => this.byKey('document', key),
        () =>
          ([entry]) =>
            cloneValue((entry as Document).value) as T,
      )
      .first();
  }

  async set(key: BucketKey, value: T): Promise<void> {
    const { session } = this;
    await session.exec(() =>
      this.table.insert(
        session,
        { key: this.scalar(key), value: fromHost(value, session.database.limits, 'the value') },
        true,
      ),
    );
  }

  async has(key: BucketKey): Promise<boolean> {
    return (
      (await this.session
        .query(
          () => this.byKey('key', key),
          () => () => true,
        )
        .first()) ?? false
    );
  }

  async delete(key: BucketKey): Promise<boolean> {
    return (await this.session.exec(() => this.byKey('delete', key))).changes > 0;
  }

  list(options: ListOptions = {}): Query<{ key: BucketKey; value: T }> {
    const prepare = (): Request => {
      checkOptions('list', options, LIST_OPTIONS);
      const { prefix, start, end, reverse, limit } = options;
      const bounds = Object.entries({ prefix, gte: start, lt: end }).filter(([, bound]) => bound !== undefined);
      const where = (reader: FilterReader): FilterCondition =>
        allOf(bounds.map(([operator, bound]) => reader.onKey('key', operator, this.scalar(bound))));
      return this.table.select(this.session, 'document', where, { orderBy: 'key', reverse, limit });
    };
    return this.session.query(prepare, asObject as Mapping<unknown> as Mapping<{ key: BucketKey; value: T }>);
  }

  private byKey(selection: 'document' | 'key' | 'delete', key: BucketKey): Request {
    return this.table.select(this.session, selection, (reader) => this.table.withKey(reader, this.scalar(key)));
  }

  private scalar(key: unknown): Value {
    const value = fromHost(key, this.session.database.limits, 'the key');
    if (value === null || Array.isArray(value) || isDocument(value))
      throw new GenmaiError(
        'TYPE',
        'the key of a bucket must be a string, number, bigint, Decimal, boolean, Date, Uint8Array or Float32Array',
      );
    return value;
  }
}
