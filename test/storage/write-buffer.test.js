/**
 * Edge cases of a write buffer that whole transactions seldom reach: exact sequence numbers, and exact ends of ranges.
 */
import { expect, test } from 'vitest';
import { INDEX_CODEC } from '../../src/encoding/value-codec.ts';
import { Cursor } from '../../src/storage/blocks/cursor.ts';
import { WriteBuffer } from '../../src/storage/writes/write-buffer.ts';
import { column, database } from '../support/fixtures.js';

const SPACE = 'I0001';

/** Each write is [key, value], and its position is its sequence number. */
function bufferOf(...writes) {
  const buffer = new WriteBuffer(SPACE, INDEX_CODEC);
  for (const [sequence, [key, value]] of writes.entries()) buffer.put(SPACE + key, value, sequence);
  return buffer;
}

/** A buffer in which a scan at the sequence number 2 has found nothing from c to x. */
function withEmptyRange() {
  const buffer = bufferOf(['d', null], ['e', null]);
  buffer.noteEmpty(`${SPACE}c`, `${SPACE}x`, 2);
  return buffer;
}

/** Returns the key at which a scan from c resumes reading. */
function resumesAt(buffer, sequence) {
  const cursor = new Cursor(SPACE, `${SPACE}c`, `${SPACE}z`, false);
  buffer.skipEmpty(cursor, sequence);
  return cursor.start.slice(SPACE.length);
}

test('a vacuum keeps exactly the versions that its moments read', () => {
  const buffer = bufferOf(...['0', '1', '2', '3', '4', '5'].map((value) => ['k', value]));
  buffer.vacuum([2, 4]);
  expect([2, 4, 6].map((sequence) => buffer.get(`${SPACE}k`, sequence))).toEqual(['1', '3', '5']);
  expect(buffer.count).toBe(3);
});

test('a reader from before the deletes does not skip the range that they emptied', () => {
  expect([1, 2].map((sequence) => resumesAt(withEmptyRange(), sequence))).toEqual(['c', 'x']);
});

test('what an old reader finds empty is not skipped by a newer reader', () => {
  const buffer = bufferOf(['d', null], ['e', 'new']);
  buffer.noteEmpty(`${SPACE}c`, `${SPACE}x`, 1);
  expect(resumesAt(buffer, 2)).toBe('c');
});

test.each(['c', 'm'])('a scan stops at the key %s once it is written inside an empty range', (key) => {
  const [written, absorbed] = [withEmptyRange(), withEmptyRange()];
  written.put(SPACE + key, 'new', 2);
  absorbed.absorb(bufferOf([key, 'new']), 2);
  expect([resumesAt(written, 3), resumesAt(absorbed, 3)]).toEqual([key, key]);
});

test('a vacuum keeps the rows of a savepoint that is newer than an open iterator', async () => {
  const tx = await (await database()).begin();
  await tx.exec("CREATE TABLE t (id INT PRIMARY KEY, v TEXT); INSERT INTO t VALUES (1, 'first')");
  await tx.query('SELECT v FROM t')[Symbol.asyncIterator]().next();
  await tx.exec("UPDATE t SET v = 'second'; SAVEPOINT s");
  for (let i = 0; i < 12; i++) await tx.exec('UPDATE t SET v = ?', `${i}`.padEnd(500_000));
  await tx.exec('ROLLBACK TO s');
  expect(await column(tx, 'SELECT v FROM t')).toEqual(['second']);
  await tx.rollback();
});
