import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { Decimal, open } from 'genmai';
import { expect, onTestFinished, test, vi } from 'vitest';
import { compareValues } from '../../src/document/compare.ts';
import { parseDecimal } from '../../src/document/decimal.ts';
import { isDocument, kindOf } from '../../src/document/kinds.ts';
import { encodeKey, pastValues } from '../../src/encoding/key.ts';
import { decodeKey } from '../../src/encoding/key-decoder.ts';
import { printValue } from '../../src/parser/print/print-literal.ts';
import { database, folder, SEED, value } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { countShortcuts, withShortcuts } from '../support/shortcuts.js';

/** Plain numbers, each with long decimals that are very close to it. */
const NUMERALS = `0 1e-400 2e-400 0.1 0.10000000000000000001 0.10000000000000000002 0.09999999999999999999 1
  1.00000000000000000001 0.99999999999999999999 9007199254740991 9007199254740991.5 9007199254740992 9007199254740992.5
  9007199254740993 9223372036854775807 9223372036854775807.5 9223372036854775808 9223372036854775809 1e30
  1000000000000000000000000000001 1e400 1.1e400`
  .split(/\s+/)
  .flatMap((text) => (text === '0' ? text : [text, `-${text}`]));
const FLOATS = [0, -0, 0.1, -0.1, 1e-45, -1e-45, 3e38, Infinity, -Infinity, NaN];
const LONG = new Decimal('12345678901234567.89');

const markerOf = (path) => readFileSync(join(path, 'GENMAI'), 'latin1');
const bitsOf = (vector) => [...new Uint32Array(vector.buffer)];
const column = async (db, text, ...parameters) =>
  (await db.query(text, ...parameters)).map((row) => Object.values(row)[0]);

test('only plain objects are documents', () => {
  const plain = [{}, { constructor: 1 }, Object.create(null), runInNewContext('({ a: 1 })')];
  const others = [new Map(), new (class Point {})(), new Float32Array(1), parseDecimal('1e400'), [], new Date(), null];
  expect([plain.every(isDocument), others.some(isDocument)]).toEqual([true, false]);
  expect(() => kindOf(new Map())).toThrow(/found a Map/);
});

test('keys with decimals and vectors sort as their values do, and decode', () => {
  const random = seeded(SEED);
  const leaf = () =>
    random.oneOf(
      () => parseDecimal(random.pick(NUMERALS)),
      () => parseDecimal(random.pick(NUMERALS.slice(0, 13))),
      () => Float32Array.from(random.some(0, 2, () => random.pick(FLOATS))),
      () => random.pick([null, 'a', Infinity, -Infinity, new Uint8Array(1)]),
    );
  const part = () =>
    random.oneOf(
      leaf,
      leaf,
      () => random.some(0, 2, leaf),
      () => ({ a: leaf() }),
    );
  let extended = 0;
  for (const directions of [
    [false, false],
    [true, false],
    [false, true],
    [true, true],
  ]) {
    const entries = random.some(400, 400, () => {
      const tuple = [part(), part()];
      const [first, second] = tuple.map((each, i) => encodeKey(each, directions[i]));
      return { tuple, first, key: first + second };
    });
    entries.sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key));
    for (const [i, b] of entries.entries()) {
      expect(compareValues(decodeKey(b.key, directions), b.tuple)).toBe(0);
      if (i === 0) continue;
      const a = entries[i - 1];
      const [first, second] = directions.map((down, j) => compareValues(a.tuple[j], b.tuple[j]) * (down ? -1 : 1));
      expect([(first || second) < 0, b.key < pastValues(a.first)]).toEqual([a.key !== b.key, first === 0]);
      if (first !== 0 && b.key.startsWith(a.first)) extended++;
    }
  }
  expect(extended).toBeGreaterThan(10);
});

test.each(['ASC', 'DESC'])('a key in %s order finds the decimals on each side of a number', async (direction) => {
  const db = await database();
  await db.exec(
    `CREATE TABLE t (k ANY, a ANY, plain ANY, PRIMARY KEY (k ${direction})); CREATE INDEX ON t (a ${direction})`,
  );
  const numbers = NUMERALS.slice(0, 25).map((text) => new Decimal(text));
  for (const number of numbers) await db.exec('INSERT INTO t VALUES (?, ?, ?)', number, number, number);
  for (const operator of ['=', '<', '<=', '>', '>='])
    for (const number of numbers) {
      const found = async (name) =>
        (await column(db, `SELECT ${name} FROM t WHERE ${name} ${operator} ? ORDER BY ${name}`, number)).join();
      const expected = await found('plain');
      expect([await found('k'), await found('a')]).toEqual([expected, expected]);
    }
  expect(await column(db, 'SELECT DISTINCT a FROM t')).toHaveLength(numbers.length);
  expect(await value(db, 'SELECT count(*) FROM t x JOIN t y ON x.plain = y.plain')).toBe(numbers.length);
  expect((await db.check()).problems).toEqual([]);
});

test('a vector of any length comes back bit for bit, and the fields after it can be read and changed', async () => {
  const db = await database();
  await db.exec('CREATE TABLE t (id INT PRIMARY KEY, ...)');
  for (const length of [0, 1, 2, 4, 63, 64, 16_383, 16_384]) {
    const vector = new Float32Array(
      Uint32Array.from({ length }, (_, i) => Math.imul(i, 0x9e3779b9) ^ 0x7fa00001).buffer,
    );
    await db.exec('INSERT INTO t VALUES ?', { id: length, v: vector, inner: [{ vector, LONG }], last: 1 });
    await db.exec('UPDATE t SET last = last + 1 WHERE id = ?', length);
    const [row] = await db.query('SELECT * FROM t WHERE id = ?', length);
    expect([bitsOf(row.v).join(), bitsOf(row.inner[0].vector).join()]).toEqual([
      bitsOf(vector).join(),
      bitsOf(vector).join(),
    ]);
    expect(row.inner[0].LONG).toStrictEqual(LONG);
  }
  expect(await value(db, 'SELECT sum(last) FROM t')).toBe(16);
});

test('vectors are copied in and out, from any realm or buffer', async () => {
  const db = await database();
  await db.exec('CREATE TABLE t (id INT PRIMARY KEY, v ANY, b BLOB)');
  const shared = new Float32Array(new SharedArrayBuffer(16)).fill(7);
  await db.exec(
    "INSERT INTO t VALUES (1, ?, X'00'), (2, ?, NULL)",
    shared.subarray(1, 3),
    runInNewContext('Float32Array.of(7, 7)'),
  );
  shared.fill(0);
  (await value(db, 'SELECT v FROM t')).fill(0);
  expect(await column(db, 'SELECT v FROM t')).toEqual([Float32Array.of(7, 7), Float32Array.of(7, 7)]);
  expect(await value(db, 'SELECT count(DISTINCT v) FROM t')).toBe(1);
});

test('literals read back exactly', async () => {
  const db = await database();
  for (const vector of [Float32Array.from(FLOATS), Float32Array.from(FLOATS.slice(0, 7)), new Float32Array(0)])
    expect(bitsOf(await value(db, `SELECT ${printValue(vector)}`))).toEqual(bitsOf(vector));
  for (const text of NUMERALS)
    expect(String(await value(db, `SELECT ${printValue(parseDecimal(text))}`))).toBe(String(parseDecimal(text)));
});

test('arithmetic on a Decimal is exact', async () => {
  const db = await database();
  const [row] = await db.query('SELECT $d + 0.01 AS a, -$d AS b, $d - $d AS c, round($d, 1) AS d, typeof($d) AS e', {
    d: LONG,
  });
  expect(Object.values(row).join(' ')).toBe('12345678901234567.9 -12345678901234567.89 0 12345678901234567.9 decimal');
});

test('DECIMAL(p, s) and VECTOR(n) convert what is written, and refuse what does not fit', async () => {
  const db = await database();
  await db.exec('CREATE TABLE t (price DECIMAL(5, 2), vector VECTOR(2), loose DECIMAL(5), o (n NUMERIC(3, -1)))');
  await db.exec("INSERT INTO t VALUES (1.005, [1, 2], 1.005, {n: 15}), ('-2.345', '[3,4]', NULL, NULL)");
  expect(await db.query('SELECT * FROM t')).toEqual([
    { price: 1.01, vector: Float32Array.of(1, 2), loose: 1.005, o: { n: 20 } },
    { price: -2.35, vector: Float32Array.of(3, 4), loose: null, o: null },
  ]);
  const refused = [
    ['price', 999.995],
    ['price', 'x'],
    ['vector', [1]],
    ['vector', [1, 1e39]],
    ['vector', Float32Array.of(1, NaN)],
  ];
  for (const [path, given] of refused) {
    await expect(db.exec(`INSERT INTO t (${path}) VALUES (?)`, given)).rejects.toMatchObject({ code: 'TYPE', path });
    await expect(db.exec(`UPDATE t SET ${path} = ?`, given)).rejects.toMatchObject({ code: 'TYPE', path });
  }
  await db.exec('ALTER TABLE t ALTER COLUMN loose TYPE DECIMAL(3, 1)');
  expect(await column(db, 'SELECT loose FROM t')).toEqual([1, null]);
  const rounded = [];
  for (const scale of [0, 1, 2, 3]) rounded.push(await value(db, `SELECT 1.2345::DEC(5, ${scale})`));
  expect(rounded).toEqual([1, 1.2, 1.23, 1.235]);
  for (const type of ['DECIMAL(0, 0)', 'DECIMAL(1001, 2)', 'VECTOR(0)'])
    await expect(db.exec(`SELECT CAST(1 AS ${type})`)).rejects.toMatchObject({ code: 'SYNTAX' });
});

test.each([
  [2, 'INSERT INTO t VALUES (?, ?)', 0, new Decimal('1.5')],
  [2, 'SELECT ?, ? FROM t', LONG, new Float32Array(1)],
  [2, 'CREATE TABLE u (a DECIMAL(10), vector TEXT)'],
  [3, 'INSERT INTO t VALUES (?, ?)', 0, new Float32Array(1)],
  [3, 'INSERT INTO t VALUES (?, ?)', 0, { deep: [LONG] }],
  [3, 'UPDATE t SET a = ?', LONG],
  [3, 'CREATE TABLE u (a DECIMAL(10, 2))'],
  [3, 'CREATE VIEW v AS SELECT a::VECTOR AS b FROM t'],
])('the format is %i after %s (%#)', async (format, statement, ...parameters) => {
  const path = join(folder(), 'db');
  const db = await open(path);
  await db.exec('CREATE TABLE t (id INT PRIMARY KEY, a ANY); INSERT INTO t VALUES (1, 1)');
  await db.exec(statement, ...parameters);
  await db.close();
  expect(markerOf(path)).toBe(`Genmai database, format ${format}\n`);
});

test.each([LONG, Float32Array.of(1)])('a compiled INSERT of %s raises the format', async (given) => {
  const path = join(folder(), 'db');
  await withShortcuts(
    (name) => name !== 'interpret first',
    async () => {
      const db = await open(path);
      await db.exec('CREATE TABLE t (id INT PRIMARY KEY, a ANY); INSERT INTO t VALUES (1, 1)');
      const taken = countShortcuts();
      await db.exec('INSERT INTO t VALUES (?, ?)', 2, given);
      expect(taken()['compile inserts']).toBe(1);
      await db.close();
    },
  );
  expect(markerOf(path)).toBe('Genmai database, format 3\n');
});

test('vectors and decimals survive a sort that spills', async () => {
  const db = await database(':memory:', { limits: { workMemory: 65_536 } });
  const rows = Array.from({ length: 600 }, (_, i) => ({
    v: new Float32Array(100).fill(i),
    d: new Decimal(`${i}.${'1'.repeat(20)}`),
  }));
  await db.exec('CREATE TABLE t; INSERT INTO t VALUES ?', rows.toReversed());
  const spell = ({ v, d }) => `${v.constructor.name} ${v} ${d}`;
  const opened = vi.spyOn(process.getBuiltinModule('node:fs'), 'openSync');
  onTestFinished(() => opened.mockRestore());
  expect((await db.query('SELECT v, d FROM t ORDER BY d')).map(spell)).toEqual(rows.map(spell));
  expect(opened.mock.calls.join()).toContain('genmai-spill');
});

test('a Decimal converts to a number or a string when asked, and refuses to guess', () => {
  const long = new Decimal('12345678901234567.89');
  expect([Number(long), `${long}`, JSON.stringify(long)]).toEqual([
    12345678901234568,
    '12345678901234567.89',
    '"12345678901234567.89"',
  ]);
  expect(() => 1 + long).toThrow('could round');
});
