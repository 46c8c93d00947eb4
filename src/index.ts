/**
 * Genmai is an embedded, document-oriented SQL database. Start with {@link open}, which returns a {@link Database}.
 *
 * This is the entry point for runtimes that have a file system. A bundler that targets the browser picks `browser.ts`
 * instead, which has the same exports.
 *
 * @module genmai
 */
import type { Database, OpenOptions } from './driver/api.js';
import { NODE } from './driver/host-engines.js';
import { openDatabase } from './driver/open.js';
import type { Engine } from './engine/engine.js';

export * from './public.js';

/**
 * Opens a database, and creates it if it does not exist.
 *
 * @param target - A folder, `:memory:`, `lmdb:path`, `etcd://host:port/name` or an {@link Engine}. In a browser, use
 * `idb:name` or `:memory:`.
 * @param options - See {@link OpenOptions}.
 * @throws `LOCKED` if the folder is already open for writing elsewhere.
 * @throws `NOT_FOUND` if the database does not exist and `mustExist` or `readOnly` is set.
 * @throws `PASSPHRASE` if the database is encrypted and the passphrase or key is wrong or missing.
 * @throws `MISUSE` if the target or an option is invalid.
 *
 * @example
 * ```ts
 * import { open } from 'genmai';
 *
 * const db = await open('app.db');
 * await db.exec('CREATE TABLE IF NOT EXISTS user (id SERIAL PRIMARY KEY, name TEXT NOT NULL, ...)');
 * await db.exec('INSERT INTO user VALUES ?', { name: 'Ada', address: { city: 'Lyon' } });
 * console.log(await db.query('SELECT name, address.city FROM user'));
 * await db.close();
 * ```
 */
export function open(target: string | Engine, options: OpenOptions = {}): Promise<Database> {
  return openDatabase(NODE, target, options);
}
