CREATE TABLE t (id INTEGER PRIMARY KEY, i INT, s TEXT, c TEXT COLLATE NOCASE, n NUMERIC, x);
CREATE INDEX by_s ON t (s);
CREATE INDEX by_x ON t (x);
INSERT INTO t VALUES (1, 1, '1', 'a', 2.5, 5), (2, 2, '1.0', 'A', 4, '5'), (3, NULL, 'abc', 'b', '7', x'35');

-- test: spellings
SELECT count(), 1 NOT NULL, NULL IS NOT DISTINCT FROM NULL, 1_000, 5., 0xffffffffffffffff, 1 BETWEEN 0 = 0 AND 2 FROM t;
--> 3, 1, 1, 1000, 5, -1, 1
SELECT 0x10000000000000000;
--! SYNTAX at most 64 bits
SELECT CURRENT_TIME GLOB '??:??:??', CURRENT_DATE GLOB '????-??-??', CURRENT_TIMESTAMP GLOB '????-??-?? ??:??:??';
--> 1, 1, 1

-- test: IN before a table
CREATE TABLE few (a INT);
INSERT INTO few VALUES (2);
WITH pair AS (SELECT 1, 2) SELECT 2 IN few, '2' IN main.few, 3 NOT IN few, (1, 2) IN pair;
--> 1, 1, 1, 1

-- test: a condition is 1 or 0, except inside a document
INSERT INTO t (id, x) VALUES (4, TRUE), (5, FALSE);
INSERT INTO t (id, x) VALUES (6, 1 < 2);
SELECT x FROM t WHERE id > 3 ORDER BY TRUE, id;
--> 1
--> 0
--> 1
SELECT {on: TRUE, less: 1 < 2} AS d;
--> {d: {on: true, less: true}}

-- test: a string is true if it starts with a number other than zero
SELECT count(*) FILTER (WHERE s), sum(s IS TRUE), sum(NOT s), sum(iif(s, 1, 0)) FROM t;
--> 2, 2, 1, 2
CREATE TABLE checked (a TEXT CHECK (a));
INSERT INTO checked VALUES ('abc');
--! CONSTRAINT CHECK

-- test: affinity passes through a subquery, and an operator drops it
SELECT a = '1', b = '1', s = 1, s = 1.0, +s = 1, x = '5', n = '2.5' FROM (SELECT i AS a, i + 0 AS b, s, x, n FROM t WHERE id = 1);
--> 1, 0, 1, 0, 0, 0, 1

-- test: a computed REAL stays one when it is whole
SELECT n * 4 / 4.0, n * 4 / 3 > 3, (n * 4) || '', x / 2, CASE WHEN i THEN 1 ELSE 0.5 END / 2 FROM t WHERE id = 1;
--> 2.5, 1, '10.0', 2, 0

-- test: BETWEEN is NULL where the end that would decide is NULL
SELECT x BETWEEN 1 AND i, x BETWEEN 1 AND 9 FROM t WHERE id = 3;
--> null, 0

-- test: subqueries as row values
SELECT (SELECT 1, 2) < (SELECT 1, 3), (SELECT i, c FROM t WHERE id = 1) = ('1', 'A'), (SELECT 1, 2) IN (SELECT 1, 2);
--> 1, 1, 1
SELECT count(*) FROM t WHERE (s, 1) = (SELECT 'ABC' COLLATE NOCASE, 1);
--> 0
SELECT (SELECT 1, 2) = 1;
--! MISUSE different numbers of values

-- test: indexes serve typed and typeless columns
EXPLAIN SELECT * FROM t WHERE id = '2';
--~ [Ll]ookup|\['2'\]
EXPLAIN SELECT * FROM t WHERE s = 1;
--~ by_s
EXPLAIN SELECT * FROM t WHERE s LIKE 'ab%';
--~ by_s.*prefix
EXPLAIN SELECT * FROM t WHERE s GLOB 'ab*';
--~ by_s.*prefix
EXPLAIN SELECT * FROM t WHERE x = 1;
--~ by_x.*\[1\]
EXPLAIN SELECT * FROM t WHERE x > 5;
--~ by_x.*\(5, ∞\)
SELECT count(*) FROM t WHERE x > 5;
--> 2

-- test: partial indexes and indexes on expressions
CREATE INDEX live ON t (n) WHERE i = TRUE AND x > 2;
CREATE INDEX halves ON t (x / 2);
EXPLAIN SELECT * FROM t WHERE n = 1 AND i = 1 AND x > 3;
--~ live
EXPLAIN SELECT * FROM t WHERE x / 2 = 2;
--~ halves
SELECT count(*) FROM t WHERE x / 2 = 2;
--> 3

-- test: a collation does not turn IS TRUE into a comparison with 1
SELECT 7 IS TRUE COLLATE NOCASE, 'x' IS FALSE COLLATE RTRIM;
--> 1, 1
