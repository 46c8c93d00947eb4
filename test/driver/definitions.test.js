import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { open } from 'genmai';
import { dump, restore } from 'genmai/io';
import { expect, test, vi } from 'vitest';
import { column, database, failure, folder, script, TARGETS, value } from '../support/fixtures.js';

const RICH = `
CREATE TABLE user (id INT PRIMARY KEY, email TEXT COLLATE NOCASE UNIQUE, host TEXT AS (split_part(email, '@', 2)), boss INT REFERENCES user DEFERRABLE INITIALLY DEFERRED, ...);
CREATE TABLE log (what TEXT);
CREATE UNIQUE INDEX by_nick ON user (lower(nick)) WHERE user.user.shown AND email ~ '@';
CREATE INDEX ON user (items[*].sku);
CREATE TRIGGER "odd; END" AFTER INSERT ON user WHEN new.id > 0 BEGIN
  INSERT INTO log VALUES (CASE WHEN new.id = 1 THEN '; END;' END);
  SELECT CASE WHEN "id" = 13 THEN RAISE(ABORT, 'unlucky') END FROM user;
END;
INSERT INTO user VALUES {id: 1, email: 'A@b', nick: 'Al', boss: 2, user: {shown: TRUE}, items: [{sku: 1}]}, {id: 2};`;

async function expectRich(db) {
  expect(await column(db, 'SELECT * FROM log')).toEqual(['; END;', null]);
  expect(await value(db, "SELECT host FROM user WHERE email = 'a@B' AND 1 IN items[*].sku")).toBe('b');
  await failure(
    db.exec("INSERT INTO user VALUES {id: 3, email: '@', nick: 'AL', user: {shown: TRUE}}"),
    'CONSTRAINT',
    'by_nick',
  );
  await failure(db.exec('INSERT INTO user VALUES {id: 13}'), 'CONSTRAINT', 'unlucky');
  expect((await db.check()).problems).toEqual([]);
}

test('every kind of definition survives a reopening, and a dump whose restore fires no trigger', async () => {
  const [path, file] = [TARGETS.level(), join(folder(), 'dump.sql')];
  const first = await open(path);
  await first.exec(RICH);
  await first.close();
  const fresh = await script(
    `import { open } from 'genmai'; await (await open(process.argv[1])).exec("UPDATE user SET nick = 'aL' WHERE id = 1")`,
    [path],
  );
  expect(fresh.stderr).toBe('');
  const [db, copy] = [await database(path, { quotes: 'text' }), await database()];
  await expectRich(db);
  await dump(db, file);
  await restore(copy, file);
  await expectRich(copy);
  expect(await copy.query('SELECT * FROM __genmai_catalog')).toEqual(await db.query('SELECT * FROM __genmai_catalog'));
});

test('a script may have a trigger on one line, between other statements', async () => {
  const db = await database();
  await restore(
    db,
    Readable.from([
      'CREATE TABLE t; CREATE /* ; */ TRIGGER a AFTER INSERT ON t BEGIN UPDATE t SET n = 1; /* x */ END; INSERT INTO t VALUES {}',
    ]),
  );
  expect(await db.query('SELECT * FROM t')).toEqual([{ n: 1 }]);
});

test('triggers fire for collections, and for a statement whose plan has been run before', async () => {
  const db = await database();
  const notes = db.collection('note', { indexes: ['items[*].sku'] });
  for (let id = 1; id <= 3; id++) await notes.insert({ id });
  await db.exec(`CREATE TABLE log (what TEXT);
    CREATE TRIGGER i AFTER INSERT ON note BEGIN INSERT INTO log VALUES (shout('i') || new.id); END;
    CREATE TRIGGER u AFTER UPDATE OF text ON note BEGIN INSERT INTO log VALUES ('u' || new.text); END;
    CREATE TRIGGER d AFTER DELETE ON note BEGIN INSERT INTO log VALUES ('d' || old.id); END`);
  db.createFunction('shout', (text) => text.toUpperCase());
  for (let id = 4; id <= 5; id++) await notes.insert({ id, items: [{ sku: id }] });
  await notes.update(1, { text: 'a' });
  await notes.update(1, { other: 'b' });
  await notes.save({ id: 2, text: 'c' });
  for (const id of [1, 2]) await notes.delete(id);
  expect(await column(db, 'SELECT * FROM log')).toEqual(['I4', 'I5', 'ua', 'uc', 'd1', 'd2']);
  expect(await notes.keys({ 'items[*].sku': 5 })).toEqual([5]);
  expect(await db.exec('DELETE FROM note')).toMatchObject({ changes: 3 });
});

test('triggers nest up to a limit', async () => {
  const db = await database(':memory:', { limits: { triggerDepth: 3 } });
  for (let i = 0; i < 4; i++)
    await db.exec(
      `CREATE TABLE t${i}; CREATE TRIGGER g${i} AFTER INSERT ON t${i} BEGIN INSERT INTO t${i + 1} VALUES {}; END`,
    );
  await db.exec('CREATE TABLE t4; INSERT INTO t1 VALUES {}');
  await failure(db.exec('INSERT INTO t0 VALUES {}'), 'LIMIT', 'triggerDepth');
  expect(await value(db, 'SELECT count(*) FROM t4')).toBe(1);
});

test('parameters may be written :name, @name and ?1', async () => {
  const db = await database();
  expect(await db.queryRow('SELECT {a:@x, b: :y, c: :x, d: $y::TEXT} AS o, 1<@y AS less', { x: 1, y: 2 })).toEqual({
    o: { a: 1, b: 2, c: 1, d: '2' },
    less: true,
  });

  expect(await db.query('SELECT ?2, ?1', 'a', 'b').scan()).toEqual([['b', 'a']]);
});

test('a partial index is used only for the parameters that imply its condition', async () => {
  const db = await database();
  await db.exec(
    "CREATE TABLE t (s TEXT, n INT); CREATE INDEX ON t (n) WHERE s = 'open'; INSERT INTO t VALUES ('open', 1), ('done', 1)",
  );
  const text = 'SELECT s FROM t WHERE s = ? AND n = 1';
  for (const state of ['open', 'done', 'open']) expect(await column(db, text, state)).toEqual([state]);
  expect(await value(db, `EXPLAIN ${text}`, 'open')).toMatch('index.Scan');
});

test('a temporary table is in no dump, and is gone after a close or a crash', async () => {
  const [path, crashed, file] = [TARGETS.level(), TARGETS.level(), join(folder(), 'dump.sql')];
  const db = await open(path);
  await db.exec('CREATE TABLE kept; CREATE TEMP TABLE scratch AS SELECT 1 AS n; CREATE TEMP VIEW v AS SELECT 1');
  await dump(db, file);
  cpSync(path, crashed, { recursive: true });
  await db.close();
  const restored = await database();
  await restore(restored, file);
  for (const other of [restored, await database(path), await database(crashed)]) {
    expect(await column(other, 'SELECT name FROM __genmai_catalog')).toEqual(['kept']);
    await other.exec('CREATE TABLE scratch');
  }
});

test('on a shared engine each instance has separate temporary tables, which outlive it by a week at most', async () => {
  const target = TARGETS.lmdb();
  const [a, b] = [await database(target), await database(target)];
  await a.exec("CREATE TEMP TABLE mine AS SELECT 'a' AS who");
  await b.exec("CREATE TEMP TABLE mine AS SELECT 'b' AS who");
  await (await open(target)).close();
  expect([await value(a, 'SELECT * FROM mine'), await value(b, 'SELECT * FROM mine')]).toEqual(['a', 'b']);
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 8 * 86_400_000);
  await (await open(target).finally(() => clock.mockRestore())).close();
  await failure(a.query('SELECT * FROM mine'), 'NOT_FOUND');
});

test('windows and hashed subqueries give the same when they spill', async () => {
  const answers = [];
  let spills = 0;
  const decode = (bytes) => {
    spills++;
    return bytes;
  };
  const counting = { name: 'count', encode: (bytes) => bytes, decode };
  for (const options of [{}, { limits: { workMemory: 20_000 }, codec: counting }]) {
    const db = await database(':memory:', options);
    await db.exec('CREATE TABLE t AS SELECT n AS id, n * 7919 % 1009 AS x FROM generate_series(1, 6000) AS n');
    spills = 0;
    answers.push(
      await db.query(`SELECT sum(id * (a + b + c + d)) AS total FROM (SELECT id, min(x) OVER (ORDER BY id ROWS BETWEEN 2500 PRECEDING AND 1500 PRECEDING) AS a,
      lag(x, id / 2) OVER (ORDER BY id) AS b, sum(x) OVER (ORDER BY x RANGE 300 PRECEDING EXCLUDE TIES) AS c, (SELECT count(*) FROM t i WHERE i.x = t.id % 400) AS d FROM t)`),
    );
  }
  expect(answers[1]).toEqual(answers[0]);
  expect([answers[0][0].total > 0, spills > 100]).toEqual([true, true]);
});
