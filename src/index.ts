import type { Database, OpenOptions } from './driver/api.js';
import { NODE } from './driver/host-engines.js';
import { openDatabase } from './driver/open.js';
import type { Engine } from './engine/engine.js';

/** `genmai`, wherever there are files. A bundler that builds for a browser takes `browser.ts` in its place. */

export * from './public.js';

/**
 * Opens a database, and creates it if there is none. The target is a folder, `:memory:`, `lmdb:…`, `etcd://…` or an
 * engine. In a browser it is `idb:name` or `:memory:`.
 *
 * @example const db = await open('app.db');
 */
export function open(target: string | Engine, options: OpenOptions = {}): Promise<Database> {
  return openDatabase(NODE, target, options);
}
