CREATE TABLE t (id INT PRIMARY KEY, kind TEXT, n INT);
INSERT INTO t VALUES (1, 'a', 3), (2, 'a', 9), (3, 'b', 1), (4, NULL, 2), (5, NULL, 7);

-- test: DISTINCT ON keeps the first of each in the order
SELECT DISTINCT ON (kind) id FROM t ORDER BY kind, n DESC;
--> 5
--> 2
--> 3
SELECT DISTINCT ON (1) kind, n FROM t ORDER BY kind DESC, n LIMIT 1 OFFSET 1;
--> 'a', 3
SELECT count(*) FROM (SELECT DISTINCT ON (n % 2) * FROM t);
--> 2
SELECT id FROM (SELECT DISTINCT ON (kind) * FROM t ORDER BY kind, id) WHERE n = 9;
--> nothing
SELECT DISTINCT ON (kind) id FROM t ORDER BY n;
--! MISUSE must start with

-- test: the other spellings of LIMIT
SELECT id FROM t ORDER BY id OFFSET 1 ROW FETCH NEXT 2 ROWS ONLY;
--> 2
--> 3
SELECT id FROM t FETCH FIRST ROW ONLY;
--> 1
SELECT id FROM t LIMIT 3, 1;
--> 4
SELECT count(*) FROM (SELECT * FROM t LIMIT ALL);
--> 5

-- test: locking clauses and ANALYZE are accepted
SELECT id FROM t WHERE id = 1 FOR UPDATE OF t SKIP LOCKED;
--> 1
SELECT count(*) FROM t FOR NO KEY UPDATE;
--> 5
ANALYZE;
ANALYZE t;
ANALYZE missing;
--! NOT_FOUND missing

-- test: MATERIALIZED runs a common table once
WITH c AS MATERIALIZED (SELECT * FROM t), d AS NOT MATERIALIZED (SELECT * FROM c) SELECT n FROM d WHERE id = 2;
--> 9
EXPLAIN WITH c AS MATERIALIZED (SELECT * FROM t) SELECT n FROM c WHERE id = 2;
--~ rows.Keep

-- test: a table's alias stands for its row
SELECT json_agg(r) FROM (SELECT id FROM t WHERE id < 3) r;
--> [{id: 1}, {id: 2}]
CREATE TABLE loose;
INSERT INTO loose VALUES {a: 1};
SELECT json_agg(l), to_jsonb(any_value(l)) FROM loose l;
--> [{a: 1}], null

-- test: UNNEST and generate_series take a list of columns
SELECT s.i, u.v, u.place FROM generate_series(1, 1) AS s (i), UNNEST(['x']) WITH ORDINALITY AS u (v, place);
--> 1, 'x', 1

-- test: rowid is the key, where that is one integer
CREATE TABLE keyless (a TEXT);
INSERT INTO keyless VALUES ('x'), ('y');
SELECT t.rowid, k.rowid FROM t, keyless k WHERE t.id = 3 AND a = 'y';
--> 3, 2
CREATE TABLE named (a TEXT PRIMARY KEY);
SELECT rowid FROM named;
--! NOT_FOUND rowid

-- test: the newer keywords are still good names
CREATE TABLE window (window INT, over INT, interval INT, match INT, trigger INT, collate INT, lateral INT, fetch INT, glob INT, at INT, range INT);
INSERT INTO window VALUES (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11);
SELECT window over, over window, interval - 1 day, match trigger, collate at, count(*) over FROM window window GROUP BY 1, 2, 3, 4, 5;
--> 1, 2, 2, 4, 6, 1
SELECT lateral fetch, glob glob, at collate, sum(range) OVER (ORDER BY range RANGE 1 PRECEDING) for FROM window lateral;
--> 7, 9, 10, 11
CREATE VIEW trigger AS SELECT interval, match, over AS rows FROM window over WHERE interval > match - 2;
CREATE INDEX ON window (interval, collate, match DESC);
SELECT * FROM trigger;
--> {interval: 3, match: 4, rows: 2}
SELECT sql FROM __genmai_catalog WHERE type = 'index' AND name LIKE 'window%';
--> 'CREATE INDEX window_interval_collate_match_idx ON window (interval, collate, match DESC)'
