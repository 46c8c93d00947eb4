import { createSecretKey, type KeyObject } from 'node:crypto';
import { isUint8Array } from 'node:util/types';
import { GenmaiError } from '../runtime/errors.js';
import { KEY_BYTES } from './cipher.js';

/** A validated passphrase or key. Printing a KeyObject does not reveal its bytes. */
export interface Secret {
  readonly kind: 'passphrase' | 'key';
  readonly material: KeyObject;
}

/** Validates a caller's secret. The errors never repeat any part of it, not even a field name. */
export function secretOf(given: unknown, what: string): Secret {
  const misuse = (problem: string): GenmaiError => new GenmaiError('MISUSE', `${what} ${problem}`);
  const fields = (typeof given === 'object' && given !== null ? given : {}) as Record<string, unknown>;
  const { passphrase, key } = fields;
  if (isUint8Array(given) || Object.keys(fields).some((name) => name !== 'passphrase' && name !== 'key'))
    throw misuse('must be { passphrase } or { key }, with no other field');
  if (passphrase !== undefined && key !== undefined) throw misuse('has both a passphrase and a key; give only one');
  if (key !== undefined) {
    if (!isUint8Array(key)) throw misuse(`needs a key that is a Uint8Array of ${KEY_BYTES} bytes`);
    if (key.length !== KEY_BYTES) throw misuse(`needs a key of ${KEY_BYTES} bytes, but this one has ${key.length}`);
    return { kind: 'key', material: createSecretKey(key) };
  }
  if (passphrase === undefined)
    throw misuse('must be { passphrase } or { key }, but has neither; is an environment variable not set?');
  if (typeof passphrase !== 'string' || passphrase === '')
    throw misuse('needs a passphrase that is a non-empty string');
  // Systems differ in whether they type "é" as one code point or two.
  return { kind: 'passphrase', material: createSecretKey(passphrase.normalize('NFC'), 'utf8') };
}
