import { formatPath, type Path, pathReader } from '../document/path.js';
import type { Document, Value } from '../document/value.js';
import { decodeKey } from '../encoding/key-decoder.js';
import type { Space } from '../encoding/spaces.js';
import { COUNTERS } from '../encoding/spaces.js';
import type { Index, TypedPart } from '../indexes/index.js';
import { rowPointer } from '../indexes/keys.js';
import { OrderedIndex } from '../indexes/ordered-index.js';
import { printStatement } from '../parser/print-statement.js';
import type { CreateIndex, Field, KeyPart, Shape, TableDefinition } from '../parser/schema-ast.js';
import { notFound } from '../runtime/suggest.js';

export interface IndexDefinition {
  readonly name: string;
  readonly space: Space;
  readonly parts: readonly KeyPart[];
  readonly unique: boolean;
  readonly constraint?: string;
}

/** All that the catalog stores of a table. Every constraint in it has a name. */
export interface TableSchema {
  readonly name: string;
  readonly space: Space;
  readonly definition: TableDefinition;
  readonly indexes: readonly IndexDefinition[];
}

/** The declared field at a path. It is an error if a strict table or object rules the path out. */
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
  readonly indexes: readonly Index[];
  readonly countersKey: string;
  /** Without one, rows are keyed by a generated integer. */
  readonly primaryKey: Index | undefined;
  /** The primary key, if there is one, and then the indexes. */
  readonly keys: readonly Index[];
  readonly autoIncrement: { readonly path: Path; readonly start: bigint; readonly step: bigint } | undefined;

  constructor({ name, space, definition, indexes }: TableSchema) {
    this.name = name;
    this.space = space;
    this.countersKey = COUNTERS + space;
    this.definition = definition;
    const typed = (parts: readonly KeyPart[]): TypedPart[] =>
      parts.map((part) => ({
        ...part,
        read: pathReader(part.path),
        type: (part.each ? undefined : fieldAt(definition, part.path, name)?.type) ?? 'any',
      }));
    this.indexes = indexes.map((index) => new OrderedIndex({ ...index, parts: typed(index.parts), primary: false }));
    for (const constraint of definition.constraints) {
      if (constraint.kind !== 'primaryKey') continue;
      const parts = typed(constraint.parts);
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
    // The name of a constraint's index is in the index's own definition.
    const constraints = this.definition.constraints.map((constraint) => ({ ...constraint, index: undefined }));
    return printStatement({ kind: 'createTable', name: this.name, definition: { ...this.definition, constraints } });
  }

  sqlOf({ name, unique, parts }: Index): string {
    return printStatement({ kind: 'createIndex', name, table: this.name, unique, parts } satisfies CreateIndex);
  }

  /** The values of a row's key. */
  keyValues(rowKey: string, document: Document): Value[] {
    return this.primaryKey
      ? this.primaryKey.parts.map((part) => part.read(document))
      : decodeKey(rowPointer(rowKey), [false]);
  }
}
