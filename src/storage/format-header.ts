/**
 * The header is the one entry whose form is the same in every storage format: a checksum, then JSON, with no codec
 * applied. `header.ts` checks it when a database opens.
 */
import { CHECKSUM_BYTES, CRC32C } from '../encoding/checksum.js';
import { verifyStored } from '../encoding/envelope.js';
import { FORMAT_KEY } from '../encoding/spaces.js';
import type { Engine, Write } from '../engine/engine.js';
import type { Awaitable } from '../runtime/task.js';
import { guard } from './guard.js';

export interface Header {
  readonly format: number;
  readonly codec: string | null;
  /** The wrapped key of an encrypted database. See `encryption/key-header.ts`. */
  readonly encryption?: unknown;
}

export function headerWrite(header: Header): Write {
  const text = ' '.repeat(CHECKSUM_BYTES) + JSON.stringify(header);
  return [FORMAT_KEY, CRC32C.stamp(FORMAT_KEY, new TextEncoder().encode(text))];
}

export function parseHeader(stored: Uint8Array): Header {
  verifyStored(FORMAT_KEY, stored);
  return JSON.parse(new TextDecoder().decode(stored.subarray(CHECKSUM_BYTES))) as Header;
}

/**
 * Records the format outside the data. Call this before the commit that writes the header, so that a crash never leaves
 * the mark older than the data.
 */
export function markFormat(engine: Engine, format: number): Awaitable<void> {
  return guard('recording the storage format', () => engine.markFormat?.(format));
}
