CREATE SEQUENCE calls;
CREATE TABLE t (id INT PRIMARY KEY, a INT, b INT, name TEXT COLLATE NOCASE);
CREATE INDEX ON t (a);
CREATE INDEX ON t (b);
INSERT INTO t SELECT n, 100 - n, n % 50, CASE n % 2 WHEN 1 THEN 'x' ELSE 'X' END FROM UNNEST(generate_series(1, 100)) n;
CREATE TABLE few (id INT PRIMARY KEY, k INT);
INSERT INTO few VALUES (1, 3), (2, 1), (3, 2), (4, 6), (5, 5), (6, 4);

-- test: rows found through the arms of an OR are sorted afterwards
SELECT id FROM t WHERE a = 10 OR b = 3 ORDER BY id;
--> 3
--> 53
--> 90

-- test: a volatile arm of an OR is not evaluated again to rule out duplicates
SELECT count(*) FROM t WHERE (a = 10 AND nextval('calls') > 0) OR id = 90;
--> 1
SELECT nextval('calls');
--> 2

-- test: a hash join does not keep the order of the side that it holds
SELECT few.id FROM few JOIN t ON t.id + 0 = few.k ORDER BY few.id LIMIT 3;
--> 1
--> 2
--> 3

-- test: a subquery in FROM that reads an outer row runs again for each outer row
SELECT sum((SELECT count(*) FROM (SELECT k FROM few WHERE few.id <= t.id LIMIT 9) f WHERE f.k = t.b)) FROM t WHERE id <= 6;
--> 3
SELECT sum((SELECT count(*) FROM (SELECT DISTINCT id, k FROM few) f WHERE f.id <= t.id AND f.k + 0 = t.b)) FROM t WHERE id <= 6;
--> 3
SELECT sum((SELECT count(*) FROM (SELECT DISTINCT id, k + 0 AS k FROM few) f WHERE f.id <= t.id AND f.k = t.b)) FROM t WHERE id <= 6;
--> 3

-- test: a volatile condition of a correlated subquery is evaluated for each outer row
SELECT count(*) FROM t WHERE id <= 6 AND (SELECT count(*) FROM few WHERE nextval('calls') > 0 AND few.k = t.id) = 1;
--> 6
SELECT nextval('calls');
--> 37

-- test: a filter stays above a DISTINCT that merges strings of different case
SELECT count(*) FROM (SELECT DISTINCT name FROM t) d WHERE name = 'x' COLLATE BINARY
UNION ALL SELECT -count(*) FROM (SELECT DISTINCT name FROM t) d WHERE name = 'X' COLLATE BINARY;
--> 1
--> 0

-- test: a volatile condition on one table is evaluated for each joined row
SELECT count(*) FROM few a, few b WHERE a.id + nextval('calls') > 0;
--> 36
SELECT nextval('calls');
--> 37

-- test: a volatile LIMIT above a sort is evaluated once
SELECT k FROM few ORDER BY k LIMIT nextval('calls');
--> 1
SELECT nextval('calls');
--> 2
