CREATE TABLE user (id INT PRIMARY KEY, name TEXT, age INT, ...);
CREATE INDEX ON user (age);
CREATE INDEX by_name ON user (name DESC, age);
CREATE INDEX by_tag ON user (tags[*]);
INSERT INTO user SELECT n, 'n' || n, n % 10 FROM UNNEST(generate_series(1, 20)) AS n;

-- test: a plan is a pipeline
EXPLAIN SELECT * FROM user WHERE age >= 18 AND nick LIKE 'A%' ORDER BY name LIMIT 10;
--> `index.Scan("user_age_idx", [18, ∞)) | rows.Filter(nick LIKE 'A%') | rows.Sort(name) | rows.Take(10)`

-- test: keys serve comparisons, lists and ORs
EXPLAIN SELECT * FROM user WHERE id BETWEEN 2 AND 5;
--> 'table.Scan("user", [2, 5])'
EXPLAIN SELECT * FROM user WHERE age < 2 OR 8 < age;
--> 'index.Scan("user_age_idx", (-∞, 2) ∪ (8, ∞))'
EXPLAIN SELECT * FROM user WHERE id IN (SELECT age FROM user);
--~ ^table.Scan\("user", each of .*; subquery 1: table.Scan
EXPLAIN SELECT * FROM user WHERE name = 'n1' AND age IN (1, 2);
--> `index.Scan("by_name", ['n1'] × each of [1, 2])`
EXPLAIN SELECT * FROM user WHERE 'x' IN tags;
--> `index.Scan("by_tag", ['x'])`
EXPLAIN SELECT * FROM user WHERE age = id;
--> 'table.Scan("user") | rows.Filter(age = id)'

-- test: keys serve prefixes
EXPLAIN SELECT * FROM user WHERE name LIKE 'N2%';
--~ ^index.Scan\("by_name", prefix
SELECT id FROM user WHERE name LIKE 'N2%' ORDER BY id;
--> 2
--> 20
EXPLAIN SELECT * FROM user WHERE name LIKE '%2';
--~ ^table.Scan\("user"\)

-- test: keys serve order, in both directions
EXPLAIN SELECT * FROM user ORDER BY id DESC;
--> 'table.ScanReverse("user")'
EXPLAIN SELECT * FROM user ORDER BY name, age DESC;
--> 'index.ScanReverse("by_name")'
EXPLAIN SELECT * FROM user ORDER BY age, id;
--> 'index.Scan("user_age_idx")'
EXPLAIN SELECT * FROM user ORDER BY name, age;
--~ Sort

-- test: min and max read one row each
EXPLAIN SELECT max(age) FROM user;
--~ ^index.ScanReverse\("user_age_idx", \(NULL, ∞\)\).*Take\(1\)
INSERT INTO user (id) VALUES (0);
SELECT min(age), max(age), min(id) FROM user;
--> 0, 9, 0

-- test: joins use a key where there is one, and a hash table where there is none
EXPLAIN SELECT * FROM user a, user b WHERE a.id = b.age AND b.id = 3;
--~ ^table.Scan\("user", \[3\]\) \| join.Lookup\(table.Scan\("user", \[b.age\]\)\)
EXPLAIN SELECT * FROM user a JOIN user b ON a.x = b.y WHERE b.z = 1;
--~ join.Hash\(table.Scan\("user"\) \| rows.Filter\(b.z = 1\), a.x = b.y\)

-- test: EXPLAIN ANALYZE counts rows
EXPLAIN ANALYZE SELECT name FROM user WHERE id % 2 = 0;
--~ ^table.Scan\("user"\) \{rows=20 time=[\d.]+ms\} \| rows.Filter\(id % 2 = 0\) \{rows=10 time
EXPLAIN DELETE FROM user;
SELECT count(*) FROM user;
--> 20

-- test: an index gives NULLS LAST in two scans
CREATE TABLE task (id INT PRIMARY KEY, list INT, due INT);
CREATE INDEX by_due ON task (list, due);
INSERT INTO task SELECT n, n % 2, CASE WHEN n > 4 THEN 1000 - n END FROM UNNEST(generate_series(1, 400)) AS n;
EXPLAIN SELECT id FROM task WHERE list = 0 ORDER BY due NULLS LAST, id LIMIT 3;
--~ ^(?!.*Sort).*\(NULL, ∞\).*\[NULL\]
SELECT id FROM task WHERE list = 0 ORDER BY due NULLS LAST, id LIMIT 3 OFFSET 197;
--> 6
--> 2
--> 4
EXPLAIN SELECT id FROM task WHERE list = 0 ORDER BY due DESC NULLS FIRST, id DESC LIMIT 3;
--~ ^(?!.*Sort).*\[NULL\].*\(NULL, ∞\)
SELECT id FROM task WHERE list = 0 ORDER BY due DESC NULLS FIRST, id DESC LIMIT 3;
--> 4
--> 2
--> 6

-- test: min and max of a join stop at the first match
CREATE TABLE note (id INT PRIMARY KEY, author INT);
INSERT INTO note SELECT n, n % 25 FROM UNNEST(generate_series(1, 400)) AS n;
EXPLAIN SELECT max(n.id) FROM note n JOIN user u ON u.id = n.author WHERE u.age > 0;
--~ ^table.ScanReverse\("note".*Take\(1\)
SELECT min(n.id), max(n.id) FROM note n JOIN user u ON u.id = n.author WHERE u.age > 0;
--> 1, 394
SELECT max(n.id) FROM note n JOIN user u ON u.id = n.author WHERE u.age > 10;
--> null

-- test: NOT IN looks rows up where neither side can be NULL
CREATE TABLE vote (id INT PRIMARY KEY, voter INT NOT NULL, proxy INT);
CREATE INDEX by_voter ON vote (voter);
INSERT INTO vote SELECT n, n + 1, nullif(n + 1, 300) FROM UNNEST(generate_series(1, 400)) AS n;
EXPLAIN SELECT id FROM user WHERE id < 3 AND id NOT IN (SELECT voter FROM vote);
--~ "by_voter", \[id\]
SELECT id FROM user WHERE id < 3 AND id NOT IN (SELECT voter FROM vote);
--> 1
SELECT count(*) FROM user WHERE id NOT IN (SELECT proxy FROM vote);
--> 0
SELECT id FROM user WHERE id NOT IN (SELECT proxy FROM vote WHERE proxy IS NOT NULL);
--> 1
SELECT count(*) FROM user u LEFT JOIN vote v ON v.id = -u.id WHERE v.voter NOT IN (SELECT voter FROM vote);
--> 0
SELECT count(*) FROM user WHERE id NOT IN (SELECT b.voter FROM vote a LEFT JOIN vote b ON b.id = a.voter);
--> 0

-- test: a UNION under a LIMIT reads the first different rows of each arm
CREATE TABLE visit (id INT PRIMARY KEY, page INT);
CREATE INDEX by_page ON visit (page);
INSERT INTO visit SELECT n, -(n % 40) FROM UNNEST(generate_series(1, 400)) AS n;
EXPLAIN SELECT page FROM visit UNION SELECT id FROM user ORDER BY 1 LIMIT 3;
--~ "by_page".*Take\(3\).*"user".*Take\(3\)
SELECT page FROM visit UNION SELECT id FROM user ORDER BY 1 LIMIT 3;
--> -39
--> -38
--> -37
SELECT page FROM visit UNION SELECT -id FROM user ORDER BY 1 DESC LIMIT 2 OFFSET 1;
--> -1
--> -2
