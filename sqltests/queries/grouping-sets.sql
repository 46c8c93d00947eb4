CREATE TABLE sale (id INTEGER PRIMARY KEY, region TEXT, city TEXT, amount INTEGER, place OBJECT);
INSERT INTO sale VALUES
  (1, 'north', 'Oslo', 10, {zip: 1}), (2, 'north', 'Oslo', 20, {zip: 1}), (3, 'north', NULL, 5, {zip: 2}), (4, 'south', 'Rome', 7, {zip: 3});

-- test: grouping tells a total from a NULL key
SELECT region, city, sum(amount), grouping(region, city) AS level FROM sale GROUP BY ROLLUP (region, city) ORDER BY level, 1, 2;
--> 'north', null, 5, 0
--> 'north', 'Oslo', 30, 0
--> 'south', 'Rome', 7, 0
--> 'north', null, 35, 1
--> 'south', null, 7, 1
--> null, null, 42, 3

-- test: an aggregate of a key sees the key in every set
SELECT region, count(region), max(region) FROM sale GROUP BY ROLLUP (region) HAVING region IS NULL;
--> null, 4, 'south'

-- test: each empty set has a row when there are no rows
SELECT region, count(*), sum(amount), array_agg(amount) FROM sale WHERE id > 9 GROUP BY GROUPING SETS ((), region, ());
--> null, 0, null, null
--> null, 0, null, null
SELECT 1 FROM sale WHERE id > 9 GROUP BY ();
--> 1
SELECT count(*) FROM sale WHERE id > 9 GROUP BY region, ROLLUP (city);
--> nothing

-- test: a condition outside does not change the totals
SELECT * FROM (SELECT region, count(*) AS n FROM sale GROUP BY CUBE (region)) WHERE region IS NULL;
--> null, 4

-- test: keys may be positions, aliases, constants and parts of documents
SELECT upper(region) AS name, 'all' AS tag, 'all', count(*) FROM sale WHERE id = 4 GROUP BY ROLLUP (name, 2) ORDER BY 1, 2;
--> null, null, 'all', 1
--> 'SOUTH', null, 'all', 1
--> 'SOUTH', 'all', 'all', 1
SELECT place.zip, count(*) FROM sale WHERE id < 4 GROUP BY ROLLUP (place) ORDER BY 1;
--> null, 3
--> 1, 2
--> 2, 1

-- test: a key keeps its collation
SELECT lower(column1), count(*) FROM (VALUES ('a'), ('A')) GROUP BY ROLLUP (column1 COLLATE NOCASE) ORDER BY 1;
--> null, 2
--> 'a', 2

-- test: a primary key stands for its row only if every set has it
SELECT amount, count(*) FROM sale WHERE id = 1 GROUP BY id, ROLLUP (city);
--> 10, 1
--> 10, 1
SELECT amount FROM sale GROUP BY ROLLUP (id);
--! MISUSE amount may differ within a group

-- test: volatile keys and arguments are read once for a row
CREATE SEQUENCE counter;
SELECT region, sum(nextval('counter')) FROM sale GROUP BY ROLLUP (region) ORDER BY 1;
--> null, 10
--> 'north', 6
--> 'south', 4
SELECT nextval('counter') % 2 AS odd, count(*) FROM sale GROUP BY GROUPING SETS (odd, odd) ORDER BY 1;
--> 0, 2
--> 0, 2
--> 1, 2
--> 1, 2
SELECT nextval('counter');
--> 9

-- test: a view keeps its sets
CREATE VIEW totals AS SELECT region, count(*) AS n FROM sale GROUP BY GROUPING SETS (ROLLUP ((region, city)), ());
SELECT count(*), sum(n) FROM totals;
--> 5, 12

-- test: mistakes are refused
SELECT grouping(city) FROM sale GROUP BY ROLLUP (region);
--! MISUSE city is not one
SELECT region FROM sale WHERE grouping(region) = 0 GROUP BY region;
--! MISUSE is allowed only in
SELECT grouping(region) FROM sale;
--! MISUSE is allowed only in
SELECT 1 FROM sale GROUP BY ROLLUP ();
--! SYNTAX ROLLUP takes a list of keys
SELECT 1 FROM sale GROUP BY CUBE (id, id, id, id, id, id, id, id, id, id, id, id, id);
--! LIMIT 4096 grouping sets

-- test: a join in parentheses may have an alias
SELECT pair.amount, pair.bonus FROM (sale JOIN (VALUES (4, 1)) AS extra (id, bonus) USING (id)) AS pair;
--> 7, 1
SELECT count(*) FROM sale, sale AS other ON sale.id < other.id;
--> 6
SELECT 1 FROM sale INNER LEFT JOIN sale AS other;
--! SYNTAX there is no INNER LEFT JOIN
