CREATE TABLE u (id INT PRIMARY KEY, email TEXT, gone BOOL, n INT, ...);
INSERT INTO u VALUES
  {id: 1, email: 'Ann@x', n: 1, items: [{sku: 'a'}, {sku: 'b'}, {sku: 'a'}]},
  {id: 2, email: 'ann@X', gone: TRUE, n: 20, items: [{sku: 'b'}, {}, 7]},
  {id: 3, email: 'bob@x', n: 30, items: 'none'};

-- test: an index on an expression serves that expression
CREATE INDEX ON u (lower("email"), (n * 2) DESC);
EXPLAIN SELECT id FROM u WHERE lower(email) = 'ann@x' ORDER BY n * 2 DESC;
--~ ^index.Scan\("u_expr_expr_idx", \['ann@x'\]\)(?!.*Sort)
SELECT id FROM u WHERE lower(email) = 'ann@x' ORDER BY n * 2 DESC;
--> 2
--> 1
UPDATE u SET email = 'ANN@X' WHERE id = 3;
SELECT id FROM u WHERE lower(email) = 'ann@x' AND n * 2 > 50;
--> 3
EXPLAIN SELECT id FROM u WHERE upper(email) = 'ANN@X';
--~ ^table.Scan

-- test: a unique partial index on an expression, as the target of an upsert
CREATE UNIQUE INDEX live ON u (lower(email)) WHERE u.gone IS NULL;
INSERT INTO u (id, email) VALUES (4, 'BOB@x');
--! CONSTRAINT lower(email) = "bob@x"
INSERT INTO u (id, email, gone) VALUES (4, 'BOB@x', TRUE);
UPDATE u SET gone = NULL WHERE id = 4;
--! CONSTRAINT live
INSERT INTO u (id, email) VALUES (5, 'ANN@x') ON CONFLICT (lower(email)) WHERE gone IS NULL DO UPDATE SET n = n + 1 RETURNING id, n;
--> 1, 2
INSERT INTO u (id, email) VALUES (5, 'ANN@x') ON CONFLICT (lower(email)) DO NOTHING;
--! MISUSE repeat its WHERE
SELECT sql FROM __genmai_catalog WHERE name = 'live';
--> 'CREATE UNIQUE INDEX live ON u (lower(email)) WHERE gone IS NULL'

-- test: a partial index serves only the queries that imply its condition
CREATE INDEX big ON u (email) WHERE n > 10 AND email IS NOT NULL;
EXPLAIN SELECT id FROM u WHERE email = 'bob@x' AND n >= 25;
--~ ^index.Scan\("big"
EXPLAIN SELECT id FROM u WHERE email = 'Ann@x' AND n >= 10;
--~ ^table.Scan
SELECT id FROM u WHERE n > 10 AND email IS NOT NULL ORDER BY email DESC;
--> 3
--> 2
CREATE TABLE child (email TEXT REFERENCES u (email));
--! CONSTRAINT needs table "u"

-- test: an index on a field of an array's elements
CREATE INDEX ON u (items[*].sku);
SELECT items[*].sku FROM u;
--> ['a', 'b', 'a']
--> ['b']
--> null
EXPLAIN SELECT id FROM u WHERE 'a' IN items[*].sku;
--~ ^index.Scan\("u_items.sku_idx", \['a'\]\)
SELECT id FROM u WHERE items[*].sku = 'b';
--> 1
--> 2
EXPLAIN SELECT id FROM u WHERE EXISTS (SELECT 1 FROM UNNEST(u.items) AS item WHERE item.sku = 'a');
--~ ^index.Scan
EXPLAIN SELECT id FROM u, UNNEST(u.items) AS item WHERE item.sku = 'a';
--~ ^index.Scan
SELECT id FROM u, UNNEST(u.items) AS item WHERE item.sku = 'a';
--> 1
--> 1
SELECT id FROM u WHERE items[*].sku > 'a';
--! MISUSE only = asks
CREATE UNIQUE INDEX ON u (items[*].sku);
--! CONSTRAINT an element of items.sku

-- test: what a key must not depend on
CREATE INDEX ON u (random());
--! MISUSE chance, the clock
CREATE INDEX ON u (n) WHERE email > date('now');
--! MISUSE chance, the clock
CREATE INDEX ON u ((SELECT 1));
--! MISUSE a subquery
CREATE INDEX ON u (date(at));
INSERT INTO u VALUES {id: 9, at: 'now'};
--! MISUSE cannot use the clock

-- test: a regular expression can be part of an index
CREATE INDEX ON u (regexp_substr(email, '@.*')) WHERE email ~ '^[ab]';
SELECT id FROM u WHERE regexp_substr(email, '@.*') = '@x' AND email ~ '^[ab]';
--> 3

-- test: ALTER carries a rename into an index, and drops it with its field
CREATE INDEX i ON u (lower(email)) WHERE n > 1;
ALTER TABLE u RENAME COLUMN email TO mail, RENAME COLUMN n TO m;
SELECT sql FROM __genmai_catalog WHERE name = 'i';
--> 'CREATE INDEX i ON u (lower(mail)) WHERE m > 1'
ALTER TABLE u DROP COLUMN m;
SELECT count(*) FROM __genmai_catalog WHERE name = 'i';
--> 0

-- test: generated fields follow their row
CREATE TABLE line (gross DOUBLE AS (net * 1.5) STORED, price INT, net INT GENERATED ALWAYS AS (price * "count") VIRTUAL NOT NULL UNIQUE, count INT DEFAULT 1);
INSERT INTO line VALUES (10, 2) RETURNING *;
--> {gross: 30, price: 10, net: 20, count: 2}
UPDATE line SET count = 3 RETURNING gross;
--> 45
INSERT INTO line VALUES {price: 1, net: 999} RETURNING net;
--> 1
INSERT INTO line (price) VALUES (30);
--! CONSTRAINT net = 30
INSERT INTO line (price) VALUES (NULL);
--! CONSTRAINT NOT NULL
UPDATE line SET net = 1;
--! MISUSE is generated
INSERT INTO line (price, net) VALUES (4, 4);
--! MISUSE is generated

-- test: generated fields and ALTER
ALTER TABLE u ADD COLUMN host TEXT AS (split_part(email, '@', 2));
ALTER TABLE u RENAME COLUMN email TO mail;
UPDATE u SET mail = 'a@y' WHERE id = 1;
SELECT host FROM u;
--> 'y'
--> 'X'
--> 'x'
ALTER TABLE u DROP COLUMN mail;
--! MISUSE is generated from mail
CREATE TABLE loop (a INT AS (b), b INT AS (a));
--! MISUSE depends on itself
CREATE TABLE stamped (a TIMESTAMP AS (now()));
--! MISUSE the clock
