CREATE TABLE a (id INT PRIMARY KEY, name TEXT);
CREATE TABLE part (id INT PRIMARY KEY, doc (size INT, tint TEXT, ...));
INSERT INTO a VALUES (1, 'x');
INSERT INTO part VALUES (1, {size: 5});

-- test: a view with a list of columns keeps those columns when its table gains one
CREATE VIEW plain AS SELECT * FROM a;
CREATE VIEW joined (n, label, other) AS SELECT a.*, p.id FROM a JOIN part p USING (id);
CREATE VIEW stacked (n, label) AS SELECT * FROM plain UNION ALL SELECT * FROM (SELECT * FROM a);
ALTER TABLE a ADD COLUMN room TEXT DEFAULT 'r';
SELECT * FROM joined;
--> 1, 'x', 1
SELECT * FROM stacked;
--> 1, 'x'
--> 1, 'x'
SELECT * FROM plain;
--> 1, 'x', 'r'

-- test: a view with a list of columns stops what would shift them
CREATE VIEW named (n, label) AS SELECT * FROM a;
ALTER TABLE a DROP COLUMN name;
--! MISUSE the view "named" uses name
CREATE VIEW merged (n, label, doc) AS SELECT * FROM a JOIN part USING (id);
ALTER TABLE a ADD COLUMN room TEXT;
--! MISUSE list the fields in the view

-- test: what reads a nested field through a JSON path stops its rename and its drop
CREATE INDEX by_size ON part (json_extract(doc, '$.size'));
ALTER TABLE part RENAME COLUMN doc.size TO width;
--! MISUSE the index "by_size" uses doc.size
DROP INDEX by_size;
CREATE VIEW big AS SELECT id FROM part WHERE doc @> {size: 5};
ALTER TABLE part DROP COLUMN doc.size;
--! MISUSE the view "big"
DROP VIEW big;
CREATE TRIGGER note AFTER INSERT ON part BEGIN UPDATE a SET name = NEW.doc #>> '{size}'; END;
ALTER TABLE part RENAME COLUMN doc.size TO width;
--! MISUSE the trigger "note"
ALTER TABLE part ADD COLUMN shown INT AS (doc->>'size');
ALTER TABLE part RENAME COLUMN doc.size TO width;
--! MISUSE the generated field shown
ALTER TABLE part RENAME COLUMN doc.tint TO hue;
SELECT shown FROM part;
--> 5
