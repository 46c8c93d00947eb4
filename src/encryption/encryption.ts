/**
 * Encryption at rest. An `EncryptedEngine` wraps any engine, so the layers above it see an ordinary database.
 *
 *     passphrase ── scrypt ──┐                           ┌── HKDF, random id ──> subkeys, which encrypt values
 *                            ├──> unwraps the data key ──┤
 *     key ───────── HKDF ────┘      (key-header.ts)      └── HKDF ──> the HMAC key, which hides names
 *
 * This file has what the driver calls. The driver loads it on first use, and never in a browser.
 */
import { sameBytes } from '../encoding/byte-strings.js';
import type { Codec } from '../encoding/codec.js';
import { applyCodec } from '../encoding/envelope.js';
import { FORMAT_KEY, PACKED_KEY } from '../encoding/spaces.js';
import type { Engine, Snapshot } from '../engine/engine.js';
import { type EngineOptions, noDatabase } from '../engine/format.js';
import { GenmaiError, hasCode, messageOf, raise } from '../runtime/errors.js';
import { pause, run } from '../runtime/task.js';
import { warn } from '../runtime/warn.js';
import { targetNotEmpty } from '../storage/backup.js';
import { markFormat, parseHeader } from '../storage/format-header.js';
import { guard } from '../storage/guard.js';
import { noHeader } from '../storage/header.js';
import type { Store } from '../storage/store.js';
import { DataCipher, randomKey } from './cipher.js';
import { EncryptedEngine } from './encrypted-engine.js';
import { ENCRYPTED_FORMAT, makeKeyHeader, unlockKeyHeader } from './key-header.js';
import { type Secret, secretOf } from './secret.js';

/** A data key, and the stored header that wraps it. */
interface Keys {
  readonly cipher: DataCipher;
  readonly header: Uint8Array;
}

export interface EncryptedTarget {
  /** The name of the database, for error messages. */
  readonly name: string;
  readonly mustExist: boolean;
  /** Opening it changes its files, so the secret is first tried on a read-only copy. */
  readonly needsPreview: boolean;
  open(overrides?: EngineOptions): Promise<Engine>;
}

/** Opens the engine of an encrypted database. If the engine is empty, it creates a new data key. */
export async function openEncrypted(encryption: unknown, target: EncryptedTarget): Promise<Engine> {
  const secret = secretOf(encryption, 'the option "encryption" of open');
  const unlock = async (header: Uint8Array): Promise<Keys> => ({
    header,
    cipher: new DataCipher(await unlockKeyHeader(header, secret, target.name)),
  });
  const previewed = target.needsPreview ? await previewHeader(target) : undefined;
  let keys = previewed && (await unlock(previewed));
  const engine = await target.open();
  try {
    for (;;) {
      const header = await readHeader(engine, target.name);
      if (header !== undefined) {
        if (keys === undefined || !sameBytes(keys.header, header)) keys = await unlock(header);
        return new EncryptedEngine(engine, keys.cipher);
      }
      if (target.mustExist) throw noDatabase(target.name);
      // If another process creates the database first, the next round reads its header.
      keys = await newKeys(secret);
      await createHeader(engine, keys.header);
    }
  } catch (error) {
    try {
      await engine.close();
    } catch {
      // The first error is the one to report.
    }
    throw error;
  }
}

/** Whether the target holds a database that is not encrypted. This changes no file. */
export async function isUnencrypted(target: Pick<EncryptedTarget, 'name' | 'open'>): Promise<boolean> {
  const header = await previewHeader(target);
  return header !== undefined && parseHeader(header).encryption === undefined;
}

/**
 * Does everything that can fail before a backup's target is opened. Returns a function that wraps the target in an
 * encrypted engine. Without `encryption`, the backup uses the same keys as its source.
 */
export async function prepareBackup(
  store: Store,
  encryption: unknown,
  signal: AbortSignal | undefined,
): Promise<(target: Engine) => Promise<Engine>> {
  const secret = encryption === undefined ? undefined : secretOf(encryption, 'the option "encryption" of backup');
  await requirePacked(store, signal);
  const { cipher, header } = await (secret ? newKeys(secret) : currentKeys(store.engine as EncryptedEngine));
  return async (target) => {
    if (!(await createHeader(target, header))) throw targetNotEmpty();
    return new EncryptedEngine(target, cipher);
  };
}

/** Wraps the data key with another secret. Writing one value is atomic, so a crash leaves the old secret or the new one. */
export async function changePassphrase(store: Store, next: unknown, signal: AbortSignal | undefined): Promise<void> {
  const secret = secretOf(typeof next === 'string' ? { passphrase: next } : next, 'the argument of changePassphrase');
  if (!(store.engine instanceof EncryptedEngine)) {
    throw new GenmaiError(
      'MISUSE',
      'this database is not encrypted, so it has no passphrase to change; to encrypt it, make a backup with encryption',
    );
  }
  const { inner, cipher } = store.engine;
  const header = await makeKeyHeader(cipher.dataKey, secret);
  // The transaction writes nothing. It holds the writer lock, since commits to an engine must not overlap.
  const lock = await store.write({ signal, flushed: true });
  try {
    await run(store.committer.writeDirectly(() => inner.commit([[FORMAT_KEY, header]], { sync: true })));
  } finally {
    lock.rollback();
  }
  if (inner.purge !== undefined) await purgeOldHeader(store, inner);
}

/** A codec for temporary files. Its key exists only in memory, so nobody can read them once the database is closed. */
export function temporaryCodec(own: Codec | undefined): Codec {
  const cipher = new DataCipher(randomKey());
  return {
    name: 'temporary',
    encode: (bytes) => cipher.encrypt(own ? applyCodec(own, bytes) : bytes, ''),
    decode(stored) {
      const bytes = cipher.decrypt(stored, '') ?? raise(new Error('its contents were changed'));
      return own ? own.decode(bytes) : bytes;
    },
  };
}

async function newKeys(secret: Secret): Promise<Keys> {
  const cipher = new DataCipher(randomKey());
  return { cipher, header: await makeKeyHeader(cipher.dataKey, secret) };
}

/** The header is read again, since another process may have changed the passphrase. */
async function currentKeys({ inner, cipher }: EncryptedEngine): Promise<Keys> {
  const header = await readHeader(inner, 'the database');
  if (header !== undefined && parseHeader(header).encryption !== undefined) return { cipher, header };
  throw new GenmaiError(
    'CORRUPT',
    'the header of the database has lost its key; call changePassphrase to write it again',
  );
}

async function withSnapshot<Result>(
  engine: Engine,
  what: string,
  work: (snapshot: Snapshot) => Promise<Result>,
): Promise<Result> {
  return guard(what, async () => {
    const snapshot = await engine.snapshot();
    return work(snapshot).finally(() => snapshot.release());
  });
}

async function isEmpty(snapshot: Snapshot): Promise<boolean> {
  return (await snapshot.scan({ start: '\0', end: '\x7f', reverse: false, limit: 1 })).entries.length === 0;
}

/** Returns `undefined` for an empty engine. */
function readHeader(engine: Engine, name: string): Promise<Uint8Array | undefined> {
  return withSnapshot(engine, 'reading the header', async (snapshot) => {
    const header = await snapshot.get(FORMAT_KEY);
    if (header === undefined && !(await isEmpty(snapshot))) throw noHeader(name);
    return header;
  });
}

/** Reads the header through a read-only instance, so that a wrong passphrase is rejected before any file is changed. */
async function previewHeader({ open, name }: Pick<EncryptedTarget, 'name' | 'open'>): Promise<Uint8Array | undefined> {
  try {
    const engine = await open({ readOnly: true, isPreview: true });
    return await readHeader(engine, name).finally(() => engine.close());
  } catch {
    // The database may be new or damaged. The real open handles both cases.
    return undefined;
  }
}

/** Returns false, and writes nothing, if the engine is not empty. */
async function createHeader(engine: Engine, header: Uint8Array): Promise<boolean> {
  try {
    return await withSnapshot(engine, 'creating the database', async (snapshot) => {
      if (!(await isEmpty(snapshot))) return false;
      await markFormat(engine, ENCRYPTED_FORMAT);
      await engine.commit([[FORMAT_KEY, header]], { sync: true, base: engine.shared ? snapshot : undefined });
      return true;
    });
  } catch (error) {
    return hasCode(error, 'CONFLICT') ? false : raise(error);
  }
}

/** Format 1 keeps the keys of rows and indexes in the engine's keys, which are not encrypted. They must be in blocks first. */
async function requirePacked(store: Store, signal: AbortSignal | undefined): Promise<void> {
  const transaction = await run(store.read(signal));
  try {
    if (await transaction.record(PACKED_KEY)) return;
  } finally {
    transaction.rollback();
  }
  if (!store.options.readOnly) return store.housekeeper.finish(false, signal);
  throw new GenmaiError(
    'READ_ONLY',
    'this database still has rows in storage format 1, which cannot be encrypted. Upgrade it with "genmai compact", or open it for writing, and then make the backup',
  );
}

/** Erases the old header from the files, because the old passphrase can still unlock it. */
async function purgeOldHeader(store: Store, engine: Engine): Promise<void> {
  try {
    const lock = await store.write({ flushed: true });
    try {
      // An engine may take a turn of the event loop to release the snapshot that could see the old header.
      await pause();
      await engine.purge?.(FORMAT_KEY);
    } finally {
      lock.rollback();
    }
  } catch (error) {
    // Only warn. If the call failed, the caller would assume that the old passphrase was still the right one.
    warn(
      'GENMAI_OLD_KEY',
      `the passphrase was changed, but the old one may still unlock the files: ${messageOf(error)}`,
    );
  }
}
