CREATE TABLE pet (id INT PRIMARY KEY, name TEXT, weight TEXT);
CREATE TABLE visit (pet INT REFERENCES pet, name TEXT, note TEXT);
INSERT INTO pet VALUES (1, 'Rex', '12 kg'), (2, 'Ada', '3 kg');
INSERT INTO visit VALUES (1, 'checkup', 'fine');

-- test: a view follows renames, and keeps the names of its columns
CREATE VIEW named AS SELECT name, upper(name), pet.id FROM pet ORDER BY name LIMIT 1;
ALTER TABLE pet RENAME COLUMN name TO title;
ALTER TABLE pet RENAME COLUMN id TO number;
ALTER TABLE pet RENAME TO animal;
SELECT * FROM named;
--> {name: 'Ada', 'upper(name)': 'ADA', id: 2}

-- test: a rename passes through a star, a subquery and a common table
CREATE VIEW everything AS SELECT * FROM pet;
CREATE VIEW names AS WITH c AS (SELECT name FROM (SELECT * FROM everything)) SELECT name FROM c UNION SELECT name FROM visit ORDER BY name;
ALTER TABLE pet RENAME COLUMN name TO title;
SELECT * FROM names;
--> {name: 'Ada'}
--> {name: 'Rex'}
--> {name: 'checkup'}

-- test: an alias and a common table of the old name are left alone
CREATE VIEW sorted AS SELECT id AS name FROM pet ORDER BY name;
CREATE VIEW hidden AS WITH pet AS (SELECT 7 AS name) SELECT name FROM pet;
ALTER TABLE pet RENAME COLUMN name TO title;
ALTER TABLE pet RENAME TO animal;
SELECT * FROM sorted;
--> 1
--> 2
SELECT * FROM hidden;
--> 7

-- test: a new name that another table has does not change what a view reads
CREATE VIEW heavy AS SELECT (SELECT weight FROM visit) AS w FROM pet WHERE id = 1;
ALTER TABLE pet RENAME COLUMN weight TO note;
SELECT * FROM heavy;
--> '12 kg'

-- test: a rename that would capture another field, or break USING, is refused
CREATE VIEW noted AS SELECT (SELECT note FROM pet WHERE id = 1) AS n FROM visit;
ALTER TABLE pet RENAME COLUMN weight TO note;
--! MISUSE the view "noted"
CREATE VIEW alike AS SELECT id FROM pet JOIN visit USING (name);
ALTER TABLE pet RENAME COLUMN name TO title;
--! MISUSE the view "alike"

-- test: USING computes the values of a new type
ALTER TABLE IF EXISTS ONLY pet ALTER COLUMN weight SET DATA TYPE INT USING replace(weight, ' kg', '')::INT * 1000 + id;
SELECT weight FROM pet;
--> 12001
--> 3002
ALTER TABLE pet ALTER name TYPE INT USING name;
--! TYPE
SELECT name FROM pet WHERE id = 1;
--> 'Rex'

-- test: PostgreSQL's spellings
CREATE INDEX CONCURRENTLY IF NOT EXISTS by_name ON ONLY pet USING btree (name);
ALTER INDEX by_name RENAME TO by_title;
ALTER INDEX IF EXISTS by_name RENAME TO other;
ALTER TABLE IF EXISTS nothing ADD COLUMN a INT;
DROP INDEX CONCURRENTLY by_title;
CREATE VIEW a AS SELECT id FROM pet;
CREATE VIEW b AS SELECT max(a.id) FROM a;
ALTER VIEW a RENAME TO c;
SELECT * FROM b;
--> 2
CREATE INDEX ON pet USING gin (name);
--! SYNTAX USING btree
DROP TABLE IF EXISTS pet, nothing, visit;
SELECT count(*) FROM __genmai_catalog WHERE type = 'table';
--> 0
