CREATE SEQUENCE s;
CREATE TABLE t (n INT);
INSERT INTO t VALUES (1), (2), (3);

-- test: two calls are not merged
SELECT max(nextval('s')), max(nextval('s')) FROM t;
--> 5, 6
SELECT nextval('s') AS a, -nextval('s') AS b, nextval('s') AS c FROM t ORDER BY c DESC LIMIT 1;
--> 13, -14, 15

-- test: an alias is the value that its column shows
SELECT nextval('s') AS v FROM t ORDER BY -v;
--> 3
--> 2
--> 1
SELECT nextval('s') AS v FROM t GROUP BY n HAVING v > 4 ORDER BY v;
--> 5
--> 6
SELECT DISTINCT nextval('s') AS v FROM t ORDER BY v DESC;
--> 9
--> 8
--> 7

-- test: a group shows the value that it was made by
SELECT nextval('s') / 2 AS half, count(*) FROM t GROUP BY half ORDER BY 1;
--> 0, 1
--> 1, 2
SELECT nextval('s') / 2, count(*) FROM t GROUP BY nextval('s') / 2 ORDER BY 1;
--> 2, 2
--> 3, 1

-- test: a common table is computed once
WITH once AS (SELECT nextval('s') AS v) SELECT (SELECT v + n FROM once) FROM t;
--> 2
--> 3
--> 4

-- test: a row that waits for a subquery does not call again
SELECT setval('s', n * 10) + nextval('s') + (SELECT count(*) FROM t x WHERE x.n <= t.n) FROM t;
--> 22
--> 43
--> 64
