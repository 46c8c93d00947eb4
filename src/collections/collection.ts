/**
 * A collection presents a table as a set of plain objects, without SQL text. Each call becomes a syntax tree (see
 * `keyed-table.ts` and `filter.ts`), which is planned, cached and run like any other statement.
 */
import { compareValues } from '../document/compare.js';
import { fromHost } from '../document/from-host.js';
import { describeValue } from '../document/json/json.js';
import { withPath } from '../document/path.js';
import { cloneValue, type Document, isDocument, typeOfValue, type Value } from '../document/value.js';
import { hashKey } from '../encoding/key.js';
import type { Row } from '../expression/term.js';
import { valuesAt } from '../indexes/keys.js';
import { parseKeyPart, parsePath } from '../parser/field-path.js';
import { withField } from '../parser/grammar/table-grammar.js';
import type { Field, StatementNode, TableDefinition } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { checkOptions, type OptionKinds } from '../runtime/options.js';
import { type Awaitable, isPromise } from '../runtime/task.js';
import { PreparedScript } from '../session/prepare/prepared-script.js';
import { asObject, type Mapping } from '../session/results/mapping.js';
import type { LazyQuery } from '../session/results/query.js';
import { isSchema } from '../session/results/standard-schema.js';
import type { Session } from '../session/session.js';
import { documentAfter } from './callback-result.js';
import type { CollectionOptions, NearestOptions, SearchOptions } from './collection-types.js';
import { allOf, type FilterCondition, type FilterReader } from './filter.js';
import { type AnyFindOptions, type KeyedSelection, KeyedTable, type WantedIndex } from './keyed-table.js';
import { byDistance, DEFAULT_NEAREST, NEAREST_OPTIONS } from './nearest.js';
import { copyDocument, validatedDocument } from './schema.js';
import { spelledInteger } from './spelled-key.js';

export type CollectionSettings = CollectionOptions<Document, string | readonly string[]>;
type ConditionMaker = (reader: FilterReader) => FilterCondition;
type Revise = (stored: Document) => Awaitable<Document>;

const SETTINGS: OptionKinds<CollectionSettings> = {
  key: 'string | object',
  indexes: 'object',
  unique: 'object',
  search: 'object',
  schema: 'object | function',
  afterFind: 'function',
};

export const firstColumn: Mapping<Value> = () => (row: Row) => cloneValue(row[0]);

/** Defines a table that allows undeclared fields. A single-part key is generated for documents that lack one. */
function definitionFor(key: readonly string[]): TableDefinition {
  const paths = key.map(parsePath);
  const open = { fields: [], open: true };
  const field: Field = { name: String(paths[0]?.at(-1)), type: 'any', autoIncrement: { start: 1n, step: 1n } };
  const generated = paths.length === 1 && paths[0].every((step) => typeof step === 'string');
  return {
    ...((generated && withField(open, paths[0].slice(0, -1), field)) || open),
    constraints: [{ kind: 'primaryKey', parts: paths.map((path) => ({ path })) }],
  };
}

function badOption(name: string, expected: string): GenmaiError {
  return new GenmaiError('MISUSE', `the option "${name}" of collection must be ${expected}`);
}

const INDEX_LIST = 'an array of indexes, each a path or a non-empty array of paths';

function isIndexList(list: unknown): boolean {
  return Array.isArray(list) && list.every((parts) => parts?.length !== 0);
}

function searchIndex(option: NonNullable<CollectionSettings['search']>): WantedIndex {
  const { paths, stemmer } = ('paths' in option && typeof option.paths === 'object' ? option : { paths: option }) as {
    paths: object;
    stemmer?: string;
  };
  const weighted: [string, number?][] = Array.isArray(paths) ? paths.map((path) => [path]) : Object.entries(paths);
  if (weighted.length === 0 || weighted.some(([, weight = 1]) => typeof weight !== 'number'))
    throw new GenmaiError('MISUSE', 'search takes a list of paths, or an object of paths and their weights');
  return {
    parts: weighted.map(([path, weight]) => ({ ...parseKeyPart(path), weight })),
    unique: false,
    fulltext: stemmer === undefined ? {} : { stemmer },
  };
}

/** Copies the options, because `withSession` reads them again later and the caller may have modified them by then. */
function copySettings({ key, indexes, unique, search, schema, afterFind }: CollectionSettings): CollectionSettings {
  const copy = <Part>(part: Part): Part => {
    if (Array.isArray(part)) return part.map(copy) as Part;
    if (!isDocument(part)) return part;
    return Object.fromEntries(Object.entries(part).map(([name, inner]) => [name, copy(inner)])) as Part;
  };
  return { ...copy({ key, indexes, unique, search }), schema, afterFind };
}

/** Implements the public `Collection` interface. Its arguments are `unknown` here, and are checked at run time. */
export class CollectionHandle {
  private readonly table: KeyedTable;
  private readonly found: Mapping<Document>;
  private readonly settings: CollectionSettings;

  constructor(
    readonly session: Session,
    readonly name: string,
    given: CollectionSettings,
  ) {
    checkOptions('collection', given, SETTINGS);
    const settings = copySettings(given);
    this.settings = settings;
    const { indexes = [], unique = [], afterFind, schema } = settings;
    const key = [settings.key ?? 'id'].flat();
    if (key.length === 0) throw badOption('key', 'a path, or an array of at least one path');
    if (!isIndexList(indexes)) throw badOption('indexes', INDEX_LIST);
    if (!isIndexList(unique)) throw badOption('unique', INDEX_LIST);
    if (schema && !isSchema(schema)) throw badOption('schema', 'a Standard Schema, such as a Zod schema');
    const wanted = (list: readonly (string | readonly string[])[], isUnique: boolean) =>
      list.map((parts) => ({ parts: [parts].flat().map(parseKeyPart), unique: isUnique }));
    this.table = new KeyedTable(name, key, definitionFor(key), [
      ...wanted(unique, true),
      ...wanted(indexes, false),
      ...(settings.search ? [searchIndex(settings.search)] : []),
    ]);
    this.found =
      afterFind === undefined
        ? asObject
        : () =>
            ([document]) =>
              documentAfter(afterFind, document as Document, 'afterFind');
  }

  /** Returns the same collection, bound to another session of the same database. */
  withSession(session: Session): CollectionHandle {
    return new CollectionHandle(session, this.name, this.settings);
  }

  async insert(document: unknown): Promise<Value> {
    return (await this.write([document], false))[0];
  }

  async insertMany(documents: readonly unknown[]): Promise<Value[]> {
    if (!Array.isArray(documents)) throw new GenmaiError('TYPE', 'insertMany takes an array of documents');
    return this.write(documents, false);
  }

  async save(document: unknown): Promise<Value> {
    return (await this.write([document], true))[0];
  }

  get(key: unknown): Promise<Document | undefined> {
    return this.read('document', this.byKey(key), this.found).first();
  }

  async getMany(keys: readonly unknown[]): Promise<(Document | undefined)[]> {
    if (!Array.isArray(keys)) throw new GenmaiError('TYPE', 'getMany takes an array of keys');
    const wanted = fromHost(keys, this.session.database.limits, 'keys') as Value[];
    const { key } = this.table;
    const where: ConditionMaker = (reader) =>
      key.length === 1
        ? reader.onKey(key[0], 'in', wanted)
        : allOf(
            wanted.map((each) => this.table.withKey(reader, each)),
            'OR',
          );
    const rows = await this.read('document', where, (layout) => (row) => ({ row, make: this.found(layout) }));
    const byKey = new Map(rows.map((each) => [hashKey(this.keyOf(each.row[0] as Document)), each]));
    const documents: (Document | undefined)[] = [];
    // SQL converts a key to the declared type, so '1' may have matched 1 without being in `byKey`. A missing key whose
    // type differs from the keys that were found is looked up separately.
    const keyTypes = (each: Value): string =>
      [each]
        .flat()
        .map((part) => typeOfValue(part, false))
        .join();
    const foundTypes = new Set(rows.map(({ row }) => keyTypes(this.keyOf(row[0] as Document))));
    // The same applies to a key that may have matched through a collation, such as NOCASE or RTRIM.
    const loosely = (each: Value): string => [each].flat().join().toLowerCase().replaceAll(' ', '');
    const spellings = new Set(rows.map(({ row }) => loosely(this.keyOf(row[0] as Document))));
    for (const one of wanted) {
      const found = byKey.get(hashKey(one));
      const mayDiffer =
        found === undefined &&
        one !== null &&
        ((foundTypes.size > 0 && !foundTypes.has(keyTypes(one))) || spellings.has(loosely(one)));
      documents.push(await (mayDiffer ? this.get(one) : found?.make(found.row)));
    }
    return documents;
  }

  async has(key: unknown): Promise<boolean> {
    return (await this.read('key', this.byKey(key), firstColumn).first()) !== undefined;
  }

  keys(filter: unknown = {}, options?: AnyFindOptions): Promise<Value[]> {
    return this.read('key', matching(filter), firstColumn, options).then();
  }

  async update(key: unknown, patch: unknown): Promise<Document> {
    const given = fromHost(key, this.session.database.limits, 'the key');
    const [document] = await this.revise(this.byKey(given), patch);
    if (document === undefined)
      throw new GenmaiError(
        'NOT_FOUND',
        `the collection "${this.name}" has no document with the key ${describeValue(given)}`,
        { table: this.name },
      );
    return document;
  }

  async delete(key: unknown): Promise<boolean> {
    return (await this.remove(this.byKey(key))) > 0;
  }

  find(filter: unknown = {}, options?: AnyFindOptions): LazyQuery<Document> {
    return this.read('document', matching(filter), this.found, options);
  }

  search(text: unknown, options: SearchOptions<Document> = {}): LazyQuery<Document> {
    return this.session.query(() => {
      checkOptions('search', options, { filter: 'object | function', skip: 'number', limit: 'number' });
      if (typeof text !== 'string') throw new GenmaiError('TYPE', 'search takes a string');
      const { filter = {}, ...paging } = options;
      return this.table.select(this.session, 'document', matching(filter), paging, this.table.byScore(text));
    }, this.found);
  }

  nearest(path: unknown, vector: unknown, options: NearestOptions<Document> = {}): LazyQuery<Document> {
    return this.session.query(() => {
      checkOptions('nearest', options, NEAREST_OPTIONS);
      const { filter = {}, metric = 'cosine', skip, limit = DEFAULT_NEAREST } = options;
      const ranking = byDistance(path, vector, metric, this.session.database.limits);
      return this.table.select(this.session, 'document', matching(filter), { skip, limit }, ranking);
    }, this.found);
  }

  findOne(filter: unknown = {}, options?: AnyFindOptions): Promise<Document | undefined> {
    return this.find(filter, { ...options, limit: 1 }).first();
  }

  async count(filter: unknown = {}): Promise<number> {
    return ((await this.read('count', matching(filter), firstColumn).first()) ?? 0) as number;
  }

  async updateOne(filter: unknown, patch: unknown, options?: AnyFindOptions): Promise<Document | undefined> {
    return (await this.revise(matching(filter), patch, { ...options, limit: 1 }))[0];
  }

  async updateMany(filter: unknown, patch: unknown, options?: AnyFindOptions): Promise<number> {
    return (await this.revise(matching(filter), patch, options)).length;
  }

  async deleteOne(filter: unknown, options?: AnyFindOptions): Promise<boolean> {
    return (await this.remove(matching(filter), { ...options, limit: 1 })) > 0;
  }

  deleteMany(filter: unknown, options?: AnyFindOptions): Promise<number> {
    return this.remove(matching(filter), options);
  }

  reindex(): Promise<void> {
    return this.define(this.table.scriptOf(() => ({ kind: 'reindex', name: this.name }), 0));
  }

  drop(): Promise<void> {
    const drop: StatementNode = { kind: 'drop', type: 'table', name: this.name, ifExists: true };
    return this.define(new PreparedScript({ statements: [drop], parameterCount: 0 }));
  }

  private byKey(key: unknown): ConditionMaker {
    return (reader) => this.table.withKey(reader, key);
  }

  private keyOf(document: Document): Value {
    const values = valuesAt(document, this.table.keyPaths);
    return values.length === 1 ? values[0] : values;
  }

  private read<Result>(
    selection: KeyedSelection,
    where: ConditionMaker,
    mapping: Mapping<Result>,
    options?: AnyFindOptions,
  ): LazyQuery<Result> {
    return this.session.query(() => this.table.select(this.session, selection, where, options), mapping);
  }

  private async remove(where: ConditionMaker, options?: AnyFindOptions): Promise<number> {
    return (await this.session.exec(() => this.table.select(this.session, 'delete', where, options))).changes;
  }

  private async define(script: PreparedScript): Promise<void> {
    await this.session.exec(() => this.session.request(script, []));
  }

  /** Validates a document and returns the copy to store. The copy is made synchronously, unless the schema is async. */
  private accept(document: unknown): Awaitable<Document> {
    const { schema } = this.settings;
    const { limits } = this.session.database;
    return schema ? validatedDocument(document, schema, this.table, limits) : copyDocument(document, limits);
  }

  private async write(given: readonly unknown[], replace: boolean): Promise<Value[]> {
    const documents: Document[] = [];
    const insert = (session: Session): Promise<Value[]> =>
      replace ? this.replace(session, documents[0]) : this.store(session, documents, false);
    for (const each of given) {
      const first = this.accept(each);
      if (!isPromise(first)) {
        documents.push(first);
        continue;
      }
      // The schema is async. Hold this call's place in the transaction's queue while validating the remaining
      // documents.
      first.catch(() => {});
      const rest = given.slice(documents.length + 1);
      return this.session.inOrder(async (session) => {
        const inTime = (document: Awaitable<Document>): Awaitable<Document> =>
          session === this.session ? document : this.inTime(document, 'a schema');
        documents.push(await inTime(first));
        for (const other of rest) documents.push(await inTime(this.accept(other)));
        return insert(session);
      });
    }
    return insert(this.session);
  }

  private store(session: Session, documents: Document[], replace: boolean): Promise<Value[]> {
    return session.query(() => this.table.insert(session, documents, replace), firstColumn).then();
  }

  /**
   * Replaces the document that `get` would return for this key. The stored key is kept, so saving '1' over 1 stores 1.
   */
  private replace(outer: Session, document: Document): Promise<Value[]> {
    const key = this.keyOf(document);
    if (spelledInteger(key) === undefined) return this.store(outer, [document], true);
    return outer.atomically(async (session) => {
      const found = await session.query(() => this.table.select(session, 'key', this.byKey(key)), firstColumn).first();
      return this.store(session, [this.withSpelledKey(document, found)], true);
    });
  }

  /** If the document's key is the string form of the integer `key`, returns a copy with `key` instead. */
  private withSpelledKey(document: Document, key: Value | undefined): Document {
    if (key === undefined || spelledInteger(this.keyOf(document)) !== key) return document;
    return withPath(document, this.table.keyPaths[0], key) as Document;
  }

  /** Reads the matching documents, applies the patch and writes them back, all atomically. */
  private revise(where: ConditionMaker, patch: unknown, options?: AnyFindOptions): Promise<Document[]> {
    const change: Revise =
      typeof patch === 'function'
        ? (stored) => documentAfter(patch as (document: Document) => unknown, stored, 'update')
        : this.patcher(patch);
    const { script, parameters } = this.table.select(this.session, 'document', where, options);
    return this.session.atomically(async (session) => {
      const revised: Document[] = [];
      for (const stored of await session.query(
        () => session.request(script, parameters),
        () =>
          ([document]) =>
            document as Document,
      )) {
        const key = this.keyOf(stored);
        const document = await this.inTime(change(stored), 'an update callback');
        const next = await this.inTime(this.accept(this.withSpelledKey(document, key)), 'a schema');
        if (compareValues(key, this.keyOf(next)) !== 0)
          throw new GenmaiError(
            'MISUSE',
            'an update must keep the key: modify the document in place, or return the whole document with its key',
            {
              table: this.name,
            },
          );
        revised.push(next);
      }
      return session.query(() => this.table.update(session, revised), asObject);
    });
  }

  private patcher(patch: unknown): Revise {
    const values = fromHost(patch, this.session.database.limits, 'the patch');
    if (!isDocument(values))
      throw new GenmaiError('TYPE', 'a patch must be an object of values by path, or a function');
    const changes = Object.entries(values).map(([path, value]) => [parsePath(path), value] as const);
    return (stored) =>
      cloneValue(changes.reduce<Value>((changed, [path, value]) => withPath(changed, path, value), stored)) as Document;
  }

  /**
   * Puts a timeout on a callback's promise. A callback that awaits a statement of the same transaction would deadlock.
   */
  private inTime<Result>(result: Awaitable<Result>, what: string): Awaitable<Result> {
    if (!isPromise(result)) return result;
    const { lockTimeout } = this.session.database.store.options;
    return new Promise((resolve, reject) => {
      const late = new GenmaiError(
        'TIMEOUT',
        `${what} took more than ${lockTimeout} ms (lockTimeout); it must not use the transaction that it runs in`,
      );
      const timer = setTimeout(() => reject(late), Math.min(lockTimeout, 2 ** 31 - 1));
      void result.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }
}

function matching(filter: unknown): ConditionMaker {
  return (reader) => reader.filter(filter);
}
