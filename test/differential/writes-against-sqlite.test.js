import { open } from 'genmai';
import initSqlJs from 'sql.js';
import { expect, test } from 'vitest';
import { rounds, SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';

const WRITES_PER_SCHEMA = 30;
const ACTIONS = ['ROLLBACK', 'ABORT', 'FAIL', 'IGNORE', 'REPLACE', 'IGNORE', 'REPLACE'];
const STATE = [
  'SELECT rowid, * FROM t ORDER BY 1',
  'SELECT * FROM child ORDER BY 1, 2',
  'SELECT * FROM log ORDER BY 1, 2',
];

function generator({ pick, chance, below, some, oneOf }) {
  const onConflict = () => (chance(0.4) ? `ON CONFLICT ${pick(ACTIONS)}` : '');
  const or = () => (chance(0.6) ? `OR ${pick(ACTIONS)}` : '');
  const value = () => (chance(0.1) ? 'NULL' : below(9));
  const rows = (width) => some(1, 3, () => `(${some(width, width, value)})`).join();
  const raise = () => pick(['IGNORE', "FAIL, 'no'", "ABORT, 'no'", "ROLLBACK, 'no'"]);
  const hasKey = chance(0.6);
  const schema = [
    `CREATE TABLE t (${hasKey ? `id INTEGER PRIMARY KEY ${onConflict()},` : ''} a INT UNIQUE ${onConflict()},
      b INT NOT NULL ${onConflict()} ${pick(['', 'DEFAULT 5'])}, c INT CHECK (c < 8), UNIQUE (b, c) ${onConflict()})`,
    `CREATE TABLE child (a INT ${pick(['', 'REFERENCES t (a) ON DELETE CASCADE ON UPDATE CASCADE', 'REFERENCES t (a) ON DELETE SET NULL ON UPDATE SET NULL'])}, n INT)`,
    'CREATE TABLE log (a INT UNIQUE, what TEXT)',
    'CREATE VIEW v AS SELECT rowid AS r, a, b FROM t',
    `CREATE TRIGGER v1 INSTEAD OF INSERT ON v BEGIN INSERT ${or()} INTO t (a, b) VALUES (new.a, new.b); END`,
    `CREATE TRIGGER v2 INSTEAD OF UPDATE ON v BEGIN UPDATE ${or()} t SET a = new.a WHERE rowid = old.r; END`,
    'CREATE TRIGGER v3 INSTEAD OF DELETE ON v WHEN old.b > 1 BEGIN DELETE FROM t WHERE rowid = old.r; END',
    ...some(0, 2, (i) => {
      const [event, row] = pick([
        ['INSERT', 'new'],
        ['UPDATE', 'new'],
        ['DELETE', 'old'],
      ]);
      const body = chance(0.7)
        ? `INSERT ${or()} INTO log VALUES (${row}.a, '${event} ' || ${row}.rowid)`
        : `SELECT RAISE(${raise()}) WHERE ${row}.b = 3`;
      return `CREATE TRIGGER t${i} ${pick(['BEFORE', 'AFTER'])} ${event} ON t BEGIN ${body}; END`;
    }),
  ];
  // Which rows an UPDATE changes before it fails depends on their order, so each UPDATE matches a single row.
  const write = () =>
    oneOf(
      () => `INSERT ${or()} INTO t (a, b, c) VALUES ${rows(3)}`,
      () => `INSERT ${or()} INTO t (rowid, a, b) VALUES ${rows(3)}`,
      () => `INSERT ${or()} INTO t (a, b) VALUES ${rows(2)} ON CONFLICT (a) DO UPDATE SET b = excluded.b`,
      () => `UPDATE ${or()} t SET ${pick(['a', 'b', 'c'])} = ${value()} WHERE rowid = ${below(9)}`,
      () => `UPDATE ${or()} t SET rowid = ${below(9)} WHERE a = ${below(9)}`,
      () => 'DELETE FROM t WHERE rowid = (SELECT max(rowid) FROM t)',
      () => `INSERT INTO child SELECT a, b FROM t WHERE a = ${below(9)}`,
      () => `INSERT ${or()} INTO v (a, b) VALUES ${rows(2)}`,
      () => `UPDATE ${or()} v SET a = ${value()} WHERE r = ${below(9)}`,
      () => `DELETE FROM v WHERE a = ${below(9)}`,
    );
  return { schema, write };
}

test('random writes with conflict actions leave the rows that they leave in SQLite', async () => {
  const SQL = await initSqlJs();
  const reached = { written: 0, refused: 0, keptInPart: 0 };
  for (let round = 0; round < rounds('WRITE_SCHEMAS', 12); round++) {
    const { schema, write } = generator(seeded(SEED + round));
    const theirs = new SQL.Database();
    const ours = await open(':memory:', { dialect: 'sqlite', ...(round % 3 === 2 && { blockSize: 32, cacheSize: 0 }) });
    const history = [...schema];
    theirs.run(`PRAGMA foreign_keys = ON; ${schema.join(';')}`);
    await ours.exec(schema.join(';'));
    const theirState = () => STATE.map((query) => theirs.exec(query)[0]?.values ?? []);
    for (let i = 0; i < WRITES_PER_SCHEMA; i++) {
      const text = write();
      history.push(text);
      const before = JSON.stringify(theirState());
      let expected;
      try {
        expected = theirs.run(text).getRowsModified();
      } catch {
        expected = 'CONSTRAINT';
      }
      const outcome = await ours.exec(text).then(
        ({ changes }) => changes,
        ({ code }) => code,
      );
      const state = await Promise.all(STATE.map((query) => ours.query(query).scan()));
      expect({ outcome, state }, history.join(';\n')).toEqual({ outcome: expected, state: theirState() });
      if (expected !== 'CONSTRAINT') reached.written += expected;
      else reached[JSON.stringify(state) === before ? 'refused' : 'keptInPart']++;
    }
    expect((await ours.check()).problems).toEqual([]);
    theirs.close();
    await ours.close();
  }
  expect(Math.min(...Object.values(reached))).toBeGreaterThan(0);
});
