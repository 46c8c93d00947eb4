import { expect, test } from 'vitest';
import { column, database, failure, script, TARGETS } from '../support/fixtures.js';

const FIRST = 'CREATE TABLE t (n INT);\nINSERT INTO t VALUES (1)';
const second = (tx) => tx.exec('INSERT INTO t VALUES (2)');

test('each migration is applied once, whole or not at all, and may not change', async () => {
  const db = await database();
  expect(await db.migrate([FIRST])).toBe(1);
  await failure(
    db.migrate([FIRST, second, 'INSERT INTO t VALUES (3); SELECT * FROM nowhere']),
    'NOT_FOUND',
    'migration 3',
  );
  expect(await db.migrate([FIRST.replace('\n', '\r\n'), second])).toBe(0);
  await failure(db.migrate([`${FIRST}, (5)`, second, 'DELETE FROM t']), 'MISUSE', 'migration 1 has changed');
  await failure(db.migrate([FIRST]), 'MISUSE', 'older version');
  await failure(db.migrate(FIRST), 'MISUSE', 'array');
  expect(await column(db, 'SELECT n FROM t')).toEqual([1, 2]);
});

test('processes that start together apply each migration once between them', async () => {
  const target = TARGETS.lmdb();
  const program = `import { open } from 'genmai';
    const db = await open(process.argv[1]);
    const slow = (n) => async (tx) => { await new Promise((go) => setTimeout(go, 40)); await tx.exec('INSERT INTO t VALUES (?)', n); };
    console.log(await db.migrate(['CREATE TABLE t (n INT)', ...[1, 2, 3, 4, 5].map(slow)]));
    await db.close();`;
  const outcomes = await Promise.all([1, 2, 3].map(() => script(program, [target])));
  expect(outcomes.map(({ stderr }) => stderr).join('')).toBe('');
  expect(outcomes.reduce((sum, { stdout }) => sum + Number(stdout), 0)).toBe(6);
  expect(await column(await database(target), 'SELECT n FROM t')).toEqual([1, 2, 3, 4, 5]);
});
