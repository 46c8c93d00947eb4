import { expect, test } from 'vitest';
import { database, value } from '../support/fixtures.js';
import { watchedEngine } from '../support/watched-engine.js';

/** Loads 300 rows of about 520 bytes, and returns the database and the size of the largest value that the engine got. */
async function loaded(payload) {
  const { engine } = watchedEngine();
  const sizes = [];
  const commit = engine.commit.bind(engine);
  engine.commit = (writes, options) => {
    sizes.push(...writes.map(([, bytes]) => bytes?.length ?? 0));
    return commit(writes, options);
  };
  const db = await database(engine);
  await db.exec('CREATE TABLE t (id INT PRIMARY KEY, ...)');
  await db.exec(
    'INSERT INTO t VALUES ?',
    Array.from({ length: 300 }, (_, id) => ({ id, nested: { payload } })),
  );
  return { db, largest: Math.max(...sizes) };
}

test('only a table of vectors gets larger leaves, and they can be changed like any other', async () => {
  expect((await loaded('x'.repeat(512))).largest).toBeLessThan(8300);
  const { db, largest } = await loaded(new Float32Array(128).fill(1));
  expect(largest).toBeGreaterThan(30_000);
  expect(largest).toBeLessThan(33_000);

  await db.exec('DELETE FROM t WHERE id % 3 = 0; UPDATE t SET nested = 1 WHERE id % 3 = 1');
  await db.compact();
  expect(await value(db, 'SELECT count(*) FROM t WHERE typeof(nested.payload) = ?', 'vector')).toBe(100);
  expect(await db.check()).toMatchObject({ ok: true, rows: 200 });
});
