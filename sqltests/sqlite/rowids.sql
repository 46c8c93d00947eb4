CREATE TABLE t (id INTEGER PRIMARY KEY, a);
CREATE TABLE keyless (a);

-- test: an id is the greatest that is present plus one
INSERT INTO t VALUES (NULL, 'a'), (10, 'b'), (NULL, 'c');
DELETE FROM t WHERE id >= 10;
INSERT INTO t (a) VALUES ('d') RETURNING id;
--> 2
UPDATE t SET id = id - 10;
INSERT INTO t (a) VALUES ('e') RETURNING id;
--> -7
DELETE FROM t;
INSERT INTO t DEFAULT VALUES RETURNING id;
--> 1

-- test: AUTOINCREMENT never reuses an id
CREATE TABLE u (id INTEGER PRIMARY KEY AUTOINCREMENT);
INSERT INTO u VALUES (NULL), (NULL);
DELETE FROM u;
INSERT INTO u VALUES (NULL) RETURNING id;
--> 3

-- test: rowid names the INTEGER PRIMARY KEY
INSERT INTO t (rowid, a) VALUES (5, 'a');
UPDATE t SET _rowid_ = 6;
INSERT INTO t VALUES (6, 'b') ON CONFLICT (rowid) DO UPDATE SET a = excluded.a;
SELECT * FROM t;
--> 6, 'b'
UPDATE OR IGNORE t SET id = NULL;
--! CONSTRAINT NOT NULL

-- test: rowid names the key of a table that has no primary key
INSERT INTO keyless (rowid, a) VALUES ('5', 'a'), (NULL, 'b');
INSERT INTO keyless (oid, a) VALUES (5, 'c');
--! CONSTRAINT rowid = 5
INSERT INTO keyless (rowid) VALUES (1.5);
--! TYPE must be an integer
UPDATE keyless SET rowid = 2 WHERE a = 'b';
INSERT INTO keyless VALUES ('c');
SELECT rowid, a FROM keyless;
--> 2, 'b'
--> 5, 'a'
--> 6, 'c'

-- test: a trigger sees the rowid, which is -1 until it is generated
CREATE TRIGGER early BEFORE INSERT ON t BEGIN INSERT INTO keyless VALUES (new.rowid); END;
CREATE TRIGGER late AFTER INSERT ON t BEGIN INSERT INTO keyless VALUES (new.rowid); END;
INSERT INTO t (a) VALUES ('a');
SELECT * FROM keyless;
--> -1
--> 1

-- test: OR IGNORE does not skip a NULL that SQLite would keep in a primary key
CREATE TABLE u (name TEXT PRIMARY KEY);
INSERT OR IGNORE INTO u VALUES (NULL);
--! CONSTRAINT NOT NULL

-- test: an INT PRIMARY KEY is not the rowid
CREATE TABLE u (id INT PRIMARY KEY);
INSERT INTO u (rowid) VALUES (1);
--! NOT_FOUND rowid
