/**
 * Builds the statements of a collection or a bucket as syntax trees. Each call computes a shape: a string that
 * identifies the statement apart from its parameters. Scripts are cached by shape, so a repeated call builds no tree
 * and reuses the plan.
 */
import type { Catalog } from '../catalog/catalog.js';
import { allFields } from '../catalog/table.js';
import { type Path, samePath } from '../document/path.js';
import type { Document, Value } from '../document/value.js';
import { formatPaths, pathsOf } from '../indexes/keys.js';
import {
  type Expression,
  expressionOf,
  type KeyPart,
  type Ordering,
  operation,
  type Paging,
  type ResultItem,
} from '../parser/ast.js';
import { parseKeyPart, parsePath } from '../parser/field-path.js';
import { printExpression } from '../parser/print/print-query.js';
import type { CreateIndex, SchemaStatement, StatementNode, TableDefinition } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { checkOptions, type OptionKinds } from '../runtime/options.js';
import { samePart } from '../schema/complete-definition.js';
import { PreparedScript } from '../session/prepare/prepared-script.js';
import { prepareStatement } from '../session/prepare/prepared-statement.js';
import type { Request } from '../session/request.js';
import type { Session } from '../session/session.js';
import type { FindOptions } from './collection-types.js';
import { allOf, call, type FilterCondition, FilterReader, fieldAt, parameter, ROW } from './filter.js';
import { CreatingStatement, type Requirements } from './first-use.js';

export interface WantedIndex {
  readonly parts: readonly KeyPart[];
  readonly unique: boolean;
  readonly fulltext?: CreateIndex['fulltext'];
}

/** An ordering by relevance to one value, such as a search string or a vector. Documents with no rank are left out. */
export interface Ranking {
  /** Rankings with the same shape share a statement. */
  readonly shape: string;
  readonly value: Value;
  /**
   * Whether to test the ranking's condition before the filter. A distance is tested after, because computing it may
   * fail on a document that the filter excludes.
   */
  readonly goesFirst: boolean;
  /** `at` is the index of the parameter that holds the value. */
  build(at: number): { readonly condition: Expression; readonly order: Ordering };
}

export type KeyedSelection = 'document' | 'key' | 'count' | 'delete';
export type AnyFindOptions = FindOptions<Record<string, Value>>;

const FIND_OPTIONS: OptionKinds<AnyFindOptions> = {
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
  return a.length === b.length && a.every((part, i) => samePart(part, b[i]) && !part.descending === !b[i].descending);
}

function rankingOf({ parts, fulltext }: WantedIndex): string {
  return JSON.stringify([parts.map(({ weight = 1 }) => weight), fulltext]);
}

/** The table behind a collection or a bucket: the schema that it requires, and its statements. */
export class KeyedTable implements Requirements {
  readonly keyPaths: readonly Path[];
  private readonly identity: string;
  private readonly numberedKey: { table: string; path: string } | undefined;
  private satisfied: Catalog | undefined;
  private typed: { catalog: Catalog; keyIsTyped: boolean } | undefined;
  private last: { shape: string; script: PreparedScript } | undefined;

  constructor(
    readonly table: string,
    readonly key: readonly string[],
    private readonly definition: TableDefinition,
    private readonly indexes: readonly WantedIndex[],
  ) {
    this.keyPaths = key.map(parsePath);
    // A bucket's table is strict, and treats '1' and 1 as different keys.
    this.numberedKey = key.length === 1 && definition.open ? { table, path: key[0] } : undefined;
    this.identity = JSON.stringify([table, key, definition.open, indexes]);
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
    const keys: (WantedIndex & { name?: string })[] = existing?.keys.filter((key) => key.condition === undefined) ?? [];
    const statements: SchemaStatement[] = existing
      ? []
      : [{ kind: 'createTable', name: this.table, definition: this.definition }];
    for (const index of this.indexes) {
      const alike = keys.findLast(
        (key) =>
          sameParts(key.parts, index.parts) && (key.unique || !index.unique) && !key.fulltext === !index.fulltext,
      );
      if (alike !== undefined && rankingOf(alike) === rankingOf(index)) continue;
      if (alike?.name !== undefined) statements.push({ kind: 'drop', type: 'index', name: alike.name });
      keys.push(index);
      statements.push({ kind: 'createIndex', table: this.table, ...index });
    }
    if (statements.length === 0) this.satisfied = catalog;
    return statements;
  }

  /**
   * Builds a request that reads, counts or deletes the documents matching `where`. With a `ranking`, it returns only
   * ranked documents, best first.
   */
  select(
    session: Session,
    selection: KeyedSelection,
    where: (reader: FilterReader) => FilterCondition,
    options?: AnyFindOptions,
    ranking?: Ranking,
  ): Request {
    const reader = new FilterReader(session.database.limits, this.numberedKey);
    const built = where(reader);
    const paging = options === undefined ? NO_PAGING : this.paging(reader, options);
    const rankedAt = ranking && reader.add(ranking.value, 'the search');
    return this.request(
      session,
      `${ranking?.shape ?? ''}${selection}${paging.shape} ${built.shape}`,
      reader.parameters,
      (keyIsTyped) => {
        const { table } = this;
        const condition = built.build(keyIsTyped);
        const rank = ranking?.build(rankedAt as number);
        if (selection === 'delete') return { kind: 'delete', table, alias: ROW, where: condition, ...paging.build() };
        const star: Expression = { kind: 'star' };
        const items =
          selection === 'key' ? this.keyItems() : [item(selection === 'count' ? call('count', star) : star)];
        return {
          kind: 'query',
          body: {
            kind: 'select',
            items,
            from: { kind: 'table', name: table, alias: ROW },
            where: rank
              ? operation('AND', ...(ranking?.goesFirst ? [rank.condition, condition] : [condition, rank.condition]))
              : condition,
          },
          ...paging.build(),
          ...(rank && { orderBy: [rank.order] }),
        };
      },
    );
  }

  /** Ranks documents by their full-text score for a search string. */
  byScore(text: string): Ranking {
    const build: Ranking['build'] = (at) => {
      const score = this.score(parameter(at));
      return { condition: score, order: { expression: score, descending: true } };
    };
    return { shape: 'search ', value: text, goesFirst: true, build };
  }

  withKey(reader: FilterReader, key: unknown): FilterCondition {
    if (this.key.length === 1) return reader.onKey(this.key[0], 'eq', key);
    if (!Array.isArray(key) || key.length !== this.key.length)
      throw new GenmaiError('TYPE', `a key of "${this.table}" must be an array of ${this.key.join(', ')}`);
    return allOf(this.key.map((path, i) => reader.onKey(path, 'eq', key[i])));
  }

  /** Builds a request that inserts an array of documents and returns their keys. */
  insert(session: Session, documents: Value, replace: boolean): Request {
    return this.request(session, `insert ${replace}`, [documents], () => ({
      kind: 'insert',
      table: this.table,
      alias: ROW,
      source: { kind: 'rows', rows: [parameter(0)] },
      onConflict: replace
        ? [{ target: this.key.map((path) => ({ path: parsePath(path) })), action: 'REPLACE' }]
        : undefined,
      returning: this.keyItems(),
    }));
  }

  /** Builds one UPDATE that replaces each document's row, matched by key, and returns the rows as stored. */
  update(session: Session, documents: Document[]): Request {
    return this.request(session, 'update', [documents], () => ({
      kind: 'update',
      table: this.table,
      alias: ROW,
      successors: parameter(0),
      returning: [{ expression: { kind: 'star' }, text: '*' }],
    }));
  }

  /** A script of one statement, which first creates the table and its indexes if they are missing. */
  scriptOf(build: (keyIsTyped: boolean) => StatementNode, parameterCount: number): PreparedScript {
    const [untyped, typed] = [prepareStatement(build(false)), prepareStatement(build(true))];
    const statement = new CreatingStatement(this, (catalog) => (catalog && this.keyIsTyped(catalog) ? typed : untyped));
    return new PreparedScript({ statements: [statement.tree], parameterCount }, undefined, () => statement);
  }

  /** Whether the table exists, and declares a type for each part of its key. */
  private keyIsTyped(catalog: Catalog): boolean {
    if (catalog === this.typed?.catalog) return this.typed.keyIsTyped;
    const fields = catalog.find(this.table) ? [...allFields(catalog.table(this.table).definition)] : [];
    const keyIsTyped = this.keyPaths.every((key) =>
      fields.some(({ path, field }) => samePath(path, key) && field.type !== 'any'),
    );
    this.typed = { catalog, keyIsTyped };
    return keyIsTyped;
  }

  private request(
    session: Session,
    shape: string,
    parameters: readonly Value[],
    build: (keyIsTyped: boolean) => StatementNode,
  ): Request {
    if (shape !== this.last?.shape) {
      const { generated } = session.database;
      const name = this.identity + shape;
      this.last = {
        shape,
        script: generated.get(name) ?? generated.keep(name, this.scriptOf(build, parameters.length)),
      };
    }
    return session.request(this.last.script, parameters);
  }

  private score(query: Expression): Expression {
    const parts = this.indexes.find((index) => index.fulltext)?.parts ?? [];
    return { kind: 'match', fields: parts.map((part) => expressionOf({ ...part, path: [ROW, ...part.path] })), query };
  }

  private keyItems(): ResultItem[] {
    return [{ ...item(this.key.length === 1 ? fieldAt(this.key[0]) : call('pk')), alias: 'key' }];
  }

  private paging(reader: FilterReader, options: AnyFindOptions): { shape: string; build(): Paging } {
    checkOptions('find', options, FIND_OPTIONS);
    const { orderBy, reverse = false, skip, limit } = options;
    const offsetAt = skip === undefined ? undefined : reader.add(skip, 'skip');
    const limitAt = limit === undefined || limit === Number.POSITIVE_INFINITY ? undefined : reader.add(limit, 'limit');
    const defaultOrder = reverse ? this.key : undefined;
    const build = (): Paging => ({
      orderBy: (orderBy === undefined ? defaultOrder : [orderBy].flat())?.map((text) => {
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
