/** Getting on with an encrypted database after damage, a crash or a mistake. */
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { entriesOf, keyOf } from '../support/encrypted.js';
import { database, failure, TARGETS, value } from '../support/fixtures.js';
import { watchedEngine } from '../support/watched-engine.js';

const encryption = keyOf(1);

test('dropping a damaged table makes the database sound again', async () => {
  const { engine, data } = watchedEngine();
  const first = await open(engine, { encryption, blockSize: 64 });
  await first.exec(
    'CREATE TABLE t AS SELECT value AS n FROM generate_series(1, 99) AS g(value); CREATE INDEX ON t (n)',
  );
  await first.close();
  const blocks = (await entriesOf(data)).filter(([key]) => /^[TI]/.test(key) && key[5] === '\x01');
  await data.commit(blocks.map(([key, bytes]) => [key, bytes.with(30, bytes[30] ^ 1)]));

  const db = await database(engine, { encryption });
  await failure(db.query('SELECT * FROM t'), 'CORRUPT');
  await db.exec('DROP TABLE t');
  await db.compact();
  await db.backup(watchedEngine().engine);
  expect((await db.check()).problems).toEqual([]);
});

test('a mark that is left from an encrypted database does not lock an unencrypted one', async () => {
  const path = TARGETS.level();
  const mark = join(path, 'ENCRYPTED');
  const source = await database(':memory:');
  await source.exec('CREATE TABLE t AS SELECT 7 AS n');
  await source.backup(path);
  writeFileSync(mark, '');
  for (const readOnly of [true, false]) {
    const db = await database(path, { readOnly });
    expect([await value(db, 'SELECT n FROM t'), existsSync(mark)]).toEqual([7, readOnly]);
  }
});
