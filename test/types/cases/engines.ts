import { type Engine, open } from 'genmai';
import { openEtcd } from 'genmai/etcd';
import { openLmdb } from 'genmai/lmdb';
import { contractTests } from 'genmai/testing';
import { expectTypeOf } from 'vitest';

expectTypeOf(await openLmdb('a', { readOnly: true })).toEqualTypeOf<Engine>();
expectTypeOf(await openEtcd('etcd://127.0.0.1:2379/a', { timeout: 1 })).toEqualTypeOf<Engine>();
// @ts-expect-error: the engine has not been awaited
open(openLmdb('a'));

// Each method of an engine may return a value or a promise.
const engine: Engine = {
  shared: false,
  snapshot: () => ({ get: async () => undefined, scan: () => ({ entries: [], done: true }), release() {} }),
  async commit(writes) {
    for (const [key, value] of writes) {
      expectTypeOf(key).toEqualTypeOf<string>();
      expectTypeOf(value).toEqualTypeOf<Uint8Array | undefined>();
    }
  },
  close() {},
};
await open(engine);
expectTypeOf(contractTests({ open: () => engine })[0].run()).toEqualTypeOf<Promise<void>>();

const { commit: _, ...withoutCommit } = engine;
// @ts-expect-error: an engine must have commit
open(withoutCommit);
