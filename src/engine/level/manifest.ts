/** Finds which files of a LevelDB folder hold its data. The manifest is a log of edits, each a list of tagged fields. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readLog } from './log.js';

const [LOG_NUMBER, DELETED_TABLE, NEW_TABLE] = [2, 6, 7];
/** What follows each tag: `n` is a varint, and `s` a varint and that many bytes. */
const FIELDS: Readonly<Record<number, string>> = {
  1: 's',
  2: 'n',
  3: 'n',
  4: 'n',
  5: 'ns',
  6: 'nn',
  7: 'nnnss',
  9: 'n',
};

export interface Manifest {
  readonly name: string;
  readonly bytes: Uint8Array;
  readonly tables: ReadonlySet<string>;
  /** This log and all later ones hold commits that no table has yet. */
  readonly firstLog: number;
}

export function levelFileName(number: number | string, extension: 'ldb' | 'log'): string {
  return `${String(number).padStart(6, '0')}.${extension}`;
}

export function isLogName(name: string): boolean {
  return /^\d+\.log$/.test(name);
}

export function readIfPresent(folder: string, name: string): Buffer | undefined {
  try {
    return readFileSync(join(folder, name));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}

/** LevelDB starts a new manifest each time that it opens a folder, so a changed name shows that it was reopened. */
export function manifestName(folder: string): string {
  return /^MANIFEST-\d+(?=\n$)/.exec(readIfPresent(folder, 'CURRENT')?.toString('latin1') ?? '')?.[0] ?? '';
}

/** Returns `undefined` if the manifest is missing, as it briefly is while another process opens the folder. */
export function readManifest(folder: string): Manifest | undefined {
  const name = manifestName(folder);
  const bytes = name === '' ? undefined : readIfPresent(folder, name);
  if (bytes === undefined) return undefined;
  const tables = new Set<string>();
  let firstLog = 0;
  for (const fragments of readLog(bytes).records) {
    for (const [tag, first, second] of fieldsOf(Buffer.concat(fragments))) {
      if (tag === LOG_NUMBER) firstLog = first;
      else if (tag === DELETED_TABLE) tables.delete(levelFileName(second, 'ldb'));
      else if (tag === NEW_TABLE) tables.add(levelFileName(second, 'ldb'));
    }
  }
  return { name, bytes, tables, firstLog };
}

/** Yields each field of an edit, as its tag followed by its numbers. */
function* fieldsOf(edit: Uint8Array): Generator<number[]> {
  let at = 0;
  const varint = (): number => {
    let value = 0;
    for (let scale = 1, byte = 0x80; byte >= 0x80; scale *= 0x80) {
      byte = edit[at++];
      value += (byte & 0x7f) * scale;
    }
    return value;
  };
  while (at < edit.length) {
    const field = [varint()];
    for (const kind of FIELDS[field[0]] ?? '') {
      const number = varint();
      if (kind === 's') at += number;
      else field.push(number);
    }
    yield field;
  }
}
