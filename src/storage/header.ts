/**
 * Checks a database's header as it opens, and creates or upgrades the header. `format-header.ts` has its stored form.
 */

import { FORMAT_KEY, HEAD_KEY, PACKED_KEY, SCHEMA_KEY } from '../encoding/spaces.js';
import type { Engine, Write } from '../engine/engine.js';
import { INITIAL_FORMAT, noDatabase, passphraseNeeded, refuseNewerFormat } from '../engine/format.js';
import { GenmaiError, hasCode } from '../runtime/errors.js';
import { newHead } from './committer.js';
import { headerWrite, markFormat, parseHeader } from './format-header.js';
import { guard } from './guard.js';
import type { SnapshotSource } from './read-snapshot.js';
import { ReadSnapshot } from './read-snapshot.js';

/**
 * Throws if this release cannot read the data with this codec. Writes a header to an empty engine. Unless `readOnly` is
 * set, it also marks a database of format 1 as format 2, and the housekeeper then packs its rows.
 */
export async function checkHeader(
  source: SnapshotSource,
  name: string,
  options: { readonly mustExist: boolean; readonly readOnly: boolean },
): Promise<void> {
  const { engine, envelope } = source;
  const codec = envelope.codec?.name ?? null;
  const snapshot = new ReadSnapshot(source);
  try {
    const stored = await snapshot.getBytes(FORMAT_KEY);
    const writes: Write[] = [headerWrite({ format: INITIAL_FORMAT, codec })];
    if (stored !== undefined) {
      const format = formatOf(stored, codec, name);
      if (options.readOnly) return;
      if (format >= INITIAL_FORMAT) return await repairMark(engine, format);
      // A codec with the wrong key must fail before anything is changed.
      await snapshot.storedRecord(SCHEMA_KEY);
    } else if (!(await isEmpty(snapshot))) throw noHeader(name);
    else if (options.mustExist) throw noDatabase(name);
    else writes.push([PACKED_KEY, envelope.sealRecord(PACKED_KEY, true)]);
    if (engine.shared) writes.push([HEAD_KEY, newHead()]);
    const base = engine.shared ? await snapshot.engineSnapshot() : undefined;
    await markFormat(engine, INITIAL_FORMAT);
    await guard(stored ? 'upgrading the database' : 'creating the database', () =>
      engine.commit(writes, { sync: true, base }),
    );
  } catch (error) {
    // Another process committed at the same moment.
    if (!hasCode(error, 'CONFLICT')) throw error;
    await checkHeader(source, name, options);
  } finally {
    snapshot.release();
  }
}

export function noHeader(name: string): GenmaiError {
  return new GenmaiError(
    'CORRUPT',
    `"${name}" holds data but no Genmai header: it is not a Genmai database, or is a backup that did not finish`,
  );
}

export async function isEmpty(snapshot: ReadSnapshot): Promise<boolean> {
  return (await snapshot.scanBytes({ start: '\0', end: '\x7f', reverse: false, limit: 1 })).entries.length === 0;
}

/** The mark may be wrong after a crash during an upgrade, or after an upgrade by a release that did not write it. */
async function repairMark(engine: Engine, format: number): Promise<void> {
  try {
    await markFormat(engine, format);
  } catch {
    // A full disk must not keep the database from opening. The header still keeps older releases out.
  }
}

function formatOf(stored: Uint8Array, codec: string | null, name: string): number {
  const header = parseHeader(stored);
  refuseNewerFormat(header.format, `"${name}"`);
  // An encrypted database that was opened with its passphrase shows its inner header, which has no such field.
  if (header.encryption !== undefined) throw passphraseNeeded(name);
  if (header.codec === codec) return header.format;
  const describe = (each: string | null): string => (each === null ? 'no codec' : `the codec "${each}"`);
  throw new GenmaiError(
    'MISUSE',
    `"${name}" was created with ${describe(header.codec)}, and cannot be opened with ${describe(codec)}`,
  );
}
