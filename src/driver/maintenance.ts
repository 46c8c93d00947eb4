/**
 * Operations on a whole database: stats, check, compact, backup and changing the passphrase. Those that read data use
 * one snapshot, so they do not block writers.
 */
import type { Engine } from '../engine/engine.js';
import { GenmaiError } from '../runtime/errors.js';
import { checkOptions } from '../runtime/options.js';
import { type Task, wait } from '../runtime/task.js';
import { checkDatabase } from '../session/check-database.js';
import type { Session } from '../session/session.js';
import { copySnapshot } from '../storage/backup.js';
import { guard } from '../storage/guard.js';
import type { StorageTransaction } from '../storage/transaction.js';
import { readCounters } from '../table/counters.js';
import type { BackupOptions, CheckResult, Stats } from './api.js';
import type { Host } from './portable-engines.js';

export function stats(session: Session): Promise<Stats> {
  const { store, catalogs } = session.database;
  function* gather(transaction: StorageTransaction): Task<Stats> {
    const tables: Stats['tables'][number][] = [];
    for (const table of (yield* catalogs.of(transaction)).tables) {
      const { rows } = yield* wait(readCounters(transaction, table));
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
  return session.onSnapshot(gather);
}

export async function check(session: Session): Promise<CheckResult> {
  const { problems, rows } = await session.onSnapshot((transaction) =>
    checkDatabase(session.database, transaction, { foreignKeys: true }),
  );
  return { ok: problems.length === 0, problems, rows };
}

export function compact(session: Session): Promise<void> {
  return session.whileOpen(() => session.database.compact(session.signal));
}

export function backup(session: Session, host: Host, target: string | Engine, options: BackupOptions): Promise<void> {
  const { store } = session.database;
  const secret = host.copySecret?.(options?.encryption);
  return session.whileOpen(async () => {
    if (target === ':memory:')
      throw new GenmaiError('MISUSE', 'a backup to :memory: would be lost immediately; choose another target');
    const isClear = options?.encryption === false || options?.encryption === null;
    checkOptions('backup', isClear ? { ...options, encryption: undefined } : options, { encryption: 'object' });
    const encrypts = !isClear && (options.encryption !== undefined || store.options.isEncrypted);
    const encrypt = encrypts
      ? await (await host.loadEncryption()).prepareBackup(store, secret, session.signal)
      : undefined;
    const engine = await host.openEngine(target, { lockTimeout: store.options.lockTimeout });
    try {
      const copy = (await encrypt?.(engine)) ?? engine;
      await session.readNewest(({ snapshot }) => copySnapshot(snapshot, store, copy));
    } finally {
      // If the caller passed an engine, the caller closes it.
      if (typeof target === 'string') await guard('closing the backup', () => engine.close());
    }
  });
}

export function changePassphrase(session: Session, host: Host, next: unknown): Promise<void> {
  const secret = host.copySecret?.(next);
  return session.whileOpen(async () =>
    (await host.loadEncryption()).changePassphrase(session.database.store, secret, session.signal),
  );
}
