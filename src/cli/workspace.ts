import { sessionOf } from '../collections/namespace.js';
import type { Connection, Database, OpenOptions } from '../driver/api.js';
import { ConnectionHandle } from '../driver/handles.js';
import { open } from '../driver/open.js';
import { formatRows, type TextFormat } from '../io/format-rows.js';
import { writeText } from '../io/output.js';
import { parseScript } from '../parser/parse.js';
import { hasCode } from '../runtime/errors.js';
import { resolveLimits } from '../runtime/limits.js';
import { asObject } from '../session/mapping.js';
import { PreparedScript } from '../session/prepared-script.js';
import type { Query } from '../session/query-types.js';
import { counted, print, results, tell } from './terminal.js';

export type Mode = 'table' | TextFormat;
export const MODES: readonly Mode[] = ['table', 'json', 'jsonl', 'csv'];

/** The database and the settings of one run of the shell or of a script. */
export class Workspace {
  timer = false;
  /** Say how many rows each statement gave or changed. */
  talkative = false;
  /** `beside` says that another process holds the folder, so this is a read-only snapshot of it. */
  private opened: { database: Database; connection: Connection; beside: boolean } | undefined;
  private saidBeside = false;

  constructor(
    readonly target: string,
    private readonly options: OpenOptions,
    public mode: Mode,
    private readonly raw: boolean,
  ) {}

  get inTransaction(): boolean {
    return this.opened?.connection.inTransaction ?? false;
  }

  async database(writes: boolean, signal?: AbortSignal): Promise<Database> {
    const { database } = await this.open(writes);
    return signal ? database.withSignal(signal) : database;
  }

  /** The one connection, with a signal for the calls that are made through this handle to it. */
  async connection(writes: boolean, signal?: AbortSignal): Promise<Connection> {
    return new ConnectionHandle(sessionOf((await this.open(writes)).connection).withSignal(signal));
  }

  /** Lets go of a snapshot, so that the next statement sees what the other process has written since. */
  async refresh(): Promise<void> {
    if (!this.opened?.beside || this.inTransaction) return;
    await this.close();
    this.opened = undefined;
  }

  async run(text: string, signal: AbortSignal): Promise<void> {
    const writes =
      this.opened !== undefined ||
      new PreparedScript(parseScript(text, resolveLimits())).parts.some((part) =>
        part.kind === 'group' ? part.writes : part.kind === 'begin' && !part.readOnly,
      );
    const session = sessionOf(await this.connection(writes, signal));
    const started = performance.now();
    const request = session.requestFor(text, []);
    const last = request.script.parts.at(-1);
    const statement = last?.kind === 'group' ? last.statements.at(-1)?.tree : undefined;
    const changesRows = statement !== undefined && ['insert', 'update', 'delete'].includes(statement.kind);
    if (
      statement?.kind === 'query' ||
      statement?.kind === 'explain' ||
      (statement && 'returning' in statement && statement.returning)
    ) {
      await this.show(
        session.query(() => request, asObject),
        statement.kind === 'explain',
      );
    } else {
      const { changes } = await session.exec(() => request);
      if (this.talkative && changesRows) tell(`${counted(changes, 'row')} changed`, 'dim');
    }
    if (this.timer) tell(`${(performance.now() - started).toFixed(1)} ms`, 'dim');
  }

  async close(): Promise<void> {
    await this.opened?.database.close();
  }

  /** The database is opened by the first use, and created only by one that `writes`. */
  private async open(writes: boolean): Promise<NonNullable<Workspace['opened']>> {
    if (this.opened === undefined) {
      let beside = false;
      const database = await open(this.target, { ...this.options, mustExist: !writes }).catch((error: unknown) => {
        if (writes || !hasCode(error, 'LOCKED')) throw error;
        beside = true;
        return open(this.target, { ...this.options, readOnly: true });
      });
      if (beside && !this.saidBeside) tell('Another process has this database open, so it is read-only here.', 'dim');
      this.saidBeside = beside;
      this.opened = { database, connection: database.connect(), beside };
    }
    return this.opened;
  }

  private async show(query: Query, isPlan: boolean): Promise<void> {
    const { mode, raw } = this;
    if (mode !== 'table') return writeText(results, formatRows(query, { format: mode, raw }));
    // A plan is one long line, which a table would cut.
    if (isPlan) return print(String((await query)[0].plan));
    const printer = new (await import('./table.js')).TablePrinter();
    await writeText(process.stdout, printer.print(query));
    if (this.talkative) tell(counted(printer.rows, 'row'), 'dim');
    if (printer.hidden.size > 0)
      tell(`no room for: ${[...printer.hidden].join(', ')}; the json format shows all`, 'dim');
  }
}
