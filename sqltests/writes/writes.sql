CREATE TABLE t (id INT PRIMARY KEY, email TEXT UNIQUE, n INT DEFAULT 0, ...);
INSERT INTO t VALUES (1, 'a', 10), (2, 'b', 20), (3, 'c', 30);

-- test: the forms of INSERT
INSERT INTO t (id, place.city) VALUES (4, 'Lyon') RETURNING *;
--> {id: 4, email: null, n: 0, place: {city: 'Lyon'}}
INSERT INTO t VALUES {id: 5, twice: id * 2}, [{id: 6}, {id: 7}] RETURNING id, twice;
--> 5, 10
--> 6, null
--> 7, null
INSERT INTO t SELECT id + 100, upper(email) FROM t WHERE id < 3 RETURNING id, email;
--> 101, 'A'
--> 102, 'B'
INSERT INTO t (id, n) VALUES (1);
--! MISUSE 1 value, but 2 fields
INSERT INTO t VALUES 5;
--! TYPE not 5

-- test: DO NOTHING and DO REPLACE
INSERT INTO t VALUES (1, 'x'), (4, 'a'), (5, 'e') ON CONFLICT DO NOTHING RETURNING id;
--> 5
INSERT INTO t VALUES (4, 'a') ON CONFLICT (id) DO NOTHING;
--! CONSTRAINT t_email_unique
INSERT INTO t VALUES (1, 'b', 7) ON CONFLICT DO REPLACE;
SELECT * FROM t WHERE id < 4;
--> 1, 'b', 7
--> 3, 'c', 30

-- test: DO UPDATE
INSERT INTO t VALUES (9, 'a', 1), (8, 'b', 2), (7, 'g', 3)
  ON CONFLICT (email) DO UPDATE SET n = n + excluded.n, seen.by = excluded.id WHERE t.id = 1 RETURNING *;
--> {id: 1, email: 'a', n: 11, seen: {by: 9}}
--> {id: 7, email: 'g', n: 3}
INSERT INTO t VALUES (1, 'z') ON CONFLICT (id) DO UPDATE SET email = 'b';
--! CONSTRAINT t_email_unique
INSERT INTO t VALUES (1) ON CONFLICT (n) DO NOTHING;
--! MISUSE no primary key or unique index

-- test: UPDATE sees the old row, and reaches into documents
UPDATE t SET a.b.c = n, n = id, list = [1, 2, 3] WHERE id = 1;
UPDATE t SET list[1] = 'x' UNSET a.b.c, n WHERE id = 1 RETURNING *;
--> {id: 1, email: 'a', n: 0, a: {b: {}}, list: [1, 'x', 3]}
UPDATE t SET email.x = 1;
--! TYPE email is TEXT
UPDATE t SET n = 1, n = 2;
--! MISUSE twice

-- test: keys may pass through one another within a statement
UPDATE t SET id = id + 1, email = (SELECT email FROM t AS o WHERE o.id = t.id % 3 + 1);
SELECT id, email FROM t;
--> 2, 'b'
--> 3, 'c'
--> 4, 'a'
UPDATE t SET id = 4 WHERE id = 2;
--! CONSTRAINT id = 4

-- test: a statement reads the table as it was
CREATE INDEX ON t (n);
UPDATE t SET n = n + 100 WHERE n > 0;
INSERT INTO t (id) SELECT id + 3 FROM t;
SELECT count(*), sum(n) FROM t;
--> 6, 360

-- test: DELETE with ORDER BY and LIMIT
WITH least AS (SELECT min(n) AS n FROM t)
DELETE FROM t WHERE n > (SELECT n FROM least) ORDER BY n DESC LIMIT 1 RETURNING id;
--> 3

-- test: transactions and savepoints
BEGIN;
DELETE FROM t WHERE id = 1;
SAVEPOINT a;
DROP TABLE t;
ROLLBACK TO a;
INSERT INTO t VALUES (4, 'd'), (2, 'x');
--! CONSTRAINT id = 2
SAVEPOINT b;
DELETE FROM t WHERE id = 2;
RELEASE a;
ROLLBACK TO b;
--! NOT_FOUND savepoint
COMMIT;
SELECT id FROM t;
--> 3
COMMIT;
--! MISUSE no transaction
BEGIN READ ONLY;
DELETE FROM t;
--! READ_ONLY
ROLLBACK;

-- test: statements of one text fail together
DELETE FROM t WHERE id = 1; CREATE TABLE u; INSERT INTO t VALUES (2);
--! CONSTRAINT
SELECT count(*), (SELECT count(*) FROM __genmai_catalog WHERE name = 'u') FROM t;
--> 3, 0

-- test: UNSET uses the positions that the row had
CREATE TABLE letters;
INSERT INTO letters VALUES {a: ['p', 'q', 'r', 's'], b: [[1, 2], [3, 4]]};
UPDATE letters SET a[3] = 'S' UNSET a[0], a[1], b[0], b[1][0] RETURNING a, b;
--> ['r', 'S'], [[4]]

-- test: SQLite's spellings of a write
CREATE TABLE spelled (a INT UNIQUE, b INT NOT NULL);
INSERT INTO spelled VALUES (1, 1) UNION ALL SELECT 2, 2;
INSERT INTO spelled WITH three AS (SELECT 3 AS n) VALUES ((SELECT n FROM three), 3);
INSERT OR IGNORE INTO spelled VALUES (4, NULL);
--! CONSTRAINT NOT NULL
SQLITE INSERT OR IGNORE INTO spelled VALUES (4, NULL);
UPDATE OR IGNORE spelled SET a = 1;
DELETE FROM spelled RETURNING a ORDER BY a DESC LIMIT 1;
--> 3
DELETE FROM spelled LIMIT 1 RETURNING a LIMIT 1;
--! SYNTAX one side of RETURNING
