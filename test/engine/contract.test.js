import { join } from 'node:path';
import { openLmdb } from 'genmai/lmdb';
import { contractTests } from 'genmai/testing';
import { describe, expect, test } from 'vitest';
import { openLevel } from '../../src/engine/level/level.ts';
import { MemoryEngine } from '../../src/engine/memory.ts';
import { folder } from '../support/fixtures.js';

function onDisk(openEngine) {
  const folders = new Map();
  return {
    open(name) {
      if (!folders.has(name)) folders.set(name, folder());
      return openEngine(join(folders.get(name), 'data'));
    },
  };
}

const FACTORIES = {
  memory: { open: () => new MemoryEngine(), durable: false },
  level: onDisk(openLevel),
  lmdb: onDisk(openLmdb),
};

for (const [engine, factory] of Object.entries(FACTORIES)) {
  describe(engine, () => {
    for (const { name, run } of contractTests(factory)) test(name, () => run());
  });
}

test('the suite catches an engine whose snapshots move', async () => {
  const open = () => {
    const inner = new MemoryEngine();
    const snapshot = () => ({
      get: (key) => inner.snapshot().get(key),
      scan: (range) => inner.snapshot().scan(range),
      release() {},
    });
    return { shared: false, snapshot, commit: (writes) => inner.commit(writes), close() {} };
  };
  const outcomes = await Promise.allSettled(contractTests({ open, durable: false }).map(({ run }) => run()));
  expect(outcomes.flatMap(({ reason }) => reason?.message ?? [])).toContainEqual(
    expect.stringContaining('a snapshot sees no later commit'),
  );
});
