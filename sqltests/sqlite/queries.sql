CREATE TABLE t (id INTEGER PRIMARY KEY, a INT, b INT);
CREATE INDEX t_a ON t (a);
INSERT INTO t VALUES (1, 2, 5), (2, 1, 9), (3, 2, 7);

-- test: generate_series has a column named value
SELECT value FROM generate_series(1, 2);
--> {value: 1}
--> {value: 2}
SELECT sum(s.value) FROM t, generate_series(1, t.a) AS s;
--> 7

-- test: a table with another key has no rowid, and never takes that of an outer table
CREATE TABLE named (name TEXT PRIMARY KEY);
SELECT (SELECT rowid FROM named) FROM t;
--! NOT_FOUND has no rowid
CREATE TABLE numbered (n INT PRIMARY KEY);
SELECT oid FROM numbered;
--! NOT_FOUND has no rowid
DELETE FROM numbered WHERE rowid = 1;
--! NOT_FOUND has no rowid
SELECT rowid FROM t, named;
--! MISUSE ambiguous

-- test: bare fields come from the row of a volatile max
SELECT count(*) FROM (SELECT max(value * 1000 + abs(random() % 2) * 1000000) AS best, value FROM generate_series(1, 200) GROUP BY value % 50)
WHERE best % 1000000 = value * 1000;
--> 50

-- test: an aggregate cannot reach WHERE or GROUP BY through an alias
SELECT count(*) AS n FROM t WHERE n > 1;
--! MISUSE is not allowed in WHERE
SELECT count(*) AS n FROM t GROUP BY n + 1;
--! MISUSE is not allowed in GROUP BY

-- test: a name that two copies of a table have is ambiguous
SELECT t.a FROM t, t;
--! MISUSE ambiguous

-- test: an alias in WHERE can use an index
EXPLAIN SELECT id AS key FROM t WHERE key = 2;
--~ table.Scan\("t", 

-- test: a negative LIMIT in a write
DELETE FROM t ORDER BY id LIMIT -1 OFFSET 1;
SELECT id FROM t;
--> 1

-- test: a scalar subquery that may find nothing does not scan its table for each row
CREATE TABLE big (n INT, m INT);
INSERT INTO big SELECT value % 10, value FROM generate_series(1, 500);
EXPLAIN SELECT (SELECT m FROM big WHERE n = t.a + 100) FROM t;
--~ Hash

-- test: t.* has the merged column of a FULL JOIN, as in SQLite up to 3.53
SELECT l.* FROM (SELECT 1 AS k, 2 AS n) AS l FULL JOIN (SELECT 3 AS k) USING (k) ORDER BY 1;
--> 1, 2
--> 3, null
