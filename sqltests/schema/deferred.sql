CREATE TABLE p (id INT PRIMARY KEY) STRICT, WITHOUT ROWID;
CREATE TABLE c (id INT PRIMARY KEY, p INT REFERENCES p DEFERRABLE INITIALLY DEFERRED);

-- test: a deferred key is checked at the commit
BEGIN;
INSERT INTO c VALUES (1, 1);
INSERT INTO p VALUES (1);
COMMIT;
BEGIN;
DELETE FROM p;
COMMIT;
--! CONSTRAINT no parent
SELECT count(*) FROM p;
--> 1
INSERT INTO c VALUES (2, 2);
--! CONSTRAINT no parent

-- test: a violation that a rollback brings back is still found
BEGIN;
INSERT INTO c VALUES (1, 1);
SAVEPOINT s;
DELETE FROM c;
ROLLBACK TO s;
COMMIT;
--! CONSTRAINT no parent

-- test: and one in a table that was renamed and rebuilt meanwhile
BEGIN;
INSERT INTO c VALUES (1, 1);
ALTER TABLE c RENAME TO d, ADD COLUMN x INT;
COMMIT;
--! CONSTRAINT table "d"

-- test: a parent may be created later in the transaction
BEGIN;
CREATE TABLE early (l INT REFERENCES late ON DELETE SET DEFAULT DEFAULT 2);
INSERT INTO early VALUES (1);
CREATE TABLE late (id INT PRIMARY KEY);
INSERT INTO late VALUES (1), (2);
COMMIT;
DELETE FROM late WHERE id = 1;
SELECT l FROM early;
--> 2

-- test: but it must be, and with the rows
CREATE TABLE early (l INT REFERENCES late);
--! NOT_FOUND no table named "late"
CREATE TABLE early (l INT REFERENCES late); INSERT INTO early VALUES (1); CREATE TABLE late (id INT PRIMARY KEY);
--! CONSTRAINT no parent
CREATE TABLE early (l INT REFERENCES late (code)); CREATE TABLE late (code INT);
--! CONSTRAINT a unique index on (code)
CREATE TABLE early (l INT REFERENCES late (code)); CREATE TABLE late (code INT); CREATE UNIQUE INDEX ON late (code);

-- test: a chain of cascades without an index
CREATE TABLE node (id INT PRIMARY KEY, up INT REFERENCES node ON DELETE CASCADE);
INSERT INTO node SELECT n, nullif(n - 1, 0) FROM generate_series(1, 50) AS n;
DELETE FROM node WHERE id = 4;
SELECT count(*) FROM node;
--> 3

-- test: TRUNCATE
CREATE TABLE s (id INT PRIMARY KEY AUTO_INCREMENT, n INT UNIQUE);
INSERT INTO s (n) VALUES (1), (2);
TRUNCATE s;
INSERT INTO s (n) VALUES (1) RETURNING id;
--> 3
TRUNCATE TABLE s RESTART IDENTITY;
INSERT INTO s (n) VALUES (1) RETURNING id;
--> 1
INSERT INTO p VALUES (1); INSERT INTO c VALUES (1, 1);
TRUNCATE p;
--! CONSTRAINT add CASCADE
BEGIN;
TRUNCATE p CASCADE;
SELECT count(*) FROM c;
--> 0
ROLLBACK;
SELECT count(*) FROM c;
--> 1

-- test: temporary tables and views
CREATE TEMP TABLE scratch AS SELECT 1 AS n;
CREATE TEMPORARY VIEW shown AS SELECT n FROM scratch;
CREATE INDEX ON scratch (n);
ALTER TABLE scratch ADD COLUMN m INT;
SELECT * FROM shown;
--> 1
CREATE TEMP TABLE tied (p INT REFERENCES p);
--! MISUSE only one of them is temporary
DROP TABLE scratch;
DROP VIEW shown;
SELECT count(*) FROM __genmai_catalog WHERE name LIKE 's%';
--> 0

-- test: a default that is the deleted key leaves the row without a parent
CREATE TABLE owners (id INT PRIMARY KEY);
CREATE TABLE pets (name TEXT, owner INT DEFAULT 1 REFERENCES owners ON DELETE SET DEFAULT);
INSERT INTO owners VALUES (1);
INSERT INTO pets VALUES ('a', 1);
UPDATE pets SET name = 'b';
DELETE FROM owners;
--! CONSTRAINT no parent
UPDATE pets SET owner = 2;
--! CONSTRAINT no parent
