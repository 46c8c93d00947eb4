CREATE TABLE t (a INT, b TEXT, PRIMARY KEY (a, b));
INSERT INTO t VALUES (1, 'x'), (1, 'y'), (2, 'x');

-- test: rows have three-valued logic
SELECT (1, NULL) = (1, NULL), (1, NULL) = (2, NULL), (1, NULL) <> (2, 2), (1, NULL) IS (1, NULL);
--> null, false, true, true
SELECT (1, NULL) < (1, 2), (1, NULL) < (2, 2), (NULL, 1) < (2, 2), (1, 2) <= (1, 2);
--> null, true, null, true
SELECT (1, NULL) IN ((1, 2)), (1, NULL) IN ((2, 2)), (1, 2) IN ((1, NULL), (1, 2)), (1, 2) NOT IN ((NULL, 2));
--> null, false, true, null
SELECT (1, 2) BETWEEN (1, 1) AND (2, NULL), (1, 2) BETWEEN (1, NULL) AND (2, 0), CASE (1, NULL) WHEN (1, NULL) THEN 1 ELSE 0 END;
--> true, null, 0

-- test: arrays keep their total order
SELECT [1, NULL] = [1, NULL], [1, NULL] < [1, 2];
--> true, true
SELECT a, b FROM t WHERE pk() = (1, 'y');
--> 1, 'y'

-- test: parts are converted one by one
SELECT a, b FROM t WHERE (a, b) > ('1', 'x') ORDER BY a;
--> 1, 'y'
--> 2, 'x'
SELECT a, b FROM t WHERE (a, b) IN (('2', 'x'), ('3', 'x'));
--> 2, 'x'
SELECT a, b FROM t WHERE (a, b) IN (SELECT '2', 'x');
--> 2, 'x'

-- test: a subquery is a row too
SELECT (1, 'y') = (SELECT a, b FROM t ORDER BY b DESC LIMIT 1), (1, 'y') = (SELECT a, b FROM t WHERE a = 9);
--> true, null
SELECT (1, NULL) IN (SELECT a, b FROM t), (3, NULL) IN (SELECT a, b FROM t), (NULL, NULL) IN (SELECT a, b FROM t WHERE FALSE);
--> null, false, false

-- test: equal rows use the key
EXPLAIN SELECT * FROM t WHERE (a, b) = (1, 'x');
--~ \[1\] × \['x'\]

-- test: rows that cannot be compared are refused
SELECT (1, 2) = (1, 2, 3);
--! MISUSE the row values (1, 2, 3) and (1, 2)
SELECT (a, b) IS NULL FROM t;
--! MISUSE a row value cannot be tested with IS NULL
