import type { Catalog } from '../catalog/catalog.js';
import { formatPaths, pathsOf } from '../catalog/key.js';
import { samePath } from '../document/path.js';
import type { Document, Value } from '../document/value.js';
import type { Expression, Paging, ResultItem } from '../parser/ast.js';
import { printExpression } from '../parser/print-query.js';
import type { KeyPart, SchemaStatement, Statement, TableDefinition } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Channel } from './channel.js';
import type { FindOptions } from './collection-types.js';
import { parseKeyPart, parsePath } from './field-path.js';
import { allOf, type Clause, call, FilterReader, fieldAt, parameter, ROW } from './filter.js';
import { checkOptions, type OptionKinds } from './options.js';
import { Program } from './program.js';
import type { Request, Setup } from './request.js';

export interface WantedIndex {
  readonly parts: readonly KeyPart[];
  readonly unique: boolean;
}

export type Selection = 'document' | 'key' | 'count' | 'delete';
export type Options = FindOptions<Record<string, Value>>;

const FIND_OPTIONS: OptionKinds<Options> = {
  orderBy: 'string | object',
  reverse: 'boolean',
  skip: 'number',
  limit: 'number',
};
const NOTHING: readonly SchemaStatement[] = [];
const NO_PAGING = { shape: '', build: (): Paging => ({}) };

function item(expression: Expression): ResultItem {
  return { expression, text: printExpression(expression) };
}

function sameParts(a: readonly KeyPart[], b: readonly KeyPart[]): boolean {
  return (
    a.length === b.length &&
    a.every(
      (part, i) => samePath(part.path, b[i].path) && !part.each === !b[i].each && !part.descending === !b[i].descending,
    )
  );
}

/** The table behind a collection or a bucket: what it needs in the schema, and its statements as syntax trees. */
export class KeyedTable implements Setup {
  private readonly identity: string;
  private satisfied: Catalog | undefined;
  private lastShape: string | undefined;
  private lastProgram: Program | undefined;

  constructor(
    readonly table: string,
    readonly key: readonly string[],
    private readonly definition: TableDefinition,
    private readonly indexes: readonly WantedIndex[],
  ) {
    this.identity = JSON.stringify([table, key]);
  }

  missing(catalog: Catalog): readonly SchemaStatement[] {
    if (catalog === this.satisfied) return NOTHING;
    const existing = catalog.find(this.table) && catalog.table(this.table);
    const found = existing?.primaryKey ? pathsOf(existing.primaryKey) : [];
    if (
      existing &&
      (found.length !== this.key.length || this.key.some((path, i) => !samePath(parsePath(path), found[i])))
    ) {
      const has = found.length === 0 ? 'no primary key' : `the primary key (${formatPaths(found)})`;
      throw new GenmaiError(
        'MISUSE',
        `table "${this.table}" has ${has}, and this collection or bucket needs (${this.key.join(', ')}); see the option "key"`,
      );
    }
    const keys: WantedIndex[] = [...(existing?.keys ?? [])];
    const statements: SchemaStatement[] = existing
      ? []
      : [{ kind: 'createTable', name: this.table, definition: this.definition }];
    for (const index of this.indexes) {
      if (keys.some((key) => sameParts(key.parts, index.parts) && (key.unique || !index.unique))) continue;
      keys.push(index);
      statements.push({ kind: 'createIndex', table: this.table, ...index });
    }
    if (statements.length === 0) this.satisfied = catalog;
    return statements;
  }

  /** A statement over the documents that `where` picks. */
  select(channel: Channel, selection: Selection, where: (reader: FilterReader) => Clause, options?: Options): Request {
    const reader = new FilterReader(channel.instance.limits);
    const clause = where(reader);
    const paging = options === undefined ? NO_PAGING : this.paging(reader, options);
    return this.request(channel, `${selection}${paging.shape} ${clause.shape}`, reader.parameters, () => {
      const { table } = this;
      if (selection === 'delete')
        return { kind: 'delete', table, alias: ROW, where: clause.build(), ...paging.build() };
      const star: Expression = { kind: 'star' };
      const items = selection === 'key' ? this.keyItems() : [item(selection === 'count' ? call('count', star) : star)];
      return {
        kind: 'query',
        body: { kind: 'select', items, from: { kind: 'table', name: table, alias: ROW }, where: clause.build() },
        ...paging.build(),
      };
    });
  }

  withKey(reader: FilterReader, key: unknown): Clause {
    if (this.key.length === 1) return reader.onKey(this.key[0], 'eq', key);
    if (!Array.isArray(key) || key.length !== this.key.length)
      throw new GenmaiError('TYPE', `a key of "${this.table}" is an array of ${this.key.join(', ')}`);
    return allOf(this.key.map((path, i) => reader.onKey(path, 'eq', key[i])));
  }

  /** Inserts an array of documents, and gives their keys. */
  insert(channel: Channel, documents: Value, replace: boolean): Request {
    return this.request(channel, `insert ${replace}`, [documents], () => ({
      kind: 'insert',
      table: this.table,
      alias: ROW,
      source: { kind: 'rows', rows: [parameter(0)] },
      onConflict: replace ? { target: this.key.map(parsePath), action: 'REPLACE' } : undefined,
      returning: this.keyItems(),
    }));
  }

  /** Replaces the rows that have the keys of some documents, in one UPDATE, and gives them as they are stored. */
  update(channel: Channel, documents: Document[]): Request {
    return this.request(channel, 'update', [documents], () => ({
      kind: 'update',
      table: this.table,
      alias: ROW,
      successors: parameter(0),
      returning: [{ expression: { kind: 'star' }, text: '*' }],
    }));
  }

  private request(channel: Channel, shape: string, parameters: readonly Value[], build: () => Statement): Request {
    if (shape !== this.lastShape) {
      const { shapes } = channel.instance;
      const name = this.identity + shape;
      this.lastProgram =
        shapes.get(name) ??
        shapes.keep(name, new Program({ statements: [build()], parameterCount: parameters.length }));
      this.lastShape = shape;
    }
    return channel.request(this.lastProgram as Program, parameters, this);
  }

  private keyItems(): ResultItem[] {
    return [{ ...item(this.key.length === 1 ? fieldAt(this.key[0]) : call('pk')), alias: 'key' }];
  }

  private paging(reader: FilterReader, options: Options): { shape: string; build(): Paging } {
    checkOptions('find', options, FIND_OPTIONS);
    const { orderBy, reverse = false, skip, limit } = options;
    const offsetAt = skip === undefined ? undefined : reader.add(skip, 'skip');
    const limitAt = limit === undefined || limit === Number.POSITIVE_INFINITY ? undefined : reader.add(limit, 'limit');
    const build = (): Paging => ({
      orderBy: (orderBy === undefined ? (reverse ? this.key : undefined) : [orderBy].flat())?.map((text) => {
        const { path, descending, each } = parseKeyPart(text);
        if (each) throw new GenmaiError('MISUSE', `cannot order by ${text}: an array has many elements`);
        return { expression: { kind: 'path', path: [ROW, ...path] }, descending: descending !== reverse };
      }),
      offset: offsetAt === undefined ? undefined : parameter(offsetAt),
      limit: limitAt === undefined ? undefined : parameter(limitAt),
    });
    const order = typeof orderBy === 'string' ? `${orderBy.length}:${orderBy}` : (JSON.stringify(orderBy) ?? '');
    return {
      shape: `${reverse ? '-' : '+'}${offsetAt === undefined ? '' : 's'}${limitAt === undefined ? '' : 'l'}${order}`,
      build,
    };
  }
}
