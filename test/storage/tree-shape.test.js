/** The height of a tree follows from the number of its rows, whatever the order in which they came and went. */
import { expect, test } from 'vitest';
import { encodeKey } from '../../src/encoding/key.ts';
import { spaceEnd } from '../../src/encoding/spaces.ts';
import { MemoryEngine } from '../../src/engine/memory.ts';
import { resolveLimits } from '../../src/runtime/limits.ts';
import { run } from '../../src/runtime/task.ts';
import { checkHeader } from '../../src/storage/header.ts';
import { Store } from '../../src/storage/store.ts';

const range = (length) => Array.from({ length }, (_, i) => i);

async function newTree({ blockSize, prefix = '', cacheSize = 1e8 }) {
  const options = { sync: false, cacheSize, blockSize, lockTimeout: 1000, limits: resolveLimits(), writeSetSize: 1e8 };
  const store = new Store(new MemoryEngine(), options);
  await checkHeader(store, 'test', {});
  const creator = await store.write();
  const space = await run(creator.createSpace('index'));
  creator.setRecord('nums/test', 1);
  await creator.commit();
  return {
    /** Commits [number, value] pairs. A value of `null` deletes. */
    async commit(entries) {
      const transaction = await store.write();
      for (const [n, value] of entries) transaction.put(space, space + prefix + encodeKey(n), value);
      await transaction.commit();
    },
    async read() {
      const reader = await run(store.read());
      const { root } = await reader.snapshot.tree(space);
      const values = [];
      for (const batch of reader.scan(space, space, spaceEnd(space), false))
        for (let i = 0; i < batch.count; i++) values.push(batch.valueAt(i));
      const { entries } = reader.snapshot.scanBytes({ start: `${space}\x01`, end: `${space}\x02`, limit: 1e6 });
      reader.rollback();
      return { height: root.height, values, blocks: entries.length };
    },
  };
}

const ORDERS = {
  ascending: (i) => i,
  descending: (i) => -i,
  outwards: (i) => (i % 2 ? i : -i),
  inwards: (i) => (i % 2 ? i : 1000 - i),
};

test.each(Object.keys(ORDERS))('keys longer than a block that come %s make a shallow tree', async (order) => {
  const tree = await newTree({ blockSize: 64, prefix: 'p'.repeat(100) });
  const numbers = range(100).map(ORDERS[order]);
  for (const n of numbers) await tree.commit([[n, `${n}`]]);
  const { height, values } = await tree.read();
  expect(values).toEqual(numbers.sort((a, b) => a - b).map(String));
  expect(height).toBe(3);
});

test.each([
  ['in one commit', 3000, ''],
  ['in many commits', 50, ''],
  ['with long keys', 3000, 'p'.repeat(100)],
])('a tree shrinks when nearly all of its rows are deleted %s', async (_, step, prefix) => {
  const tree = await newTree({ blockSize: 64, prefix, cacheSize: 0 });
  await tree.commit(range(3000).map((n) => [n, `${n}`]));
  expect((await tree.read()).height).toBeGreaterThan(2);
  const doomed = range(3000).filter((n) => n % 600 !== 0);
  while (doomed.length > 0) await tree.commit(doomed.splice(0, step).map((n) => [n, null]));
  const { height, values, blocks } = await tree.read();
  expect(values).toEqual(['0', '600', '1200', '1800', '2400']);
  expect(height).toBeLessThanOrEqual(1);
  expect(blocks).toBeLessThanOrEqual(6);
});

test('with no cache, a leaf that is patched and then joined to both neighbours keeps the patch', async () => {
  const rows = range(120).map((n) => [n, 'v'.repeat(20)]);
  for (let middle = 40; middle < 80; middle += 3) {
    const tree = await newTree({ blockSize: 512, cacheSize: 0 });
    await tree.commit(rows);
    const isKept = (n) => n !== middle && (n % 20 === 0 || Math.floor(n / 20) === Math.floor(middle / 20));
    const changes = rows.filter(([n]) => !isKept(n)).map(([n]) => [n, null]);
    await tree.commit([...changes, [middle + 0.5, 'w'.repeat(100)]]);
    const { values } = await tree.read();
    expect(values.length).toBe(rows.length - changes.length + 1);
    expect(values).toContain('w'.repeat(100));
  }
});

test('branches that keep a tenth of their children are joined', async () => {
  const tree = await newTree({ blockSize: 512 });
  await tree.commit(range(600).map((n) => [n, 'v'.repeat(300)]));
  await tree.commit(range(600).flatMap((n) => (n % 10 === 0 ? [] : [[n, null]])));
  const { values, blocks } = await tree.read();
  // Each value fills a leaf, so the other blocks are branches.
  expect(values.length).toBe(60);
  expect(blocks - values.length).toBeLessThanOrEqual(5);
});
