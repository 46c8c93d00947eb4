/** `genmai` in a page or a worker. It leads to none of Node's modules, so it bundles as it is. */

import type { Database, OpenOptions } from './driver/api.js';
import { openDatabase } from './driver/open.js';
import { BROWSER } from './driver/portable-engines.js';
import type { Engine } from './engine/engine.js';

export * from './public.js';

export function open(target: string | Engine, options: OpenOptions = {}): Promise<Database> {
  return openDatabase(BROWSER, target, options);
}
