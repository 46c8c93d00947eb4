CREATE TABLE t (id INT PRIMARY KEY, a INT CHECK (a > 0) UNIQUE, o (x INT, ...), ...);
CREATE INDEX by_x ON t (o.x DESC);
INSERT INTO t VALUES {id: 1, a: 1, o: {x: 5}, extra: '7'}, {id: 2, a: 2};

-- test: ADD COLUMN fills and converts rows
ALTER TABLE t ADD COLUMN extra INT DEFAULT 3;
SELECT extra FROM t;
--> 7
--> 3
ALTER TABLE t ADD needed TEXT NOT NULL;
--! CONSTRAINT needed
ALTER TABLE t ADD a TEXT;
--! ALREADY_EXISTS

-- test: DROP COLUMN takes its constraints and indexes
ALTER TABLE t DROP COLUMN a, DROP COLUMN o.x;
SELECT sql FROM __genmai_catalog;
--> 'CREATE TABLE t (id INTEGER NOT NULL, o (...), ..., CONSTRAINT t_pk PRIMARY KEY (id))'
SELECT * FROM t WHERE id = 1;
--> {id: 1, o: {}, extra: '7'}
ALTER TABLE t DROP COLUMN id;
--! MISUSE primary key

-- test: RENAME COLUMN reaches rows, checks and indexes
ALTER TABLE t RENAME COLUMN a TO b, RENAME COLUMN o TO p;
SELECT * FROM t WHERE p.x = 5;
--> {id: 1, b: 1, p: {x: 5}, extra: '7'}
EXPLAIN SELECT * FROM t WHERE p.x = 5;
--~ ^index.Scan\("by_x", \[5\]\)$
UPDATE t SET b = 0;
--! CONSTRAINT CHECK (b > 0)
ALTER TABLE t RENAME COLUMN b TO extra;
--! ALREADY_EXISTS a row

-- test: ALTER COLUMN and constraints
ALTER TABLE t ALTER COLUMN o SET NOT NULL;
--! CONSTRAINT NOT NULL
ALTER TABLE t DROP CONSTRAINT t_check, ALTER COLUMN a TYPE TEXT, ALTER a SET DEFAULT 'x', DROP CONSTRAINT t_a_unique;
INSERT INTO t (id) VALUES (3), (4);
SELECT string_agg(a) FROM t;
--> '1,2,x,x'
ALTER TABLE t ADD UNIQUE (a);
--! CONSTRAINT a = "x"

-- test: a failed index leaves nothing
UPDATE t SET same = 1;
CREATE UNIQUE INDEX u ON t (same);
--! CONSTRAINT same = 1
CREATE INDEX u ON t (same);
REINDEX;
REINDEX u;
SELECT count(*) FROM t WHERE same = 1;
--> 2

-- test: names are shared, and ignore case
CREATE VIEW BY_X AS SELECT 1;
--! ALREADY_EXISTS an index named "by_x"
CREATE TABLE IF NOT EXISTS T;
DROP INDEX t;
--! MISUSE is a table, not an index
DROP INDEX t_a_idx;
--! MISUSE DROP CONSTRAINT
DELETE FROM __genmai_catalog;
--! READ_ONLY
DROP TABLE T;
DROP TABLE IF EXISTS t;
SELECT * FROM __genmai_catalog;
--> nothing

-- test: CREATE TABLE AS
CREATE TABLE u AS SELECT id, o.x AS x, id / 2.0 AS half FROM t;
CREATE TABLE v AS SELECT * FROM t WHERE id = 1;
SELECT sql FROM __genmai_catalog WHERE name = 'u';
--> 'CREATE TABLE u (id INTEGER, x INTEGER, half DOUBLE)'
SELECT * FROM v;
--> {id: 1, a: 1, o: {x: 5}, extra: '7'}

-- test: views
CREATE VIEW v (n, twice) AS SELECT a, a * 2 FROM t;
SELECT twice FROM v WHERE n = 2;
--> 4
EXPLAIN SELECT twice FROM v WHERE n = 2;
--~ ^index.Scan\("t_a_idx"
ALTER TABLE t RENAME COLUMN a TO b;
SELECT twice FROM v WHERE n = 2;
--> 4
INSERT INTO v VALUES (1);
--! MISUSE is a view
CREATE OR REPLACE VIEW v AS SELECT * FROM v;
--! MISUSE reads itself

-- test: changes of schema roll back
BEGIN;
ALTER TABLE t RENAME TO u, ADD z INT DEFAULT 1;
DROP INDEX by_x;
ROLLBACK;
SELECT id, z FROM t WHERE o.x = 5;
--> 1, null
