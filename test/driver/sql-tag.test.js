import { sql } from 'genmai';
import { expect, test } from 'vitest';
import { column, database, failure } from '../support/fixtures.js';

async function bills() {
  const db = await database();
  await db.exec(
    "CREATE TABLE bill (id INT PRIMARY KEY, state TEXT, ...); INSERT INTO bill (id, state) VALUES (1, 'paid'), (2, 'sent'), (3, 'sent')",
  );
  const ids = (condition) => column(db, sql`SELECT id FROM bill WHERE ${condition} ORDER BY id`);
  return { db, ids };
}

const fragment = sql`id = ${7}`;

test.each(
  Object.entries({
    'Array.join': () => [fragment, fragment].join(' AND '),
    'a template string': () => `${fragment}`,
    concatenation: () => ''.concat(fragment),
    addition: () => fragment + fragment,
    toString: () => fragment.toString(),
    toLocaleString: () => [fragment].toLocaleString(),
    'JSON.stringify': () => JSON.stringify({ fragment }),
  }),
)('a fragment does not become a string by %s', (_, convert) => failure(convert, 'MISUSE', 'sql.join'));

test('a fragment does not become a value', async () => {
  const { db, ids } = await bills();
  const calls = [
    () => db.exec('DELETE FROM bill WHERE ?', fragment),
    () => db.prepare('DELETE FROM bill WHERE $test').exec({ test: fragment }),
    () => db.exec(sql`DELETE FROM bill WHERE ${[fragment, fragment]}`),
    () => db.exec('INSERT INTO bill VALUES ?', { id: 4, extra: new Map([['at', sql`now()`]]) }),
    () => db.collection('bill').update(1, { state: sql`upper(state)` }),
    () => db.collection('bill').deleteMany({ state: { ne: fragment } }),
    () => db.kv('settings').set('a', fragment),
  ];
  for (const call of calls) await failure(call, 'MISUSE', 'sql.join');
  expect(await ids(sql`true`)).toEqual([1, 2, 3]);
});

test('sql.join joins values, names and fragments', async () => {
  const { db, ids } = await bills();
  expect(await ids(sql`id IN (${sql.join([1, sql`1 + ${2}`])})`)).toEqual([1, 3]);
  expect(await ids(sql`id IN (${sql.join(new Set([2]))})`)).toEqual([2]);
  expect(await ids(sql`state IN (${sql.join(["x') OR ('1"])})`)).toEqual([]);
  expect(await db.queryRow(sql`SELECT ${sql.join(['state', 'id'].map(sql.id))} FROM bill`)).toEqual({
    state: 'paid',
    id: 1,
  });
  expect(await column(db, sql.join([sql`SELECT 1 -- first`, sql`SELECT 2`], sql`UNION ALL`))).toEqual([1, 2]);
});

test.each([' AND ', 'and', sql` AND `])('conditions keep their meaning when they are joined (%#)', async (and) => {
  const { ids } = await bills();
  expect(await ids(sql.join([sql`id = 1 OR id = ${2} -- either`, sql`state = ${'sent'}`], and))).toEqual([2]);
  expect(await ids(sql`state = 'sent' AND ${sql.join([sql`id = 2`, sql`id = 1`], ' OR ')}`)).toEqual([2]);
  expect(await ids(sql`id < 3 AND NOT ${sql.join([sql`id = 2`, sql`id < 3`], and)}`)).toEqual([1]);
  await failure(() => sql.join([{ id: 7 }], and), 'MISUSE', 'an object');
  await failure(ids(sql.join([], and)), 'SYNTAX');
  await failure(() => sql.join(['id = 7', 'id = 8'], and), 'MISUSE', 'a string');
});

test('sql.join takes a list, and no string that could carry SQL as its separator', async () => {
  await failure(() => sql.join('abc'), 'MISUSE', 'an array');
  await failure(() => sql.join([1, 2], ') OR (1'), 'MISUSE', 'separator');
});

test('a condition that is given as a string changes no row', async () => {
  const { db, ids } = await bills();
  await failure(db.exec(sql`DELETE FROM bill WHERE ${fragment.text}`), 'MISUSE', 'a string');
  await failure(db.exec(sql`DELETE FROM bill WHERE ${{ id: 7 }}`), 'MISUSE', 'an object');
  await failure(db.exec(sql`UPDATE bill SET id = -id WHERE id = 9 OR ${'id = 8'}`), 'MISUSE', 'a string');
  expect((await db.exec(sql`DELETE FROM bill WHERE id = 3 AND ${true} AND ${'1'}`)).changes).toBe(1);
  expect(await ids(sql`true`)).toEqual([1, 2]);
});
