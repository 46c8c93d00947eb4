// Applications often mock Math.random in their tests. The stamps that identify a database's states must be unique even
// then.
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { column, database, TARGETS } from '../support/fixtures.js';

beforeEach(() => {
  const random = vi.spyOn(Math, 'random').mockReturnValue(0.5);
  onTestFinished(() => random.mockRestore());
});

test('with Math.random stubbed, a new index gets the rows that follow', async () => {
  const db = await database();
  for (const sql of ['CREATE TABLE t (v INT)', 'CREATE INDEX t_v ON t (v)', 'INSERT INTO t VALUES (7)'])
    await db.exec(sql);
  expect(await column(db, "SELECT name FROM __genmai_catalog WHERE type = 'index'")).toEqual(['t_v']);
  expect(await column(db, 'SELECT v FROM t WHERE v = 7')).toEqual([7]);
});

test('with Math.random stubbed, one open database sees the commits of another', async () => {
  const target = TARGETS.lmdb();
  const [writer, reader] = [await database(target), await database(target)];
  await writer.exec('CREATE TABLE t (v INT)');
  for (const v of [1, 2]) {
    await writer.exec('INSERT INTO t VALUES (?)', v);
    expect(await column(reader, 'SELECT max(v) FROM t')).toEqual([v]);
  }
});
