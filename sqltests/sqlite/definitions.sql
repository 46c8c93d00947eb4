-- test: only an INTEGER PRIMARY KEY generates ids, and AUTOINCREMENT shows in sqlite_sequence
CREATE TABLE a (id integer, x, PRIMARY KEY (id));
CREATE TABLE b (id INTEGER PRIMARY KEY AUTOINCREMENT, x);
CREATE TABLE c (id INT PRIMARY KEY, x);
INSERT INTO a (x) VALUES (5);
INSERT INTO b (x) VALUES (5), (6);
SELECT id FROM a;
--> 1
SELECT * FROM sqlite_sequence;
--> 'b', 2
INSERT INTO c (x) VALUES (5);
--! CONSTRAINT NOT NULL

-- test: definitions that SQLite refuses
CREATE TABLE t (id INT PRIMARY KEY AUTOINCREMENT);
--! MISUSE INTEGER PRIMARY KEY
CREATE TABLE t (a VARCHAR) STRICT;
--! MISUSE STRICT
CREATE TABLE t (a) WITHOUT ROWID;
--! MISUSE needs a PRIMARY KEY
CREATE TABLE t (a, A);
--! MISUSE two columns

-- test: a view is checked when it is used, and gives the declared types of what it reads
CREATE VIEW v AS SELECT a, a || '!' AS b FROM t;
SELECT * FROM v;
--! NOT_FOUND no table named "t"
CREATE TABLE t (a varchar(5));
SELECT name, type FROM pragma_table_info('v');
--> 'a', 'varchar(5)'
--> 'b', ''

-- test: dropping a parent deletes its rows first
CREATE TABLE child (p REFERENCES parent ON DELETE CASCADE);
CREATE TABLE parent (id INTEGER PRIMARY KEY);
INSERT INTO parent VALUES (1);
INSERT INTO child VALUES (1), (NULL);
DROP TABLE parent;
SELECT * FROM child;
--> null

-- test: temporary tables have their own catalog
CREATE TEMP TABLE t (a);
SELECT name, sql FROM sqlite_temp_master;
--> 't', 'CREATE TABLE t (a)'
SELECT name FROM sqlite_master;
--> nothing

-- test: a CHECK may name its table and schema
CREATE TABLE t (a CHECK (main.t.a > 0));
INSERT INTO t VALUES (0);
--! CONSTRAINT CHECK

-- test: temp. drops nothing permanent
CREATE TABLE t (a);
DROP TABLE IF EXISTS temp.t;
DROP TABLE temp.t;
--! NOT_FOUND not temporary
SELECT count(*) FROM t;
--> 0

-- test: temp. reaches no permanent table, and main. changes no temporary one
CREATE TABLE t (a);
CREATE TEMP TABLE s (a);
INSERT INTO main.t VALUES (1);
INSERT INTO temp.s VALUES (2);
DELETE FROM temp.t;
--! NOT_FOUND not temporary
UPDATE temp.t SET a = 3;
--! NOT_FOUND not temporary
INSERT INTO temp.t VALUES (3);
--! NOT_FOUND not temporary
TRUNCATE temp.t;
--! NOT_FOUND not temporary
ALTER TABLE temp.t RENAME TO u;
--! NOT_FOUND not temporary
SELECT * FROM temp.t;
--! NOT_FOUND not temporary
DELETE FROM main.s;
--! NOT_FOUND is temporary
DROP TABLE main.s;
--! NOT_FOUND is temporary
DROP TABLE IF EXISTS main.s;
SELECT t.a + s.a FROM main.t, temp.s;
--> 3

-- test: sqlite_master lists only its own schema
CREATE TABLE t (a);
CREATE TEMP TABLE s (a);
SELECT name FROM sqlite_master;
--> 't'
SELECT name FROM temp.sqlite_master;
--> 's'

-- test: a typeless column may refer to an integer key by a string
CREATE TABLE p (id INTEGER PRIMARY KEY);
CREATE TABLE c (p REFERENCES p ON DELETE CASCADE);
CREATE INDEX by_parent ON c (p);
INSERT INTO p VALUES (35), (36);
INSERT INTO c VALUES ('35'), (' 35.0'), (35), ('36');
INSERT INTO c VALUES ('37');
--! CONSTRAINT
DELETE FROM p WHERE id = 35;
SELECT p FROM c;
--> '36'

-- test: writing to sqlite_sequence sets the next id, but never to one that is in use
CREATE TABLE t (id INTEGER PRIMARY KEY AUTOINCREMENT);
INSERT INTO t VALUES (7);
DELETE FROM t;
DELETE FROM sqlite_sequence WHERE name = 't';
INSERT INTO t DEFAULT VALUES RETURNING id;
--> 1
UPDATE sqlite_sequence SET seq = seq + 99;
INSERT INTO t DEFAULT VALUES RETURNING id;
--> 101
UPDATE sqlite_sequence SET seq = 0;
INSERT INTO t DEFAULT VALUES RETURNING id;
--> 102
DELETE FROM sqlite_sequence;
INSERT INTO sqlite_sequence VALUES ('t', 500) RETURNING seq;
--> 500
UPDATE sqlite_sequence SET seq = 'many';
--! TYPE must be an integer
INSERT INTO t DEFAULT VALUES RETURNING id;
--> 501

-- test: a SERIAL PRIMARY KEY generates ids, as Drizzle's table of migrations needs
CREATE TABLE m (id SERIAL PRIMARY KEY, hash text);
INSERT INTO m (hash) VALUES ('a'), ('b') RETURNING id;
--> 1
--> 2
