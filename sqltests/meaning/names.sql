CREATE TABLE u (id INT PRIMARY KEY, name TEXT, level INT);
INSERT INTO u VALUES (1, 'Ann', 1), (2, 'Bob', 2), (3, 'Cy', 3);
CREATE TABLE banned;
INSERT INTO banned VALUES {id: 2, who: 1}, {who: 3};

-- test: the result column of a subquery on an open table is its own field
SELECT id FROM u WHERE id IN (SELECT id FROM banned);
--> 2
SELECT (SELECT max(id) FROM banned) FROM u WHERE id = 1;
--> 2
SELECT id FROM u WHERE level IN (SELECT level FROM banned);
--> nothing

-- test: elsewhere the inner row wins where it has the field
SELECT u.id, ARRAY(SELECT id + 0 FROM banned) FROM u ORDER BY u.id;
--> 1, [2, 1]
--> 2, [2, 2]
--> 3, [2, 3]
SELECT name FROM u WHERE EXISTS (SELECT 1 FROM banned WHERE who = level) ORDER BY name;
--> 'Ann'
--> 'Cy'

-- test: a field that no inner row has is the outer one's, until a row has it
CREATE TABLE people;
INSERT INTO people VALUES {code: 1}, {code: 2};
SELECT code FROM people WHERE EXISTS (SELECT 1 FROM banned WHERE who = code);
--> 1
INSERT INTO banned VALUES {who: 7, code: 8};
SELECT code FROM people WHERE EXISTS (SELECT 1 FROM banned WHERE who = code);
--> nothing

-- test: an alias does not hide an open field inside an expression
CREATE TABLE o;
INSERT INTO o VALUES {name: 'Ab', n: 1}, {name: 'aB', n: 2}, {name: 'c', n: 3};
SELECT lower(name) AS name, count(*) FROM o GROUP BY lower(name) ORDER BY 1;
--> 'ab', 2
--> 'c', 1
SELECT -n AS n FROM o ORDER BY n + 0;
--> -1
--> -2
--> -3
SELECT name AS n FROM o ORDER BY -n;
--> 'c'
--> 'aB'
--> 'Ab'
SELECT n * 2 AS twice FROM o ORDER BY -twice LIMIT 1;
--> 6

-- test: HAVING falls back to an alias whose field is not grouped
SELECT level % 2 AS odd, sum(level) AS level FROM u GROUP BY odd HAVING level > 3;
--> 1, 4
SELECT level, count(*) + 10 AS id FROM u GROUP BY level HAVING id = 11 AND level = 1;
--> 1, 11
SELECT sum(who) AS who FROM banned HAVING who > 3;
--> 4
SELECT level + 10 AS level FROM u GROUP BY level HAVING level = 2;
--> 12

-- test: a field of a strict table may be named in another case
SELECT NAME, U.Level FROM u WHERE ID = 1;
--> {name: 'Ann', level: 1}
INSERT INTO u (ID, Name) VALUES (1, 'x') ON CONFLICT (Id) DO UPDATE SET LEVEL = 9, name = excluded.NAME RETURNING *;
--> {id: 1, name: 'x', level: 9}
CREATE INDEX ON u (NAME);
ALTER TABLE u ADD CHECK (LEVEL > 0), RENAME COLUMN LEVEL TO rank;
UPDATE u SET rank = 0;
--! CONSTRAINT the row breaks the constraint "u_check" of table "u":
SELECT count(*) AS total FROM (SELECT id FROM u) x WHERE ID > 1 ORDER BY TOTAL;
--> 2
SELECT * FROM u JOIN (SELECT 2 AS id) x USING (ID);
--> {id: 2, name: 'Bob', rank: 2}
CREATE TABLE twins (ab INT, AB INT);
SELECT Ab FROM twins;
--! NOT_FOUND no field named "Ab"

-- test: a table may qualify its own fields
CREATE TABLE k (a INT PRIMARY KEY CHECK (k.a > 0), ...);
INSERT INTO k VALUES (0);
--! CONSTRAINT the row breaks the constraint "k_check" of table "k":
ALTER TABLE k RENAME TO renamed;
INSERT INTO renamed VALUES (-1);
--! CONSTRAINT the row breaks the constraint "k_check" of table "renamed":
INSERT INTO renamed VALUES (1), (1) ON CONFLICT (renamed.a) DO NOTHING RETURNING a;
--> 1

-- test: the * of an open table is inserted by name, or in one order
CREATE TABLE s;
CREATE TABLE d (a TEXT, b TEXT);
INSERT INTO s VALUES {a: 'A1', b: 'B1'}, {b: 'B2', a: 'A2'};
INSERT INTO d (b, a) SELECT * FROM s RETURNING a, b;
--> 'A1', 'B1'
--> 'A2', 'B2'
CREATE TABLE e (x TEXT, y TEXT);
INSERT INTO e (x, y) SELECT * FROM s;
--! MISUSE the rows that * returns have different fields, or

-- test: a comma binds more loosely than an outer join
CREATE TABLE empty (y INT);
SELECT u.id, z FROM u, empty RIGHT JOIN (SELECT 7 AS z) c ON y = z ORDER BY 1;
--> 1, 7
--> 2, 7
--> 3, 7
SELECT u.id, z FROM u, empty RIGHT JOIN (SELECT 7 AS z) c ON u.id = z;
--> null, 7

-- test: a view on a view follows a rename
CREATE VIEW everything AS SELECT * FROM u;
CREATE VIEW names AS SELECT name FROM everything;
ALTER TABLE u RENAME COLUMN name TO label;
SELECT count(name) = (SELECT count(label) FROM u) FROM names;
--> true
ALTER TABLE u RENAME COLUMN level TO rank;
SELECT count(rank) FROM everything;
--> 3
