/**
 * Implements the public `Database` interface. Each method checks its arguments, which may come from untyped JavaScript,
 * and delegates to the session or to `maintenance.ts` or `migrate.ts`.
 */
import { dialectNamed } from '../dialects/dialects.js';
import type { Document } from '../document/value.js';
import type { Encryption } from '../encryption/encryption-types.js';
import type { Engine } from '../engine/engine.js';
import { userFunction } from '../expression/functions/functions.js';
import { ChangeFeed } from '../live/change-feed.js';
import type { Change } from '../live/live-types.js';
import { foldName } from '../parser/keywords.js';
import { GenmaiError } from '../runtime/errors.js';
import { checkOptions } from '../runtime/options.js';
import { ConnectionVariables } from '../session/connection-variables.js';
import type { Session } from '../session/session.js';
import type {
  BackupOptions,
  CheckResult,
  Connection,
  ConnectOptions,
  Database,
  Migration,
  Stats,
  Transaction,
} from './api.js';
import { ConnectionHandle, Handle, TransactionHandle } from './handles.js';
import { backup, changePassphrase, check, compact, stats } from './maintenance.js';
import { migrate } from './migrate.js';
import type { Host } from './portable-engines.js';

type Work<Result> = (tx: Transaction) => Result | PromiseLike<Result>;

export class DatabaseHandle extends Handle implements Database {
  constructor(
    session: Session,
    private readonly host: Host,
  ) {
    super(session);
  }

  async begin(writable = true): Promise<Transaction> {
    if (typeof writable !== 'boolean')
      throw new GenmaiError('MISUSE', 'begin takes true for a writable transaction, or false');
    return new TransactionHandle(await this.session.begin(writable), writable);
  }

  update<Result>(work: Work<Result>): Promise<Result> {
    return this.transact(true, work);
  }

  view<Result>(work: Work<Result>): Promise<Result> {
    return this.transact(false, work);
  }

  connect(options: ConnectOptions = {}): Connection {
    checkOptions('connect', options, { dialect: 'string' });
    const dialect = options.dialect === undefined ? this.session.dialect : dialectNamed(options.dialect, 'connect');
    return new ConnectionHandle(this.session.connect(dialect, new ConnectionVariables()));
  }

  withSignal(signal: AbortSignal): Database {
    if (typeof signal?.addEventListener !== 'function')
      throw new GenmaiError('MISUSE', 'withSignal takes an AbortSignal');
    const outer = this.session.signal;
    return new DatabaseHandle(this.session.withSignal(outer ? AbortSignal.any([outer, signal]) : signal), this.host);
  }

  createFunction(name: string, implementation: Parameters<typeof userFunction>[1]): void {
    const { database } = this.session;
    database.requireOpen();
    if (typeof name !== 'string' || name === '' || typeof implementation !== 'function')
      throw new GenmaiError('MISUSE', 'createFunction takes a name and a function');
    database.functions = new Map(database.functions).set(foldName(name), userFunction(name, implementation));
  }

  migrate(migrations: readonly Migration[]): Promise<number> {
    return migrate(this, migrations);
  }

  changes<Row = Document>(table?: string): AsyncIterableIterator<Change<Row>> {
    const { database, signal } = this.session;
    if (table !== undefined && typeof table !== 'string')
      throw new GenmaiError('MISUSE', "changes takes a table's name, or nothing");
    database.requireOpen();
    return new ChangeFeed(database, table, signal) as AsyncIterableIterator<Change<Row>>;
  }

  stats(): Promise<Stats> {
    return stats(this.session);
  }

  check(): Promise<CheckResult> {
    return check(this.session);
  }

  compact(): Promise<void> {
    return compact(this.session);
  }

  backup(target: string | Engine, options: BackupOptions = {}): Promise<void> {
    return backup(this.session, this.host, target, options);
  }

  changePassphrase(next: string | Encryption): Promise<void> {
    return changePassphrase(this.session, this.host, next);
  }

  close(): Promise<void> {
    return this.session.database.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  private async transact<Result>(writable: boolean, work: Work<Result>): Promise<Result> {
    if (typeof work !== 'function')
      throw new GenmaiError(
        'MISUSE',
        `${writable ? 'update' : 'view'} takes a function, which receives the transaction`,
      );
    return this.session.transact(writable, (session) => work(new TransactionHandle(session, writable)));
  }
}
