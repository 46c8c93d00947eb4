/**
 * Rows with more shapes than a table can share. Such a row defines shapes inline, and reuses one shape number for
 * several of them.
 */
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { getPath } from '../../src/document/path.ts';
import { entryEnd, valueStart } from '../../src/encoding/block.ts';
import { BlockBuilder } from '../../src/encoding/block-builder.ts';
import { Unpacker } from '../../src/encoding/packer.ts';
import { Projection } from '../../src/encoding/projection.ts';
import { RowPatch, SOURCE } from '../../src/encoding/row-patch.ts';
import { RowCodec, SharedShapes } from '../../src/encoding/value-codec.ts';
import { rounds, SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { countShortcuts } from '../support/shortcuts.js';

const KEY = 'T0001k';
const NUMBERS = [0, 63, 64, 255, 256, 65535, 65536, 2 ** 31, 2 ** 32, -1, -32, -33, -129, -40000, 0.5, 2n ** 60n];
const TIMES = [0, 1000, 1001, -1, 2 ** 32 * 1000 - 1, 2 ** 32 * 1000 + 1, 2 ** 34 * 1000].map((time) => new Date(time));
const TEXTS = ['', 'é', '😀', '\0', 'a\ufeff', ...[31, 32, 64, 65, 256].map((length) => 'x'.repeat(length))];
const SCALARS = [null, true, false, ...NUMBERS, ...TIMES, ...TEXTS];
const NAMES = ['a', 'b', 'c', '0', '', 'é', '"]}', 'n'.repeat(40)];

const text = (value) =>
  JSON.stringify(value, function (name, each) {
    return typeof each === 'bigint' || this[name] instanceof Date ? `${typeof each} ${each}` : each;
  });

function randomRow(random) {
  const variety = random.pick([2, 40, 300]);
  const name = () => (random.chance(0.5) ? random.pick(NAMES) : `f${random.below(variety)}`);
  const object = (depth) => Object.fromEntries(random.some(0, 2, () => [name(), value(depth + 1)]));
  function value(depth) {
    if (depth > 3 || random.chance(0.4)) return random.pick(SCALARS);
    if (random.chance(0.6)) return object(depth);
    return random.some(0, depth < 2 ? random.pick([3, 15, 40]) : 3, () => object(depth + 1));
  }
  return { a: value(0), b: value(0), c: value(0), ...(random.chance(0.2) && object(0)) };
}

test('every way to read or rewrite a row agrees with msgpackr, however many shapes the row defines', () => {
  const random = seeded(SEED);
  const taken = countShortcuts();
  const codec = new RowCodec(new SharedShapes([['a', 'b', 'c']]));
  const encode = (row) => {
    const builder = new BlockBuilder();
    codec.encode(builder, KEY, row);
    return builder.bytes;
  };
  const unpack = (bytes) => new Unpacker(codec.shapes).unpack(bytes, valueStart(bytes, 0), entryEnd(bytes, 0));
  let reusedNumbers = 0;
  for (let round = 0; round < rounds('FUZZ_RUNS', 800); round++) {
    const row = randomRow(random);
    const bytes = encode(row);
    const paths = random.some(1, 3, () => random.some(1, 2, () => random.pick(NAMES.slice(0, 4))));
    const projected = codec.decode(bytes, 0, Projection.of(paths));
    const carried = codec.decode(bytes, 0, Projection.carrying(paths.slice(0, 1)));
    const copies = [unpack(bytes), codec.decode(bytes, 0)];
    expect(copies.map(text), `round ${round}`).toEqual(copies.map(() => text(row)));
    expect(text(paths.map((path) => getPath(projected, path)))).toBe(text(paths.map((path) => getPath(row, path))));
    const names = [...new Set(random.some(1, 3, () => random.pick([...NAMES, 'toJSON'])))];
    const values = names.map(() => random.pick([undefined, random.pick(SCALARS), randomRow(random).a]));
    if (carried[SOURCE] === undefined) expect(text(carried)).toBe(text(row));
    else {
      const patch = new RowPatch(carried[SOURCE], names, values);
      const patched = encode(patch);
      const expected = Object.entries(patch.applyTo({ ...row }));
      for (const copy of [unpack(patched), codec.decode(patched, 0)])
        expect(text(Object.entries(copy)), `round ${round}`).toBe(text(expected));
    }
    if (Buffer.from(bytes).toString('latin1').split('\xd4\x72\x60').length > 2) reusedNumbers++;
  }
  expect(reusedNumbers).toBeGreaterThan(20);
  for (const name of ['row reader', 'row writer', 'projection', 'carried fields', 'patched rows'])
    expect(taken()[name], name).toBeGreaterThan(100);
});

test('an UPDATE keeps the names in a field that uses a shape and then defines its number again', async () => {
  const db = await open(':memory:');
  const kinds = (prefix) => Array.from({ length: 40 }, (_, i) => ({ [prefix + i]: i }));
  const row = { id: 1, n: 0, first: { own: 1 }, second: [{ own: 2 }, { rest: kinds('r') }] };
  await db.exec('CREATE TABLE t (id INT PRIMARY KEY, ...)');
  await db.exec('INSERT INTO t VALUES ?', [{ id: 0, n: 0, first: null, second: kinds('s') }, row]);
  await db.exec('UPDATE t SET n = n + 1');
  expect(await db.queryRow('SELECT * FROM t WHERE id = 1')).toEqual({ ...row, n: 1 });
  await db.close();
});
