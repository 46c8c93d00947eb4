/**
 * Opens a database on any host. It validates the options, opens the engine (wrapped in encryption if requested), checks
 * the header, reads the catalog, and starts the background work.
 */
import type { Catalog } from '../catalog/catalog.js';
import { PREDICATE_FUNCTIONS } from '../collections/predicate.js';
import { dialectNamed } from '../dialects/dialects.js';
import type { Engine } from '../engine/engine.js';
import { GenmaiError, publicError } from '../runtime/errors.js';
import { stopGeneratingCode } from '../runtime/generate.js';
import { MEBIBYTE, resolveLimits } from '../runtime/limits.js';
import { checkOptions, type OptionKinds } from '../runtime/options.js';
import { run } from '../runtime/task.js';
import { ConnectionVariables } from '../session/connection-variables.js';
import { DatabaseState } from '../session/database-state.js';
import { Session } from '../session/session.js';
import { abandonedIn, sweepTemporaries } from '../session/temporaries.js';
import { checkHeader } from '../storage/header.js';
import { Store } from '../storage/store.js';
import type { Database, OpenOptions } from './api.js';
import { DatabaseHandle } from './database.js';
import type { Host } from './portable-engines.js';
import { upgradeSearchIndexes } from './search-upgrade.js';

const OPTION_KINDS: OptionKinds<OpenOptions> = {
  readOnly: 'boolean',
  mustExist: 'boolean',
  sync: 'boolean',
  salvage: 'boolean',
  cacheSize: 'number',
  blockSize: 'number',
  lockTimeout: 'number',
  limits: 'object',
  codec: 'object',
  encryption: 'object',
  dialect: 'string',
  quotes: 'string',
  generateCode: 'boolean',
  onStatement: 'function',
};

export async function openDatabase(host: Host, target: string | Engine, options: OpenOptions): Promise<Database> {
  checkOptions('open', options, OPTION_KINDS);
  const {
    readOnly = false,
    mustExist = false,
    sync = true,
    cacheSize = 128 * MEBIBYTE,
    blockSize = 8192,
    lockTimeout = 10_000,
    codec,
    salvage,
  } = options;
  if (
    codec !== undefined &&
    (typeof codec.name !== 'string' || typeof codec.encode !== 'function' || typeof codec.decode !== 'function')
  ) {
    throw new GenmaiError('MISUSE', 'a codec must have a name, and the functions encode and decode');
  }
  if (![undefined, 'names', 'text'].includes(options.quotes))
    throw new GenmaiError('MISUSE', `the option "quotes" of open must be 'names' or 'text'`);
  if (!(blockSize >= 32 && blockSize <= MEBIBYTE))
    throw new GenmaiError('MISUSE', 'the option "blockSize" of open must be from 32 to 1048576');
  const dialect = dialectNamed(options.dialect ?? 'genmai', 'open');
  const limits = resolveLimits(options.limits);
  if (options.generateCode === false) stopGeneratingCode();
  const name = typeof target === 'string' ? target.replace(/\/\/.*@/, '//') : 'the engine';
  const mustHaveHeader = (readOnly || mustExist) && target !== ':memory:';
  const engineOptions = { readOnly, mustExist, salvage, lockTimeout };
  const encryption = host.copySecret?.(options.encryption) ?? options.encryption;
  const encrypting = encryption && (await host.loadEncryption());
  const engine = await (encrypting
    ? encrypting.openEncrypted(encryption, {
        name,
        mustExist: mustHaveHeader,
        needsPreview: !readOnly && host.changesOnOpening?.(target) === true,
        open: (overrides) => host.openEngine(target, { ...engineOptions, ...overrides }),
      })
    : host.openEngine(target, { ...engineOptions, refuseEncrypted: true }));
  // Write sets are stored outside the JavaScript heap, so their default size does not shrink with a small heap.
  const writeSetSize = options.limits?.transactionSize ?? Math.max(limits.transactionSize, 512 * MEBIBYTE);
  const store = new Store(engine, {
    readOnly,
    sync,
    cacheSize,
    blockSize,
    writeSetSize,
    lockTimeout,
    limits,
    codec,
    spillCodec: encrypting?.temporaryCodec(codec) ?? codec,
    isEncrypted: encryption !== undefined,
  });
  try {
    await checkHeader(store, name, { mustExist: mustHaveHeader, readOnly });
    const database = new DatabaseState(store, {
      quotes: options.quotes,
      onStatement: options.onStatement,
      functions: PREDICATE_FUNCTIONS,
    });
    // Read the catalog now, so that corruption or a codec with the wrong key is reported by `open`.
    const transaction = await run(store.read());
    let catalog: Catalog;
    try {
      catalog = await run(database.catalogs.of(transaction));
    } finally {
      transaction.rollback();
    }
    if (abandonedIn(store)(catalog).length > 0 && !readOnly) await run(sweepTemporaries(database, abandonedIn(store)));
    if (!readOnly) store.housekeeper.start();
    if (!readOnly) upgradeSearchIndexes(database, catalog);
    return new DatabaseHandle(new Session(database, dialect, new ConnectionVariables()), host);
  } catch (error) {
    await store.close().catch(() => {});
    throw publicError(error);
  }
}
