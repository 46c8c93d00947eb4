import { CHECKSUM_BYTES, stampChecksum } from '../encoding/checksum.js';
import { verifyEntry } from '../encoding/entry-codec.js';
import { FORMAT_KEY } from '../encoding/spaces.js';
import type { Write } from '../engine/engine.js';
import { FORMAT_VERSION, noDatabase, refuseNewerFormat } from '../engine/format.js';
import { GenmaiError, hasCode } from '../runtime/errors.js';
import { guard } from './guard.js';
import type { SnapshotSource } from './read-snapshot.js';
import { ReadSnapshot } from './read-snapshot.js';

/** The one entry that every format will keep as it is: a checksum, then this as JSON, with no codec applied. */
interface Header {
  readonly format: number;
  readonly codec: string | null;
}

/** Refuses data that this release cannot read with this codec, and gives an empty engine its header. */
export async function checkHeader(source: SnapshotSource, name: string, mustExist: boolean): Promise<void> {
  const codec = source.codec.custom?.name ?? null;
  const version = new ReadSnapshot(source, -1);
  try {
    const bytes = await version.getBytes(FORMAT_KEY);
    if (bytes !== undefined) return compare(bytes, codec, name);
    if (!(await isEmpty(version))) {
      throw new GenmaiError(
        'CORRUPT',
        `"${name}" holds data but no Genmai header: it is not a Genmai database, or is a backup that did not finish`,
      );
    }
    if (mustExist) throw noDatabase(name);
    const base = source.engine.shared ? await version.snapshot() : undefined;
    await guard('creating the database', () => source.engine.commit([headerWrite(codec)], { sync: true, base }));
  } catch (error) {
    // Another process created it at the same moment.
    if (!hasCode(error, 'CONFLICT')) throw error;
    await checkHeader(source, name, mustExist);
  } finally {
    version.release();
  }
}

export async function isEmpty(version: ReadSnapshot): Promise<boolean> {
  return (await version.scanBytes({ start: '\0', end: '\x7f', reverse: false, limit: 1 })).entries.length === 0;
}

function headerWrite(codec: string | null): Write {
  const json = JSON.stringify({ format: FORMAT_VERSION, codec } satisfies Header);
  return [FORMAT_KEY, stampChecksum(FORMAT_KEY, new TextEncoder().encode(' '.repeat(CHECKSUM_BYTES) + json))];
}

function compare(bytes: Uint8Array, codec: string | null, name: string): void {
  verifyEntry(FORMAT_KEY, bytes);
  const header = JSON.parse(new TextDecoder().decode(bytes.subarray(CHECKSUM_BYTES))) as Header;
  refuseNewerFormat(header.format, `"${name}"`);
  if (header.codec === codec) return;
  const describe = (each: string | null): string => (each === null ? 'no codec' : `the codec "${each}"`);
  throw new GenmaiError(
    'MISUSE',
    `"${name}" was created with ${describe(header.codec)}, and cannot be opened with ${describe(codec)}`,
  );
}
