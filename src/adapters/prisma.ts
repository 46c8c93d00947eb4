/**
 * A driver adapter for Prisma 7's `sqlite` provider. See {@link PrismaGenmai}.
 *
 * It runs Prisma's SQL in SQLite's dialect. Prisma accepts any object of the right shape as an adapter, so neither the
 * built code nor its type declarations import a Prisma package.
 *
 * @module genmai/prisma
 */
import type { SqlDriverAdapter } from '@prisma/driver-adapter-utils';
import { sessionOf } from '../collections/namespace.js';
import { SQLITE } from '../dialects/sqlite/sqlite.js';
import type { Database } from '../driver/api.js';
import { DatabaseHandle } from '../driver/database.js';
import { TransactionHandle } from '../driver/handles.js';
import { copySecret } from '../driver/host-engines.js';
import type { Encryption } from '../encryption/encryption-types.js';
import { open } from '../index.js';
import { quoteName } from '../parser/print/print-literal.js';
import { GenmaiError } from '../runtime/errors.js';
import { checkOptions } from '../runtime/options.js';
import { type Awaitable, isPromise } from '../runtime/task.js';
import type { Request } from '../session/request.js';
import type { Session, TransactionSession } from '../session/session.js';
import { usesOnlyDoubles } from './prisma-decimals.js';
import { isolationError, throwForPrisma } from './prisma-errors.js';
import type {
  PrismaDriver,
  PrismaQuery,
  PrismaQueryable,
  PrismaResult,
  PrismaTransaction,
  TimestampFormat,
} from './prisma-types.js';
import { fromPrismaArgument, toPrismaResult } from './prisma-values.js';
import { withRealDivision } from './real-division.js';

/** The options of {@link PrismaGenmai}. */
export interface PrismaGenmaiOptions {
  /**
   * How a DateTime is stored. Prisma's built-in driver, up to version 6, used `'unixepoch-ms'`. The default is
   * `'iso8601'`.
   */
  readonly timestampFormat?: TimestampFormat | undefined;
  /** The passphrase or key of an encrypted database. Allowed only when the adapter opens the database itself. */
  readonly encryption?: Encryption | undefined;
}

/**
 * The adapter to pass to `PrismaClient`.
 *
 * @example
 * ```ts
 * const prisma = new PrismaClient({ adapter: new PrismaGenmai('app.db') });
 * ```
 */
export class PrismaGenmai {
  /** The provider that your Prisma schema must declare. */
  readonly provider = 'sqlite';
  /** The name that Prisma uses for this adapter in its messages. */
  readonly adapterName = 'genmai';
  readonly #source: Database | string;
  readonly #timestampFormat: TimestampFormat;
  readonly #encryption: Encryption | undefined;

  /**
   * Creates the adapter.
   *
   * @param database - A target such as `'app.db'`, or an open database. A target is opened by the first query and
   * closed by `$disconnect()`. An open database is left open.
   * @param options - See {@link PrismaGenmaiOptions}.
   * @throws `MISUSE` if `database` is neither of those, or an option is invalid.
   */
  constructor(database: Database | string, options: PrismaGenmaiOptions = {}) {
    // Throws a helpful error if the database came from another copy of the package.
    if (typeof (database as Partial<Database> | undefined)?.namespace === 'function') sessionOf(database as Database);
    if (typeof database !== 'string' && !(database instanceof DatabaseHandle))
      throw new GenmaiError('MISUSE', "PrismaGenmai takes a target, such as 'app.db', or the result of await open(…)");
    checkOptions('PrismaGenmai', options, { timestampFormat: 'string', encryption: 'object' });
    if (options.encryption !== undefined && typeof database !== 'string')
      throw new GenmaiError(
        'MISUSE',
        'this database is already open, so pass the option "encryption" to open() instead',
      );
    const { timestampFormat = 'iso8601' } = options;
    if (timestampFormat !== 'iso8601' && timestampFormat !== 'unixepoch-ms')
      throw new GenmaiError('MISUSE', `timestampFormat must be 'iso8601' or 'unixepoch-ms', not '${timestampFormat}'`);
    this.#source = database;
    this.#encryption = copySecret(options.encryption);
    this.#timestampFormat = timestampFormat;
  }

  /** Called by Prisma. Opens the database if necessary, and returns the driver. */
  async connect(): Promise<PrismaDriver> {
    const source = this.#source;
    const database = typeof source === 'string' ? await open(source, { encryption: this.#encryption }) : source;
    const dispose = async (): Promise<void> => (database === source ? undefined : database.close());
    const session = sessionOf(database).withDialect(SQLITE);
    return new Driver(session, this.#timestampFormat, dispose) satisfies SqlDriverAdapter;
  }
}

class GenmaiQueryable implements PrismaQueryable {
  readonly provider = 'sqlite';
  readonly adapterName = 'genmai';

  constructor(
    protected readonly session: Session,
    protected readonly timestampFormat: TimestampFormat,
  ) {}

  async queryRaw(query: PrismaQuery): Promise<PrismaResult> {
    try {
      const prepared = this.requestFor(query);
      const request = isPromise(prepared) ? await prepared : prepared;
      const batches = await this.session.collect(request);
      return toPrismaResult(request.layout, batches.flat());
    } catch (error) {
      return throwForPrisma(error);
    }
  }

  async executeRaw(query: PrismaQuery): Promise<number> {
    try {
      const prepared = this.requestFor(query);
      const request = isPromise(prepared) ? await prepared : prepared;
      return (await this.session.exec(() => request)).changes;
    } catch (error) {
      return throwForPrisma(error);
    }
  }

  async executeScript(sql: string): Promise<void> {
    await this.executeRaw({ sql, args: [], argTypes: [] });
  }

  /**
   * Returns a promise only if a Decimal argument does not fit in a number. All other calls join their transaction's
   * queue synchronously, which preserves their order.
   */
  private requestFor(query: PrismaQuery): Awaitable<Request> {
    const { sql, args, argTypes } = query;
    const values = args.map((value, i) => fromPrismaArgument(value, argTypes[i]?.scalarType, this.timestampFormat));
    const isLong = (i: number): boolean =>
      argTypes[i]?.scalarType === 'decimal' && typeof args[i] === 'string' && typeof values[i] !== 'number';
    if (!values.some((_, i) => isLong(i))) return this.requestWith(query, values);
    return usesOnlyDoubles(this.session, sql).then((rounds) =>
      this.requestWith(
        query,
        values.map((value, i) => (rounds && isLong(i) ? Number(args[i]) : value)),
      ),
    );
  }

  private requestWith({ sql, argTypes }: PrismaQuery, values: readonly unknown[]): Request {
    const reals = argTypes.flatMap(({ scalarType }, i) =>
      scalarType === 'decimal' || scalarType === 'float' ? i : [],
    );
    const request = this.session.requestFor(withRealDivision(this.session, sql, reals) ?? sql, values);
    request.refusesFractions = true;
    return request;
  }
}

class Driver extends GenmaiQueryable implements PrismaDriver {
  constructor(
    session: Session,
    timestampFormat: TimestampFormat,
    readonly dispose: () => Promise<void>,
  ) {
    super(session, timestampFormat);
  }

  /** Prisma does not say whether a transaction will write, so every transaction acquires the write lock. */
  async startTransaction(isolationLevel = 'SERIALIZABLE'): Promise<GenmaiPrismaTransaction> {
    if (isolationLevel !== 'SERIALIZABLE') throw isolationError(isolationLevel);
    return new GenmaiPrismaTransaction(await this.session.begin(true).catch(throwForPrisma), this.timestampFormat);
  }
}

class GenmaiPrismaTransaction extends GenmaiQueryable implements PrismaTransaction {
  /** Tells Prisma to call `commit` and `rollback` instead of sending those statements as SQL. */
  readonly options = { usePhantomQuery: true };
  private readonly handle: TransactionHandle;

  constructor(session: TransactionSession, timestampFormat: TimestampFormat) {
    super(session, timestampFormat);
    this.handle = new TransactionHandle(session, true);
  }

  async commit(): Promise<void> {
    try {
      await this.handle.commit();
    } catch (error) {
      // Prisma does not roll back after a failed commit, so release the write lock here.
      await this.rollback();
      throwForPrisma(error);
    }
  }

  rollback(): Promise<void> {
    return this.handle.rollback();
  }

  createSavepoint(name: string): Promise<void> {
    return this.executeScript(`SAVEPOINT ${quoteName(name)}`);
  }

  rollbackToSavepoint(name: string): Promise<void> {
    return this.executeScript(`ROLLBACK TO ${quoteName(name)}`);
  }

  releaseSavepoint(name: string): Promise<void> {
    return this.executeScript(`RELEASE ${quoteName(name)}`);
  }
}
