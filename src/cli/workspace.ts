/**
 * Runs SQL for the command line and the shell, and prints the results.
 *
 * The database is opened on first use, and is created only by a statement that writes. If another process has it
 * locked, reads fall back to a read-only snapshot.
 */

import { sessionOf } from '../collections/namespace.js';
import { dialectNamed } from '../dialects/dialects.js';
import type { Connection, Database, OpenOptions } from '../driver/api.js';
import { ConnectionHandle } from '../driver/handles.js';
import { formatRows, guardNote, type TextFormat } from '../io/format-rows.js';
import { writeText } from '../io/output.js';
import type { Dialect } from '../parser/dialect.js';
import { parseScript } from '../parser/parse.js';
import type { StatementNode } from '../parser/schema-ast.js';
import { hasCode } from '../runtime/errors.js';
import { resolveLimits } from '../runtime/limits.js';
import { SETTINGS } from '../session/pragmas/settings.js';
import { PreparedScript } from '../session/prepare/prepared-script.js';
import { givesRows, isDataStatement } from '../session/prepare/prepared-statement.js';
import type { Request } from '../session/request.js';
import { asObject } from '../session/results/mapping.js';
import type { Query } from '../session/results/query-types.js';
import type { Keyring } from './keyring.js';
import { MissingFields } from './missing-fields.js';
import { counted, print, results, tell } from './terminal.js';

export type Mode = 'table' | 'line' | TextFormat;

export const MODES: readonly Mode[] = ['table', 'line', 'json', 'jsonl', 'csv', 'tsv'];

/**
 * Whether this SQL should create the database if it does not exist. Setting a PRAGMA counts, because scripts for SQLite
 * often do that before they create anything.
 */
function createsDatabase(text: string, dialect: Dialect): boolean {
  const script = parseScript(text, { limits: resolveLimits(), dialect });
  const sets = (tree: StatementNode): boolean =>
    tree.kind === 'pragma' && tree.value !== undefined && Object.hasOwn(SETTINGS, tree.name);
  return new PreparedScript(script).mayWrite || script.statements.some(sets);
}

/** The database and the settings of one run of the shell or of a script. */
export class Workspace {
  timer = false;
  /** Whether to print how many rows each statement returned or changed. */
  talkative = false;
  /** `beside` is true if another process has the database locked, so that this is a read-only snapshot. */
  private opened: { database: Database; connection: Connection; beside: boolean } | undefined;
  private saidBeside = false;
  private readonly missingFields = new MissingFields();

  constructor(
    readonly target: string,
    private readonly options: OpenOptions,
    public mode: Mode,
    private readonly raw: boolean,
    readonly keyring: Keyring,
  ) {}

  get dialect(): Dialect {
    return dialectNamed(this.options.dialect ?? 'genmai', 'open');
  }

  get inTransaction(): boolean {
    return this.opened?.connection.inTransaction ?? false;
  }

  async database(writes: boolean, signal?: AbortSignal): Promise<Database> {
    const { database } = await this.open(writes);
    return signal ? database.withSignal(signal) : database;
  }

  /** Returns a handle to the workspace's single connection. `signal` cancels the calls made through this handle. */
  async connection(writes: boolean, signal?: AbortSignal): Promise<Connection> {
    return new ConnectionHandle(sessionOf((await this.open(writes)).connection).withSignal(signal));
  }

  /** Closes a read-only snapshot, so that the next statement sees what the other process has written since. */
  async refresh(): Promise<void> {
    if (!this.opened?.beside || this.inTransaction) return;
    await this.close();
    this.opened = undefined;
  }

  async run(text: string, signal: AbortSignal): Promise<void> {
    const writes = this.opened !== undefined || createsDatabase(text, this.dialect);
    const connection = await this.connection(writes, signal);
    const session = sessionOf(connection);
    const started = performance.now();
    const request = (script: string | PreparedScript): Request => session.requestFor(script, []);
    const { parts, followsSqlite } = request(text).script;
    const dialect = followsSqlite ? 'sqlite' : undefined;
    const statements = parts.flatMap((part) =>
      part.kind === 'group' ? part.statements.map(({ tree }) => tree) : part,
    );
    if (!statements.slice(0, -1).some(givesRows)) await this.runPiece(connection, text, statements);
    else {
      for (const part of parts) {
        const trees = part.kind === 'group' ? part.statements.map(({ tree }) => tree) : [part];
        const each = async (): Promise<void> => {
          for (const tree of trees)
            await this.runPiece(connection, new PreparedScript({ statements: [tree], parameterCount: 0, dialect }), [
              tree,
            ]);
        };
        await (part.kind === 'group' && trees.length > 1 ? this.atomically(part.writes, each) : each());
      }
    }
    if (this.timer) tell(`${(performance.now() - started).toFixed(1)} ms`, 'dim');
  }

  /** Makes statements that were submitted together succeed or fail together, although each prints its own result. */
  private async atomically(writes: boolean, work: () => Promise<void>): Promise<void> {
    const connection = await this.connection(writes);
    if (this.inTransaction && !writes) return work();
    const [begin, commit, rollback] = this.inTransaction
      ? ['SAVEPOINT together', 'RELEASE together', 'ROLLBACK TO together; RELEASE together']
      : [writes ? 'BEGIN' : 'BEGIN READ ONLY', 'COMMIT', 'ROLLBACK'];
    await connection.exec(begin);
    try {
      await work();
    } catch (error) {
      if (this.inTransaction) await connection.exec(rollback);
      throw error;
    }
    await connection.exec(commit);
  }

  /** Runs statements of which only the last may return rows. */
  private async runPiece(
    connection: Connection,
    script: string | PreparedScript,
    statements: readonly StatementNode[],
  ): Promise<void> {
    const session = sessionOf(connection);
    const last = statements.at(-1);
    const findNotes = (): Promise<string[]> =>
      last ? this.missingFields.notesFor(connection, last) : Promise.resolve([]);
    // Check for missing fields before a write, because it may remove the rows that have them.
    const before = last?.kind !== 'query' && statements.length === 1 ? await findNotes() : [];
    const request = session.requestFor(script, []);
    if (last && givesRows(last))
      await this.show(
        session.query(() => request, asObject),
        last.kind === 'explain',
      );
    else {
      const { changes } = await session.exec(() => request);
      if (this.talkative && last && isDataStatement(last)) tell(`${counted(changes, 'row')} changed`, 'dim');
    }
    for (const note of last?.kind === 'query' ? await findNotes() : before) tell(note, 'dim');
  }

  async close(): Promise<void> {
    await this.opened?.database.close();
  }

  /** Opens the database on first use. It is created only if `writes` is true. */
  private async open(writes: boolean): Promise<NonNullable<Workspace['opened']>> {
    if (this.opened === undefined) {
      let beside = false;
      const database = await this.keyring
        .open(this.target, { ...this.options, mustExist: !writes })
        .catch((error: unknown) => {
          if (writes || !hasCode(error, 'LOCKED')) throw error;
          beside = true;
          return this.keyring.open(this.target, { ...this.options, readOnly: true });
        });
      if (beside && !this.saidBeside) tell('Another process has this database open, so it is read-only here.', 'dim');
      this.saidBeside = beside;
      this.opened = { database, connection: database.connect(), beside };
    }
    return this.opened;
  }

  async show(query: Query<unknown>, isPlan = false): Promise<void> {
    const { mode, raw } = this;
    if (mode !== 'table' && mode !== 'line') {
      let guarded = 0;
      const codec = sessionOf(await this.database(false)).database.store.options.spillCodec;
      await writeText(results, formatRows(query, { format: mode, raw, codec, onGuard: () => guarded++ }));
      if (guarded > 0) tell(guardNote(guarded), 'dim');
      return;
    }
    // Print a plan as plain lines, because a table would truncate them.
    if (isPlan) {
      for (const [line] of await query.scan()) print(String(line));
      return;
    }
    const printer = new (await import('./table.js')).TablePrinter(mode === 'line');
    await writeText(process.stdout, printer.print(query));
    if (this.talkative) tell(counted(printer.rows, 'row'), 'dim');
  }
}
