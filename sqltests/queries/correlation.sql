CREATE TABLE a (id INT PRIMARY KEY, x INT, y INT);
CREATE TABLE b (id INT PRIMARY KEY, x INT, y INT);
INSERT INTO a SELECT n, n % 7, n % 3 FROM generate_series(1, 20) AS n;
INSERT INTO b SELECT n, nullif(n % 5, 0), n FROM generate_series(1, 30) AS n;

-- test: NOT EXISTS on an equality hashes the inner table
EXPLAIN SELECT id FROM a WHERE NOT EXISTS (SELECT 1 FROM b WHERE b.x = a.x);
--~ join.AntiHash\(table.Scan\("b"\), b.x = a.x\)
EXPLAIN SELECT NOT EXISTS (SELECT 1 FROM b WHERE b.x = a.x) FROM a;
--~ join.HashLookup\(table.Scan\("b"\), b.x = a.x\)
SELECT array_agg(id ORDER BY id) FROM a WHERE NOT EXISTS (SELECT 1 FROM b WHERE b.x = a.x);
--> [5, 6, 7, 12, 13, 14, 19, 20]

-- test: a correlated aggregate keeps its other conditions, and counts zero
SELECT array_agg((SELECT count(*) FROM b WHERE b.x = a.x AND b.y > a.id AND b.id < 25)) FROM a WHERE id <= 9;
--> [4, 4, 4, 4, 0, 0, 0, 3, 3]

-- test: a subquery in FROM is hashed too
SELECT sum((SELECT g.n FROM (SELECT x, count(*) AS n FROM b GROUP BY x LIMIT 9) g WHERE g.x = a.x)) FROM a;
--> 72

-- test: a bound from the outer row is not kept for the next
SELECT array_agg((SELECT min(b.id) FROM b WHERE b.x = a.x AND b.id > a.id)) FROM a WHERE x BETWEEN 1 AND 4;
--> [6, 7, 8, 9, 11, 12, 13, 14, 16, 17, 18, 19]

-- test: an index is preferred to a hash table
EXPLAIN SELECT EXISTS (SELECT 1 FROM b WHERE b.id = a.x) FROM a;
--~ subquery 1: table.Scan\("b", \[a.x\]\)

-- test: a volatile subquery runs for every row
SELECT count(DISTINCT (SELECT uuid() FROM b WHERE b.id = a.y + 1)) FROM a;
--> 20

-- test: an aggregate of outer fields belongs to the outer query
SELECT (SELECT sum(a.id)) FROM a;
--> 210
SELECT y, (SELECT count(*) FROM b WHERE b.id <= count(a.id)) FROM a GROUP BY y ORDER BY y;
--> 0, 6
--> 1, 7
--> 2, 7
SELECT y FROM a GROUP BY y HAVING EXISTS (SELECT 1 FROM b WHERE b.id = max(a.id) + 12);
--> 0
SELECT id FROM a WHERE 1 = (SELECT max(a.id));
--! MISUSE is not allowed in WHERE

-- test: LATERAL reads the tables before it
SELECT a.id, top.y FROM a, LATERAL (SELECT y FROM b WHERE b.x = a.x ORDER BY y DESC LIMIT 2) top WHERE a.id IN (1, 5);
--> 1, 26
--> 1, 21
SELECT a.id, l.y FROM a LEFT JOIN LATERAL (SELECT y FROM b WHERE b.x = a.x LIMIT 1) l ON TRUE WHERE a.id IN (4, 5);
--> 4, 4
--> 5, null
SELECT * FROM a RIGHT JOIN LATERAL (SELECT a.x) l ON TRUE;
--! MISUSE cannot read the left side
SELECT * FROM a, (SELECT a.x) l;
--! NOT_FOUND a.x

-- test: a long LATERAL keeps its outer row while a subquery beside it has another
SELECT count(*) FROM a, LATERAL (SELECT a.id + n AS m FROM generate_series(1, 600) AS n) l
WHERE a.id <= 3 AND l.m - (SELECT a.id) BETWEEN 1 AND 600;
--> 1800

-- test: an OR across two indexes uses both, and gives each row once
CREATE INDEX ON b (x);
CREATE INDEX ON b (y);
EXPLAIN SELECT id FROM b WHERE x = 1 OR y = 6 OR y = 7;
--~ index.Scan\("b_x_idx", \[1\]\).*set.Append\(index.Scan\("b_y_idx"
SELECT array_agg(id ORDER BY id) FROM b WHERE x = 1 OR y = 6 OR y = 5;
--> [1, 5, 6, 11, 16, 21, 26]
UPDATE b SET x = 1, y = 7 WHERE x = 2 OR y = 7 RETURNING id * 0;
--> 0
--> 0
--> 0
--> 0
--> 0
--> 0

-- test: a row value seeks in an index
CREATE INDEX ON b (x, y DESC);
EXPLAIN SELECT id FROM b WHERE (x, y) > (3, 20);
--~ index.Scan\("b_x_y_idx", \(\(3, 20\), ∞\)\)
SELECT array_agg(y ORDER BY x, y) FROM b WHERE (x, y) > (3, 20) AND (4, 9) >= (x, y);
--> [23, 28, 4, 9]

-- test: keyset paging by an index and then the key needs no sort
CREATE INDEX ON a (x);
EXPLAIN SELECT id FROM a WHERE (x, id) > (2, 9) ORDER BY x, id LIMIT 3;
--~ ^index.Scan\("a_x_idx", \(\(2, 9\), ∞\)\)(?!.*Sort)
SELECT id FROM a WHERE (x, id) > (2, 9) ORDER BY x, id LIMIT 3;
--> 16
--> 3
--> 10

-- test: what every branch of an OR asks for makes a hash join
EXPLAIN SELECT 1 FROM a, b WHERE (a.x = b.x AND a.y = 1) OR (a.x = b.x AND b.y = 2);
--~ join.Hash
