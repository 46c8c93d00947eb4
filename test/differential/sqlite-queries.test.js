import { open } from 'genmai';
import initSqlJs from 'sql.js';
import { expect, onTestFinished, test } from 'vitest';
import { plainly } from '../support/shortcuts.js';

const SETUP = `
  CREATE TABLE t (id INTEGER PRIMARY KEY, a INT, b INT, c TEXT);
  CREATE INDEX t_a ON t (a, b);
  INSERT INTO t VALUES (1, 2, 5, 'p'), (2, 1, 9, 'q'), (3, 2, 7, 'r'), (4, 1, NULL, 's'), (5, 3, NULL, 't');
  CREATE TABLE u (x INT, A INT, y TEXT);
  INSERT INTO u VALUES (10, 1, 'one'), (20, 4, 'four');
  CREATE TABLE v (z INT, x INT);
  INSERT INTO v VALUES (7, 10), (8, 30);
  CREATE TABLE none (n INT);
  CREATE TABLE tree (node INT, parent INT);
  INSERT INTO tree VALUES (1, NULL), (2, 1), (3, 1), (4, 2), (5, 3), (6, 2), (7, 4);
  CREATE TABLE mixed (k);
  INSERT INTO mixed VALUES (1), (2), (4), ('a'), ('a'), ('b'), (NULL);`;

const QUERIES = {
  'LIMIT and OFFSET': [
    'SELECT id FROM t ORDER BY id LIMIT -1 OFFSET 3',
    'SELECT id FROM t ORDER BY id LIMIT -2, 2',
    'SELECT id FROM t ORDER BY id LIMIT (SELECT -1) OFFSET 1 - 2',
    'SELECT (SELECT c FROM t ORDER BY b DESC), (SELECT c FROM t LIMIT 0), (SELECT id FROM t ORDER BY id LIMIT 1 + 1 OFFSET 2)',
    'SELECT (VALUES (id), (0)) FROM t ORDER BY id',
  ],
  'bare fields': [
    'SELECT c, max(b), id FROM t',
    'SELECT *, min(b) FROM t GROUP BY a',
    "SELECT a FROM t GROUP BY a HAVING max(b) > 0 AND c = 'r'",
    'SELECT max(b) FROM t GROUP BY a ORDER BY c DESC',
    'SELECT c, max(b) FILTER (WHERE b < 9), count(*) FROM t',
    'SELECT max(b), (SELECT y FROM u WHERE u.a = t.a) FROM t',
    'SELECT k, count(*) FROM (SELECT n AS k FROM none)',
    'SELECT y, count(*) FROM u',
    'SELECT upper(y), count(*) FROM u',
    'SELECT max(b), min(c) OVER () FROM t',
  ],
  aliases: [
    'SELECT a + b AS total FROM t WHERE TOTAL > 7 ORDER BY -total',
    'SELECT -a AS a FROM t WHERE a > 1 ORDER BY a, id',
    'SELECT -a AS a FROM t ORDER BY a + 0',
    'SELECT a AS "B" FROM t ORDER BY b',
    'SELECT b % 2 AS a, count(*) FROM t WHERE id < 3 GROUP BY a',
    'SELECT a, count(*) AS n FROM t GROUP BY a HAVING EXISTS (SELECT 1 FROM u WHERE u.a = n)',
    'SELECT t.a * 10 AS ten, y FROM t LEFT JOIN u ON x = ten ORDER BY id',
    'SELECT (SELECT x AS a FROM v WHERE a > 10) FROM t',
    "SELECT a 'first' FROM t 'named' WHERE named.id = 1",
  ],
  joins: [
    'SELECT * FROM t NATURAL JOIN u ORDER BY id',
    'SELECT * FROM t FULL JOIN u USING (a) LEFT JOIN v USING (x) ORDER BY id',
    'SELECT * FROM none, u RIGHT JOIN v USING (x) ORDER BY z',
    'SELECT * FROM u, v ON u.x = v.x',
    'SELECT * FROM u OUTER LEFT NATURAL JOIN v ORDER BY 1',
    'SELECT * FROM u LEFT RIGHT JOIN v USING (x) ORDER BY 1',
    'SELECT id, z FROM t JOIN u ON u.x = v.x JOIN v ON t.a = u.a ORDER BY id',
    'SELECT u.y, x FROM u NATURAL JOIN u ORDER BY x',
    'SELECT x, "x:1" FROM (SELECT u.x, v.x FROM u, v) ORDER BY 1, 2',
    'SELECT j.z, j.y FROM (u JOIN v USING (x)) AS j',
  ],
  names: [
    'SELECT main.t.c FROM main.t WHERE main.t.id = 2',
    'SELECT rowid, oid + 1, t._rowid_ + 2 FROM t ORDER BY rowid DESC',
    'SELECT (SELECT max(rowid) FROM u) FROM t',
    'SELECT (SELECT t.c FROM u AS t WHERE t.rowid = 1) FROM t ORDER BY id',
    'SELECT (SELECT max(x) FROM u WHERE a = 1) FROM t',
    'SELECT y FROM (SELECT y COLLATE NOCASE FROM u) ORDER BY 1',
    'SELECT * FROM (VALUES (5, 6), (count(*) OVER (), 2))',
    'SELECT column2, column1 FROM (VALUES (1, 2))',
  ],
  'compounds and ORDER BY': [
    'SELECT 1 UNION SELECT 2 INTERSECT SELECT 2',
    'SELECT a FROM t UNION SELECT x FROM v EXCEPT SELECT 2',
    'SELECT a FROM t UNION SELECT x AS other FROM u ORDER BY Other DESC',
    'SELECT a, c FROM t UNION ALL SELECT x + 1, y FROM u ORDER BY u.x + 1 DESC, y COLLATE NOCASE',
    "SELECT k FROM mixed UNION ALL SELECT 'C' COLLATE NOCASE ORDER BY 1",
    "SELECT id, a FROM t ORDER BY 'text', 2.0, +2, 1",
    "SELECT count(*) FROM t GROUP BY 'text'",
  ],
  WITH: [
    'WITH up (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up LIMIT 4) SELECT * FROM up',
    'WITH unused AS (SELECT * FROM missing) SELECT 1',
    'WITH first AS (SELECT n + 1 AS n FROM second), second AS (SELECT 1 AS n) SELECT * FROM first',
    'WITH u AS (SELECT x + 1 AS x FROM main.u) SELECT * FROM u ORDER BY x',
    'WITH w AS (WITH w AS (SELECT 1 AS n) SELECT n + 1 AS n FROM w) SELECT * FROM w',
    `WITH walk (n, depth) AS (VALUES (1, 0) UNION ALL SELECT node, depth + 1 FROM tree JOIN walk ON parent = n ORDER BY 2 DESC, node)
     SELECT * FROM walk`,
    'WITH w (n) AS (SELECT 1 UNION SELECT n * 3 FROM w UNION SELECT n * 2 FROM w ORDER BY 1 LIMIT 30 OFFSET 2) SELECT * FROM w',
  ],
  windows: [
    'SELECT k, count(*) OVER (ORDER BY k RANGE BETWEEN 1 PRECEDING AND 1 FOLLOWING) FROM mixed ORDER BY k',
    'SELECT k, count(*) OVER (ORDER BY k DESC RANGE BETWEEN UNBOUNDED PRECEDING AND 2 PRECEDING) FROM mixed ORDER BY k',
  ],
};

async function openBoth() {
  const theirs = new (await initSqlJs()).Database();
  const ours = await open(':memory:', { dialect: 'sqlite' });
  onTestFinished(() => ours.close());
  theirs.run(SETUP);
  await ours.exec(SETUP);
  return { ours, theirs };
}

const valuesOf = (rows) => rows.map((row) => Object.values(row));

test.each(Object.entries(QUERIES))('%s as in SQLite, with no shortcuts and through a view too', async (_, queries) => {
  const { ours, theirs } = await openBoth();
  const inOurDialect = await ours.connect({ dialect: 'genmai' });
  for (const [i, query] of queries.entries()) {
    const [{ columns, values }] = theirs.exec(query);
    const rows = await ours.query(query);
    expect.soft(valuesOf(rows), query).toEqual(values);
    if (new Set(columns).size === columns.length) expect.soft(Object.keys(rows[0] ?? {}), query).toEqual(columns);
    expect.soft(valuesOf(await plainly(async () => await ours.query(`${query} `))), query).toEqual(values);
    await ours.exec(`CREATE VIEW view${i} AS ${query}`);
    expect.soft(valuesOf(await inOurDialect.query(`SELECT * FROM view${i}`)), query).toEqual(values);
  }
});

test('one prepared LIMIT takes negative and other parameters', async () => {
  const { ours, theirs } = await openBoth();
  const query = 'SELECT id FROM t ORDER BY id LIMIT ? OFFSET ?';
  for (const parameters of [
    [2, 1],
    [-1, 1],
    [2, -1],
    [3, 0],
    [-5, -5],
    [1, 1],
  ])
    expect(valuesOf(await ours.query(query, ...parameters))).toEqual(theirs.exec(query, parameters)[0].values);
});
