/** The operations on a database as a whole. Each reads one snapshot, so writers go on. */
import type { Catalog } from '../catalog/catalog.js';
import { readCounters } from '../catalog/counters.js';
import { Verifier } from '../catalog/verify.js';
import type { Engine } from '../engine/engine.js';
import { abortedError, GenmaiError, publicError } from '../runtime/errors.js';
import { run, type Task, wait } from '../runtime/task.js';
import { copyVersion } from '../storage/backup.js';
import { guard } from '../storage/guard.js';
import type { Transaction } from '../storage/transaction.js';
import { Execution } from '../stream/execution.js';
import type { CheckResult, Stats } from './api.js';
import type { Channel } from './channel.js';
import { openEngine } from './open-engine.js';
import { Session } from './session.js';

async function whileOpen<Result>({ instance, signal }: Channel, work: () => Promise<Result>): Promise<Result> {
  instance.requireOpen();
  if (signal?.aborted) throw abortedError(signal);
  instance.enter();
  try {
    return await work();
  } catch (error) {
    throw publicError(error);
  } finally {
    instance.exit();
  }
}

async function onSnapshot<Result>(
  { instance, signal }: Channel,
  task: (transaction: Transaction) => Task<Result>,
): Promise<Result> {
  const transaction = await run(instance.store.read());
  try {
    return await run(task(transaction), () => (signal?.aborted ? abortedError(signal) : undefined));
  } finally {
    transaction.rollback();
  }
}

/** The catalog that the channel's next statement would see. */
export function catalogOf(channel: Channel): Promise<Catalog> {
  const { runner, instance } = channel;
  const latest = (): Promise<Catalog> =>
    whileOpen(channel, () => onSnapshot(channel, (transaction) => instance.catalogs.of(transaction)));
  if (!(runner instanceof Session)) return latest();
  return runner.inTurn(() => {
    if (runner.closed !== undefined) throw runner.closed;
    return runner.unit ? instance.catalogs.of(runner.unit.transaction) : wait(latest());
  });
}

export function stats(channel: Channel): Promise<Stats> {
  const { store, catalogs } = channel.instance;
  function* gather(transaction: Transaction): Task<Stats> {
    const tables: Stats['tables'][number][] = [];
    for (const table of (yield* catalogs.of(transaction)).tables) {
      const [rows] = yield* wait(readCounters(transaction, table));
      tables.push({ name: table.name, rows, indexes: table.indexes.map((index) => index.name) });
    }
    const { bytes, capacity, hits, misses } = store.cache;
    const diskBytes = (yield* wait(guard('measuring the files', () => store.engine.size?.()))) ?? null;
    return {
      tables,
      diskBytes,
      cache: { bytes, capacity, hits, misses },
      transactions: { ...store.counts, waiting: store.queue.waiting },
    };
  }
  return whileOpen(channel, () => onSnapshot(channel, gather));
}

export function check(channel: Channel): Promise<CheckResult> {
  const { store, catalogs } = channel.instance;
  function* verify(transaction: Transaction): Task<CheckResult> {
    const verifier = new Verifier(transaction.version);
    function* tables(): Task<void> {
      const catalog = yield* catalogs.of(transaction);
      const context = new Execution(transaction, catalog, [], store.options);
      for (const table of catalog.tables)
        yield* verifier.attempt(`table "${table.name}"`, verifier.table(table, catalog, context));
    }
    const files = (yield* wait(guard('checking the files', () => store.engine.verify?.()))) ?? [];
    yield* verifier.attempt('storage', verifier.checksums());
    yield* verifier.attempt('the catalog', tables());
    const problems = [...files, ...verifier.problems];
    return { ok: problems.length === 0, problems, rows: verifier.rows };
  }
  return whileOpen(channel, () => onSnapshot(channel, verify));
}

export function compact(channel: Channel): Promise<void> {
  const { store } = channel.instance;
  return whileOpen(channel, async () => {
    if (store.options.readOnly) throw new GenmaiError('READ_ONLY', 'the database was opened read-only');
    await store.sweeper.sweep();
    await guard('compacting', () => store.engine.compact?.());
  });
}

export function backup(channel: Channel, target: string | Engine): Promise<void> {
  const { store } = channel.instance;
  return whileOpen(channel, async () => {
    if (target === ':memory:') throw new GenmaiError('MISUSE', 'a backup to :memory: would be gone at once');
    const engine = await openEngine(target, {});
    try {
      await onSnapshot(channel, ({ version }) => copyVersion(version, store, engine));
    } finally {
      // An engine that the caller made is the caller's to close.
      if (typeof target === 'string') await guard('closing the backup', () => engine.close());
    }
  });
}
