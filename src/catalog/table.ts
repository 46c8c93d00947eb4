/**
 * A table's schema in two forms: `TableSchema` is the plain data that the catalog stores, and `Table` adds the index
 * objects and other values derived from it. Both are immutable.
 */

import { formatPath, getPath, type Path } from '../document/path.js';
import type { Document, Value } from '../document/value.js';
import { decodeKey } from '../encoding/key-decoder.js';
import { COUNTERS, type Space } from '../encoding/spaces.js';
import { bindRule } from '../expression/bind-rule.js';
import { FulltextIndex } from '../fulltext/fulltext-index.js';
import type { Tokenizing } from '../fulltext/tokenizers.js';
import type { Index } from '../indexes/index.js';
import { rowPointer, typedParts } from '../indexes/keys.js';
import { OrderedIndex } from '../indexes/ordered-index.js';
import type { Expression, KeyPart } from '../parser/ast.js';
import { printStatement } from '../parser/print/print-statement.js';
import type { CreateIndex, CreateTrigger, Field, Shape, TableDefinition } from '../parser/schema-ast.js';
import { notFound } from '../runtime/suggest.js';

interface Written {
  /** See `written.ts`. */
  readonly written?: string | undefined;
}

export type TableIndex = Index & Written;

export interface IndexDefinition extends Written {
  readonly name: string;
  readonly space: Space;
  readonly parts: readonly KeyPart[];
  readonly unique: boolean;
  readonly constraint?: string;
  readonly condition?: Expression | undefined;
  readonly fulltext?: CreateIndex['fulltext'];
  /** Set for a full-text index that has been built. A new index gets the newest tokenizer. */
  readonly tokenizing?: Tokenizing | undefined;
}

/** Everything that the catalog stores about a table. Every constraint in it has a name. */
export interface TableSchema extends Written {
  readonly name: string;
  readonly space: Space;
  readonly definition: TableDefinition;
  readonly indexes: readonly IndexDefinition[];
  /** In the order in which they were created. */
  readonly triggers: readonly CreateTrigger[];
  /** For a temporary table, the database instance that owns it. */
  readonly owner: Owner | undefined;
}

/** Identifies a database instance, by the time at which it was opened and a random number. */
export type Owner = `${number}/${number}`;

/** Returns the declared field at a path, if any. Throws if a strict table or object does not allow the path. */
export function fieldAt(root: Shape, path: Path, table: string): Field | undefined {
  let shape: Shape | undefined = root;
  let field: Field | undefined;
  for (const [i, step] of path.entries()) {
    field = shape?.fields.find((each) => each.name === step);
    if (field === undefined && shape?.open === false) {
      const where = i === 0 ? '' : `${formatPath(path.slice(0, i))} of `;
      throw notFound(
        'field',
        String(step),
        shape.fields.map((each) => each.name),
        ` in ${where}table "${table}"`,
      );
    }
    shape = field?.shape;
  }
  return field;
}

export function* allFields(shape: Shape, parent: Path = []): Generator<{ path: Path; field: Field }> {
  for (const field of shape.fields) {
    const path = [...parent, field.name];
    yield { path, field };
    if (field.shape !== undefined) yield* allFields(field.shape, path);
  }
}

export class Table implements TableSchema {
  readonly name: string;
  readonly space: Space;
  readonly definition: TableDefinition;
  readonly written: string | undefined;
  readonly indexes: readonly TableIndex[];
  readonly triggers: readonly CreateTrigger[];
  readonly owner: Owner | undefined;
  readonly countersKey: string;
  /** If there is no primary key, rows are keyed by a generated integer. */
  readonly primaryKey: Index | undefined;
  /** The primary key, if there is one, and then the indexes. */
  readonly keys: readonly Index[];
  readonly autoIncrement: { readonly path: Path; readonly start: bigint; readonly step: bigint } | undefined;

  constructor({ name, space, definition, indexes, triggers, owner, written }: TableSchema) {
    this.written = written;
    this.triggers = triggers;
    this.owner = owner;
    this.name = name;
    this.space = space;
    this.countersKey = COUNTERS + space;
    this.definition = definition;
    this.indexes = indexes.map((index) =>
      Object.assign(
        new (index.fulltext ? FulltextIndex : OrderedIndex)({
          ...index,
          parts: typedParts(definition, index.parts),
          filter: index.condition && bindRule('an index', index.condition, definition),
          primary: false,
        }),
        { written: index.written },
      ),
    );
    for (const constraint of definition.constraints) {
      if (constraint.kind !== 'primaryKey') continue;
      const parts = typedParts(definition, constraint.parts);
      this.primaryKey = new OrderedIndex({
        name,
        space,
        parts,
        unique: true,
        primary: true,
        constraint: constraint.name,
      });
    }
    this.keys = this.primaryKey ? [this.primaryKey, ...this.indexes] : this.indexes;
    for (const { path, field } of allFields(definition)) {
      if (field.autoIncrement !== undefined) this.autoIncrement = { path, ...field.autoIncrement };
    }
  }

  get sql(): string {
    // The name of a constraint's index is stored in the index's definition, so leave it out here.
    const constraints = this.definition.constraints.map((constraint) => ({ ...constraint, index: undefined }));
    return printStatement({
      kind: 'createTable',
      name: this.name,
      definition: { ...this.definition, constraints },
      temporary: this.owner && true,
    });
  }

  sqlOf({ name, unique, parts, condition, fulltext }: Index): string {
    return printStatement({
      kind: 'createIndex',
      name,
      table: this.name,
      unique,
      parts,
      condition,
      fulltext,
    } satisfies CreateIndex);
  }

  /** The values of a row's key. */
  keyValues(rowKey: string, document: Document): Value[] {
    return this.primaryKey
      ? this.primaryKey.parts.map((part) => getPath(document, part.path) ?? null)
      : decodeKey(rowPointer(rowKey), [false]);
  }
}
