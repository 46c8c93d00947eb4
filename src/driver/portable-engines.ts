/** The `Host` for browsers, with the engines that do not need Node.js. */
import type { Engine } from '../engine/engine.js';
import type { EngineOptions } from '../engine/format.js';
import { MemoryEngine } from '../engine/memory.js';
import { GenmaiError } from '../runtime/errors.js';

export type EngineOpener = (
  target: string | Engine,
  options: EngineOptions & { readonly salvage?: boolean | undefined },
) => Promise<Engine>;

/** The parts of opening a database that differ between Node.js and a browser. */
export interface Host {
  readonly openEngine: EngineOpener;
  loadEncryption(): Promise<typeof import('../encryption/encryption.js')>;
  /**
   * Copies an encryption key. Call this before the first `await`, since the caller may wipe the key as soon as the call
   * returns.
   */
  copySecret?<Given>(given: Given): Given;
  /** Whether opening this target for writing changes its files, even if nothing is committed. */
  changesOnOpening?(target: string | Engine): boolean;
}

export function isEngine(target: unknown): target is Engine {
  return typeof (target as Engine | null | undefined)?.snapshot === 'function';
}

export const openInBrowser: EngineOpener = async (target, options) => {
  if (isEngine(target)) return target;
  if (target === ':memory:') return new MemoryEngine();
  if (typeof target === 'string' && target.startsWith('idb:'))
    return (await import('../engine/idb/idb.js')).openIdb(target.slice('idb:'.length), options);
  throw new GenmaiError(
    'MISUSE',
    'a browser has no folders, LMDB or etcd; open "idb:name" to store in IndexedDB, or ":memory:"',
  );
};

export const BROWSER: Host = {
  openEngine: openInBrowser,
  loadEncryption() {
    throw new GenmaiError(
      'MISUSE',
      'encryption needs Node.js: a browser has no scrypt and no synchronous cipher. Use the option "codec" there',
    );
  },
};
