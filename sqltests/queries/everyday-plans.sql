CREATE TABLE users (id INT PRIMARY KEY, name TEXT, email TEXT UNIQUE);
CREATE TABLE shops (id INT PRIMARY KEY, name TEXT);
CREATE TABLE orders (id INT PRIMARY KEY, ...);
INSERT INTO users SELECT n, 'user ' || n, n || '@x' FROM generate_series(1, 100) n;
INSERT INTO shops SELECT n, 'shop ' || n FROM generate_series(1, 4) n;
INSERT INTO orders (id, buyer, shop, status, coupon, total, created)
SELECT n, n % 100 + 1, n % 4 + 1, iif(n % 200 = 0, 'open', 'done'), iif(n % 150 = 0, 'tea', NULL), n % 37, n
FROM generate_series(1, 600) n;
CREATE INDEX by_status ON orders (status);
CREATE INDEX by_buyer ON orders (buyer, created);
CREATE INDEX by_shop ON orders (shop, created);
CREATE INDEX by_created ON orders (created);
CREATE INDEX by_coupon ON orders (coupon);
CREATE VIEW cards AS SELECT o.id, o.created, u.name FROM orders o JOIN users u ON u.id = o.buyer;
CREATE VIEW spending AS SELECT buyer, sum(total) AS spent FROM orders GROUP BY buyer;

-- test: joins are ordered for the ORDER BY, the LIMIT and the most selective table
EXPLAIN SELECT o.total, u.name FROM orders o JOIN users u ON u.id = o.buyer ORDER BY o.created DESC LIMIT 5;
--~ ^index.ScanReverse\("by_created"\) \| join.Lookup\(table.Scan\("users", \[o.buyer\]\)\) \| rows.Take
EXPLAIN SELECT s.name FROM shops s JOIN orders o ON o.shop = s.id WHERE o.buyer = 7;
--~ index.Scan\("by_buyer", \[7\]\)
EXPLAIN SELECT o.id FROM orders o LEFT JOIN users u ON u.id = o.buyer WHERE u.email = '7@x';
--~ ^index.Scan\("users_email_idx".*join.Lookup\(index.Scan\("by_buyer"
EXPLAIN SELECT o.id FROM orders o LEFT JOIN users u ON u.id = o.buyer WHERE o.id = 3;
--> 'table.Scan("orders", [3]) | rows.Project(o.id)'

-- test: the index goes by how rare a value is
EXPLAIN SELECT total FROM orders WHERE status = 'done' AND buyer = 7;
--~ ^index.Scan\("by_buyer"
EXPLAIN SELECT total FROM orders WHERE shop = 1 AND status = 'open';
--~ ^index.Scan\("by_status"
EXPLAIN SELECT total FROM orders WHERE status = 'done';
--~ ^table.Scan\("orders"\)
EXPLAIN SELECT total FROM orders WHERE coupon IS NOT NULL;
--~ ^index.Scan\("by_coupon", \(NULL, ∞\)\)

-- test: views are merged, and filters reach their tables
EXPLAIN SELECT * FROM cards ORDER BY created DESC LIMIT 5;
--~ ^index.ScanReverse\("by_created"\)(?!.*Sort)
EXPLAIN SELECT * FROM spending WHERE buyer = 7;
--~ ^index.Scan\("by_buyer", \[7\]\)
EXPLAIN SELECT u.name, s.spent FROM users u JOIN spending s ON s.buyer = u.id WHERE u.id = 7;
--~ index.Scan\("by_buyer", \[
EXPLAIN SELECT * FROM (SELECT buyer, sum(total) OVER (PARTITION BY buyer ORDER BY created) AS so_far FROM orders) o WHERE buyer = 7;
--~ ^index.Scan\("by_buyer", \[7\]\)(?!.*Sort)
EXPLAIN SELECT total FROM orders WHERE (7 IS NULL OR buyer = 7) AND (NULL IS NULL OR shop = NULL);
--> 'index.Scan("by_buyer", [7]) | rows.Project(total)'
EXPLAIN WITH done AS (SELECT id, total FROM orders WHERE status = 'done') SELECT a.total - b.total FROM done a, done b WHERE a.id = 1 AND b.id = 2;
--~ ^table.Scan\("orders", \[.\]\).*table.Scan\("orders", \[.\]\)

-- test: subqueries in conditions use indexes
EXPLAIN SELECT name FROM users u WHERE EXISTS (SELECT 1 FROM orders o WHERE o.buyer = u.id AND o.status = 'open');
--~ ^index.Scan\("by_status", \['open'\]\) \| join.Lookup\(table.Scan\("users"
EXPLAIN SELECT name FROM users u WHERE id < 4 AND NOT EXISTS (SELECT 1 FROM orders o WHERE o.buyer = u.id);
--~ join.AntiLookup\(index.Scan\("by_buyer"
EXPLAIN SELECT total FROM orders WHERE buyer = 7 OR id IN (SELECT id FROM shops);
--~ ^index.Scan\("by_buyer".*set.Append\(table.Scan\("orders", each of
EXPLAIN SELECT total FROM orders WHERE (buyer, created) IN (SELECT id, 3 FROM shops);
--~ index.Scan\("by_(buyer|created)"
EXPLAIN SELECT total FROM orders WHERE (buyer, created) IN (VALUES (4, 3), (5, 4));
--~ join.Lookup\(index.Scan
SELECT id FROM orders WHERE (buyer, created) IN (VALUES (4, 3), (4, 3), (5, 5));
--> 3
EXPLAIN SELECT o.id FROM orders o JOIN users u ON u.id = o.buyer WHERE (u.id = 1 AND o.total = 2) OR (u.id = 3 AND o.total = 4);
--~ table.Scan\("users", \[1\] ∪ \[3\]\)

-- test: an index gives a part of an order, several ranges, or groups
EXPLAIN SELECT id FROM orders ORDER BY created DESC, total LIMIT 5;
--~ ^index.ScanReverse\("by_created"\) \| rows.PartialSort
EXPLAIN SELECT id FROM orders WHERE status = 'open' AND id > 300 ORDER BY id LIMIT 5;
--~ ^index.Scan\("by_status", \['open'\] × \(300, ∞\)\) \| rows.Take
EXPLAIN SELECT total FROM orders INDEXED BY by_shop WHERE shop IN (1, 2) ORDER BY created DESC LIMIT 5;
--~ ^index.ScanReverse\("by_shop", each of \[1, 2\]\) \| rows.Merge
EXPLAIN SELECT buyer, sum(total) FROM orders GROUP BY buyer ORDER BY buyer LIMIT 3;
--~ ^index.Scan\("by_buyer"\) \| rows.AggregateInOrder(?!.*Sort)
EXPLAIN SELECT lag(total) OVER (ORDER BY created) FROM orders ORDER BY created LIMIT 3;
--~ ^index.Scan\("by_created"\)(?!.*Sort)

-- test: some answers need no rows
EXPLAIN SELECT count(*) FROM orders;
--~ rows.Count
EXPLAIN SELECT shop, count(*) FROM orders GROUP BY shop;
--~ ^index.Scan\("by_shop"\) \| rows.Count\(each group\)
EXPLAIN SELECT DISTINCT status FROM orders;
--~ ^index.Scan\("by_status"\) \| rows.OfEachGroup\(any\)
EXPLAIN SELECT shop, max(created) FROM orders GROUP BY shop;
--~ rows.OfEachGroup\(max\)
EXPLAIN QUERY PLAN SELECT id, created FROM orders WHERE buyer = 7;
--> 'Search orders by index by_buyer alone [7]  (about 6 rows)'
DROP INDEX by_created;
EXPLAIN SELECT total FROM orders WHERE created = 77;
--~ ^index.Scan\("by_shop", each value × \[77\]\)

-- test: INDEXED BY and NOT INDEXED are obeyed
EXPLAIN DELETE FROM orders INDEXED BY by_status WHERE status = 'done' AND id = 7;
--~ ^index.Scan\("by_status"
EXPLAIN SELECT total FROM orders NOT INDEXED WHERE buyer = 7;
--~ ^table.Scan\("orders"\)
SELECT total FROM orders INDEXED BY by_buyers;
--! NOT_FOUND by_buyer
CREATE INDEX open_orders ON orders (total) WHERE status = 'open';
SELECT total FROM orders INDEXED BY open_orders;
--! MISUSE does not hold all the rows
