/**
 * The marker files in a database's folder. LevelDB rewrites files as it opens a folder, so we must know beforehand
 * whether the folder is a Genmai database, which storage format it has, and whether it is encrypted.
 */

import {
  closeSync,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { GenmaiError } from '../../runtime/errors.js';
import { INITIAL_FORMAT, noDatabase, refuseNewerFormat } from '../format.js';

/** This file identifies the folder as a Genmai database, and states its storage format. */
const MARKER = 'GENMAI';
/** An empty file that says that a passphrase is needed. It is only a hint: the database's header decides. */
const ENCRYPTED_MARKER = 'ENCRYPTED';

/** Files that an operating system creates at the top of a new volume, or in a folder that it has displayed. */
const SYSTEM_FILES =
  /^(lost\+found|\.DS_Store|\.Trashes|\.fseventsd|\.Spotlight-V100|System Volume Information|\$RECYCLE\.BIN)$/;

/** Creates the folder if it is missing, so that it can be locked. */
export function makeFolder(folder: string, mustExist: boolean): void {
  if (listFolder(folder) !== undefined) return;
  if (mustExist) throw noDatabase(folder);
  mkdirSync(folder, { recursive: true });
}

/**
 * Checks that the folder is a Genmai database, and marks an empty folder as one. Any other folder is left untouched.
 */
export function claimFolder(folder: string, mustExist: boolean): void {
  const names = (listFolder(folder) ?? []).filter((name) => !SYSTEM_FILES.test(name));
  const marker = names.includes(MARKER) ? readFileSync(join(folder, MARKER), 'latin1') : undefined;
  // An empty marker with no other files means that creating the database was interrupted.
  if (names.length === 0 || (names.length === 1 && marker === '')) {
    if (mustExist) throw noDatabase(folder);
    writeDurably(join(folder, MARKER), markerText(INITIAL_FORMAT));
    syncFolder(dirname(folder));
    return;
  }
  if (marker === undefined) {
    throw new GenmaiError(
      'MISUSE',
      `"${folder}" is not a Genmai database: it holds other files, such as "${names[0]}"; name a new or empty folder`,
    );
  }
  const version = /^Genmai database, format (\d+)\n$/.exec(marker)?.[1];
  if (version === undefined) throw new GenmaiError('CORRUPT', `the file ${MARKER} in "${folder}" is damaged`);
  refuseNewerFormat(Number(version), `"${folder}"`);
  // A listing can miss CURRENT while a writer is replacing it, so look for it by name.
  const started = existsSync(join(folder, 'CURRENT'));
  // Data files without CURRENT are a damaged database, which `damage.ts` reports.
  if (mustExist && !started && !names.some((name) => /\.(ldb|log)$/.test(name))) throw noDatabase(folder);
}

/** Replaces the marker by a rename, so that a crash leaves the old one or the new one whole. */
export function markFolder(folder: string, format: number): void {
  const [marker, text] = [join(folder, MARKER), markerText(format)];
  if (readFileSync(marker, 'latin1') === text) return;
  writeDurably(`${marker}.new`, text);
  renameSync(`${marker}.new`, marker);
  syncFolder(folder);
}

export function markFolderEncrypted(folder: string): void {
  if (!isMarkedEncrypted(folder)) writeDurably(join(folder, ENCRYPTED_MARKER), '');
}

export function unmarkFolderEncrypted(folder: string): void {
  rmSync(join(folder, ENCRYPTED_MARKER), { force: true });
}

export function isMarkedEncrypted(folder: string): boolean {
  return [ENCRYPTED_MARKER, MARKER].every((name) => existsSync(join(folder, name)));
}

function markerText(format: number): string {
  return `Genmai database, format ${format}\n`;
}

function listFolder(folder: string): string[] | undefined {
  try {
    return readdirSync(folder);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT') return undefined;
    if (code !== 'ENOTDIR') throw error;
    throw new GenmaiError(
      'MISUSE',
      `"${folder}" is not a Genmai database: it is a file, and a database is a folder (an LMDB file is opened as "lmdb:${folder}")`,
    );
  }
}

export function writeDurably(file: string, content: string | Uint8Array): void {
  const descriptor = openSync(file, 'w');
  try {
    writeFileSync(descriptor, content);
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
  syncFolder(dirname(file));
}

export function syncFolder(folder: string): void {
  // Windows cannot open a folder, and has no need to.
  if (process.platform === 'win32') return;
  const descriptor = openSync(folder, 'r');
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
