/**
 * The default engine: a LevelDB folder. On top of the library it adds a lock (`lock.ts`), checks of the files
 * (`seal.ts`, `damage.ts`), repair (`salvage.ts`), and read-only access while a writer is running (`checkpoint.ts`).
 */

import { readdirSync, statSync } from 'node:fs';
import { realpath } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { ChainedBatch, ClassicLevel } from 'classic-level';
import { asCoded, GenmaiError, messageOf } from '../../runtime/errors.js';
import type { Awaitable } from '../../runtime/task.js';
import { Pacer, run } from '../../runtime/task.js';
import { warn } from '../../runtime/warn.js';
import type { CommitOptions, Engine, ScanRange, ScanResult, Snapshot, Write } from '../engine.js';
import { SCAN_BYTES } from '../engine.js';
import { type EngineOptions, passphraseNeeded } from '../format.js';
import { loadClassicLevel } from '../packages.js';
import { Checkpoint } from './checkpoint.js';
import { claimFolder, isMarkedEncrypted, makeFolder, markFolder, markFolderEncrypted } from './folder.js';
import { lockedError, lockFolder } from './lock.js';
import { levelFileName } from './manifest.js';
import { salvageFolder } from './salvage.js';
import { FolderSeal } from './seal.js';

type Level = ClassicLevel<string, Uint8Array>;
type LevelSnapshot = ReturnType<Level['snapshot']>;

const ENCODINGS = { keyEncoding: 'utf8', valueEncoding: 'view' } as const;

/** Closing writes a log that is longer than this into a table file, so that the next open need not replay it. */
const LOG_BYTES_KEPT = 256 * 1024;

export interface LevelOptions extends EngineOptions {
  /** Open the database even if its files are damaged, which may lose commits. */
  readonly salvage?: boolean;
}

/** The files that LevelDB works on: either the database's locked folder, or a checkpoint of it. */
interface Files {
  readonly folder: string;
  /** The database's real folder, if this is a checkpoint. */
  readonly original?: string;
  release(): Awaitable<void>;
}

export async function openLevel(
  path: string,
  { readOnly, mustExist = false, salvage, refuseEncrypted, isPreview }: LevelOptions = {},
): Promise<Engine> {
  if (refuseEncrypted && isMarkedEncrypted(path)) throw passphraseNeeded(path);
  let files: Files | undefined;
  try {
    files = await (readOnly ? checkpointOf(resolve(path)) : ownFiles(path, mustExist));
    const seal = new FolderSeal(files.folder);
    const damage = await run(seal.inspect());
    const problems = damage.problems.join('; ');
    // A checkpoint has only the tables that the manifest names, so no new manifest can be made from it.
    if (problems !== '' && (!salvage || (readOnly && damage.manifestLost))) {
      throw new GenmaiError(
        'CORRUPT',
        `the database "${path}" is damaged: ${problems}. Nothing was changed. Restore a backup, or copy the folder and open the copy for writing with the option "salvage", which may lose commits`,
      );
    }
    const { ClassicLevel } = loadClassicLevel();
    if (problems !== '') {
      seal.forget();
      const aside = await salvageFolder(files.folder, damage, ClassicLevel);
      const kept = aside === undefined || readOnly ? '' : ` The original files are kept in "${aside}".`;
      if (!isPreview)
        warn(
          'GENMAI_SALVAGED',
          `"${path}" is damaged, and may have lost commits: ${problems}.${kept} Run check() on it`,
        );
    }
    const level: Level = new ClassicLevel(files.folder, {
      ...ENCODINGS,
      writeBufferSize: 16 * 1024 * 1024,
    });
    await level.open();
    seal.renew();
    return new LevelEngine(level, seal, files);
  } catch (error) {
    await files?.release();
    const cause = (error as Error).cause ?? error;
    if (error instanceof GenmaiError) throw error;
    if ((cause as { code?: string }).code === 'LEVEL_LOCKED' && !/Permission denied|Read-only/.test(messageOf(cause)))
      throw lockedError(path);
    if (/^IO error: .*(No such file|Is a directory)/s.test(messageOf(cause)))
      throw asCoded(cause, 'CORRUPT', `"${path}" is damaged`);
    throw translate(cause, `cannot open "${path}"`);
  }
}

async function ownFiles(path: string, mustExist: boolean): Promise<Files> {
  makeFolder(resolve(path), mustExist);
  const folder = await realpath(path);
  const { release } = await lockFolder(folder, path);
  try {
    claimFolder(resolve(path), mustExist);
    return { folder, release };
  } catch (error) {
    await release();
    throw error;
  }
}

async function checkpointOf(original: string): Promise<Files> {
  claimFolder(original, true);
  const checkpoint = await Checkpoint.of(original);
  return { folder: checkpoint.folder, original, release: () => checkpoint.remove() };
}

function translate(error: unknown, context: string): GenmaiError {
  return asCoded(error, /^Corruption|\.ldb: Invalid argument/.test(messageOf(error)) ? 'CORRUPT' : 'IO', context);
}

/** The default engine: a LevelDB folder that one process holds. */
class LevelEngine implements Engine {
  readonly shared = false;
  private writeFailure: unknown;
  /** Resolves when the last write has ended. The write that follows a compaction must not overlap a commit. */
  private writing: Promise<void> | undefined;

  constructor(
    private readonly level: Level,
    private readonly seal: FolderSeal,
    private readonly files: Files,
  ) {}

  snapshot(): Snapshot {
    const snapshot = this.level.snapshot();
    // Genmai caches blocks itself.
    const options = { keyEncoding: 'utf8', valueEncoding: 'view', fillCache: false, snapshot };
    return {
      get: (key) => {
        try {
          return this.level.getSync(key, options);
        } catch (error) {
          throw translate(error, 'a read failed');
        }
      },
      getMany: (keys) => this.level.getMany(keys, options),
      scan: (range) => this.scan(snapshot, range),
      release: () => void snapshot.close(),
    };
  }

  private async scan(snapshot: LevelSnapshot, { start, end, reverse, limit }: ScanRange): Promise<ScanResult> {
    const iterator = this.level.iterator({ gte: start, lt: end, reverse, snapshot, highWaterMarkBytes: SCAN_BYTES });
    try {
      const entries = await iterator.nextv(limit);
      let bytes = 0;
      for (let i = 0; i < entries.length && entries.length < limit; i++)
        bytes += entries[i][0].length + entries[i][1].length;
      return { entries, done: entries.length < limit && bytes < SCAN_BYTES };
    } catch (error) {
      throw translate(error, 'a read failed');
    } finally {
      await iterator.close();
    }
  }

  async commit(writes: readonly Write[], { sync }: CommitOptions): Promise<void> {
    const batch = this.level.batch();
    const pacer = new Pacer();
    for (let i = 0; i < writes.length; i++) {
      const [key, value] = writes[i];
      if (value === undefined) batch.del(key);
      else batch.put(key, value);
      if (i % 256 === 255 && pacer.due()) await pacer.pause();
    }
    await this.write(batch, sync, 'the commit could not be written');
  }

  markFormat(format: number): void {
    markFolder(this.files.folder, format);
  }

  markEncrypted(): void {
    markFolderEncrypted(this.files.folder);
  }

  /**
   * LevelDB drops an old value only when it merges two files. The first compaction may do no more than write the log out,
   * with every value in it. Storing the value again makes a second file, so the second compaction has to merge.
   */
  async purge(key: string): Promise<void> {
    await this.level.compactRange(key, key);
    await this.commit([[key, await this.level.get(key)]], { sync: true });
    await this.level.compactRange(key, key);
  }

  async compact(): Promise<void> {
    this.requireWritable();
    await this.level.compactRange('\0', '\x7f');
    // LevelDB reports a failed compaction only to the next write. This one deletes a key that no database has.
    await this.write(this.level.batch().del('\x7f'), true, 'the files could not be compacted');
  }

  verify(): Awaitable<string[]> {
    return run(this.seal.verifyTables());
  }

  size(): number {
    return this.sizeOfFiles(/./);
  }

  async close(): Promise<void> {
    try {
      if (this.files.original !== undefined) return await this.level.close();
      // Compacting any range, even one with no keys, first writes out the log.
      if (this.writeFailure === undefined && this.sizeOfFiles(/\.log$/) > LOG_BYTES_KEPT)
        await this.level.compactRange('\0', '\0');
      const numbers = this.level.getProperty('leveldb.sstables').matchAll(/^ (\d+):\d+\[/gm);
      const live = Array.from(numbers, ([, number]) => levelFileName(number, 'ldb'));
      await this.level.close();
      await run(this.seal.seal(live));
    } catch (error) {
      await this.level.close();
      // Someone has removed the folder; there is nothing left to seal.
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    } finally {
      await this.files.release();
    }
  }

  private async write(batch: ChainedBatch<Level, string, Uint8Array>, sync: boolean, context: string): Promise<void> {
    while (this.writing !== undefined) await this.writing;
    if (this.writeFailure !== undefined) await batch.close();
    this.requireWritable();
    this.writing = batch.write({ sync }).catch((error: unknown) => {
      this.writeFailure = error;
    });
    await this.writing;
    this.writing = undefined;
    if (this.writeFailure !== undefined) throw translate(this.writeFailure, context);
  }

  /**
   * After a failed write, LevelDB would append behind the torn record, and the next open could not find those commits.
   */
  private requireWritable(): void {
    if (this.writeFailure === undefined) return;
    throw asCoded(
      this.writeFailure,
      'IO',
      'close and reopen the database before writing again; an earlier write failed',
    );
  }

  private sizeOfFiles(pattern: RegExp): number {
    const location = this.files.original ?? this.files.folder;
    return readdirSync(location)
      .filter((name) => pattern.test(name))
      .reduce((sum, name) => sum + (statSync(join(location, name), { throwIfNoEntry: false })?.size ?? 0), 0);
  }
}
