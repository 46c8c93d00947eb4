import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Decimal, open } from 'genmai';
import { expect, test } from 'vitest';
import { database, folder, ROOT, value } from '../support/fixtures.js';
import { withShortcuts } from '../support/shortcuts.js';

const LONG = new Decimal('12345678901234567.89');

test('the fixture with decimals and vectors opens whole', async () => {
  const path = join(folder(), 'db');
  cpSync(join(ROOT, 'test/fixtures/format-3/kinds'), path, { recursive: true });
  const db = await database(path);
  const rows = Array.from({ length: 40 }, (_, i) => ({
    id: i === 20 ? 1e-20 : new Decimal(`${i - 20}.00000000000000000001`),
    price: i / 4,
    embedding: Float32Array.of(i, 0.1, -1),
    extra: [LONG, Float32Array.of(NaN, -0)],
  }));
  expect(await db.query('SELECT * FROM item ORDER BY id')).toStrictEqual(rows);
  expect(await db.check()).toEqual({ ok: true, problems: [], rows: 40 });
  expect(await value(db, "INSERT INTO item VALUES (100, 1.005, '[1,2,3]') RETURNING price")).toBe(1.01);
});

const WRITES = [
  'UPDATE t SET a = $x',
  'UPDATE t SET o.inner = $x WHERE id = 1',
  'INSERT INTO t (id, a) SELECT id + 10, $x FROM t',
  'INSERT INTO t (id) VALUES (1) ON CONFLICT (id) DO UPDATE SET a = $x',
  'CREATE TABLE u AS SELECT [$x] AS a FROM t',
];

test.each([
  [2, 1.5],
  [3, LONG],
  [3, Float32Array.of(1)],
])('the format is %i after each way of writing %s', async (format, x) => {
  for (const statement of WRITES) {
    const path = join(folder(), 'db');
    const db = await open(path, { sync: false });
    await db.exec('CREATE TABLE t (id INT PRIMARY KEY, a ANY, o OBJECT); INSERT INTO t VALUES (1, 1, {}), (2, 2, {})');
    await withShortcuts(
      (name) => name !== 'interpret first',
      () => db.exec(statement, { x }),
    );
    await db.close();
    expect(readFileSync(join(path, 'GENMAI'), 'latin1'), statement).toBe(`Genmai database, format ${format}\n`);
  }
});
