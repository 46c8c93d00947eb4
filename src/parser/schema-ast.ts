/** The syntax tree of CREATE, ALTER, DROP and the other statements that change the schema. */

import type { Path, PathStep } from '../document/path.js';
import type { TypeSize } from '../document/sized-types.js';
import type { DeclaredType, Value } from '../document/value.js';
import type { ConflictAction, DataStatement, Expression, KeyPart, QueryNode, SchemaName } from './ast.js';
import type { ControlStatement } from './control-ast.js';
import { foldName } from './keywords.js';
import type { Parameters } from './parameters.js';

/** The declared fields of a table or a nested object. An `open` shape also allows undeclared fields. */
export interface Shape {
  readonly fields: readonly Field[];
  readonly open: boolean;
}

export interface Field extends TypeSize {
  readonly name: string;
  readonly type: DeclaredType;
  /** The type was written as JSON, so a string DEFAULT is parsed as JSON. */
  readonly json?: true;
  /** The type was written as NUMBER, so an integer that a DOUBLE would round is kept exact. */
  readonly exact?: true;
  readonly shape?: Shape;
  readonly notNull?: boolean;
  /** The action of `NOT NULL ON CONFLICT`. */
  readonly onNull?: ConflictAction;
  readonly collation?: string;
  /** The expression that computes the field whenever its row is written. */
  readonly generated?: Expression;
  readonly default?: Expression;
  readonly autoIncrement?: { readonly start: bigint; readonly step: bigint };
  /** This is an ANY field with SQLite's NUMERIC affinity. */
  readonly numeric?: true;
  readonly declared?: Declaration;
}

/** How a column was written in SQLite's dialect. Tools compare this with their own schemas. */
export interface Declaration {
  /** Empty if the column has no type. */
  readonly type: string;
  readonly default?: string;
  /** The column is NOT NULL only because it is in the primary key. SQLite would allow NULL in it. */
  readonly nullable?: true;
  /** The column is generated, and STORED was not written. */
  readonly virtual?: true;
}

export type ReferenceAction = 'NO ACTION' | 'RESTRICT' | 'CASCADE' | 'SET NULL' | 'SET DEFAULT';

export interface ForeignKey {
  readonly kind: 'foreignKey';
  readonly name?: string;
  readonly paths: readonly Path[];
  readonly parent: string;
  readonly parentPaths?: readonly Path[];
  readonly onDelete: ReferenceAction;
  readonly onUpdate: ReferenceAction;
  /** The key is checked when the transaction commits. */
  readonly deferred?: true;
  /** The key is not `deferred`, but SET CONSTRAINTS may defer it. */
  readonly deferrable?: true;
  /** As in SQLite, the parent table need not exist until a row is written. The syntax is REFERENCES IF EXISTS. */
  readonly lazy?: true;
}

export type Constraint =
  /** `index` names the index that a UNIQUE constraint creates. */
  | {
      readonly kind: 'primaryKey' | 'unique';
      readonly name?: string;
      readonly parts: readonly KeyPart[];
      readonly index?: string;
      readonly onConflict?: ConflictAction;
      /** The key was written in a column's definition, in SQLite's dialect. Lowering removes this flag. */
      readonly beside?: true;
    }
  | { readonly kind: 'check'; readonly name?: string; readonly condition: Expression }
  | ForeignKey;

/** `constraints` includes those that were written in a field's definition. */
export interface TableDefinition extends Shape {
  readonly constraints: readonly Constraint[];
  /** REUSE IDS: a generated id or key is one more than the greatest in the table, like a rowid in SQLite. */
  readonly reusesIds?: true;
  /** SQLite's options. They are kept only for a table that was defined in its dialect. */
  readonly strict?: true;
  readonly withoutRowid?: true;
}

interface Create {
  /** The statement as SQLite's catalog would show it, if it was written in that dialect. */
  readonly written?: string;
  readonly name: string;
  readonly ifNotExists?: boolean;
}

export interface CreateTable extends Create {
  readonly kind: 'createTable';
  readonly temporary?: true;
  readonly definition: TableDefinition;
  readonly query?: QueryNode;
  /** The columns of `query` get their types as in SQLite. */
  readonly byAffinity?: true;
}

export interface CreateIndex extends Partial<Create> {
  readonly kind: 'createIndex';
  readonly table: string;
  readonly unique: boolean;
  readonly parts: readonly KeyPart[];
  /** For a partial index, the condition that a row must meet to be indexed. */
  readonly condition?: Expression;
  /** The options of a full-text index. */
  readonly fulltext?: Readonly<Record<string, Value>>;
}

export type TriggerEvent = 'INSERT' | 'UPDATE' | 'DELETE';

export interface CreateTrigger extends Create {
  readonly kind: 'createTrigger';
  /** For a temporary trigger on a permanent table or view: the database instance in which it fires. */
  readonly owner?: `${number}/${number}`;
  readonly temporary?: true;
  /** Create the trigger without checking its statements. */
  readonly force?: boolean;
  readonly timing: 'BEFORE' | 'AFTER' | 'INSTEAD OF';
  readonly event: TriggerEvent;
  /** The fields of UPDATE OF. */
  readonly paths?: readonly Path[];
  readonly table: string;
  readonly condition?: Expression;
  readonly body: readonly DataStatement[];
}

export interface Truncate {
  readonly kind: 'truncate';
  readonly schema?: SchemaName;
  readonly tables: readonly string[];
  readonly restart?: boolean;
  readonly cascade?: boolean;
}

export interface SequenceOptions {
  readonly increment?: bigint;
  readonly min?: bigint;
  readonly max?: bigint;
  readonly start?: bigint;
  readonly cache?: bigint;
  readonly cycle?: boolean;
}

export interface CreateSequence extends Create, SequenceOptions {
  readonly kind: 'createSequence';
}

export interface CreateView extends Create {
  readonly kind: 'createView';
  readonly temporary?: true;
  readonly orReplace?: boolean;
  /** Create the view without checking its query, which may read tables that do not exist yet. */
  readonly force?: boolean;
  readonly columns?: readonly string[];
  readonly query: QueryNode;
}

export type ObjectType = 'table' | 'index' | 'sequence' | 'view' | 'trigger';

export interface Drop {
  readonly kind: 'drop';
  readonly type: ObjectType;
  readonly name: string;
  readonly schema?: SchemaName;
  /** The other names in a list such as `DROP TABLE a, b`. */
  readonly others?: readonly string[];
  readonly ifExists?: boolean;
  readonly cascade?: boolean;
  /** As in SQLite, foreign keys act as if the rows were deleted first, and are then kept without a parent table. */
  readonly deletesRows?: true;
}

export type FieldAlteration = Pick<
  Partial<Field>,
  'type' | keyof TypeSize | 'json' | 'exact' | 'numeric' | 'declared' | 'notNull' | 'collation'
> & {
  readonly default?: Expression | null;
  /** Computes the value of the new type from the old row. */
  readonly using?: Expression;
};

export type Alteration =
  | { readonly kind: 'renameTable'; readonly to: string }
  | { readonly kind: 'renameField'; readonly path: Path; readonly to: string }
  /** `field` goes into the object at `parent`. */
  | {
      readonly kind: 'addField';
      readonly parent: Path;
      readonly field: Field;
      readonly constraints: readonly Constraint[];
      readonly ifNotExists?: boolean;
      /** The text of the column, if it was written in SQLite's dialect. */
      readonly written?: string;
    }
  | { readonly kind: 'dropField'; readonly path: Path; readonly ifExists?: boolean }
  | { readonly kind: 'changeField'; readonly path: Path; readonly change: FieldAlteration }
  /** libSQL's `ALTER COLUMN a TO a …`, which replaces the whole definition of a column. */
  | {
      readonly kind: 'redefineField';
      readonly path: Path;
      readonly parent: Path;
      readonly field: Field;
      readonly constraints: readonly Constraint[];
      readonly written: string;
    }
  | { readonly kind: 'addConstraint'; readonly constraint: Constraint }
  | { readonly kind: 'dropConstraint'; readonly name: string; readonly ifExists?: boolean }
  /** Sets the next AUTO_INCREMENT value, or the next generated key. */
  | { readonly kind: 'restart'; readonly key: boolean; readonly next: bigint };

export interface AlterTable {
  readonly kind: 'alterTable';
  readonly schema?: SchemaName;
  readonly table: string;
  readonly ifExists?: boolean;
  readonly alterations: readonly Alteration[];
}

/** ALTER INDEX, VIEW or TRIGGER, and `ALTER TABLE … SET SQLITE_TEXT`. */
export interface AlterObject {
  readonly kind: 'alterObject';
  readonly schema?: SchemaName;
  readonly type: Exclude<ObjectType, 'sequence'>;
  readonly name: string;
  readonly ifExists?: boolean;
  /** `written` sets the text that `sqlite_master` shows. A dump uses it to restore that text. */
  readonly change:
    | { readonly kind: 'rename'; readonly to: string }
    | { readonly kind: 'written'; readonly text: string };
}

export type SchemaStatement =
  | CreateTable
  | CreateIndex
  | CreateSequence
  | CreateView
  | Drop
  | AlterTable
  | AlterObject
  | CreateTrigger
  | Truncate
  | { readonly kind: 'reindex' | 'analyze'; readonly name?: string };

export interface Explain {
  readonly kind: 'explain';
  readonly analyze: boolean;
  /** Written as EXPLAIN QUERY PLAN, which shows the plan as a tree. */
  readonly tree: boolean;
  readonly statement: DataStatement;
}

export type StatementNode = DataStatement | SchemaStatement | ControlStatement | Explain;

export interface Script extends Parameters {
  readonly statements: readonly StatementNode[];
  /** Set for SQLite's dialect, which has different rules for when transactions start and end. */
  readonly dialect?: 'sqlite';
}

/** Finds a declared field by name. In a closed shape, a name in a different case matches if it is unambiguous. */
export function findField({ fields, open }: Shape, name: PathStep): Field | undefined {
  const exact = fields.find((field) => field.name === name);
  if (exact !== undefined || open || typeof name !== 'string') return exact;
  const fitting = fields.filter((field) => foldName(field.name) === foldName(name));
  return fitting.length === 1 ? fitting[0] : undefined;
}

/** Returns the path with each declared field spelled as in its declaration. */
export function declaredPath(root: Shape, path: Path): Path {
  let shape: Shape | undefined = root;
  return path.map((step) => {
    const field: Field | undefined = shape && findField(shape, step);
    shape = field?.shape;
    return field?.name ?? step;
  });
}
