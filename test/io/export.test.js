import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { open, sql } from 'genmai';
import { dump, exportData, importData, restore } from 'genmai/io';
import { expect, test } from 'vitest';
import { document, exact, name, value } from '../support/arbitraries.js';
import { database, failure, folder, rounds, SEED } from '../support/fixtures.js';

async function captured(write) {
  let text = '';
  await write({
    write(chunk, done) {
      text += chunk;
      done();
    },
  });
  return text;
}

test('CSV has the fields of all rows, and guards formulas', async () => {
  const db = await database();
  await db.exec('CREATE TABLE t; INSERT INTO t VALUES ?', [
    { a: '=1+1', n: -1 },
    { '@b': { x: [1] }, a: 'say "hi"\n' },
    { n: 2n ** 60n, at: new Date(0) },
  ]);
  const csv = (what, options) => captured((stream) => exportData(db, what, stream, { format: 'csv', ...options }));
  expect(await csv('t')).toBe(
    `a,n,'@b,at\n'=1+1,-1,,\n"say ""hi""\n",,"{""x"":[1]}",\n,1152921504606846976,,1970-01-01T00:00:00.000Z\n`,
  );
  expect(await csv('SELECT a FROM t LIMIT 1', { raw: true })).toBe('a\n=1+1\n');
  expect(await csv('SELECT a, n FROM t WHERE FALSE')).toBe('a,n\n');
  await failure(csv('DELETE FROM t'), 'READ_ONLY');
});

test.each(['t.json', 't.jsonl.gz', 't.csv'])('%s reads back, and a failed export leaves it alone', async (file) => {
  const [db, path] = [await database(), join(folder(), file)];
  await db.exec(
    "CREATE TABLE source AS SELECT n, 'é ' || n AS text, n + 9007199254740992 AS big FROM UNNEST(generate_series(1, 20000)) n",
  );
  expect(await exportData(db, 'source', path)).toEqual({ rows: 20_000 });
  await failure(exportData(db, 'SELECT text::INT FROM source', path), 'TYPE');
  await importData(db, path);
  expect([
    await db.query('SELECT * FROM t EXCEPT SELECT * FROM source'),
    (await db.check()).rows,
    readdirSync(join(path, '..')),
  ]).toEqual([[], 40_000, [file]]);
});

async function stateOf(db) {
  const state = [await db.query('SELECT * FROM __genmai_catalog'), await db.query('SELECT * FROM __genmai_sequence')];
  for (const { name: table } of (await db.stats()).tables) {
    // Inserting one more row reveals the next generated key and the state of the sequences.
    await db.exec(sql`INSERT INTO ${sql.id(table)} DEFAULT VALUES`);
    state.push(await db.query(sql`SELECT pk(), t.* AS row FROM ${sql.id(table)} t`));
  }
  return exact(state);
}

test('dump then restore gives the same database', async () => {
  let rows = 0;
  const property = fc.asyncProperty(
    name,
    name,
    fc.array(document, { maxLength: 8 }),
    value,
    fc.nat(3),
    async (odd, field, documents, single, gap) => {
      const [original, copy] = [await open(':memory:'), await open(':memory:')];
      const [loose, strict, sequence, view] = ['z', 'a', 's', 'v'].map((prefix) => sql.id(prefix + odd));
      const column = sql.id(`f${field}`);
      await original.exec(
        sql`CREATE TABLE ${loose}; INSERT INTO ${loose} VALUES ${documents}; DELETE FROM ${loose} WHERE pk()[0] % 4 = ${gap}`,
      );
      await original.exec(sql`
      CREATE SEQUENCE ${sequence} INCREMENT BY -3;
      CREATE TABLE first (id INT PRIMARY KEY AUTO_INCREMENT(5, 2), up INT REFERENCES first ON DELETE SET NULL, old ANY UNIQUE, n INT DEFAULT NEXT VALUE FOR ${sequence} CHECK (n < 0), o (x TEXT DEFAULT 'x'';'));
      INSERT INTO first (up, old, o) VALUES (7, ${single}, {}), (5, NULL, NULL), (NULL, NULL, NULL);
      DELETE FROM first WHERE id = 9;
      ALTER TABLE first RENAME COLUMN old TO ${column}, RENAME TO ${strict};
      CREATE INDEX ON ${loose} (${column}[*], b DESC);
      CREATE VIEW ${view} AS SELECT ${column}, 1 /* ; */ + 1 FROM ${strict};
      CREATE VIEW early AS SELECT * FROM ${view}`);
      await restore(copy, Readable.from([await captured((stream) => dump(original, stream))]));
      expect(exact(await copy.query('SELECT * FROM early'))).toEqual(
        exact(await original.query('SELECT * FROM early')),
      );
      expect(await stateOf(copy)).toEqual(await stateOf(original));
      rows += (await copy.queryRow(sql`SELECT count(*) AS n FROM ${loose}`)).n;
      await Promise.all([original.close(), copy.close()]);
    },
  );
  await fc.assert(property, { seed: SEED, numRuns: rounds('DUMPS', 100) });
  expect(rows).toBeGreaterThan(100);
});

test('the deepest document is restored, a dump that is cut short is not, and tables can be chosen', async () => {
  const db = await database();
  const deep = Array.from({ length: 200 }).reduce((inner) => ({ a: inner }), new Date(0));
  await db.exec(
    'CREATE TABLE p (id INT PRIMARY KEY); CREATE TABLE t (FOREIGN KEY (p) REFERENCES p); INSERT INTO t VALUES ?',
    deep,
  );
  const path = join(folder(), 'dump.sql');
  await dump(db, path, { tables: ['t'] });
  const copy = await database();
  await failure(
    restore(copy, Readable.from([readFileSync(path, 'utf8').replace('COMMIT;', '')])),
    'SYNTAX',
    'cut short',
  );
  await restore(copy, path);
  await failure(restore(copy, path), 'ALREADY_EXISTS', 'dump.sql, line 2');
  expect([await copy.query('SELECT * FROM t'), (await copy.stats()).tables.length]).toEqual([[deep], 1]);
});
