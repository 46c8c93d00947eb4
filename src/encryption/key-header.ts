/**
 * The header of an encrypted database, which is the only value that is stored unencrypted. Its format number makes
 * older releases reject the database. It holds the random data key, encrypted ("wrapped") with a key that is derived
 * from the user's secret. So changing the passphrase replaces only this value.
 */
import { createSecretKey, type KeyObject, randomBytes, scrypt } from 'node:crypto';
import { refuseNewerFormat } from '../engine/format.js';
import { asCoded, GenmaiError } from '../runtime/errors.js';
import { type Header, headerWrite, parseHeader } from '../storage/format-header.js';
import { CIPHER, decrypt, deriveKey, encrypt, KEY_BYTES } from './cipher.js';
import type { Secret } from './secret.js';

/** The first storage format that has encryption. */
export const ENCRYPTED_FORMAT = 3;

type Derivation =
  | { readonly kdf: 'scrypt'; readonly salt: string; readonly N: number; readonly r: number; readonly p: number }
  | { readonly kdf: 'hkdf'; readonly salt: string };

type KeyRecord = Derivation & { readonly cipher: string; readonly wrappedKey: string };

/** OWASP's recommendation for scrypt. It takes 128 MiB. */
const SCRYPT_COST = { N: 2 ** 17, r: 8, p: 1 };
/** A header is read before it can be authenticated, so it may not ask for more than eight times the usual work. */
const MOST_SCRYPT_BYTES = 2 ** 30;
const SALT_BYTES = 16;

const SECRET_KINDS: Record<Derivation['kdf'], Secret['kind']> = { scrypt: 'passphrase', hkdf: 'key' };

/** Returns the stored form of a header from which the secret can recover `dataKey`. */
export async function makeKeyHeader(dataKey: KeyObject, secret: Secret): Promise<Uint8Array> {
  const salt = randomBytes(SALT_BYTES).toString('base64');
  const derivation: Derivation =
    secret.kind === 'passphrase' ? { kdf: 'scrypt', salt, ...SCRYPT_COST } : { kdf: 'hkdf', salt };
  const unwrapped = { format: ENCRYPTED_FORMAT, codec: null, encryption: { cipher: CIPHER, ...derivation } };
  const wrapped = encrypt(await wrappingKey(secret, derivation), dataKey.export(), JSON.stringify(unwrapped));
  const encryption: KeyRecord = { ...unwrapped.encryption, wrappedKey: wrapped.toString('base64') };
  return headerWrite({ ...unwrapped, encryption })[1] as Uint8Array;
}

/** Returns the data key of a stored header. */
export async function unlockKeyHeader(stored: Uint8Array, secret: Secret, name: string): Promise<KeyObject> {
  const header = parseHeader(stored);
  refuseNewerFormat(header.format, `"${name}"`);
  const { wrappedKey, ...derivation } = keyRecordOf(header, name);
  const needed = SECRET_KINDS[derivation.kdf];
  if (needed !== secret.kind)
    throw new GenmaiError('PASSPHRASE', `"${name}" is encrypted with a ${needed}, but a ${secret.kind} was given`);
  // The tag covers all the rest of the header.
  const context = JSON.stringify({ ...header, encryption: derivation });
  const dataKey = decrypt(await wrappingKey(secret, derivation), Buffer.from(wrappedKey, 'base64'), context);
  if (dataKey === undefined) throw new GenmaiError('PASSPHRASE', `the ${needed} for "${name}" is wrong`);
  return createSecretKey(dataKey);
}

function keyRecordOf({ encryption }: Header, name: string): KeyRecord {
  if (encryption === undefined) {
    throw new GenmaiError(
      'MISUSE',
      `"${name}" is not encrypted, but a passphrase or key was given. Open it without one; to encrypt it, make a backup with encryption`,
    );
  }
  if (isUsable(encryption as KeyRecord | null)) return encryption as KeyRecord;
  throw new GenmaiError('CORRUPT', `the header of "${name}" has invalid encryption settings: the database is damaged`);
}

function isUsable(record: KeyRecord | null): boolean {
  if (record?.cipher !== CIPHER || typeof record.salt !== 'string' || typeof record.wrappedKey !== 'string')
    return false;
  if (record.kdf !== 'scrypt') return record.kdf === 'hkdf';
  const { N, r, p } = record;
  const areCounts = [N, r, p].every((each) => Number.isInteger(each) && each > 0);
  return areCounts && N >= 2 ** 14 && (N & (N - 1)) === 0 && r >= 8 && 128 * N * r * p <= MOST_SCRYPT_BYTES;
}

async function wrappingKey({ material }: Secret, derivation: Derivation): Promise<KeyObject> {
  const salt = Buffer.from(derivation.salt, 'base64');
  if (derivation.kdf === 'hkdf') return deriveKey(material, salt, 'wrapping');
  const { N, r, p } = derivation;
  return new Promise((resolve, reject) => {
    scrypt(material.export(), salt, KEY_BYTES, { N, r, p, maxmem: 2 * MOST_SCRYPT_BYTES }, (error, key) => {
      if (error === null) resolve(createSecretKey(key));
      else reject(asCoded(error, 'LIMIT', `deriving a key from the passphrase needs ${(N * r) / 8192} MiB of memory`));
    });
  });
}
