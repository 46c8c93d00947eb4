CREATE TABLE t (a INT UNIQUE, b INT UNIQUE, c TEXT NOT NULL DEFAULT 'none', CHECK (a < 100));
INSERT INTO t VALUES (1, 1, 'x'), (2, 2, 'y');

-- test: OR IGNORE skips rows that break any constraint
INSERT OR IGNORE INTO t VALUES (1, 3, 'z'), (4, 4, NULL), (100, 5, 'z'), (6, 6, 'z') RETURNING a;
--> 6
UPDATE OR IGNORE t SET a = a + 98 RETURNING a;
--> 99

-- test: OR REPLACE deletes every row in the way, and uses the default for NULL
INSERT OR REPLACE INTO t VALUES (1, 2, NULL);
SELECT * FROM t;
--> 1, 2, 'none'
REPLACE INTO t VALUES (100, 2, 'z');
--! CONSTRAINT CHECK

-- test: UPDATE OR REPLACE skips a row that it has deleted
UPDATE OR REPLACE t SET a = a + 1;
SELECT * FROM t;
--> 2, 1, 'x'

-- test: REPLACE runs the actions of foreign keys, and no DELETE trigger
CREATE TABLE child (a INT REFERENCES t (a) ON DELETE CASCADE);
INSERT INTO child VALUES (1), (2);
CREATE TRIGGER kept BEFORE DELETE ON t BEGIN SELECT RAISE(ABORT, 'fired'); END;
REPLACE INTO t VALUES (1, 1, 'z');
SELECT * FROM child;
--> 2
UPDATE OR REPLACE t SET a = 2 WHERE a = 1;
SELECT * FROM child;
--> nothing

-- test: OR FAIL keeps the earlier rows
INSERT OR FAIL INTO t VALUES (3, 3, 'z'), (1, 4, 'z'), (5, 5, 'z');
--! CONSTRAINT already has
SELECT count(*), max(a) FROM t;
--> 3, 3

-- test: OR FAIL keeps no row that has no parent
CREATE TABLE child (a INT UNIQUE REFERENCES t (a));
INSERT OR FAIL INTO child VALUES (7), (7);
--! CONSTRAINT FOREIGN KEY
SELECT * FROM child;
--> nothing

-- test: RAISE(FAIL) keeps the earlier rows, except in the middle of a cascade
CREATE TABLE child (a INT REFERENCES t (a) ON DELETE CASCADE);
CREATE TRIGGER small BEFORE INSERT ON child WHEN new.a > 2 BEGIN SELECT RAISE(FAIL, 'too large'); END;
INSERT INTO child VALUES (1), (2), (3);
--! CONSTRAINT too large
CREATE TRIGGER stays BEFORE DELETE ON child WHEN old.a = 2 BEGIN SELECT RAISE(FAIL, 'it stays'); END;
DELETE FROM t;
--! CONSTRAINT it stays
SELECT (SELECT count(*) FROM t), count(*) FROM child;
--> 2, 2

-- test: a constraint has an action of its own, which the statement overrides
CREATE TABLE u (a INT UNIQUE ON CONFLICT REPLACE, b INT UNIQUE ON CONFLICT IGNORE, c INT NOT NULL ON CONFLICT IGNORE);
INSERT INTO u VALUES (1, 1, 1), (1, 1, 2), (2, 2, NULL), (3, 3, 3), (3, 4, 4);
SELECT * FROM u;
--> 1, 1, 1
--> 3, 4, 4
INSERT OR ABORT INTO u VALUES (1, 9, 9);
--! CONSTRAINT already has

-- test: the action of a statement holds in its triggers
CREATE TABLE u (a INT);
CREATE TRIGGER copied AFTER INSERT ON u BEGIN INSERT OR IGNORE INTO t VALUES (new.a, new.a, 'copy'); END;
INSERT INTO u VALUES (1);
INSERT OR REPLACE INTO u VALUES (2);
SELECT a, c FROM t ORDER BY a;
--> 1, 'x'
--> 2, 'copy'
