/** Writes the statements that define one table in the destination, and adds a note for each part that is left out. */

import type { Reference } from '../../catalog/catalog.js';
import { collationNamed } from '../../expression/collation.js';
import type { Index } from '../../indexes/index.js';
import type { ConflictAction } from '../../parser/ast.js';
import { phrase } from '../../parser/print/print-literal.js';
import type { Census } from './census.js';
import type { DumpTarget, Serial } from './destination.js';
import { columnAt, type FlatColumn, type FlatTable, holdsSqliteValues } from './flat-table.js';
import type { UniqueNames } from './names.js';
import { RuleTranslator } from './rules.js';

/** The state shared by the writers of all tables. */
export interface DumpContext {
  readonly destination: DumpTarget;
  /** The names of all tables, indexes and sequences. */
  readonly names: UniqueNames;
  readonly notes: string[];
  /** The quoted name of a sequence, if the destination has it. */
  sequenceNamed(name: string): string | undefined;
}

export class TableDefinitionWriter {
  private readonly rules: RuleTranslator;
  private readonly destination: DumpTarget;
  private afterRows = '';
  private isKeyDeclared = false;
  /** The indexes that CREATE TABLE has already declared as UNIQUE constraints. */
  private readonly declaredIndexes = new Set<Index>();

  constructor(
    readonly flat: FlatTable,
    private readonly context: DumpContext,
  ) {
    this.destination = context.destination;
    this.rules = new RuleTranslator(flat, context.destination);
  }

  createTable(serial: Serial | undefined, foreignKeys: readonly string[]): string {
    const { name, columns, table } = this.flat;
    const elements = columns.map((column) => this.column(column, serial));
    elements.push(...this.primaryKey(), ...table.indexes.flatMap((index) => this.uniqueWithAction(index) ?? []));
    for (const constraint of table.definition.constraints) {
      if (constraint.kind !== 'check') continue;
      const condition = this.rules.condition(constraint.condition);
      if (condition === undefined) this.leaveOut(`CHECK ${JSON.stringify(constraint.name)}`, this.untranslatable);
      else elements.push(`CHECK (${condition})`);
    }
    return `CREATE TABLE ${name} (\n  ${[...elements, ...foreignKeys].join(',\n  ')}\n);\n`;
  }

  /** Returns the statements that follow the table's rows. */
  finishTable(): string {
    return this.afterRows + this.flat.table.indexes.map((index) => this.createIndex(index) ?? '').join('');
  }

  /**
   * Returns the clause for one of this table's foreign keys. `parent` is `undefined` if that table is not being dumped.
   */
  foreignKey(
    { constraint, paths, parentKey }: Reference,
    parent: TableDefinitionWriter | undefined,
  ): string | undefined {
    const what = `foreign key ${JSON.stringify(constraint.name)}`;
    if (parent === undefined) return this.leaveOut(what, 'its parent table is not in the dump');
    const own = paths.map((path) => columnAt(this.flat, path) as FlatColumn);
    const theirs = parentKey.parts.map(({ path }) => columnAt(parent.flat, path) as FlatColumn);
    if (parent.obstacleTo(parentKey) !== undefined || parentKey.parts.some((part) => parent.losesFolding(part)))
      return this.leaveOut(what, 'the key that it refers to is not carried over as it is');
    const isComparable = ({ storage }: FlatColumn, i: number): boolean =>
      storage === theirs[i].storage || storage === 'scalar' || theirs[i].storage === 'scalar';
    if (!own.every(isComparable))
      return this.leaveOut(what, 'the types of its columns differ from those of the parent key');
    const list = (columns: readonly FlatColumn[]): string => columns.map(({ name }) => name).join(', ');
    return phrase(
      `FOREIGN KEY (${list(own)}) REFERENCES ${parent.flat.name} (${list(theirs)})`,
      constraint.onDelete !== 'NO ACTION' && `ON DELETE ${constraint.onDelete}`,
      constraint.onUpdate !== 'NO ACTION' && `ON UPDATE ${constraint.onUpdate}`,
      constraint.deferred && 'DEFERRABLE INITIALLY DEFERRED',
    );
  }

  private column(column: FlatColumn, serial: Serial | undefined): string {
    const { name, field } = column;
    const { destination } = this;
    const of = `of column ${name}`;
    if (field?.generated)
      this.leaveOut(`the formula ${of}`, 'it becomes an ordinary column that holds the computed values');
    if (field?.shape) this.leaveOut(`the declared fields ${of}`, 'it is JSON');
    const collation = collationNamed(field?.collation).name;
    const hasCollation = destination.collations.includes(collation);
    if (collation !== 'binary' && !hasCollation)
      this.leaveOut(`the collation ${of}`, `${destination.title} does not support it`);
    const fallback = field?.default && this.rules.defaultOf(column, this.context.sequenceNamed);
    if (field?.default && fallback === undefined) this.leaveOut(`the DEFAULT ${of}`, this.untranslatable);
    const isKey = this.flat.table.primaryKey?.parts.some(({ path }) => columnAt(this.flat, path) === column);
    return phrase(
      name,
      this.typeOf(column),
      field?.autoIncrement && serial && this.serial(column, serial),
      (field?.notNull || isKey) && 'NOT NULL',
      this.onConflict(field?.onNull, `NOT NULL ${of}`),
      hasCollation && `COLLATE ${collation.toUpperCase()}`,
      fallback !== undefined && `DEFAULT ${fallback}`,
    );
  }

  /**
   * Returns a column's type. An ANY column declared in SQLite's dialect gets its original affinity, whatever its rows
   * hold.
   */
  private typeOf(column: FlatColumn): string | undefined {
    const { field, storage } = column;
    const { isSqlite, typeNames } = this.destination;
    if (storage === 'decimal' && field?.precision !== undefined)
      return `${typeNames.decimal}(${field.precision}, ${field.scale})`;
    if (!isSqlite || field?.type !== 'any' || !holdsSqliteValues(column)) return typeNames[storage];
    const written = field.declared?.type.toUpperCase() ?? '';
    if (!field.numeric) return written === 'BLOB' ? written : undefined;
    return ['BOOLEAN', 'DATE', 'DATETIME', 'TIMESTAMP', 'JSON'].includes(written) ? written : 'NUMERIC';
  }

  private serial(column: FlatColumn, serial: Serial): string | undefined {
    const { table, name } = this.flat;
    const [part, ...others] = table.primaryKey?.parts ?? [];
    const isWholeKey = part !== undefined && others.length === 0 && columnAt(this.flat, part.path) === column;
    const written = column.storage === 'integer' ? this.destination.serial(serial, name, isWholeKey) : undefined;
    if (written === undefined)
      return this.leaveOut(
        `the AUTO_INCREMENT of column ${column.name}`,
        `${this.destination.title} does not support it on this column`,
      );
    this.isKeyDeclared = written.declaresKey;
    this.afterRows = written.afterRows;
    if (!written.declaresKey) return written.clause;
    return phrase('PRIMARY KEY', this.onConflict(this.actionOf(table.primaryKey), 'the primary key'), written.clause);
  }

  private primaryKey(): string[] {
    const { primaryKey, name } = this.flat.table;
    if (primaryKey === undefined || this.isKeyDeclared) return [];
    const obstacle = this.obstacleTo(primaryKey);
    if (obstacle !== undefined) return this.leaveOut('the primary key', obstacle) ?? [];
    const parts = primaryKey.parts.map((part) => phrase(this.partOf(part, 'the primary key'), this.collationOf(part)));
    // Name the key explicitly. Otherwise PostgreSQL would choose a name that might collide with a later table or index.
    const own = this.destination.addsConstraintsLater && `CONSTRAINT ${this.context.names.take(`${name}_pkey`)}`;
    const action = this.onConflict(this.actionOf(primaryKey), 'the primary key');
    return [phrase(own, `PRIMARY KEY (${parts.join(', ')})`, action)];
  }

  /** CREATE INDEX has no ON CONFLICT clause, so a UNIQUE constraint with one must be declared in CREATE TABLE. */
  private uniqueWithAction(index: Index): string | undefined {
    const action = this.actionOf(index);
    if (action === undefined || this.obstacleTo(index) !== undefined) return undefined;
    const what = `index ${JSON.stringify(index.name)}`;
    if (index.parts.some(({ path }) => columnAt(this.flat, path) === undefined))
      return this.leaveOut(`ON CONFLICT ${action} of ${what}`, 'it is not on columns');
    const clause = this.onConflict(action, what);
    if (clause === undefined) return undefined;
    this.declaredIndexes.add(index);
    const parts = index.parts.map((part) => phrase(this.partOf(part, what), this.collationOf(part)));
    return `UNIQUE (${parts.join(', ')}) ${clause}`;
  }

  private actionOf(key: Index | undefined): ConflictAction | undefined {
    const constraint = this.flat.table.definition.constraints.find(({ name }) => name === key?.constraint);
    return constraint?.kind === 'primaryKey' || constraint?.kind === 'unique' ? constraint.onConflict : undefined;
  }

  private onConflict(action: ConflictAction | undefined, what: string): string | undefined {
    if (action === undefined) return undefined;
    const { isSqlite, title } = this.destination;
    return isSqlite
      ? `ON CONFLICT ${action}`
      : this.leaveOut(`ON CONFLICT ${action} of ${what}`, `${title} does not support it`);
  }

  private createIndex(index: Index): string | undefined {
    if (this.declaredIndexes.has(index)) return undefined;
    const what = `index ${JSON.stringify(index.name)}`;
    const obstacle = this.obstacleTo(index);
    if (obstacle !== undefined) return this.leaveOut(what, obstacle);
    const condition = index.condition && this.rules.condition(index.condition);
    const parts = index.parts.map((part) => this.partOf(part, what));
    if ((index.condition && condition === undefined) || parts.includes(undefined))
      return this.leaveOut(what, this.untranslatable);
    const ordered = index.parts.map((part, i) => phrase(parts[i], this.collationOf(part), part.descending && 'DESC'));
    return `${phrase(
      index.unique ? 'CREATE UNIQUE INDEX' : 'CREATE INDEX',
      this.context.names.take(index.name, what),
      `ON ${this.flat.name} (${ordered.join(', ')})`,
      condition && `WHERE ${condition}`,
    )};\n`;
  }

  /** Returns the reason why the destination could not build this index, if there is one. */
  private obstacleTo(index: Index): string | undefined {
    const { title, longestKey } = this.destination;
    if (index.fulltext !== undefined) return `${title}'s full-text search is different`;
    if (index.parts.some(({ each }) => each)) return 'it is on the elements of an array';
    const censuses = this.flat.keyValues.get(index) as readonly Census[];
    if (censuses.reduce((sum, { longest }) => sum + longest, 0) > longestKey)
      return `it has a key that is too long for ${title}`;
    // Values of different types can become equal: a timestamp becomes a string in JSON, and SQLite extracts true as 1.
    const mayCollide = (census: Census): boolean =>
      census.types.size > 1 && !census.hasOnly('integer', 'double', 'text');
    return index.unique && censuses.some(mayCollide) ? 'its values are of several types, and could collide' : undefined;
  }

  private partOf(part: Index['parts'][number], what: string): string | undefined {
    const { title } = this.destination;
    const subject = `${what} of table ${this.flat.name}`;
    if (this.losesFolding(part))
      this.context.notes.push(`${subject} compares text exactly, as ${title} lacks its collation`);
    if (part.expression !== undefined) {
      const translated = this.rules.indexPart(part.expression);
      if (translated?.foldsCase)
        this.context.notes.push(`${subject} changes case by ${title}'s rules, which may cover only ASCII letters`);
      return translated?.sql;
    }
    const own = columnAt(this.flat, part.path);
    if (own !== undefined) return own.name;
    const outer = columnAt(this.flat, part.path.slice(0, 1));
    const holder = outer ?? this.flat.columns.find(({ path }) => path.length === 0);
    if (holder?.storage !== 'json') return undefined;
    const inside = this.destination.jsonPath(holder.name, outer ? part.path.slice(1) : part.path);
    return inside && `(${inside})`;
  }

  private losesFolding({ collation, fold, path }: Index['parts'][number]): boolean {
    const { name } = collationNamed(collation ?? columnAt(this.flat, path)?.field?.collation);
    return fold !== undefined && !this.destination.collations.includes(name);
  }

  private collationOf(part: Index['parts'][number]): string | undefined {
    if (this.destination.collations.length === 0 || part.collation === undefined) return undefined;
    return `COLLATE ${part.fold === undefined ? 'BINARY' : collationNamed(part.collation).name.toUpperCase()}`;
  }

  private get untranslatable(): string {
    return `it may not mean the same in ${this.destination.title}`;
  }

  private leaveOut(what: string, reason: string): undefined {
    this.context.notes.push(`not carried over: ${what} of table ${this.flat.name} (${reason})`);
    return undefined;
  }
}
