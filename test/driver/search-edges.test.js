/** Edge cases of full-text search, each decided by one small rule. */
import { expect, test } from 'vitest';
import { column, database } from '../support/fixtures.js';

async function notes(texts, options = '') {
  const db = await database();
  await db.exec(`CREATE TABLE t (id INT PRIMARY KEY, body TEXT); CREATE FULLTEXT INDEX ON t (body) ${options}`);
  await db.exec(
    'INSERT INTO t VALUES ?',
    texts.map((body, id) => ({ id, body })),
  );
  return db;
}

const search = (db, query) => column(db, 'SELECT id FROM t WHERE MATCH AGAINST (?)', query);

test('a word and its parts count as one word, even when they have the same stem', async () => {
  const db = await notes(["John's book, John's pen", 'John book, John pen'], "WITH (stemmer = 'english')");
  expect(await search(db, '"john pen"')).toEqual([0, 1]);
  const [withParts, plain] = await column(db, "SELECT MATCH AGAINST ('john') FROM t");
  expect(withParts).toBe(plain);
});

test('a prefix in a phrase is found wherever its words come in the text', async () => {
  expect(await search(await notes(['green teapot, black tea', 'tea green']), '"green te*"')).toEqual([0]);
});

test('a group that excludes is searched after one that does not', async () => {
  const db = await notes(['black tea', 'green tea', 'green rice']);
  expect(await search(db, '(-green OR rice) (tea OR rice)')).toEqual([0, 2]);
});

test('a score is above a negative number in rows that do not match too', async () => {
  const db = await notes(['tea', 'rice']);
  expect(await column(db, "SELECT id FROM t WHERE MATCH AGAINST ('tea') > -1")).toEqual([0, 1]);
});
