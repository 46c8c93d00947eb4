/** Each search is also run on an unencrypted database, to show that it would find a leak. */
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { Writable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { exportData, importData } from 'genmai/io';
import { openLmdb } from 'genmai/lmdb';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openLevel } from '../../src/engine/level/level.ts';
import { entriesOf, filesOf, keyOf } from '../support/encrypted.js';
import { database, failure, folder, ROOT, TARGETS, value } from '../support/fixtures.js';

const encryption = keyOf(1);
const SECRETS = ['patients', 'diagnosis', 'by_illness', 'ticketing', 'overview', 'keyvalue', 'influenza', 'nickname'];
const SETUP = `
  CREATE TABLE patients (id TEXT PRIMARY KEY, diagnosis TEXT, ...);
  CREATE INDEX by_illness ON patients (diagnosis);
  CREATE FULLTEXT INDEX ON patients (diagnosis);
  CREATE SEQUENCE ticketing;
  CREATE VIEW overview AS SELECT id FROM patients;
  INSERT INTO patients VALUES {id: 'keyvalue', diagnosis: 'influenza', nickname: NEXT VALUE FOR ticketing}`;

/** LevelDB compresses its files, so the keys and values are also read through the engine. */
async function storedText(target) {
  const path = target.replace(/^lmdb:/, '');
  const files = Object.values(filesOf(dirname(path)));
  const engine = await (path === target ? openLevel(path) : openLmdb(path));
  const entries = await entriesOf(engine);
  await engine.close();
  return [...files, ...entries.map(([key, bytes]) => key + Buffer.from(bytes).toString('latin1'))].join();
}

test.each(['level', 'lmdb'])('%s: no name, key, row or search term is stored in the clear', async (engine) => {
  const leaks = async (target) => {
    const text = await storedText(target);
    return SECRETS.filter((secret) => text.includes(secret));
  };
  const [direct, plain, copy] = [TARGETS[engine](), TARGETS[engine](), TARGETS[engine]()];
  const db = await database(direct, { encryption });
  await db.exec(SETUP);
  await db.backup(plain, { encryption: false });
  await db.close();
  const source = await database(plain);
  await source.backup(copy, { encryption });
  await source.close();
  expect([await leaks(direct), await leaks(plain), await leaks(copy)]).toEqual([[], SECRETS, []]);
});

test("the keys of format 1's loose rows never reach an encrypted backup", async () => {
  const [source, copy] = [TARGETS.level(), TARGETS.level()];
  fs.cpSync(join(ROOT, 'test/fixtures/format-1/level'), source, { recursive: true });
  const reader = await database(source, { readOnly: true });
  await failure(reader.backup(copy, { encryption }), 'READ_ONLY', /genmai compact/);
  expect(fs.existsSync(copy)).toBe(false);
  const db = await database(source);
  await db.backup(copy, { encryption });

  const engine = await openLevel(copy);
  const keys = (await entriesOf(engine)).map(([key]) => key).filter((key) => /^[ti]/.test(key));
  await engine.close();
  expect(keys.length).toBeGreaterThan(0);
  expect(keys.filter((key) => key[5] > '\x02')).toEqual([]);
  expect(await (await database(copy, { encryption })).check()).toEqual(await db.check());
});

test('sorts, joins, index builds and CSV exports spill nothing in the clear', async () => {
  const spy = vi.spyOn(fs, 'writeSync');
  onTestFinished(() => spy.mockRestore());
  const sink = new Writable({ write: (_chunk, _encoding, done) => done() });
  for (const options of [{}, { encryption }]) {
    const db = await database(':memory:', { ...options, limits: { workMemory: 10_000 } });
    await db.exec(
      "CREATE TABLE t AS SELECT repeat('influenza', 100) || value AS s FROM generate_series(1, 1300) AS g(value)",
    );
    for (const work of [
      async () => expect(await db.query('SELECT s FROM t ORDER BY s DESC')).toHaveLength(1300),
      async () => expect(await value(db, 'SELECT count(*) FROM t a JOIN t b ON a.s = b.s')).toBe(1300),
      () => db.exec('CREATE INDEX ON t (s)'),
      () => exportData(db, 't', sink, { format: 'csv' }),
    ]) {
      spy.mockClear();
      await work();
      const spilled = Buffer.concat(spy.mock.calls.map(([, bytes]) => Buffer.from(bytes)));
      expect(spilled.length, String(work)).toBeGreaterThan(100_000);
      expect(spilled.includes('influenza')).toBe(options.encryption === undefined);
    }
  }
});

test('the temporary copy of an imported stream is encrypted', async () => {
  const temporary = folder();
  vi.stubEnv('TMPDIR', temporary);
  onTestFinished(() => vi.unstubAllEnvs());
  const db = await database(':memory:', { encryption });
  const line = '{"diagnosis": "influenza"}\n';
  let copied;
  async function* source() {
    yield line;
    await vi.waitFor(() => expect(filesOf(temporary).data).toHaveLength(line.length), { interval: 2 });
    copied = filesOf(temporary).data;
  }
  await importData(db, source(), { table: 't' });
  await importData(db, [gzipSync(line)].values(), { table: 't' });
  expect(copied).not.toContain('influenza');
  expect(await db.query('SELECT * FROM t')).toEqual([{ diagnosis: 'influenza' }, { diagnosis: 'influenza' }]);
});
