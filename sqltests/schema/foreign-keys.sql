CREATE TABLE parent (id INT PRIMARY KEY, code TEXT UNIQUE);
INSERT INTO parent VALUES (1, 'a'), (2, 'b');

-- test: RESTRICT
CREATE TABLE child (p INT REFERENCES parent);
INSERT INTO child VALUES (1), (NULL);
INSERT INTO child VALUES (3);
--! CONSTRAINT p = 3 would have no parent
DELETE FROM parent;
--! CONSTRAINT child_p_fk
UPDATE parent SET id = 9 WHERE id = 1;
--! CONSTRAINT child_p_fk
INSERT INTO parent VALUES (1, 'z') ON CONFLICT DO REPLACE;
DROP TABLE parent;
--! CONSTRAINT has a foreign key
DROP TABLE parent CASCADE;
INSERT INTO child VALUES (3) RETURNING p;
--> 3

-- test: CASCADE goes through several tables, with and without an index
CREATE TABLE child (id INT PRIMARY KEY, p INT REFERENCES parent ON DELETE CASCADE ON UPDATE CASCADE);
CREATE TABLE grandchild (c INT REFERENCES child ON DELETE CASCADE);
CREATE INDEX ON grandchild (c);
INSERT INTO child VALUES (10, 1), (20, 2);
INSERT INTO grandchild VALUES (10), (20), (20);
UPDATE parent SET id = 3 - id;
SELECT * FROM child;
--> 10, 2
--> 20, 1
DELETE FROM parent WHERE id = 1;
SELECT * FROM grandchild;
--> 10

-- test: SET NULL, to a unique key, from a nested field
CREATE TABLE child (FOREIGN KEY (ref.code) REFERENCES parent (code) ON DELETE SET NULL);
INSERT INTO child VALUES {ref: {code: 'a', n: 1}};
DELETE FROM parent;
SELECT * FROM child;
--> {ref: {code: null, n: 1}}

-- test: a table may refer to itself, and is checked when the statement ends
CREATE TABLE node (id INT PRIMARY KEY, up INT REFERENCES node ON DELETE CASCADE);
INSERT INTO node VALUES (3, 2), (2, 1), (1, 3), (4, NULL);
DELETE FROM node WHERE id = 1;
SELECT id FROM node;
--> 4

-- test: the parent needs a unique key, and keeps it
CREATE TABLE other (n INT);
CREATE TABLE child (n INT REFERENCES other (n));
--! CONSTRAINT unique index on (n)
CREATE TABLE child (c TEXT REFERENCES parent (code));
ALTER TABLE parent DROP COLUMN code;
--! CONSTRAINT unique index on (code)
ALTER TABLE parent RENAME COLUMN code TO label, RENAME TO mother;
INSERT INTO child VALUES ('x');
--! CONSTRAINT "mother"
INSERT INTO other VALUES (5);
ALTER TABLE other ADD FOREIGN KEY (n) REFERENCES mother;
--! CONSTRAINT n = 5

-- test: a cascade follows a key that changes twice
CREATE TABLE one (id INT PRIMARY KEY);
CREATE TABLE two (x INT REFERENCES one ON UPDATE CASCADE, y INT REFERENCES one ON UPDATE CASCADE, PRIMARY KEY (x, y));
CREATE TABLE three (x INT, y INT, FOREIGN KEY (x, y) REFERENCES two ON UPDATE CASCADE);
INSERT INTO one VALUES (1), (2);
INSERT INTO two VALUES (1, 2);
INSERT INTO three VALUES (1, 2);
UPDATE one SET id = id + 10;
SELECT * FROM three;
--> 11, 12

-- test: RESTRICT refuses to hand a key to another row, and NO ACTION does not
CREATE TABLE owner (id INT PRIMARY KEY);
CREATE TABLE lenient (id INT REFERENCES owner ON UPDATE NO ACTION);
CREATE TABLE firm (id INT REFERENCES owner ON UPDATE RESTRICT);
INSERT INTO owner VALUES (1), (2), (3);
INSERT INTO lenient VALUES (1);
UPDATE owner SET id = id - 1;
INSERT INTO firm VALUES (1);
UPDATE owner SET id = id - 1;
--! CONSTRAINT a row of table "firm" refers to the row
