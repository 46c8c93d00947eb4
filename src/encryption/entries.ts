/**
 * How one entry is encrypted. Most keys are only the numbers of a table and a block, and are stored as they are. A key
 * that holds a name is *hidden*: it is stored as its prefix and an HMAC, and the real key goes inside the encrypted value.
 */
import { COUNTERS, DEFINITIONS, FORMAT_KEY } from '../encoding/spaces.js';
import type { Entry, Write } from '../engine/engine.js';
import { GenmaiError } from '../runtime/errors.js';
import { type DataCipher, VALUE_OVERHEAD } from './cipher.js';

/**
 * The prefixes of hidden keys, in key order. The database's ordinary header is hidden too, which frees its key for the
 * key header. So the layers above can rewrite their header without touching the wrapped key.
 */
export const HIDDEN_PREFIXES = [DEFINITIONS, FORMAT_KEY, COUNTERS];

const LENGTH_BYTES = 4;

/** The most by which encryption lengthens a key and its value together. */
export const ENTRY_OVERHEAD = VALUE_OVERHEAD + LENGTH_BYTES + FORMAT_KEY.length + 43;

function hiddenPrefixOf(key: string): string | undefined {
  return HIDDEN_PREFIXES.find((prefix) => key.startsWith(prefix));
}

export function storedKeyOf(cipher: DataCipher, key: string): string {
  const prefix = hiddenPrefixOf(key);
  return prefix === undefined ? key : prefix + cipher.digest(key);
}

/** The tag covers the stored key, so a value is valid under that key alone. */
export function encryptWrite(cipher: DataCipher, [key, value]: Write): Write {
  const storedKey = storedKeyOf(cipher, key);
  if (value === undefined) return [storedKey, undefined];
  if (storedKey === key) return [key, cipher.encrypt(value, key)];
  const plain = Buffer.alloc(LENGTH_BYTES + key.length + value.length);
  plain.writeUInt32LE(key.length);
  plain.write(key, LENGTH_BYTES, 'latin1');
  plain.set(value, LENGTH_BYTES + key.length);
  return [storedKey, cipher.encrypt(plain, storedKey)];
}

export function decryptEntry(cipher: DataCipher, storedKey: string, stored: Uint8Array): Entry {
  const plain = cipher.decrypt(stored, storedKey);
  if (plain === undefined) {
    throw new GenmaiError(
      'CORRUPT',
      'an encrypted entry fails authentication: the database is damaged, or has been tampered with',
    );
  }
  if (hiddenPrefixOf(storedKey) === undefined) return [storedKey, plain];
  const valueStart = LENGTH_BYTES + plain.readUInt32LE();
  return [plain.toString('latin1', LENGTH_BYTES, valueStart), plain.subarray(valueStart)];
}
