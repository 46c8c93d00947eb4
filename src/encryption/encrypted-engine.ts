/**
 * Wraps an engine so that every value is encrypted on commit and decrypted on read. See `encryption.ts` for the keys.
 */

import { CRC32C } from '../encoding/checksum.js';
import { FORMAT_KEY } from '../encoding/spaces.js';
import type { CommitCapacity, CommitOptions, Engine, Snapshot, Write } from '../engine/engine.js';
import { type Awaitable, andThen, Pacer, run, type Task, wait } from '../runtime/task.js';
import type { DataCipher } from './cipher.js';
import { EncryptedSnapshot } from './encrypted-snapshot.js';
import { ENTRY_OVERHEAD, encryptWrite } from './entries.js';
import { ENCRYPTED_FORMAT } from './key-header.js';

/** An engine that stores its entries, encrypted, in another engine. */
export class EncryptedEngine implements Engine {
  readonly shared: boolean;
  readonly capacity: Engine['capacity'];
  readonly maxKeyLength: Engine['maxKeyLength'];
  readonly presence: Engine['presence'];
  readonly onCommit: Engine['onCommit'];
  readonly compact: Engine['compact'];
  readonly size: Engine['size'];

  constructor(
    readonly inner: Engine,
    readonly cipher: DataCipher,
  ) {
    this.shared = inner.shared;
    this.capacity = inner.capacity && capacityWithin(inner.capacity);
    this.maxKeyLength = inner.maxKeyLength;
    this.presence = inner.presence;
    this.onCommit = inner.onCommit?.bind(inner);
    this.compact = inner.compact?.bind(inner);
    this.size = inner.size?.bind(inner);
  }

  snapshot(): Awaitable<Snapshot> {
    return andThen(this.inner.snapshot(), (snapshot) => new EncryptedSnapshot(snapshot, this.cipher));
  }

  commit(writes: readonly Write[], options: CommitOptions): Awaitable<void> {
    return run(this.encryptAndCommit(writes, options));
  }

  async markFormat(format: number): Promise<void> {
    await this.inner.markFormat?.(Math.max(format, ENCRYPTED_FORMAT));
    await this.inner.markEncrypted?.();
  }

  /** Scans never return the key header, so it is checked here. */
  async verify(): Promise<string[]> {
    const problems = (await this.inner.verify?.()) ?? [];
    const snapshot = await this.inner.snapshot();
    try {
      const header = await snapshot.get(FORMAT_KEY);
      if (header !== undefined && CRC32C.accepts(FORMAT_KEY, header)) return problems;
      return [
        ...problems,
        'the header with the encryption key is damaged; call changePassphrase before closing to repair it',
      ];
    } finally {
      snapshot.release();
    }
  }

  close(): Awaitable<void> {
    return this.inner.close();
  }

  private *encryptAndCommit(writes: readonly Write[], { sync, base }: CommitOptions): Task<void> {
    const pacer = new Pacer();
    const encrypted: Write[] = [];
    for (const write of writes) {
      encrypted.push(encryptWrite(this.cipher, write));
      if (encrypted.length % 64 === 0 && pacer.due()) yield pacer.pause();
    }
    yield* wait(this.inner.commit(encrypted, { sync, base: (base as EncryptedSnapshot | undefined)?.inner }));
  }
}

/** Leaves room for what encryption adds to each write, which may take up to a quarter of a commit. */
function capacityWithin({ writes, bytes }: CommitCapacity): CommitCapacity {
  const mostWrites = Math.min(writes, Math.ceil(bytes / (4 * ENTRY_OVERHEAD)));
  return { writes: mostWrites, bytes: bytes - mostWrites * ENTRY_OVERHEAD };
}
