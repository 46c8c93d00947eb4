/** Reads an encrypted database as docs/storage-format.md describes it, with none of the code of src/encryption. */
import { createDecipheriv, hkdfSync } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** Tests use a key where they can, since deriving one from a passphrase is slow on purpose. */
export const keyOf = (byte) => ({ key: new Uint8Array(32).fill(byte) });

export const HIDDEN_KEY = /^(defs\/|nums\/|meta\/format)(?=.)/s;

const derive = (key, salt, purpose) => Buffer.from(hkdfSync('sha256', key, salt, `genmai ${purpose}`, 32));

function decrypt(key, bytes, context) {
  const decipher = createDecipheriv('aes-256-gcm', key, bytes.subarray(0, 12));
  decipher.setAAD(Buffer.from(context)).setAuthTag(bytes.subarray(-16));
  return Buffer.concat([decipher.update(bytes.subarray(12, -16)), decipher.final()]);
}

export const headerOf = (stored) => JSON.parse(Buffer.from(stored.subarray(4)).toString());

/** Returns a function that decrypts a stored entry. */
export function entryDecrypter(storedHeader, { key }) {
  const header = headerOf(storedHeader);
  const { wrappedKey, ...encryption } = header.encryption;
  const wrapping = derive(key, Buffer.from(encryption.salt, 'base64'), 'wrapping');
  const dataKey = decrypt(wrapping, Buffer.from(wrappedKey, 'base64'), JSON.stringify({ ...header, encryption }));
  const subkeys = {};
  return (storedKey, stored) => {
    const id = Buffer.from(stored.subarray(0, 16));
    subkeys[id.toString('hex')] ??= derive(dataKey, id, 'values');
    const plain = decrypt(subkeys[id.toString('hex')], stored.subarray(16), storedKey);
    if (!HIDDEN_KEY.test(storedKey)) return [storedKey, plain];
    const end = 4 + plain.readUInt32LE();
    return [plain.toString('latin1', 4, end), plain.subarray(end)];
  };
}

/** The bytes of every file in a folder, by name. */
export function filesOf(folder) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((each) => each.isFile());
  return Object.fromEntries(files.map((each) => [each.name, readFileSync(join(each.parentPath, each.name), 'latin1')]));
}

export async function entriesOf(engine) {
  const snapshot = await engine.snapshot();
  const all = [];
  for (let start = '\0'; ; start = `${all.at(-1)[0]}\0`) {
    const { entries, done } = await snapshot.scan({ start, end: '\x7f', reverse: false, limit: 1000 });
    all.push(...entries);
    if (done) break;
  }
  snapshot.release();
  return all;
}
