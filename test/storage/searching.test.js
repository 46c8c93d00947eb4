/** The shortcuts under a lookup or a scan: the fences of a block, keys of wide integers, and reading ahead. */
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { BlockBuilder } from '../../src/encoding/block-builder.ts';
import { encodeKey } from '../../src/encoding/key.ts';
import { openLevel } from '../../src/engine/level/level.ts';
import { column, database, SEED, TARGETS } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { countShortcuts } from '../support/shortcuts.js';

const SPACE = 'T0000';

test('a block with fences finds the same positions as a walk over its keys', () => {
  const dice = seeded(SEED);
  const uses = countShortcuts();
  const letters = (most) => dice.some(0, most, () => dice.pick(['\0', '\x01', 'a', '\x7f'])).join('');
  const makers = [
    () => encodeKey(dice.below(300)),
    () => letters(10),
    () => `shared${letters(4)}`,
    () => `${'long'.repeat(10)}${letters(5)}`,
    () => `${dice.pick(['a', 'b'])} differs late ${letters(4)}`,
  ];
  for (let round = 0; round < 20; round++) {
    const make = makers[round % makers.length];
    const keys = [...new Set([...(dice.chance(0.5) ? [''] : []), ...dice.some(40, 200, make)])].sort();
    const builder = new BlockBuilder();
    for (const key of keys) builder.addTombstone(SPACE + key);
    const [leaf, branch] = [builder.view(), builder.view()];
    const sought = dice.some(200, 200, () => (dice.chance(0.7) ? make() : dice.pick(makers)().slice(0, dice.below(9))));
    expect(sought.map((key) => [leaf.lowerBound(SPACE + key), branch.floor(SPACE + key)])).toEqual(
      sought.map((key) => [
        keys.filter((each) => each < key).length,
        Math.max(0, keys.filter((each) => each <= key).length - 1),
      ]),
    );
  }
  expect(uses()['block fences']).toBeGreaterThan(5000);
});

test('an integer has the same key as a number and as a bigint', () => {
  const dice = seeded(SEED);
  for (let bits = 26; bits <= 49; bits++) {
    for (const number of [2 ** bits - 1, 2 ** bits, 2 ** bits + dice.below(2 ** bits)]) {
      expect(encodeKey(number)).toBe(encodeKey(BigInt(number)));
      expect(encodeKey(number) < encodeKey(number + 0.5) && encodeKey(number + 0.5) < encodeKey(number + 1)).toBe(true);
    }
  }
});

test('a cold scan reads ahead in both directions, sees patches, and outlives a failure of that', async () => {
  const path = TARGETS.level();
  const ids = Array.from({ length: 1500 }, (_, i) => i);
  const writer = await open(path, { blockSize: 256 });
  await writer.exec('CREATE TABLE t (id INT PRIMARY KEY, n INT)');
  await writer.exec(
    'INSERT INTO t VALUES ?',
    ids.map((id) => ({ id, n: id })),
  );
  await writer.exec('UPDATE t SET n = n + 1 WHERE id % 50 = 0');
  await writer.close();
  const expected = ids.map((id) => (id % 50 === 0 ? id + 1 : id));

  const engine = await openLevel(path);
  const takeSnapshot = engine.snapshot.bind(engine);
  const state = { windows: 0, fails: false };
  engine.snapshot = () => {
    const snapshot = takeSnapshot();
    const getMany = (keys) => {
      state.windows++;
      return state.fails ? Promise.reject(new Error('no thread')) : snapshot.getMany(keys);
    };
    return { ...snapshot, getMany };
  };
  const db = await database(engine, { cacheSize: 64 * 1024 });
  for (const fails of [false, true]) {
    Object.assign(state, { windows: 0, fails });
    expect(await column(db, 'SELECT n FROM t')).toEqual(expected);
    expect(await column(db, 'SELECT n FROM t ORDER BY id DESC')).toEqual(expected.toReversed());
    expect(state.windows).toBeGreaterThan(3);
  }
});
