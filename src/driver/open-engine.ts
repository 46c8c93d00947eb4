import type { Engine } from '../engine/engine.js';
import type { LevelOptions } from '../engine/level/level.js';
import { MemoryEngine } from '../engine/memory.js';
import { GenmaiError } from '../runtime/errors.js';

type Opener = (target: string, options: LevelOptions) => Promise<Engine>;

/** The first pattern that matches wins. An engine's code is loaded only when it is asked for. */
const ENGINES: readonly (readonly [RegExp, Opener])[] = [
  [/^:memory:$/, async () => new MemoryEngine()],
  [
    /^lmdb:/,
    async (target, options) => (await import('../engine/lmdb.js')).openLmdb(target.slice('lmdb:'.length), options),
  ],
  [/^etcds?:/, async (target, options) => (await import('../engine/etcd/etcd.js')).openEtcd(target, options)],
  [
    /^(?![a-z][\w+.-]+:\/\/)./is,
    async (target, options) => (await import('../engine/level/level.js')).openLevel(target, options),
  ],
];

export async function openEngine(target: string | Engine, options: LevelOptions): Promise<Engine> {
  if (typeof target === 'object' && typeof target?.snapshot === 'function') return target;
  const opener = typeof target === 'string' ? ENGINES.find(([pattern]) => pattern.test(target))?.[1] : undefined;
  if (opener === undefined)
    throw new GenmaiError(
      'MISUSE',
      'a database is named by a folder, ":memory:", "lmdb:path" or "etcd://host:port/name", or is an Engine',
    );
  return opener(target as string, options);
}
