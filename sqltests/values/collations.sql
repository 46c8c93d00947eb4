CREATE TABLE u (id INT PRIMARY KEY, email TEXT COLLATE NOCASE, name TEXT);
INSERT INTO u VALUES (1, 'Ann@x', 'zoé'), (2, 'ann@X', 'Émile'), (3, 'bob@x', 'eve'), (4, 'Cy@x', 'Zack');

-- test: a field's collation holds in every comparison
SELECT id FROM u WHERE email = 'ANN@X' AND 'ann@x' = email AND email IN ('aNN@x') AND email BETWEEN 'A' AND 'b' AND (email, 1) = ('ANN@x', 1);
--> 1
--> 2
SELECT CASE email WHEN 'BOB@X' THEN 1 END, email IN (SELECT 'BOB@x'), email IN ['BOB@x'], nullif(email, 'BOB@X'), email = 'BOB@X' COLLATE BINARY FROM u WHERE id = 3;
--> 1, true, true, null, false

-- test: and in ordering, grouping and duplicates
SELECT array_agg(id ORDER BY email DESC, id), count(DISTINCT email), max(email) FROM u;
--> [4, 3, 1, 2], 3, 'Cy@x'
SELECT email, count(*) FROM u GROUP BY email ORDER BY 1;
--> 'Ann@x', 2
--> 'bob@x', 1
--> 'Cy@x', 1
SELECT count(*) FROM (SELECT DISTINCT email FROM u);
--> 3
SELECT email FROM u EXCEPT SELECT 'ANN@X' EXCEPT SELECT 'cy@x';
--> 'bob@x'
SELECT count(*) OVER (PARTITION BY e) FROM (SELECT email AS e FROM u LIMIT 9) WHERE e < 'B';
--> 2
--> 2
SELECT count(*) FROM u a JOIN u b USING (email);
--> 6

-- test: COLLATE on an expression
SELECT id FROM u WHERE name = 'ZACK' COLLATE NOCASE OR name || '' COLLATE NOCASE = 'EVE' OR name COLLATE RTRIM = 'zoé  ';
--> 1
--> 3
--> 4
SELECT name AS n FROM u WHERE id > 2 ORDER BY n COLLATE NOCASE;
--> 'eve'
--> 'Zack'
SELECT 'É' = 'é' COLLATE NOCASE;
--> false
SELECT 'a' COLLATE klingon_1;
--! NOT_FOUND no collation named

-- test: a locale orders strings, and never makes two equal
SELECT array_agg(name ORDER BY name COLLATE "fr"), min(name COLLATE "fr_FR"), count(*) FILTER (WHERE name COLLATE "fr" < 'f') FROM u;
--> ['Émile', 'eve', 'Zack', 'zoé'], 'Émile', 2
SELECT 'ä' < 'z' COLLATE "de", 'ä' < 'z' COLLATE "sv", 'é' = 'e' COLLATE "fr", 'é' COLLATE "fr" BETWEEN 'e' AND 'f';
--> true, false, false, true

-- test: no key is in the order of a locale
CREATE INDEX ON u (name COLLATE "fr");
--! MISUSE differs from host to host
CREATE TABLE city (name TEXT PRIMARY KEY COLLATE "fr");
INSERT INTO city VALUES ('Zurich'), ('Évry');
SELECT name FROM city WHERE name > 'D' ORDER BY name;
--> 'Évry'
--> 'Zurich'

-- test: a unique NOCASE field, which keeps its spelling
CREATE UNIQUE INDEX ON u (email);
--! CONSTRAINT already has a row
CREATE TABLE v (email TEXT DEFAULT '' COLLATE NOCASE PRIMARY KEY, n INT);
INSERT INTO v VALUES ('Ann', 1);
INSERT INTO v VALUES ('ANN', 2);
--! CONSTRAINT email = "ANN"
INSERT INTO v VALUES ('aNN', 3) ON CONFLICT (email) DO UPDATE SET n = excluded.n RETURNING email, n, pk();
--> 'Ann', 3, ['Ann']

-- test: an index serves only comparisons under its own collation
CREATE INDEX folded ON u (name COLLATE NOCASE);
CREATE INDEX own ON u (email);
EXPLAIN SELECT id FROM u WHERE name = 'EVE' COLLATE NOCASE;
--~ ^index.Scan\("folded"
EXPLAIN SELECT id FROM u WHERE name = 'eve' OR email = 'x' COLLATE BINARY;
--~ ^table.Scan
EXPLAIN SELECT id FROM u WHERE email LIKE 'AN%' ORDER BY email;
--~ ^index.Scan\("own", prefix(?!.*Sort)
SELECT id FROM u WHERE email LIKE 'AN%' AND name > 'f' COLLATE NOCASE;
--> 1
--> 2

-- test: a foreign key goes by its parent's collation
CREATE TABLE p (code TEXT PRIMARY KEY COLLATE NOCASE);
CREATE TABLE c (code TEXT REFERENCES p ON DELETE CASCADE);
CREATE INDEX ON c (code);
INSERT INTO p VALUES ('Ab');
INSERT INTO c VALUES ('aB'), ('AB');
DELETE FROM p;
SELECT count(*) FROM c;
--> 0

-- test: ALTER changes a collation, and builds the indexes again
CREATE UNIQUE INDEX ON u (name);
INSERT INTO u VALUES (5, 'e', 'EVE');
ALTER TABLE u ALTER COLUMN name TYPE TEXT COLLATE NOCASE;
--! CONSTRAINT already has a row
