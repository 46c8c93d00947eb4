import { CHECKSUM_BYTES, CRC32C } from '../encoding/checksum.js';
import { verifyStored } from '../encoding/envelope.js';
import { FORMAT_KEY, HEAD_KEY, PACKED_KEY, SCHEMA_KEY } from '../encoding/spaces.js';
import type { Write } from '../engine/engine.js';
import { FORMAT_VERSION, noDatabase, refuseNewerFormat } from '../engine/format.js';
import { GenmaiError, hasCode } from '../runtime/errors.js';
import { newHead } from './committer.js';
import { guard } from './guard.js';
import type { SnapshotSource } from './read-snapshot.js';
import { ReadSnapshot } from './read-snapshot.js';

/** The one entry that every format will keep as it is: a checksum, then this as JSON, with no codec applied. */
interface Header {
  readonly format: number;
  readonly codec: string | null;
}

/**
 * Refuses data that this release cannot read with this codec, and gives an empty engine its header. Unless it is
 * `readOnly`, it marks a database of format 1 as format 2, whose rows the housekeeper then packs.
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
    const writes: Write[] = [headerWrite(codec)];
    if (stored !== undefined) {
      if (formatOf(stored, codec, name) === FORMAT_VERSION || options.readOnly) return;
      // A codec with the wrong key must fail before anything is changed.
      await snapshot.storedRecord(SCHEMA_KEY);
    } else if (!(await isEmpty(snapshot))) {
      throw new GenmaiError(
        'CORRUPT',
        `"${name}" holds data but no Genmai header: it is not a Genmai database, or is a backup that did not finish`,
      );
    } else if (options.mustExist) throw noDatabase(name);
    else writes.push([PACKED_KEY, envelope.sealRecord(PACKED_KEY, true)]);
    if (engine.shared) writes.push([HEAD_KEY, newHead()]);
    const base = engine.shared ? await snapshot.engineSnapshot() : undefined;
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

export async function isEmpty(snapshot: ReadSnapshot): Promise<boolean> {
  return (await snapshot.scanBytes({ start: '\0', end: '\x7f', reverse: false, limit: 1 })).entries.length === 0;
}

function headerWrite(codec: string | null): Write {
  const json = JSON.stringify({ format: FORMAT_VERSION, codec } satisfies Header);
  return [FORMAT_KEY, CRC32C.stamp(FORMAT_KEY, new TextEncoder().encode(' '.repeat(CHECKSUM_BYTES) + json))];
}

function formatOf(stored: Uint8Array, codec: string | null, name: string): number {
  verifyStored(FORMAT_KEY, stored);
  const header = JSON.parse(new TextDecoder().decode(stored.subarray(CHECKSUM_BYTES))) as Header;
  refuseNewerFormat(header.format, `"${name}"`);
  if (header.codec === codec) return header.format;
  const describe = (each: string | null): string => (each === null ? 'no codec' : `the codec "${each}"`);
  throw new GenmaiError(
    'MISUSE',
    `"${name}" was created with ${describe(header.codec)}, and cannot be opened with ${describe(codec)}`,
  );
}
