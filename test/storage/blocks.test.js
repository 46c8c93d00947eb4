/** The storage layer on its own, against a plain sorted map. Blocks are tiny, so that they split and join all the time. */
import { expect, test } from 'vitest';
import { encodeKey } from '../../src/encoding/key.ts';
import { spaceEnd } from '../../src/encoding/spaces.ts';
import { resolveLimits } from '../../src/runtime/limits.ts';
import { run, wait } from '../../src/runtime/task.ts';
import { loadBranch, loadLeaf } from '../../src/storage/blocks/load.ts';
import { blockKey, childAt, patchKey } from '../../src/storage/blocks/tree.ts';
import { checkHeader } from '../../src/storage/header.ts';
import { Store } from '../../src/storage/store.ts';
import { rounds, SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { watchedEngine } from '../support/watched-engine.js';

const KINDS = [
  {},
  { late: true },
  { shared: true },
  { shared: true, late: true, capacity: { writes: 400, bytes: 40_000 } },
];

async function scanned(reader, space, start, end, reverse) {
  const entries = [];
  for (const batch of reader.scan(space, start, end, reverse)) {
    if (batch.then) await batch;
    else for (let i = 0; i < batch.count; i++) entries.push([batch.keyAt(i), batch.valueAt(i)]);
  }
  return entries;
}

/** The keys of the engine that a tree can reach. */
function* reachable(snapshot, space, node, keys) {
  if (node.height === 0) {
    const { base, patch } = yield* wait(loadLeaf(snapshot, space, node));
    if (yield* wait(snapshot.getBytes(blockKey(space, node.id)))) keys.push(blockKey(space, node.id));
    else expect([node.id, base.count <= patch.count]).toEqual([0, true]);
    if (patch.count > 0) keys.push(patchKey(space, node.id));
    return keys;
  }
  keys.push(blockKey(space, node.id));
  const branch = yield* wait(loadBranch(snapshot, space, node));
  for (let i = 0; i < branch.block.count; i++) yield* reachable(snapshot, space, childAt(branch, node.height, i), keys);
  return keys;
}

async function exercise(seed, seen) {
  const random = seeded(seed);
  const watch = watchedEngine(KINDS[seed % KINDS.length]);
  const options = {
    sync: false,
    cacheSize: random.pick([0, 20_000, 1e8]),
    blockSize: random.pick([32, 100, 400]),
    lockTimeout: 1000,
    limits: resolveLimits(),
    writeSetSize: 1e8,
  };
  let store = new Store(watch.engine, options);
  await checkHeader(store, 'test', {});
  const creator = await store.write();
  const kind = random.pick(['table', 'index']);
  const space = await run(creator.createSpace(kind));
  creator.setRecord('nums/test', 1);
  await creator.commit();

  const keyOf = (n) => space + encodeKey(n % 3 === 0 ? n : `${n % 7 === 0 ? 'x'.repeat(130) : ''}${n}`);
  const valueFor = (key) => {
    const text = 'v'.repeat(random.chance(0.02) ? 600 : random.below(12));
    return kind === 'table' ? { [`f${random.below(3)}`]: text } : random.pick([text, key.slice(-2)]);
  };
  async function compare(reader, model) {
    const [start, end] = random.chance(0.3)
      ? [space, spaceEnd(space)]
      : [keyOf(random.below(600)), keyOf(random.below(600))].sort();
    const reverse = random.chance(0.5);
    const expected = [...model]
      .filter(([key]) => key >= start && key < end)
      .sort(([a], [b]) => (a < b !== reverse ? -1 : 1));
    expect(JSON.stringify(await scanned(reader, space, start, end, reverse)), `seed ${seed}`).toBe(
      JSON.stringify(expected),
    );
    for (const key of random.some(3, 3, () => keyOf(random.below(600))))
      expect(await reader.get(space, key), `seed ${seed}`).toEqual(model.get(key));
  }
  function write(transaction, model) {
    const [first, deletes, dense] = [random.below(600), random.chance(0.4), random.chance(0.5)];
    const most = watch.engine.capacity ? 30 : random.pick([3, 40, 500]);
    const neighbours = [...model.keys()].sort().filter((key) => key >= keyOf(first));
    for (let i = random.below(most); i >= 0; i--) {
      const key = (dense && deletes && neighbours[i]) || keyOf(dense ? first + i : random.below(600));
      const value = deletes ? null : valueFor(key);
      transaction.put(space, key, value);
      if (deletes) model.delete(key);
      else model.set(key, value);
    }
  }

  let committed = new Map();
  let blocks = 0;
  const [readers, flushes] = [[], []];
  for (let step = 0; step < 40; step++) {
    const transaction = await store.write({ dmlOnly: true });
    await transaction.prepareTable(space);
    let model = new Map(committed);
    const [marks, views] = [[], []];
    for (let left = random.below(4); left >= 0; left--) {
      if (random.chance(0.3)) marks.push([transaction.mark(), new Map(model)]);
      write(transaction, model);
      if (random.chance(0.3)) views.push([transaction.view(), new Map(model)]);
      if (random.chance(0.5)) await compare(transaction, model);
      if (marks.length > 0 && random.chance(0.3)) {
        transaction.rollBackTo(marks.at(-1)[0]);
        model = new Map(marks.at(-1)[1]);
        seen.rollbacks++;
      }
    }
    for (const [view, then] of views) await compare(view, then);
    if (transaction.pending) seen.grouped++;
    if (random.chance(0.1)) transaction.rollback();
    else {
      flushes.push(transaction.commit());
      committed = model;
    }
    if (random.chance(0.4)) continue;

    await Promise.all(flushes);
    if (random.chance(0.1)) await store.housekeeper.finish();
    const reader = await run(store.read());
    readers.push([reader, committed]);
    for (const [old, then] of readers) await compare(old, then);
    const { root } = await reader.snapshot.tree(space);
    const stored = (
      await reader.snapshot.scanBytes({ start: `${space}\x01`, end: spaceEnd(space), reverse: false, limit: 1e6 })
    ).entries.map(([key]) => key);
    expect((await run(reachable(reader.snapshot, space, root, []))).sort(), `seed ${seed}`).toEqual(stored);
    const patches = stored.filter((key) => key[5] === '\x02').length;
    Object.assign(seen, {
      patches: seen.patches + patches,
      height: Math.max(seen.height, root.height),
      shrank: seen.shrank + (stored.length - patches < blocks),
    });
    blocks = stored.length - patches;
    if (readers.length > 3) readers.shift()[0].rollback();
    if (random.chance(0.1)) {
      for (const [old] of readers.splice(0)) old.rollback();
      await store.close();
      store = new Store(watch.engine, options);
    }
  }

  await Promise.all(flushes);
  for (const [old] of readers) old.rollback();
  for (const keys = [...committed.keys()]; keys.length > 0; ) {
    const transaction = await store.write();
    await transaction.prepareTable(space);
    for (const key of keys.splice(0, 50)) transaction.delete(space, key);
    await transaction.commit();
  }
  await store.housekeeper.finish();
  await store.close();
  expect(
    [
      watch.data.snapshot().scan({ start: space, end: spaceEnd(space), reverse: false, limit: 9 }).entries,
      watch.snapshots,
    ],
    `seed ${seed}`,
  ).toEqual([[], 0]);
}

test('trees and write sets agree with a sorted map, and leave no block behind', async () => {
  const seen = { rollbacks: 0, grouped: 0, patches: 0, height: 0, shrank: 0 };
  for (let round = 0; round < rounds('TREES', 12); round++) await exercise(SEED + round, seen);
  expect(
    [seen.rollbacks > 50, seen.grouped > 50, seen.patches > 1000, seen.height >= 3, seen.shrank > 50],
    JSON.stringify(seen),
  ).not.toContain(false);
  if (process.env.TREES) console.log(seen);
});
