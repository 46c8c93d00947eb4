import { expect, test } from 'vitest';
import { database, failure } from '../support/fixtures.js';

test.each([
  'lower(mail) = lower($1)',
  'starts_with(mail, $1)',
  "mail = replace('a', 'a', $1)",
  "mail LIKE '%' || $1",
  "mail LIKE concat('%', $1)",
  "mail = printf('%s', $1)",
  'mail GLOB $1',
  'mail = coalesce($1, mail)',
  'abs($1) = 1',
])('parameters that are given as one array are noticed in %s', async (condition) => {
  const db = await database();
  await db.exec("CREATE TABLE person (mail TEXT); INSERT INTO person VALUES ('kim')");
  await failure(db.query(`SELECT * FROM person WHERE ${condition}`, ['kim']), 'MISUSE', 'Parameters are spread');
});

test('an array is still a parameter where one makes sense', async () => {
  const db = await database();
  const text = "SELECT length($1), coalesce($1, []), array_to_string($1, '-')";
  expect(await db.query(text, ['a']).scan()).toEqual([[1, ['a'], 'a']]);
});
