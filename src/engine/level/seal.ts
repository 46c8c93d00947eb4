/**
 * LevelDB's binding reads table files without checking them. A flipped bit can then hide a row or bring an old one
 * back, which no checksum on a row would notice. So closing a database seals it: the file SEAL records the size and
 * checksum of every table file, and the size of the logs. Opening checks the seal before LevelDB touches anything.
 */
import { readdirSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import type { Task } from '../../runtime/task.js';
import { Pacer } from '../../runtime/task.js';
import { type Damage, findDamage } from './damage.js';
import { isLogName, manifestName, readIfPresent } from './manifest.js';

/** Opening checks the content of this much, newest first, so that it stays quick. `check()` does it all. */
const BYTES_CHECKED_ON_OPENING = 64 * 1024 * 1024;

interface Seal {
  /** LevelDB makes a new manifest each time it opens, so a seal that names another is out of date. */
  readonly manifest: string;
  /** Table files never change: their size and CRC-32. */
  readonly tables: Record<string, [size: number, checksum: number]>;
  /** After a clean close only: the sizes of the log and the manifest. */
  readonly logs: Record<string, number>;
}

export class FolderSeal {
  private tables: Seal['tables'] = {};
  /** The manifest of the opening that this seal speaks for. */
  private manifest = '';

  constructor(private readonly folder: string) {}

  /** Describes any damage. Call it before LevelDB opens the folder. */
  *inspect(): Task<Damage> {
    this.manifest = manifestName(this.folder);
    const seal = this.read();
    this.tables = seal?.tables ?? {};
    const damage = findDamage(this.folder, seal?.logs ?? {}, yield* this.verifyTables(BYTES_CHECKED_ON_OPENING));
    // A process that our lock cannot see has opened the folder meanwhile, so the findings are of no one state.
    return damage.problems.length > 0 && manifestName(this.folder) !== this.manifest ? yield* this.inspect() : damage;
  }

  /** A missing file is no problem here: compaction removes files, and LevelDB notices one that it needs. */
  *verifyTables(budget = Number.POSITIVE_INFINITY): Task<string[]> {
    const problems: string[] = [];
    const pacer = new Pacer();
    let checked = 0;
    for (const [name, [size, checksum]] of Object.entries(this.tables).reverse()) {
      const found = statSync(join(this.folder, name), { throwIfNoEntry: false })?.size ?? size;
      checked += size;
      const content = checked <= budget ? readIfPresent(this.folder, name) : undefined;
      if (found !== size) problems.push(`${name} has ${found} bytes in place of ${size}`);
      else if (content !== undefined && crc32(content) !== checksum) problems.push(`${name} fails its checksum`);
      if (pacer.due()) yield pacer.pause();
    }
    return problems;
  }

  /** Carries the seal over to the manifest of this opening, so that it outlives a crash. */
  renew(): void {
    this.manifest = manifestName(this.folder);
    this.write({});
  }

  /** After LevelDB has closed. `live` names the table files that it uses. */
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

  /** The seal is an extra safeguard, so a damaged one is passed over. */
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
