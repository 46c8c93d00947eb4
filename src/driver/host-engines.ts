/** The `Host` for Node.js. It chooses a storage engine from the form of the target that is passed to `open`. */
import type { Engine } from '../engine/engine.js';
import type { LevelOptions } from '../engine/level/level.js';
import { GenmaiError, hasCode, raise } from '../runtime/errors.js';
import { type EngineOpener, type Host, isEngine, openInBrowser } from './portable-engines.js';

/** The first pattern that matches wins. An engine's code is loaded only when a target needs it. */
const ENGINES: readonly (readonly [RegExp, (target: string, options: LevelOptions) => Promise<Engine>])[] = [
  [/^:memory:$/, openInBrowser],
  [
    /^idb:/,
    (target, options) =>
      'indexedDB' in globalThis ? openInBrowser(target, options) : openFolderNamedIdb(target, options),
  ],
  [
    /^lmdb:/,
    async (target, options) => (await import('../engine/lmdb.js')).openLmdb(target.slice('lmdb:'.length), options),
  ],
  [/^etcds?:/, async (target, options) => (await import('../engine/etcd/etcd.js')).openEtcd(target, options)],
  [/^(?![a-z][\w+.-]+:\/\/)./is, openFolder],
];

async function openFolder(target: string, options: LevelOptions): Promise<Engine> {
  const { openLevel } = await import('../engine/level/level.js');
  try {
    return await openLevel(target, options);
  } catch (error) {
    if (!hasCode(error, 'PASSPHRASE')) throw error;
    // The folder's encryption marker may be left over from an earlier database, so check the header too.
    const open = (overrides?: LevelOptions): Promise<Engine> =>
      openLevel(target, { ...options, refuseEncrypted: false, ...overrides });
    if (!(await (await NODE.loadEncryption()).isUnencrypted({ name: target, open }))) throw error;
    if (!options.readOnly) (await import('../engine/level/folder.js')).unmarkFolderEncrypted(target);
    return open();
  }
}

/**
 * Without IndexedDB, `idb:name` opens a folder of that name only if it already exists. Otherwise browser code has
 * probably run on a server by mistake, and creating a folder would hide that.
 */
function openFolderNamedIdb(target: string, options: LevelOptions): Promise<Engine> {
  return openFolder(target, { ...options, mustExist: true }).catch((error: unknown) =>
    raise(
      hasCode(error, 'NOT_FOUND')
        ? new GenmaiError('MISUSE', `"${target}" needs a browser's IndexedDB; here, open a folder or ":memory:"`)
        : error,
    ),
  );
}

function openerOf(target: unknown): (typeof ENGINES)[number][1] | undefined {
  return typeof target === 'string' ? ENGINES.find(([pattern]) => pattern.test(target))?.[1] : undefined;
}

const openOnHost: EngineOpener = async (target, options) => {
  if (isEngine(target)) return target;
  const opener = openerOf(target);
  if (opener === undefined)
    throw new GenmaiError(
      'MISUSE',
      'the target must be a folder, ":memory:", "lmdb:path", "etcd://host:port/name" or an Engine',
    );
  return opener(target, options);
};

/** Copies the bytes of a `{ key }`. Any other value is returned unchanged, and is validated when it is used. */
export function copySecret<Given>(given: Given): Given {
  const key = (given as { key?: Uint8Array } | null | undefined)?.key;
  // Unlike instanceof, the tag also recognises an array from another realm.
  return key?.[Symbol.toStringTag] === 'Uint8Array' ? { ...given, key: new Uint8Array(key) } : given;
}

export const NODE: Host = {
  copySecret,
  openEngine: openOnHost,
  loadEncryption: () => import('../encryption/encryption.js'),
  changesOnOpening: (target) => openerOf(target) === openFolder,
};
