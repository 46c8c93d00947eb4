import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { column, database, failure, script, TARGETS, value } from '../support/fixtures.js';

const ENDLESS = 'SELECT count(*) FROM UNNEST(generate_series(1, 99999)) a, UNNEST(generate_series(1, 99999)) b';

describe.each(Object.keys(TARGETS))('%s', (engine) => {
  async function table(options) {
    const db = await database(TARGETS[engine](), options);
    await db.exec('CREATE TABLE t (id INT PRIMARY KEY, n INT); INSERT INTO t VALUES (1, 0)');
    return db;
  }
  const ids = (handle) => column(handle, 'SELECT id FROM t');

  test('update commits on return, and rolls back on throw', async () => {
    const db = await table();
    const thrown = new Error('mine');
    expect(await db.update(async (tx) => (await tx.exec('INSERT INTO t VALUES (2)')).lastKey)).toBe(2);
    await expect(db.update((tx) => tx.exec('DELETE FROM t').then(() => Promise.reject(thrown)))).rejects.toBe(thrown);
    await failure(
      db.view((tx) => tx.exec('DELETE FROM t')),
      'READ_ONLY',
    );
    expect(await ids(db)).toEqual([1, 2]);
  });

  test('an ended transaction takes no more, and disposal rolls back', async () => {
    const db = await table();
    const tx = await db.begin();
    await tx.exec('INSERT INTO t VALUES (2)');
    await failure(tx.exec('INSERT INTO t VALUES (3), (1)'), 'CONSTRAINT');
    await failure(tx.exec('COMMIT'), 'MISUSE');
    await tx.commit();
    await tx.rollback();
    await failure(ids(tx), 'CLOSED', 'committed');
    const other = await db.begin();
    await other.exec('DELETE FROM t');
    await other[Symbol.asyncDispose]();
    await failure(other.commit(), 'CLOSED', 'rolled back');
    expect(await ids(db)).toEqual([1, 2]);
  });

  test('a reader keeps its snapshot, schema included, and never waits', async () => {
    const db = await table();
    const reader = await db.begin(false);
    await db.update(async (tx) => {
      await tx.exec('DROP TABLE t');
      expect(await ids(db)).toEqual([1]);
    });
    await db.compact();
    expect(await ids(reader)).toEqual([1]);
  });

  test('writers go in order of arrival, and time out with the cause', async () => {
    const db = await table({ lockTimeout: 500 });
    await Promise.all([1, 2, 3, 4].map((digit) => db.update((tx) => tx.exec('UPDATE t SET n = n * 10 + ?', digit))));
    expect(await value(db, 'SELECT n FROM t')).toBe(1234);
    await failure(
      db.update(() => db.exec('DELETE FROM t')),
      'TIMEOUT',
      'db in place of tx',
    );
  });

  test('statements started together run in call order', async () => {
    const db = await table();
    const read = 'SELECT n FROM t';
    const results = await db.update((tx) => {
      tx.query(read);
      return Promise.all([
        tx.query(read),
        tx.exec('UPDATE t SET n = 1'),
        tx.query(read),
        tx.exec('UPDATE t SET n = 2'),
        tx.queryRow(read),
      ]);
    });
    expect([results[0], results[2], results[4]]).toEqual([[{ n: 0 }], [{ n: 1 }], { n: 2 }]);
  });

  test('a running query does not see later writes', async () => {
    const db = await table();
    await db.exec('INSERT INTO t (id) SELECT n FROM UNNEST(generate_series(2, 600)) n');
    await db.update(async (tx) => {
      for await (const { id } of tx.query('SELECT id FROM t')) await tx.exec('INSERT INTO t VALUES (?)', id + 600);
    });
    expect(await value(db, 'SELECT count(*) FROM t')).toBe(1200);
  });

  test('BEGIN lasts on a connection, and not on db', async () => {
    const db = await table();
    await failure(db.exec('BEGIN; DELETE FROM t'), 'MISUSE', 'rolled back');
    const connection = db.connect();
    await failure(connection.exec('BEGIN; DELETE FROM t; nope(); COMMIT'), 'SYNTAX');
    await failure(connection.exec('BEGIN; INSERT INTO t VALUES (1); COMMIT'), 'CONSTRAINT');
    await connection.exec('BEGIN');
    await connection.exec('DELETE FROM t');
    expect([await ids(connection), await ids(db)]).toEqual([[], [1]]);
    await connection.close();
    await db.exec('BEGIN; INSERT INTO t VALUES (2); COMMIT');
    expect(await ids(db)).toEqual([1, 2]);
  });

  test('a signal stops a scan, a queued writer and an idle transaction', async () => {
    const db = await table();
    await failure(db.withSignal(AbortSignal.timeout(20)).query(ENDLESS), 'ABORTED');
    const controller = new AbortController();
    const idle = await db.withSignal(controller.signal).begin();
    await idle.exec('DELETE FROM t');
    await failure(db.withSignal(AbortSignal.timeout(20)).exec('DELETE FROM t'), 'ABORTED');
    controller.abort();
    await db.exec('INSERT INTO t VALUES (2)');
    await failure(idle.commit(), 'ABORTED');
    expect(await ids(db)).toEqual([1, 2]);
  });

  test('callers share a commit, and a broken constraint fails its own alone', async () => {
    const db = await table();
    const before = (await db.stats()).transactions;
    const outcomes = await Promise.allSettled([2, 3, 3, 4, 1, 5].map((id) => db.exec('INSERT INTO t VALUES (?)', id)));
    expect(outcomes.map(({ reason }) => reason?.code)).toEqual([
      undefined,
      undefined,
      'CONSTRAINT',
      undefined,
      'CONSTRAINT',
      undefined,
    ]);
    const after = (await db.stats()).transactions;
    expect([after.committed - before.committed, after.rolledBack, after.flushes - before.flushes]).toEqual([4, 2, 1]);
  });

  test('a loop of reads does not starve writers', async () => {
    const db = await table();
    const writing = sleep(5).then(() => db.exec('UPDATE t SET n = 1'));
    while ((await value(db, 'SELECT n FROM t')) === 0);
    expect((await writing).changes).toBe(1);
  });

  test('close finishes what has started, and ends the rest', async () => {
    const db = await table();
    const iterator = db.query('SELECT * FROM UNNEST(generate_series(1, 9999))')[Symbol.asyncIterator]();
    await iterator.next();
    const tx = await db.begin();
    const queued = db.exec('INSERT INTO t VALUES (2)');
    await db.close();
    expect((await queued).changes).toBe(1);
    for (const call of [() => iterator.next(), () => tx.commit(), () => ids(db), () => db.begin(), () => db.stats()])
      await failure(call, 'CLOSED');
  });

  test('a script that forgets close still exits', async () => {
    const source = `import { open } from 'genmai';
      const db = await open(process.argv[1]);
      await db.exec('CREATE TABLE t; INSERT INTO t VALUES {}; CREATE TABLE u; DROP TABLE u');
      await db.query('SELECT * FROM t')[Symbol.asyncIterator]().next();
      await db.begin();`;
    expect(await script(source, [TARGETS[engine]()], { timeout: 20_000 })).toMatchObject({ status: 0, stderr: '' });
  });
});
