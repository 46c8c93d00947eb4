/**
 * LevelDB's binding reads table files without verifying them. A flipped bit could hide a row or bring back an old one,
 * and a checksum on the row would notice neither. So closing a database *seals* it: the file SEAL records the size and
 * checksum of every table file, and the sizes of the logs. Opening checks the seal before LevelDB touches anything.
 */
import { readdirSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import type { Task } from '../../runtime/task.js';
import { Pacer } from '../../runtime/task.js';
import { type Damage, findDamage } from './damage.js';
import { isLogName, manifestName, readIfPresent } from './manifest.js';

/** To stay fast, opening verifies only this many bytes of table files, newest first. `check()` verifies them all. */
const BYTES_CHECKED_ON_OPENING = 64 * 1024 * 1024;

interface Seal {
  /**
   * LevelDB creates a new manifest each time that it opens, so a seal that names a different manifest is out of date.
   */
  readonly manifest: string;
  /** The size and CRC-32 of each table file. Table files never change. */
  readonly tables: Record<string, [size: number, checksum: number]>;
  /** After a clean close only: the sizes of the log and the manifest. */
  readonly logs: Record<string, number>;
}

export class FolderSeal {
  private tables: Seal['tables'] = {};
  /** The name of the manifest that this seal applies to. */
  private manifest = '';

  constructor(private readonly folder: string) {}

  /** Describes any damage. Call it before LevelDB opens the folder. */
  *inspect(): Task<Damage> {
    this.manifest = manifestName(this.folder);
    const seal = this.read();
    this.tables = seal?.tables ?? {};
    const damage = findDamage(this.folder, seal?.logs ?? {}, yield* this.verifyTables(BYTES_CHECKED_ON_OPENING));
    // If a process that our lock cannot see has opened the folder meanwhile, the findings are inconsistent. Look again.
    return damage.problems.length > 0 && manifestName(this.folder) !== this.manifest ? yield* this.inspect() : damage;
  }

  /** A missing file is not reported here: compaction removes files, and LevelDB itself notices if it needs one. */
  *verifyTables(budget = Number.POSITIVE_INFINITY): Task<string[]> {
    const problems: string[] = [];
    const pacer = new Pacer();
    let checked = 0;
    for (const [name, [size, checksum]] of Object.entries(this.tables).reverse()) {
      const found = statSync(join(this.folder, name), { throwIfNoEntry: false })?.size ?? size;
      checked += size;
      const content = checked <= budget ? readIfPresent(this.folder, name) : undefined;
      if (found !== size) problems.push(`${name} has ${found} bytes, but should have ${size}`);
      else if (content !== undefined && crc32(content) !== checksum) problems.push(`${name} fails its checksum`);
      if (pacer.due()) yield pacer.pause();
    }
    return problems;
  }

  /**
   * Rewrites the seal for the manifest that LevelDB has just created, so that the seal is still valid after a crash.
   */
  renew(): void {
    this.manifest = manifestName(this.folder);
    this.write({});
  }

  /** Call this after LevelDB has closed. `live` names the table files that it uses. */
  *seal(live: readonly string[]): Task<void> {
    const pacer = new Pacer();
    const tables: Seal['tables'] = {};
    for (const name of live.toSorted()) {
      const content = name in this.tables ? undefined : readIfPresent(this.folder, name);
      if (content !== undefined) tables[name] = [content.length, crc32(content)];
      else if (name in this.tables) tables[name] = this.tables[name];
      if (pacer.due()) yield pacer.pause();
    }
    this.tables = tables;
    if (manifestName(this.folder) !== this.manifest) return;
    this.write(Object.fromEntries(this.logNames().map((name) => [name, statSync(join(this.folder, name)).size])));
  }

  /** Accepts the files as they are now. */
  forget(): void {
    this.tables = {};
  }

  private logNames(): string[] {
    return readdirSync(this.folder).filter((name) => isLogName(name) || name === this.manifest);
  }

  /** The seal is only an extra safeguard, so a damaged seal is ignored. */
  private read(): Seal | undefined {
    const [checksum, json = ''] = readIfPresent(this.folder, 'SEAL')?.toString('latin1').split('\n') ?? [];
    if (checksum !== String(crc32(json))) return undefined;
    const seal = JSON.parse(json) as Seal;
    return seal.manifest === this.manifest ? seal : undefined;
  }

  private write(logs: Seal['logs']): void {
    const json = JSON.stringify({ manifest: this.manifest, tables: this.tables, logs } satisfies Seal);
    try {
      writeFileSync(join(this.folder, 'SEAL.new'), `${crc32(json)}\n${json}\n`);
      renameSync(join(this.folder, 'SEAL.new'), join(this.folder, 'SEAL'));
    } catch {
      // A full disk must not keep a database from opening or closing.
    }
  }
}
