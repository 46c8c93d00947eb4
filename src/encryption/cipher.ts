/**
 * AES-256-GCM, and the keys that are derived from a database's data key. An encrypted value is
 *
 *     | subkey id, 16 bytes | nonce, 12 bytes | ciphertext | tag, 16 bytes |
 *
 * GCM fails badly if a nonce is used twice with one key, and NIST allows one key 2^32 random nonces. So the data key
 * encrypts nothing itself. Each writer derives a subkey from a random id, and takes a new one after 2^24 values. No counter
 * is stored, so a crash, a second process or a restored backup cannot make a nonce repeat.
 */
import {
  createCipheriv,
  createDecipheriv,
  createHmac,
  createSecretKey,
  hkdfSync,
  type KeyObject,
  randomBytes,
  randomFillSync,
} from 'node:crypto';

export const CIPHER = 'aes-256-gcm';
export const KEY_BYTES = 32;
const ID_BYTES = 16;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const GCM_OPTIONS = { authTagLength: TAG_BYTES };

/** How many bytes longer a value is once it is encrypted. */
export const VALUE_OVERHEAD = ID_BYTES + NONCE_BYTES + TAG_BYTES;

const VALUES_PER_SUBKEY = 2 ** 24;
const CACHE_ENTRIES = 1024;
const NO_BYTES = new Uint8Array(0);

export function randomKey(): KeyObject {
  return createSecretKey(randomBytes(KEY_BYTES));
}

/** HKDF with SHA-256. Keys for different purposes are unrelated. */
export function deriveKey(from: KeyObject, salt: Uint8Array, purpose: string): KeyObject {
  return createSecretKey(new Uint8Array(hkdfSync('sha256', from, salt, `genmai ${purpose}`, KEY_BYTES)));
}

/** Returns `prefix`, a random nonce, the ciphertext and the tag. The tag also covers `context`, which is not stored. */
export function encrypt(key: KeyObject, plain: Uint8Array, context: string, prefix: Uint8Array = NO_BYTES): Buffer {
  const start = prefix.length + NONCE_BYTES;
  // The shared pool of small buffers may hold plain text, which an engine could reach through `buffer`.
  const stored = Buffer.allocUnsafeSlow(start + plain.length + TAG_BYTES);
  stored.set(prefix);
  const nonce = randomFillSync(stored.subarray(prefix.length, start));
  const cipher = createCipheriv(CIPHER, key, nonce, GCM_OPTIONS).setAAD(Buffer.from(context));
  stored.set(cipher.update(plain), start);
  cipher.final();
  stored.set(cipher.getAuthTag(), start + plain.length);
  return stored;
}

/** Undoes `encrypt`, given what follows the prefix. Returns `undefined` if the key, the context or any byte differs. */
export function decrypt(key: KeyObject, stored: Uint8Array, context: string): Buffer | undefined {
  const end = stored.length - TAG_BYTES;
  if (end < NONCE_BYTES) return undefined;
  const decipher = createDecipheriv(CIPHER, key, stored.subarray(0, NONCE_BYTES), GCM_OPTIONS);
  decipher.setAAD(Buffer.from(context)).setAuthTag(stored.subarray(end));
  const plain = decipher.update(stored.subarray(NONCE_BYTES, end));
  try {
    decipher.final();
    return plain;
  } catch {
    return undefined;
  }
}

/** Returns a cached value, or creates it. A full cache evicts its oldest entry. */
function cached<Value>(cache: Map<string, Value>, key: string, make: () => Value): Value {
  let value = cache.get(key);
  if (value !== undefined) return value;
  if (cache.size >= CACHE_ENTRIES) cache.delete(cache.keys().next().value as string);
  value = make();
  cache.set(key, value);
  return value;
}

/** Encrypts values and hides names, with keys that are derived from one data key. */
export class DataCipher {
  readonly #nameKey: KeyObject;
  readonly #subkeys = new Map<string, KeyObject>();
  readonly #digests = new Map<string, string>();
  #writing: { readonly id: Uint8Array; readonly key: KeyObject; valuesLeft: number } | undefined;

  constructor(
    readonly dataKey: KeyObject,
    private readonly valuesPerSubkey = VALUES_PER_SUBKEY,
  ) {
    this.#nameKey = deriveKey(dataKey, NO_BYTES, 'names');
  }

  encrypt(plain: Uint8Array, context: string): Uint8Array {
    if (this.#writing === undefined || this.#writing.valuesLeft === 0) {
      const id = randomBytes(ID_BYTES);
      this.#writing = { id, key: this.subkey(id), valuesLeft: this.valuesPerSubkey };
    }
    this.#writing.valuesLeft--;
    return encrypt(this.#writing.key, plain, context, this.#writing.id);
  }

  decrypt(stored: Uint8Array, context: string): Buffer | undefined {
    if (stored.length < VALUE_OVERHEAD) return undefined;
    const id = Buffer.from(stored.buffer, stored.byteOffset, ID_BYTES);
    return decrypt(this.subkey(id), stored.subarray(ID_BYTES), context);
  }

  /** The HMAC of a name, as 43 characters. Without the data key, nobody can test a guess of the name. */
  digest(name: string): string {
    return cached(this.#digests, name, () => createHmac('sha256', this.#nameKey).update(name).digest('base64url'));
  }

  private subkey(id: Buffer): KeyObject {
    return cached(this.#subkeys, id.toString('latin1'), () => deriveKey(this.dataKey, id, 'values'));
  }
}
