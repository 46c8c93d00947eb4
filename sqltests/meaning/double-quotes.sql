CREATE TABLE t (id INT PRIMARY KEY, name TEXT, n INT, status TEXT);
INSERT INTO t VALUES (1, 'Ann', 10, 'done'), (2, 'Bob', 20, 'name'), (3, NULL, 20, 'open');
CREATE TABLE o;
INSERT INTO o SELECT * FROM t;

-- test: a result column with no alias is a name
SELECT "name", upper("name") FROM t WHERE id = 1;
--> {name: 'Ann', 'upper("name")': 'ANN'}
SELECT "name" FROM o WHERE id = 1;
--> {name: 'Ann'}
SELECT "NAME" FROM t WHERE id = 1;
--> {name: 'Ann'}
INSERT INTO t (id, name) VALUES (4, 'Di') RETURNING "name", "id" + 1;
--> 'Di', 5

-- test: where no such field can exist it stays a string
SELECT "hello";
--> {'"hello"': 'hello'}
SELECT "hello", "name" FROM t WHERE id = 1;
--> 'hello', 'Ann'
SELECT id FROM t WHERE "status" = "done";
--> 1
SELECT id FROM t ORDER BY "nothing";
--! MISUSE ORDER BY was given the string "nothing", which is

-- test: a comparison or arithmetic with only constants is about a field
DELETE FROM t WHERE "id" <> 1 AND "n" + 1 > 20 AND "name" IS NULL RETURNING id;
--> 3
DELETE FROM o WHERE lower("name") IN ('ann', 'cy') RETURNING id;
--> 1
SELECT id FROM o WHERE "name" LIKE 'b%' AND "n" BETWEEN 15 AND 25;
--> 2
SELECT id FROM t WHERE ("id", "n") = (2, 20);
--> 2
SELECT CASE "n" WHEN 10 THEN "few" ELSE "many" END AS size FROM o ORDER BY id;
--> 'many'
--> 'many'
SELECT id FROM t WHERE "id" NOT IN (SELECT id FROM o);
--> 1

-- test: aggregates, GROUP BY and ORDER BY take names
SELECT "n", count("name"), string_agg("status", "|") FROM o GROUP BY "n" ORDER BY "n" DESC;
--> 20, 1, 'name|open'
--> 10, 1, 'done'
SELECT n + 1 AS next FROM t ORDER BY "next" DESC LIMIT 1;
--> 21
SELECT n FROM t UNION SELECT id FROM t ORDER BY "n" DESC LIMIT 1;
--> 20
DELETE FROM t ORDER BY "id" DESC LIMIT 1 RETURNING id;
--> 3

-- test: in a statement that quotes a field, other declared fields are names
SELECT "id", "name" AS who FROM t WHERE id = 1;
--> 1, 'Ann'
UPDATE t SET "status" = "name" WHERE id = 1 RETURNING status;
--> 'Ann'
SELECT "name" AS who FROM t WHERE t."id" = 2;
--> 'Bob'
SELECT a."id" FROM t a JOIN (SELECT 2 AS other) b ON a."id" = "other";
--> 2

-- test: but not opposite an unquoted field, in VALUES or in a literal
SELECT "id" FROM t WHERE status = "name";
--> 2
SELECT "id" FROM t WHERE status IN ("name", "open");
--> 2
--> 3
UPDATE t SET status = "name" WHERE "id" = 1 RETURNING status;
--> 'name'
INSERT INTO t ("id", "name") VALUES (4, "name") RETURNING name;
--> 'name'
SELECT "id", {"k": "name"}, ["name"] FROM t WHERE id = 1;
--> 1, {k: 'name'}, ['name']

-- test: strings of Genji and JSON keep working
SELECT id FROM o WHERE status = "done";
--> 1
SELECT name || " " || status, coalesce(name, "nobody"), "name" AS label FROM t WHERE id = 1;
--> 'Ann done', 'Ann', 'name'
UPDATE o SET status = "Mr " || "X" WHERE id = 1 RETURNING status;
--> 'Mr X'
SELECT {"a b": ["c\n"]}["a b"][0], E'it\'s\t''x''';
--> 'c\n', 'it\'s\t\'x\''

-- test: a CHECK and a view are stored with their quotes decided
CREATE TABLE k ("low" INT CHECK ("low" > 0), "high" INT, kind TEXT CHECK (kind <> "low"), CHECK ("low" < "high"));
INSERT INTO k VALUES (0, 1, 'x');
--! CONSTRAINT the row breaks the constraint "k_check" of table "k":
INSERT INTO k VALUES (2, 1, 'x');
--! CONSTRAINT the row breaks the constraint "k_check2" of table "k":
INSERT INTO k VALUES (1, 2, 'low');
--! CONSTRAINT the row breaks the constraint "k_check1" of table "k":
INSERT INTO k VALUES (1, 2, 'x') RETURNING low;
--> 1
CREATE VIEW v AS SELECT "name", upper("name"), "label" FROM t WHERE "id" = 1;
SELECT * FROM v;
--> {name: 'Ann', 'upper("name")': 'ANN', '"label"': 'label'}
SELECT sql FROM __genmai_catalog WHERE name = 'v';
--> 'CREATE VIEW v AS SELECT name, upper(name) AS `upper("name")`, \'label\' AS `"label"` FROM t WHERE id = 1'
