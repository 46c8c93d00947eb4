CREATE TABLE person (id INT PRIMARY KEY, name TEXT, age INT);
INSERT INTO person VALUES (1, 'Ann', 30), (2, 'Bo', 40);
CREATE VIEW people (who, years) AS SELECT name, age FROM person;
CREATE TRIGGER added INSTEAD OF INSERT ON people BEGIN
  SELECT RAISE(IGNORE) WHERE new.who IS NULL; SELECT RAISE(ABORT, 'too young') WHERE new.years < 0; INSERT INTO person
  VALUES ((SELECT max(id) + 1 FROM person), new.who, new.years); END;
CREATE TRIGGER aged INSTEAD OF UPDATE OF years ON people WHEN new.years > old.years BEGIN
  UPDATE person SET age = new.years WHERE name = old.who; END;

-- test: INSERT runs the trigger for each row
INSERT INTO people (who) VALUES ('Cy'), (NULL) RETURNING *;
--> 'Cy', null
INSERT INTO people VALUES ('Di', 1), ('Ed', -1);
--! CONSTRAINT too young
SELECT id, name FROM person WHERE id > 2;
--> 3, 'Cy'
INSERT INTO people VALUES ('Di', 1) ON CONFLICT DO NOTHING;
--! MISUSE no keys for an upsert

-- test: UPDATE takes FROM, and follows WHEN and UPDATE OF
UPDATE people SET years = x.n FROM (SELECT 35 AS n) AS x RETURNING who, years;
--> 'Ann', 35
--> 'Bo', 35
SELECT age FROM person;
--> 35
--> 40
UPDATE people SET who = 'Cy';
--! MISUSE no INSTEAD OF UPDATE trigger for these columns

-- test: DELETE needs a trigger of its own
DELETE FROM people;
--! MISUSE no INSTEAD OF DELETE trigger
CREATE TRIGGER removed INSTEAD OF DELETE ON people BEGIN DELETE FROM person WHERE name = old.who; END;
DELETE FROM people ORDER BY years DESC LIMIT 1 RETURNING who;
--> 'Bo'
SELECT name FROM person;
--> 'Ann'

-- test: a view of an open table passes on whole documents
CREATE TABLE note;
CREATE VIEW notes AS SELECT * FROM note;
CREATE TRIGGER noted INSTEAD OF INSERT ON notes BEGIN INSERT INTO note VALUES {text: upper(new.text)}; END;
CREATE TRIGGER edited INSTEAD OF UPDATE ON notes BEGIN UPDATE note SET text = new.text, was = old.text; END;
INSERT INTO notes VALUES {text: 'a'};
UPDATE notes SET text = text || 'b';
SELECT * FROM note;
--> {text: 'Ab', was: 'A'}

-- test: the triggers stay with a view that is replaced, and go with one that is dropped
CREATE OR REPLACE VIEW people (who, years) AS SELECT name, age FROM person WHERE age > 0;
DROP TRIGGER aged;
SELECT name, tbl_name FROM sqlite_master WHERE type = 'trigger';
--> 'added', 'people'
DROP VIEW people;
SELECT name FROM sqlite_master WHERE type = 'trigger';
--> nothing

-- test: a view takes no other triggers
CREATE TRIGGER bad AFTER INSERT ON people BEGIN SELECT 1; END;
--! MISUSE its triggers are INSTEAD OF
