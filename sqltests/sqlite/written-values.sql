CREATE TABLE t (i INTEGER, r REAL, s TEXT, n NUMERIC, b BLOB);

-- test: conversions that lose nothing are made
INSERT INTO t VALUES (' 12 ', '1e3', 1.5, '1.50', '7'), (2.0, 3, 1.0, '2024-01-01', 8), (TRUE, FALSE, 1e21, TRUE, FALSE);
SELECT * FROM t;
--> 12, 1000, '1.5', 1.5, '7'
--> 2, 3, '1.0', '2024-01-01', 8
--> 1, 0, '1.0e+21', 1, 0

-- test: a whole REAL keeps its point as TEXT, and no digit is dropped
INSERT INTO t (s) VALUES (0.1 + 0.2), (-(2.0));
INSERT INTO t (s) SELECT 3.0;
SELECT s FROM t;
--> '0.30000000000000004'
--> '-2.0'
--> '3.0'
UPDATE t SET s = 4.0 WHERE s = '3.0' RETURNING s;
--> '4.0'
UPDATE t SET s = 5.0 WHERE s = '4.0' RETURNING s;
--> '5.0'

-- test: a value that a column would change is refused
INSERT INTO t (i) VALUES (1.5);
--! TYPE cannot hold 1.5
INSERT OR IGNORE INTO t (i) VALUES ('12 monkeys');
--! TYPE cannot hold the TEXT
INSERT INTO t (i) VALUES (1e19);
--! TYPE cannot hold
INSERT INTO t (r) VALUES (9007199254740993);
--! TYPE cannot hold the INTEGER
INSERT INTO t (s) VALUES (x'41');
--! TYPE cannot hold the BLOB
INSERT INTO t (i) VALUES (3);
UPDATE t SET i = i / 2.0;
--! TYPE cannot hold 1.5

-- test: so it is in a trigger, a default and a generated column
CREATE TABLE u (a, d INTEGER DEFAULT 0.5, g INTEGER AS (a / 2.0));
INSERT INTO u (a) VALUES (2);
--! TYPE cannot hold 0.5
INSERT INTO u VALUES (3, 0);
--! TYPE cannot hold 1.5
CREATE TRIGGER copied AFTER DELETE ON u BEGIN INSERT INTO t (i) VALUES (old.a / 8.0); END;
INSERT INTO u VALUES (2, 0);
DELETE FROM u;
--! TYPE cannot hold 0.25
ALTER TABLE u ADD COLUMN e INTEGER DEFAULT 2.5;
--! TYPE cannot hold 2.5

-- test: a row needs a value for every column
INSERT INTO t VALUES (1);
--! MISUSE 1 value

-- test: of a column that is named twice, INSERT takes the first value and UPDATE the last
INSERT INTO t (i, i) VALUES (1, 2) RETURNING i;
--> 1
UPDATE t SET i = 3, i = 4 RETURNING i;
--> 4

-- test: RETURNING sees only the table that is updated
INSERT INTO t (i) VALUES (1);
UPDATE t AS one SET i = other.i + 1 FROM t AS other RETURNING i, t.i;
--> 2, 2

-- test: a table may be named excluded
CREATE TABLE excluded (a INT PRIMARY KEY, n INT);
INSERT INTO excluded VALUES (1, 1), (1, 10) ON CONFLICT (a) DO UPDATE SET n = excluded.n + 1;
SELECT n FROM excluded;
--> 2
