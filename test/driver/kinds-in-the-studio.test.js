/** Exact decimals and vectors through the studio's calls, with each value sent as JSON, as the page sends it. */
import { Decimal } from 'genmai';
import { expect, test } from 'vitest';
import { deleteRow, readRow, updateRow } from '../../src/studio/edits.js';
import { countRows, watchPage } from '../../src/studio/rows.js';
import { database, failure } from '../support/fixtures.js';

const LONG = new Decimal('12345678901234567.89');
const ODD = Float32Array.of(0.1, -0, Number.NaN, Infinity);
const ROW = {
  id: LONG,
  k: Float32Array.of(0.1),
  note: 'old',
  deep: { n: 1, a: LONG, v: ODD, big: new Decimal('100000000000000000001') },
};

async function studio() {
  const db = await database();
  await db.exec(
    'CREATE TABLE t (id DECIMAL(30, 2), k VECTOR(1), PRIMARY KEY (id, k), ...); INSERT INTO t VALUES ?',
    ROW,
  );
  const pages = watchPage(db, { table: 't', filter: '', cursor: { offset: 0 } }, new AbortController().signal);
  const [row] = JSON.parse(JSON.stringify((await pages.next()).value.rows));
  await pages.return();
  return { db, row, address: { table: 't', key: row.key } };
}

test('a row with such a key is shown, found and edited, and its other values stay as they are', async () => {
  const { db, row, address } = await studio();
  expect(Object.fromEntries(row.fields)).toMatchObject({
    id: { text: String(LONG) },
    k: { kind: 'vector', floats: ['0.1'] },
  });
  const { text, version } = await readRow(db, address);
  await updateRow(db, address, version, text.replace('old', 'new').replace('"n": 1', '"n": 2'));
  expect(await db.query('SELECT * FROM t')).toStrictEqual([{ ...ROW, note: 'new', deep: { ...ROW.deep, n: 2 } }]);
  expect(await countRows(db, { table: 't', filter: `deep.a = CAST('${LONG}' AS BIGDECIMAL)` })).toBe(1);
});

test('a vector that has become an array of the same numbers is a change of the row', async () => {
  const { db, address } = await studio();
  await db.exec('UPDATE t SET note = ?', Float32Array.of(1));
  const { version } = await readRow(db, address);
  await db.exec('UPDATE t SET note = [1]');
  await failure(deleteRow(db, address, version), 'CONFLICT', 'changed');
});

test('a long number that is typed in a row or a filter keeps its digits, and a large double stays a double', async () => {
  const { db, address } = await studio();
  const { version } = await readRow(db, address);
  const text = `{"id": -12345678901234567.88, "k": [1], "a": ${LONG}, "b": 1.152921504606847e+18}`;
  await updateRow(db, address, version, text);
  expect(await db.query('SELECT * FROM t')).toStrictEqual([
    { id: new Decimal('-12345678901234567.88'), k: Float32Array.of(1), a: LONG, b: 2 ** 60 },
  ]);
  const count = (filter) => countRows(db, { table: 't', filter });
  expect([await count('id = -12345678901234567.88'), await count('id = -12345678901234567.89')]).toEqual([1, 0]);
});
