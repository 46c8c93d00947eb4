CREATE TABLE main.[odd table] ("a\b" INT, [two words] TEXT, doc ANY);
INSERT INTO 'odd table' VALUES (1, '\xAF', {tags: [[1], [2, 3]]});

-- test: names are in double quotes or square brackets, and no backslash is an escape
SELECT "a\b", t.[two words] FROM main."odd table" AS[t];
--> 1, '\\xAF'
SELECT "absent" FROM [odd table];
--! NOT_FOUND absent

-- test: paths and arrays keep their brackets
SELECT doc.tags[1][0], doc['tags'][0], ARRAY[4, 5] FROM [odd table];
--> 2, [1], [4, 5]

-- test: operators bind as they do in SQLite
SELECT 2 * 1 || 2, -1 || 2 /* the last comment need not end;
--> 24, '-12'

-- test: a view is stored in our own SQL, and keeps the names of its columns
CREATE VIEW v AS SELECT [two words] || '!' FROM [odd table];
SELECT * FROM v;
--> {"[two words] || '!'": '\\xAF!'}

-- test: only the default schemas exist
SELECT * FROM other.[odd table];
--! SYNTAX there is no schema "other"
