/**
 * Writes a database as a script for SQLite or PostgreSQL.
 *
 * Those databases need fixed columns with fixed types, and a Genmai table may have neither. So each table is read
 * twice, from the same snapshot:
 *
 *     pass 1:  documents ──> a Census of each field ──> FlatTable (columns and types) ──> CREATE TABLE
 *     pass 2:  documents ──> one value for each column ──> INSERT or COPY ──> CREATE INDEX
 *
 * For example, in an open table that declares only `id`:
 *
 *     {id: 1, name: 'Ann', tags: ['a']}   ──>   id │ extra
 *                                                1 │ {"name":"Ann","tags":["a"]}
 *
 * Every row is written. A key, index, CHECK or default is written only if it means the same in the other database
 * (`table-definition.ts` and `rules.ts`). Views and triggers go only to SQLite, and only if they were written in its
 * dialect (`written-definitions.ts`). Everything else is reported in a note. The notes are also appended to the script
 * as comments.
 */

import type { Catalog, CatalogEntry, Reference } from '../../catalog/catalog.js';
import { permanentTriggers } from '../../catalog/records.js';
import type { Table } from '../../catalog/table.js';
import type { Document } from '../../document/value.js';
import { foldName } from '../../parser/keywords.js';
import { hasCode } from '../../runtime/errors.js';
import { isPromise, Pacer, run } from '../../runtime/task.js';
import type { ExplicitTransaction } from '../../session/explicit-transaction.js';
import { STORED_NUMBERS } from '../../session/pragmas/settings.js';
import { scanSpace } from '../../storage/reader.js';
import { readCounters } from '../../table/counters.js';
import { requireParents } from '../../table/require-parent.js';
import { Chunker } from '../output.js';
import type { DumpTarget, Serial } from './destination.js';
import { type FlatTable, flatten } from './flat-table.js';
import { UniqueNames } from './names.js';
import { POSTGRES } from './postgres.js';
import { SQLITE } from './sqlite.js';
import { type DumpContext, TableDefinitionWriter } from './table-definition.js';
import { WrittenDefinitions } from './written-definitions.js';

export const DESTINATIONS = { sqlite: SQLITE, postgres: POSTGRES } as const;

export class ForeignDump implements DumpContext {
  readonly notes: string[] = [];
  readonly names: UniqueNames;
  private readonly sequences = new Map<string, string>();
  private readonly writers = new Map<Table, TableDefinitionWriter>();

  constructor(
    readonly destination: DumpTarget,
    private readonly explicit: ExplicitTransaction,
    readonly catalog: Catalog,
  ) {
    this.names = new UniqueNames(destination, false, this.notes);
  }

  readonly sequenceNamed = (name: string): string | undefined => this.sequences.get(foldName(name));

  async *script(entries: readonly CatalogEntry[], isWhole: boolean): AsyncGenerator<string> {
    const { destination } = this;
    const tables = entries.flatMap((entry) => (entry.type === 'table' ? entry.table : []));
    for (const table of tables) {
      const name = this.names.take(table.name, `table ${JSON.stringify(table.name)}`);
      this.writers.set(
        table,
        new TableDefinitionWriter(await flatten(table, name, this.documentsOf(table), this), this),
      );
    }
    yield destination.opening;
    if (isWhole) yield* this.storedNumbers();
    yield* this.createSequences(entries);
    const later: string[] = [];
    for (const [table, writer] of this.writers) {
      const foreignKeys = await this.foreignKeysOf(table, writer);
      if (destination.addsConstraintsLater)
        later.push(...foreignKeys.map((clause) => `ALTER TABLE ${writer.flat.name} ADD ${clause};\n`));
      yield writer.createTable(await this.serialOf(table), destination.addsConstraintsLater ? [] : foreignKeys);
      yield* this.rowsOf(writer.flat);
      yield writer.finishTable();
    }
    yield* this.viewsAndTriggers(entries);
    yield `${later.join('')}COMMIT;\n${this.notes.map((note) => `-- ${note.replace(/\p{Cc}/gu, ' ')}\n`).join('')}`;
  }

  private leaveOut(type: string, name: string): void {
    this.notes.push(`not carried over: ${type} ${JSON.stringify(name)}`);
  }

  /** Views and triggers come after all the rows, so that no trigger fires while the script loads. */
  private *viewsAndTriggers(entries: readonly CatalogEntry[]): Generator<string> {
    const views = entries.flatMap((entry) => (entry.type === 'view' ? entry.view : []));
    const flats = [...this.writers.values()].map(({ flat }) => flat);
    const written = this.destination.isSqlite ? new WrittenDefinitions(this.catalog, flats, views) : undefined;
    for (const view of views) {
      const text = written?.view(view);
      if (text === undefined) this.leaveOut('view', view.name);
      else yield `${text};\n`;
    }
    for (const subject of [...this.writers.keys(), ...views]) {
      for (const trigger of permanentTriggers(subject)) {
        const text = written?.trigger(trigger);
        if (text === undefined) this.leaveOut('trigger', trigger.name);
        else yield `${text};\n`;
      }
    }
  }

  private async *storedNumbers(): AsyncGenerator<string> {
    for (const [name, key] of Object.entries(STORED_NUMBERS)) {
      const number = Number((await this.explicit.transaction.record(key)) ?? 0);
      if (number === 0) continue;
      if (this.destination.isSqlite) yield `PRAGMA ${name} = ${number};\n`;
      else this.notes.push(`not carried over: ${name}, which is ${number}`);
    }
  }

  private async *createSequences(entries: readonly CatalogEntry[]): AsyncGenerator<string> {
    const create = this.destination.sequence;
    for (const entry of entries) {
      if (entry.type !== 'sequence') continue;
      if (create === undefined) {
        this.leaveOut('sequence', entry.name);
        continue;
      }
      const name = this.names.take(entry.name, `sequence ${JSON.stringify(entry.name)}`);
      this.sequences.set(foldName(entry.name), name);
      yield create(name, entry.sequence, await run(entry.sequence.position(this.explicit.transaction)));
    }
  }

  private async foreignKeysOf(table: Table, writer: TableDefinitionWriter): Promise<string[]> {
    const { references, dangling } = this.catalog;
    for (const { child, constraint } of dangling)
      if (child === table) this.leaveOut('foreign key', constraint.name ?? '');
    const clauses: string[] = [];
    for (const reference of references.filter(({ child }) => child === table)) {
      const clause = writer.foreignKey(reference, this.writers.get(reference.parent));
      if (clause === undefined) continue;
      // SQLite's script turns foreign keys off. PostgreSQL would reject rows that lack a parent, unless the key is NOT
      // VALID.
      const isBroken = this.destination.addsConstraintsLater && (await this.hasOrphans(reference));
      if (isBroken)
        this.notes.push(`foreign key ${JSON.stringify(reference.constraint.name)} is NOT VALID: a row has no parent`);
      clauses.push(isBroken ? `${clause} NOT VALID` : clause);
    }
    return clauses;
  }

  private async hasOrphans(reference: Reference): Promise<boolean> {
    try {
      await run(requireParents(this.explicit.transaction, reference));
      return false;
    } catch (error) {
      if (hasCode(error, 'CONSTRAINT')) return true;
      throw error;
    }
  }

  private async serialOf(table: Table): Promise<Serial | undefined> {
    if (table.autoIncrement === undefined) return undefined;
    const { start, step } = table.autoIncrement;
    const { lastSerial } = await readCounters(this.explicit.transaction, table);
    const next = lastSerial === null ? start : BigInt(lastSerial) + step;
    return { step, next, reusesIds: table.definition.reusesIds === true };
  }

  private async *rowsOf({ table, name, columns }: FlatTable): AsyncGenerator<string> {
    const storages = columns.map(({ storage }) => storage);
    const { before, row, after } = this.destination.rows(name, storages);
    const chunker = new Chunker();
    chunker.add(before);
    for await (const batch of this.documentsOf(table)) {
      for (const document of batch)
        if (chunker.add(row(columns.map(({ read }) => read(document))))) yield chunker.take();
    }
    yield chunker.take() + after;
  }

  private async *documentsOf(table: Table): AsyncGenerator<Document[]> {
    const { explicit } = this;
    const pacer = new Pacer();
    for (const batch of scanSpace(explicit.transaction, table.space)) {
      if (explicit.ended !== undefined) throw explicit.ended;
      if (isPromise(batch)) await batch;
      else {
        yield Array.from({ length: batch.count }, (_, i) => batch.valueAt(i) as Document);
        if (pacer.due()) await pacer.pause();
      }
    }
  }
}
