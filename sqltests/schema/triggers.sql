CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT, name TEXT NOT NULL, n INT DEFAULT 0);
CREATE TABLE log (what TEXT);

-- test: triggers fire row by row, before and after
CREATE TRIGGER b BEFORE INSERT ON t BEGIN INSERT INTO log SELECT concat('b ', new.id, new.n, ' ', count(*)) FROM t; END;
CREATE TRIGGER a AFTER INSERT ON t FOR EACH ROW BEGIN INSERT INTO log SELECT concat('a ', NEW.id, ' ', count(*)) FROM t; END;
INSERT INTO t (name) VALUES ('x'), ('y');
SELECT array_agg(what) FROM log;
--> ['b 0 0', 'a 1 1', 'b 0 1', 'a 2 2']

-- test: WHEN and UPDATE OF
INSERT INTO t (name) VALUES ('x'), ('y');
CREATE TRIGGER u AFTER UPDATE OF n ON t WHEN new.id = 2 BEGIN INSERT INTO log VALUES (old.n || '>' || new.n); END;
UPDATE t SET name = 'z';
UPDATE t SET n = n + 1;
UPDATE t SET n = n;
SELECT array_agg(what) FROM log;
--> ['0>1', '1>1']

-- test: a trigger that touches its own row does not fire itself
CREATE INDEX ON t (n);
CREATE TRIGGER touch AFTER UPDATE ON t BEGIN UPDATE t SET n = n + 1 WHERE rowid = new.rowid; END;
INSERT INTO t (name) VALUES ('x');
UPDATE t SET name = 'y' RETURNING n;
--> 0
SELECT n FROM t;
--> 1

-- test: a row that a trigger has changed or deleted is read again
CREATE INDEX ON t (n);
INSERT INTO t (name) VALUES ('x'), ('y'), ('z');
CREATE TRIGGER meddle BEFORE UPDATE OF name ON t BEGIN UPDATE t SET n = n + 10; DELETE FROM t WHERE id = 2; END;
UPDATE t SET name = name || n RETURNING id, name, n;
--> 1, 'x0', 10
--> 3, 'z10', 20

-- test: RAISE(ABORT) undoes the statement, and RAISE(IGNORE) skips a row
CREATE TRIGGER skip BEFORE INSERT ON t WHEN new.name IS NULL BEGIN INSERT INTO log VALUES ('skipped'); SELECT RAISE(IGNORE); INSERT INTO log VALUES ('never'); END;
CREATE TRIGGER guard AFTER INSERT ON t BEGIN SELECT CASE WHEN new.n < 0 THEN RAISE(ABORT, 'negative: ' || new.n) END; END;
INSERT INTO t (name, n) VALUES (NULL, 1), ('x', 1) RETURNING id;
--> 1
INSERT INTO t (name, n) VALUES (NULL, 1), ('y', 1), ('z', -1);
--! CONSTRAINT negative: -1
SELECT (SELECT count(*) FROM t), array_agg(what) FROM log;
--> 1, ['skipped']

-- test: RAISE(ROLLBACK) dooms its transaction
CREATE TRIGGER stop BEFORE DELETE ON t BEGIN SELECT RAISE(ROLLBACK, 'no deletes'); END;
BEGIN;
INSERT INTO t (name) VALUES ('x');
DELETE FROM t;
--! CONSTRAINT no deletes
COMMIT;
--! CONSTRAINT no deletes
SELECT count(*) FROM t;
--> 0

-- test: upserts and replacements
CREATE TRIGGER i AFTER INSERT ON t BEGIN INSERT INTO log VALUES ('insert ' || new.name); END;
CREATE TRIGGER u AFTER UPDATE ON t BEGIN INSERT INTO log VALUES ('update ' || new.name); END;
INSERT INTO t VALUES (1, 'a', 0);
INSERT INTO t VALUES (1, 'b', 0) ON CONFLICT (id) DO UPDATE SET name = excluded.name;
INSERT INTO t VALUES (1, 'c', 0) ON CONFLICT DO NOTHING;
INSERT INTO t VALUES (1, 'd', 0) ON CONFLICT DO REPLACE;
REPLACE INTO t VALUES (1, 'e', 0);
SELECT array_agg(what) FROM log;
--> ['insert a', 'update b', 'update d', 'insert e']

-- test: cascades fire triggers, before the parent's own AFTER trigger
CREATE TABLE child (t INT REFERENCES t ON DELETE CASCADE ON UPDATE CASCADE);
INSERT INTO t (name) VALUES ('x');
INSERT INTO child VALUES (1);
CREATE TRIGGER moved AFTER UPDATE OF t ON child BEGIN INSERT INTO log VALUES ('moved ' || new.t); END;
CREATE TRIGGER gone AFTER DELETE ON child BEGIN INSERT INTO log VALUES ('gone ' || old.t); END;
CREATE TRIGGER parent AFTER DELETE ON t BEGIN INSERT INTO log SELECT 'left ' || count(*) FROM child; END;
UPDATE t SET id = 5 WHERE id = 1;
DELETE FROM t WHERE id = 5;
SELECT array_agg(what) FROM log;
--> ['moved 5', 'gone 5', 'left 0']

-- test: a child that its trigger keeps holds its parent back
CREATE TABLE child (t INT REFERENCES t ON DELETE CASCADE);
CREATE TRIGGER keep BEFORE DELETE ON child BEGIN SELECT RAISE(IGNORE); END;
INSERT INTO t (name) VALUES ('x');
INSERT INTO child VALUES (1);
DELETE FROM t;
--! CONSTRAINT no parent

-- test: a trigger can supply a missing parent before the statement ends
CREATE TABLE child (t INT REFERENCES t);
CREATE TRIGGER adopt AFTER INSERT ON child BEGIN INSERT OR IGNORE INTO t (id, name) VALUES (new.t, '?'); END;
INSERT INTO child VALUES (7), (7);
SELECT id FROM t;
--> 7

-- test: renames reach into triggers
CREATE TRIGGER copy AFTER UPDATE OF n ON t WHEN new.n > 0 BEGIN INSERT INTO log (what) SELECT name || n FROM t WHERE t.n = new.n; UPDATE log SET what = upper(log.what); END;
ALTER TABLE t RENAME COLUMN n TO m, RENAME TO things;
ALTER TABLE log RENAME TO journal, RENAME COLUMN what TO entry;
INSERT INTO things (name) VALUES ('x');
UPDATE things SET m = 4;
SELECT * FROM journal;
--> {entry: 'X4'}
ALTER TABLE things DROP COLUMN m;
--! MISUSE the trigger "copy" uses m
ALTER TABLE things ADD COLUMN more INT DEFAULT 1;
SELECT count(*) FROM journal;
--> 1

-- test: triggers have names of their own, and go with their table
CREATE TRIGGER t AFTER INSERT ON t BEGIN INSERT INTO later VALUES {n: new.n}; END;
CREATE TRIGGER IF NOT EXISTS t AFTER DELETE ON log BEGIN SELECT 1; END;
CREATE TRIGGER T AFTER DELETE ON log BEGIN SELECT 1; END;
--! ALREADY_EXISTS a trigger named "t"
INSERT INTO t (name) VALUES ('x');
--! NOT_FOUND (in the trigger "t")
DROP TRIGGER t;
DROP TRIGGER IF EXISTS t;
CREATE TRIGGER gone AFTER INSERT ON log BEGIN SELECT 1; END;
DROP TABLE log;
SELECT count(*) FROM __genmai_catalog WHERE type = 'trigger';
--> 0

-- test: a trigger that cannot work is refused at once
CREATE TRIGGER bad AFTER INSERT ON t BEGIN SELECT new.nmae; END;
--! NOT_FOUND did you mean "name"
CREATE TRIGGER bad AFTER INSERT ON t BEGIN SELECT old.name; END;
--! NOT_FOUND no row named "old"
CREATE TRIGGER bad INSTEAD OF INSERT ON t BEGIN SELECT 1; END;
--! MISUSE BEFORE or AFTER
CREATE TRIGGER bad AFTER INSERT ON t BEGIN SELECT ?; END;
--! SYNTAX cannot hold parameters

-- test: triggers on an open table see nested fields
CREATE TABLE doc (PRIMARY KEY (id));
CREATE TRIGGER moved AFTER UPDATE OF address.city ON doc BEGIN INSERT INTO log VALUES (new.address.city); END;
INSERT INTO doc VALUES {id: 1, address: {city: 'Lyon'}};
UPDATE doc SET address.zip = 1;
UPDATE doc SET address = {city: 'Lyon'};
UPDATE doc SET address = {city: 'Nice'};
SELECT what FROM log;
--> 'Nice'
