CREATE TABLE a (n INT);
CREATE TABLE b (n INT);
INSERT INTO a VALUES (1), (1), (1), (2), (NULL), (NULL);
INSERT INTO b VALUES (1), (1), (3), (NULL);

-- test: with ALL, each row counts as often as it is there
SELECT n FROM a EXCEPT ALL SELECT n FROM b ORDER BY 1;
--> null
--> 1
--> 2
SELECT n FROM a INTERSECT ALL SELECT n FROM b ORDER BY 1;
--> null
--> 1
--> 1

-- test: without it, NULL is a row like any other
SELECT n FROM a EXCEPT SELECT n FROM b;
--> 2
SELECT count(*) FROM (SELECT n FROM a UNION SELECT n FROM b);
--> 4

-- test: INTERSECT binds more tightly than UNION
SELECT 2 UNION SELECT n FROM a INTERSECT SELECT 1 ORDER BY 1;
--> 1
--> 2
SELECT 1, 2 UNION SELECT 1;
--! MISUSE

-- test: a recursion with UNION ends at a cycle, and one without an end can be limited
WITH RECURSIVE r (n) AS (SELECT 0 UNION SELECT (n + 1) % 3 FROM r) SELECT array_agg(n) FROM r;
--> [0, 1, 2]
WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT n * 2 FROM r) SELECT n FROM r LIMIT 2 OFFSET 9;
--> 512
--> 1024

-- test: EXPLAIN shows each kind of source
EXPLAIN SELECT n FROM a EXCEPT SELECT n FROM b;
--~ Except
EXPLAIN WITH RECURSIVE r (n) AS (VALUES (1) UNION ALL SELECT n + 1 FROM r WHERE n < 3) SELECT * FROM r;
--~ Emit\(\(1\)\)
EXPLAIN SELECT name FROM __genmai_catalog;
--~ __genmai_catalog
EXPLAIN ANALYZE UPDATE a SET n = 0 WHERE n = 1;
--~ Update\("a", n = 0\)
SELECT count(*) FROM a WHERE n = 0;
--> 3

-- test: a recursive UNION compares by collation
WITH RECURSIVE w (s) AS (SELECT 'a' COLLATE NOCASE UNION SELECT upper(s) FROM w) SELECT s FROM w;
--> 'a'
