/**
 * LevelDB cannot open a folder without writing to it. So a read-only instance opens a *checkpoint* instead: a temporary
 * folder with copies of the manifest and the logs, and links to the table files, which never change.
 *
 * A writer may be running meanwhile. It deletes a file only after its manifest has stopped naming that file. So a
 * checkpoint is consistent if every table of one manifest could be linked, and the manifest still has the same first
 * log afterwards.
 */
import {
  closeSync,
  constants,
  copyFileSync,
  existsSync,
  linkSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { GenmaiError } from '../../runtime/errors.js';
import { pause } from '../../runtime/task.js';
import { isLogName, manifestName, readIfPresent, readManifest } from './manifest.js';

/** Each attempt keeps the links of the earlier ones, so it catches up even with a writer that never pauses. */
const MOST_ATTEMPTS = 200;
const DESCRIPTORS = '/proc/self/fd';

const unclosed = new Set<Checkpoint>();

function removeUnclosed(): void {
  for (const checkpoint of unclosed) checkpoint.remove();
}

export class Checkpoint {
  readonly folder = mkdtempSync(join(tmpdir(), 'genmai-checkpoint-'));
  /** The linked tables. The value is the file descriptor that the link goes through, if it uses one. */
  private readonly tables = new Map<string, number | undefined>();

  private spareDescriptors = descriptorBudget();

  private constructor(private readonly source: string) {
    if (unclosed.size === 0) process.on('exit', removeUnclosed);
    unclosed.add(this);
  }

  static async of(source: string): Promise<Checkpoint> {
    const checkpoint = new Checkpoint(source);
    try {
      for (let attempts = 1; !checkpoint.attempt(); attempts++) {
        if (attempts === MOST_ATTEMPTS)
          throw new GenmaiError('TIMEOUT', `the files of "${source}" changed too fast to be read; try again`);
        await pause();
      }
      return checkpoint;
    } catch (error) {
      checkpoint.remove();
      throw error;
    }
  }

  remove(): void {
    unclosed.delete(this);
    if (unclosed.size === 0) process.off('exit', removeUnclosed);
    for (const name of this.tables.keys()) this.unlink(name);
    rmSync(this.folder, { recursive: true, force: true });
  }

  private attempt(): boolean {
    const { source } = this;
    const seal = readIfPresent(source, 'SEAL');
    const named = manifestName(source);
    const manifest = readManifest(source);
    if (manifest === undefined) {
      if (manifestName(source) !== named) return false;
      throw new GenmaiError('CORRUPT', `the manifest of "${source}" is missing`);
    }
    // Only tables that the manifest names are linked. LevelDB may reuse any other name, and would write through the link.
    for (const name of this.tables.keys()) if (!manifest.tables.has(name)) this.unlink(name);
    const lost = [...manifest.tables].filter((name) => !this.tables.has(name) && !this.link(name));
    // The older logs are complete once a newer one is listed, so the copies hold every commit up to some moment.
    const logs = readdirSync(source)
      .filter(isLogName)
      .map((name) => [name, readIfPresent(source, name)] as const);

    const latest = readManifest(source);
    if (latest?.name !== manifest.name || latest.firstLog !== manifest.firstLog) return false;
    if (lost.some((name) => !latest.tables.has(name))) return false;
    const files = [
      ...logs,
      ['SEAL', seal],
      [manifest.name, manifest.bytes],
      ['CURRENT', `${manifest.name}\n`],
    ] as const;
    for (const [name, content] of files) if (content !== undefined) writeFileSync(join(this.folder, name), content);
    return true;
  }

  /** Returns false if the table file no longer exists. */
  private link(name: string): boolean {
    const [from, to] = [join(this.source, name), join(this.folder, name)];
    const ways: (() => number | undefined)[] = [
      ...(this.spareDescriptors > 0 ? [() => linkThroughDescriptor(from, to)] : []),
      () => void linkSync(from, to),
      () => void copyFileSync(from, to, constants.COPYFILE_FICLONE),
    ];
    for (const way of ways) {
      try {
        const descriptor = way();
        this.tables.set(name, descriptor);
        if (descriptor !== undefined) this.spareDescriptors--;
        break;
      } catch (error) {
        if (!existsSync(from)) return false;
        if (way === ways.at(-1)) throw error;
      }
    }
    return true;
  }

  private unlink(name: string): void {
    const descriptor = this.tables.get(name);
    rmSync(join(this.folder, name), { force: true });
    if (descriptor !== undefined) {
      closeSync(descriptor);
      this.spareDescriptors++;
    }
    this.tables.delete(name);
  }
}

/** Half of the descriptors that the process has left. LevelDB and the application need the others. */
function descriptorBudget(): number {
  try {
    const limit = /^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1] ?? 0;
    return Math.floor((Number(limit) - readdirSync(DESCRIPTORS).length) / 2);
  } catch {
    // Without /proc, no link can lead through a descriptor.
    return 0;
  }
}

/** Unlike a hard link, this crosses volumes, needs only the right to read, and holds no space once the reader is killed. */
function linkThroughDescriptor(from: string, to: string): number {
  const descriptor = openSync(from, 'r');
  try {
    // Opening it again shows that the system has such paths, and leaves LevelDB a descriptor of its own.
    closeSync(openSync(`${DESCRIPTORS}/${descriptor}`, 'r'));
    symlinkSync(`${DESCRIPTORS}/${descriptor}`, to);
    return descriptor;
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
}
