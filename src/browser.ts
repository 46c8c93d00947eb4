/**
 * The entry point for a web page or a worker. It imports no Node.js modules, so it bundles without polyfills.
 *
 * @module genmai
 */
import type { Database, OpenOptions } from './driver/api.js';
import { openDatabase } from './driver/open.js';
import { BROWSER } from './driver/portable-engines.js';
import type { Engine } from './engine/engine.js';

export * from './public.js';

/**
 * Opens a database, and creates it if it does not exist.
 *
 * @param target - `idb:name` to store the data in IndexedDB, `:memory:`, or an {@link Engine}.
 * @param options - See {@link OpenOptions}. `encryption` is not available in a browser.
 *
 * @example
 * ```ts
 * const db = await open('idb:app');
 * ```
 */
export function open(target: string | Engine, options: OpenOptions = {}): Promise<Database> {
  return openDatabase(BROWSER, target, options);
}
