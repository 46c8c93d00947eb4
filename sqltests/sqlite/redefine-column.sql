CREATE TABLE p (id INTEGER PRIMARY KEY, code text UNIQUE);
CREATE TABLE c (a text DEFAULT 'x' CHECK (a LIKE '1%'), p integer REFERENCES p (id), q integer, FOREIGN KEY (q) REFERENCES p (id));
INSERT INTO p VALUES (1, 'one');
INSERT INTO c VALUES ('12', 1, NULL);

-- test: ALTER COLUMN TO replaces the type, the default and NOT NULL, and converts the rows
ALTER TABLE c ALTER COLUMN "a" TO "a" integer NOT NULL DEFAULT 7;
INSERT INTO c (p) VALUES (1);
SELECT a FROM c;
--> 12
--> 7
INSERT INTO c (a) VALUES (NULL);
--! CONSTRAINT
SELECT sql FROM sqlite_master WHERE name = 'c';
--> 'CREATE TABLE c ("a" integer NOT NULL DEFAULT 7, p integer REFERENCES p (id), q integer, FOREIGN KEY (q) REFERENCES p (id))'
ALTER TABLE c ALTER COLUMN a TO a integer;
INSERT INTO c (p) VALUES (1) RETURNING a;
--> null

-- test: a foreign key beside the column is replaced, and one after the columns stays
ALTER TABLE c ALTER COLUMN p TO p integer;
ALTER TABLE c ALTER COLUMN q TO q integer DEFAULT 1;
SELECT "from" FROM pragma_foreign_key_list('c');
--> 'q'
ALTER TABLE c ALTER COLUMN p TO p integer REFERENCES p (id) ON DELETE CASCADE;
DELETE FROM p;
SELECT count(*) FROM c;
--> 0

-- test: the existing rows must fit the new definition
ALTER TABLE c ALTER COLUMN q TO q integer NOT NULL;
--! CONSTRAINT
ALTER TABLE c ALTER COLUMN q TO q integer NOT NULL DEFAULT 1;
--! CONSTRAINT
ALTER TABLE c ALTER COLUMN a TO a integer REFERENCES p (id);
--! CONSTRAINT
ALTER TABLE c ALTER COLUMN a TO a text CHECK (length(a) > 2);
--! CONSTRAINT
SELECT * FROM c;
--> '12', 1, null

-- test: keys, other names and unknown columns are refused
ALTER TABLE p ALTER COLUMN id TO id text;
--! MISUSE PRIMARY KEY or UNIQUE
ALTER TABLE p ALTER COLUMN code TO code integer;
--! MISUSE PRIMARY KEY or UNIQUE
ALTER TABLE c ALTER COLUMN a TO b text;
--! MISUSE RENAME COLUMN
ALTER TABLE c ALTER COLUMN z TO z text;
--! NOT_FOUND

-- test: a rebuild may not lose the undeclared fields of a table
CREATE TABLE doc (id INTEGER PRIMARY KEY, ...);
INSERT INTO doc VALUES {id: 1, note: 'mine'};
CREATE TABLE __new_doc (id INTEGER PRIMARY KEY);
DROP TABLE doc;
--! MISUSE undeclared field "note"
ALTER TABLE __new_doc ADD COLUMN note text;
DROP TABLE doc;
