CREATE TABLE users (id INT PRIMARY KEY, name TEXT, city TEXT, tags ARRAY);
CREATE TABLE orders (id INT PRIMARY KEY, user INT, total INT);
INSERT INTO users VALUES (1, 'Ada', 'Lyon', ['x', 'y']), (2, 'Bo', 'Lyon', []), (3, 'Cy', NULL, ['y']);
INSERT INTO orders VALUES (10, 1, 5), (11, 1, 7), (12, 2, 1), (13, NULL, 9);

-- test: ORDER BY, LIMIT and DISTINCT
SELECT name AS n FROM users ORDER BY city NULLS LAST, 1 DESC LIMIT 2 OFFSET 1;
--> 'Ada'
--> 'Cy'
SELECT DISTINCT city FROM users ORDER BY city DESC;
--> 'Lyon'
--> null
SELECT name FROM users ORDER BY 2;
--! MISUSE not a valid column position
SELECT name FROM users LIMIT -1;
--! TYPE LIMIT

-- test: grouping
SELECT user, count(*) AS n, sum(total), avg(total) FROM orders GROUP BY user HAVING n > 1 OR user IS NULL ORDER BY user;
--> null, 1, 9, 9
--> 1, 2, 12, 6
SELECT count(*), sum(total), max(total), array_agg(id) FROM orders WHERE FALSE;
--> 0, null, null, null
SELECT count(DISTINCT user), string_agg(DISTINCT user, '-' ORDER BY user DESC), sum(total) FILTER (WHERE user = 1) FROM orders;
--> 2, '2-1', 12
SELECT name FROM users GROUP BY city;
--! MISUSE add it to GROUP BY
SELECT name, coalesce(-1, city) FROM users WHERE id = 1 GROUP BY name;
--> 'Ada', -1
SELECT id FROM orders WHERE sum(total) > 1;
--! MISUSE use HAVING

-- test: joins of every kind
SELECT u.name, sum(total) FROM users u JOIN orders o ON o.user = u.id GROUP BY u.id ORDER BY 1;
--> 'Ada', 12
--> 'Bo', 1
SELECT name, o.id FROM users u LEFT JOIN orders o ON user = u.id AND total > 5 ORDER BY 1;
--> 'Ada', 11
--> 'Bo', null
--> 'Cy', null
SELECT o.id FROM users u RIGHT JOIN orders o ON user = u.id WHERE u.id IS NULL;
--> 13
SELECT count(*), count(u.id), count(o.id) FROM users u FULL JOIN orders o ON user = u.id;
--> 5, 4, 4
SELECT count(*) FROM users CROSS JOIN orders, users AS again WHERE again.id > users.id;
--> 12
SELECT id FROM users, orders;
--! MISUSE ambiguous

-- test: USING merges its columns
SELECT * FROM (VALUES (1, 'a'), (2, 'b')) AS l (k, x) FULL JOIN (VALUES (2, 'c'), (3, 'd')) AS r (k, y) USING (k) ORDER BY k;
--> {k: 1, x: 'a', y: null}
--> {k: 2, x: 'b', y: 'c'}
--> {k: 3, x: null, y: 'd'}

-- test: open tables in joins
CREATE TABLE a;
CREATE TABLE b;
INSERT INTO a VALUES {k: '2025-04-03', x: 1};
INSERT INTO b VALUES {k: TIMESTAMP '2025-04-03', x: 2};
SELECT * FROM a JOIN b USING (k);
--> {k: '2025-04-03', x: 1, 'x:1': 2}
SELECT x FROM a, b;
--! MISUSE several open tables
SELECT name, x FROM users JOIN a ON id = x;
--> 'Ada', 1

-- test: subqueries
SELECT name, (SELECT max(total) FROM orders WHERE user = users.id) FROM users WHERE EXISTS (SELECT 1 FROM orders WHERE user = users.id);
--> 'Ada', 7
--> 'Bo', 1
SELECT id FROM users WHERE id NOT IN (SELECT user FROM orders);
--> nothing
SELECT big.n FROM (SELECT total * 2 AS n FROM orders) AS big WHERE n > 15;
--> 18
SELECT (SELECT id FROM users);
--! MISUSE add LIMIT 1
SELECT 1 IN (SELECT id, name FROM users);
--! MISUSE one column

-- test: an uncorrelated subquery runs once
CREATE SEQUENCE s;
SELECT sum((SELECT NEXT VALUE FOR s)), sum(NEXT VALUE FOR s + (SELECT min(id) FROM orders WHERE id > users.id) * 0) FROM users;
--> 3, 9

-- test: a parent with its children
SELECT name, ARRAY(SELECT id, total FROM orders o WHERE o.user = u.id) AS orders FROM users u WHERE id > 1;
--> {name: 'Bo', orders: [{id: 12, total: 1}]}
--> {name: 'Cy', orders: []}
SELECT {name: name, totals: array_agg(total ORDER BY total DESC)} FROM users u JOIN orders ON user = u.id WHERE u.id = 1 GROUP BY name;
--> ({name: 'Ada', totals: [7, 5]})

-- test: UNNEST
SELECT tag, count(*) FROM users, UNNEST(tags) AS tag GROUP BY tag ORDER BY tag;
--> 'x', 1
--> 'y', 2
SELECT id, tag, n FROM users LEFT JOIN UNNEST(tags) AS tag WITH ORDINALITY n ON tag = 'y';
--> 1, 'y', 2
--> 2, null, null
--> 3, 'y', 1
SELECT item.n FROM UNNEST([{parts: [{n: 1}, {n: 2}]}]) AS whole, UNNEST(whole.parts) AS item;
--> 1
--> 2

-- test: set operations
SELECT id FROM users UNION SELECT user FROM orders ORDER BY id DESC LIMIT 2;
--> 3
--> 2
SELECT user FROM orders INTERSECT SELECT id FROM users ORDER BY 1;
--> 1
--> 2
SELECT user FROM orders EXCEPT ALL SELECT id FROM users ORDER BY 1;
--> null
--> 1
SELECT 1, 2 UNION SELECT 1;
--! MISUSE same number of columns

-- test: WITH
WITH once AS (SELECT random() AS r) SELECT a.r = b.r FROM once a, once b;
--> true
WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT sum(i) FROM (SELECT i FROM n LIMIT 100);
--> 5050
WITH RECURSIVE ring (i) AS (SELECT 0 UNION SELECT (i + 1) % 3 FROM ring) SELECT count(*) FROM ring;
--> 3
WITH RECURSIVE half (x) AS (SELECT 4 UNION ALL SELECT x / 2.0 FROM half WHERE x > 1) SELECT min(x / 2) FROM half;
--> 0.5
WITH RECURSIVE grow (a) AS (SELECT [1] UNION ALL SELECT [a] FROM grow) SELECT count(*) FROM grow;
--! LIMIT documentDepth

-- test: ANY and ALL
SELECT 1 = ANY ([1, 2]), 3 = SOME ([1, NULL]), 3 <> ALL ([1, 2]), 1 = ANY (SELECT id FROM users), 1 != all (SELECT 1);
--> true, null, true, true, false
SELECT 1 > ALL (SELECT 0);
--! SYNTAX compare with min or max

-- test: calls with words between their arguments
SELECT position('m' || 'a' IN 'genmai'), substring('genmai' FROM 2 FOR 3), SUBSTRING(trim(' ab') FROM (SELECT 2 FROM users LIMIT 1));
--> 4, 'enm', 'b'
SELECT trim(LEADING '0' FROM '0100'), trim(TRAILING FROM ' a '), trim(both 'x' FROM 'xax'), trim('x' FROM 'xa'), trim((SELECT ' a' FROM users LIMIT 1));
--> '100', ' a', 'a', 'a', 'a'
SELECT trim({from: ' a '}.from), trim(1 IS DISTINCT FROM 2 || '') IS NULL;
--> 'a', true

-- test: a series as a table
SELECT sum(n), count(generate_series) FROM generate_series(1, 3) n, generate_series(1, 2);
--> 12, 6

-- test: spread keeps its precision
SELECT variance(n), var_pop(n) FROM UNNEST([1e9 + 4, 1e9 + 7, 1e9 + 13, 1e9 + 16, 'x']) AS n;
--> 30, 22.5
SELECT stddev(n), stddev_pop(n), var_pop(NULL) FROM UNNEST([5]) AS n;
--> null, 0, null

-- test: what other dialects have gets a hint
SELECT id FROM users ORDER BY id FETCH FIRST 1 ROWS WITH TIES;
--! SYNTAX filter on rank()
DESCRIBE users;
--! SYNTAX __genmai_catalog
SELECT id, n FROM users u, UNNEST(ARRAY(SELECT u.id * 2)) AS n WHERE id = 1;
--> 1, 2
