-- test: a parent whose key is NULL has no children
CREATE TABLE parent (id INT PRIMARY KEY, code TEXT UNIQUE);
CREATE TABLE child (n INT, code TEXT REFERENCES parent (code) ON DELETE CASCADE);
INSERT INTO parent VALUES (1, NULL);
INSERT INTO child VALUES (7, NULL);
DELETE FROM parent;
SELECT n FROM child;
--> 7

-- test: a cascade finds the children that a trigger added during the statement
CREATE TABLE parent (id INT PRIMARY KEY);
CREATE TABLE child (p INT REFERENCES parent ON DELETE CASCADE);
CREATE TRIGGER adopt AFTER DELETE ON parent WHEN old.id < 4 BEGIN INSERT INTO child VALUES (old.id + 1); END;
INSERT INTO parent VALUES (1), (2), (3), (4);
DELETE FROM parent;
SELECT p FROM child;
--> nothing

-- test: a parent that is replaced by a row with the same referenced key keeps its children
CREATE TABLE parent (id INT PRIMARY KEY, code TEXT UNIQUE);
CREATE TABLE child (code TEXT REFERENCES parent (code) ON DELETE CASCADE);
INSERT INTO parent VALUES (1, 'a'), (2, 'b');
INSERT INTO child VALUES ('a');
INSERT INTO parent VALUES (2, 'a') ON CONFLICT DO REPLACE;
SELECT id, code FROM parent JOIN child USING (code);
--> 2, 'a'

-- test: a falling AUTO_INCREMENT goes on below the least value given
CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT(10, -1), n INT);
INSERT INTO t VALUES (5, 1), (20, 2);
INSERT INTO t (n) VALUES (3) RETURNING id;
--> 4

-- test: an index follows a row whose primary key alone changes
CREATE TABLE t (id INT PRIMARY KEY, name TEXT UNIQUE, n INT);
INSERT INTO t VALUES (1, 'a', 7);
UPDATE t SET id = 2;
SELECT id, n FROM t WHERE name = 'a';
--> 2, 7
