import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { Decimal } from 'genmai';
import { dump, restore } from 'genmai/io';
import { expect, test } from 'vitest';
import { castToSized } from '../../src/document/sized-types.ts';
import { exactArithmetic } from '../../src/expression/decimal/operations.ts';
import { database, folder, ROOT, SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { countShortcuts, plainly } from '../support/shortcuts.js';

/** Decimals of 1 to 17 digits, with many nines and ties. */
function numbers({ pick, below }, count) {
  return Array.from({ length: count }, () => {
    const filler = pick([() => 9, () => 0, () => below(10)]);
    const digits = Array.from({ length: pick([below(5), below(5), 12 + below(5)]) }, filler).join('');
    return Number(`${pick(['', '-'])}${pick([1, 4, 9])}${digits}${pick([5, 9, ''])}e-${pick([below(5), below(26)])}`);
  });
}

test('arithmetic and rounding on scaled doubles give what BigInt gives', async () => {
  const values = numbers(seeded(SEED), 3000);
  const rounded = (value, size) => {
    try {
      return castToSized(value, 'decimal', size);
    } catch (error) {
      return error.message;
    }
  };
  const compute = () =>
    values.flatMap((a, i) =>
      [
        ...['+', '-', '*', '%'].map((operator) => exactArithmetic(operator, i % 5, i % 23)(a, values.at(i - 1))),
        rounded(a, { precision: 1 + (i % 29), scale: (i % 7) - 1 }),
        rounded(a, { precision: 1 + (i % 37), scale: i % 25 }),
      ].map((result) => `${typeof result} ${result}`),
    );
  const uses = countShortcuts();
  expect(compute()).toEqual(await plainly(compute));
  expect(uses()['short decimals']).toBeGreaterThan(values.length);
});

test('a compiled scan sums short and long decimals as the interpreter does', async () => {
  const db = await database();
  await db.exec('CREATE TABLE t (price DECIMAL(30, 4), n INTEGER)');
  const prices = numbers(seeded(SEED), 2500).map((price, i) => (i % 500 ? price : `${i}1234567890123456.78`));
  await db.exec(
    'INSERT INTO t VALUES ?',
    prices.map((price, i) => ({ price: i % 97 ? price : null, n: i % 7 })),
  );
  const sums = () =>
    db
      .query('SELECT n, sum(price), sum(price * n - 0.1), avg(price) FROM t WHERE price + 0.1 != 0.6 GROUP BY n')
      .scan();
  const uses = countShortcuts();
  const found = await sums();
  expect(Object.entries(uses()).filter(([name, count]) => /compile/.test(name) && count > 0)).not.toEqual([]);
  expect(found.flat().map(String).sort()).toEqual((await plainly(sums)).flat().map(String).sort());
});

test('the text cache never rounds a long literal', async () => {
  const db = await database();
  await db.exec('CREATE TABLE t (id INTEGER, x DECIMAL(22, 2))');
  const amounts = [
    '1.5',
    '2.5',
    '3.5',
    '12345678901234567890.12',
    '12345678901234567890.13',
    '-12345678901234567890.14',
  ];
  for (const [id, x] of amounts.entries()) await db.exec(`INSERT INTO t VALUES (${id}, ${x})`);
  for (const [id, x] of amounts.entries())
    expect(await db.query(`SELECT id FROM t WHERE x = ${x}`).scan()).toEqual([[id]]);
});

test("SQLite's dialect is exact on a DECIMAL of ours, and rounds nothing of its own", async () => {
  const db = await database();
  await db.exec('CREATE TABLE t (x DECIMAL(22, 2), ...); INSERT INTO t VALUES {x: 0.1, y: 0.2}');
  const sqlite = db.connect({ dialect: 'sqlite' });
  await sqlite.exec('CREATE TABLE s (x DECIMAL(5, 2)); INSERT INTO s VALUES (1.005)');
  expect(await sqlite.query('SELECT x, CAST(1.005 AS DECIMAL(5, 2)) FROM s').scan()).toEqual([[1.005, 1.005]]);
  const exact =
    "x * 3, x + y, y * 3 * x, 0.35 % x, round(x + 2.575, 2), x * round(y * 3, 1) / 0.2, sum(x * '3'), max(x, 0.05) * 3, x = 0.3 - 0.2, x || ''";
  expect(await sqlite.query(`SELECT ${exact} FROM t`).scan()).toEqual([
    [0.3, 0.3, 0.06, 0.05, 2.68, 0.3, 0.3, 0.3, 1, '0.10'],
  ]);
  expect(await sqlite.query("SELECT printf('%s %.2f %s', x, x * 10.45, 1.0) FROM t").scan()).toEqual([
    ['0.10 1.05 1.0'],
  ]);
  const long = '12345678901234567890.12';
  await sqlite.exec('INSERT INTO t (x, y) VALUES (?, ?)', long, new Decimal(long));
  const [[count, sum]] = await sqlite
    .query('SELECT count(*) FILTER (WHERE x = ? AND x IN (?)), sum(y) FROM t', long, long)
    .scan();
  expect([count, String(sum)]).toEqual([1, '12345678901234567890.32']);
});

test('a Decimal parameter finds the DOUBLE that it was stored as', async () => {
  const [db, long] = [await database(), new Decimal('0.12345678901234567890123')];
  await db.exec('CREATE TABLE t (x DOUBLE)');
  await db.exec('INSERT INTO t VALUES (?)', long);
  expect(await db.query('SELECT count(*) FROM t WHERE x = ?', long).scan()).toEqual([[1]]);
});

// A release of format 2 made the fixture, from the statements in its `schema.sql`.
test('DECIMAL(p, s) in a released definition stays a DOUBLE, also when the definition is stored again', async () => {
  const path = join(folder(), 'db');
  cpSync(join(ROOT, 'test/fixtures/inexact-decimals/db'), path, { recursive: true });
  const db = await database(path);
  await db.exec(`ALTER TABLE t RENAME TO u;
    CREATE TRIGGER newer AFTER INSERT ON u BEGIN INSERT INTO log SELECT CAST(NEW.x AS DECIMAL(4, 1)); END;
    INSERT INTO u (x) VALUES (0.125)`);
  expect(await db.query('SELECT * FROM v ORDER BY 1').scan()).toEqual([
    [0.125, 0.125, 0.375],
    [21.48925, 21.48925, 21.48925 * 3],
  ]);
  expect(await db.query('SELECT x FROM log ORDER BY x').scan()).toEqual([[0.1], [0.125], [21.48925]]);
  expect(await db.query('SELECT g FROM u WHERE x * 3 = 0.375').scan()).toEqual([[0.125]]);
});

test('tuples with long literals are read without the parser, and only a DECIMAL keeps their digits', async () => {
  const db = await database();
  await db.exec('CREATE TABLE t (x DECIMAL(22, 20), y DOUBLE, z ANY)');
  const long = '-0.12345678901234567891';
  const uses = countShortcuts();
  await db.exec(`INSERT INTO t VALUES (${long}, ${long}, ${long})`);
  expect(uses()['read tuples']).toBe(1);
  expect(await db.query('SELECT * FROM t').scan()).toEqual([[new Decimal(long), Number(long), Number(long)]]);
});

test('DECIMAL(p, s) in a released definition stays a DOUBLE through dump and restore', async () => {
  const [path, script] = [join(folder(), 'db'), join(folder(), 'dump.sql')];
  cpSync(join(ROOT, 'test/fixtures/inexact-decimals/db'), path, { recursive: true });
  await dump(await database(path), script);
  const db = await database();
  await restore(db, script);
  await db.exec('INSERT INTO t (x) VALUES (0.125)');
  expect(await db.query('SELECT * FROM v ORDER BY 1').scan()).toEqual([
    [0.125, 0.125, 0.375],
    [21.48925, 21.48925, 21.48925 * 3],
  ]);
  expect(await db.query('SELECT x FROM log ORDER BY x').scan()).toEqual([[0.125], [21.48925]]);
});
