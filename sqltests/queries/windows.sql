CREATE TABLE sale (id INT PRIMARY KEY, shop TEXT, n INT, day TIMESTAMP);
INSERT INTO sale VALUES
  (1, 'a', 10, '2025-01-01'), (2, 'a', 20, '2025-01-02'), (3, 'a', 20, '2025-01-09'),
  (4, 'b', 5, '2025-01-10'), (5, 'b', NULL, '2025-02-10');

-- test: ranks count peers alike
SELECT id, row_number() OVER w, rank() OVER w, dense_rank() OVER w, cume_dist() OVER w FROM sale WINDOW w AS (ORDER BY n) ORDER BY id;
--> 1, 3, 3, 3, 0.6
--> 2, 4, 4, 4, 1
--> 3, 5, 4, 4, 1
--> 4, 2, 2, 2, 0.4
--> 5, 1, 1, 1, 0.2

-- test: the default frame ends at the last peer, and without an order is the whole partition
SELECT sum(n) OVER (PARTITION BY shop ORDER BY n), sum(n) OVER (PARTITION BY shop), count(*) OVER () FROM sale ORDER BY id;
--> 10, 50, 5
--> 50, 50, 5
--> 50, 50, 5
--> 5, 5, 5
--> null, 5, 5

-- test: frames of rows, which may be empty
SELECT sum(n) OVER (ORDER BY id ROWS 1 PRECEDING), min(n) OVER (ORDER BY id ROWS BETWEEN 1 FOLLOWING AND 2 FOLLOWING),
  count(*) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND 2 PRECEDING) FROM sale;
--> 10, 20, 0
--> 30, 5, 0
--> 40, 5, 0
--> 25, null, 0
--> 5, null, 0

-- test: a range goes by values, in either direction, and NULL has only its peers
SELECT count(*) OVER (ORDER BY n RANGE 5 PRECEDING), count(*) OVER (ORDER BY n DESC RANGE 10 PRECEDING) FROM sale ORDER BY id;
--> 2, 3
--> 2, 2
--> 2, 2
--> 1, 2
--> 1, 1

-- test: a range over times takes an interval
SELECT count(*) OVER (ORDER BY day RANGE INTERVAL '7 days' PRECEDING) FROM sale;
--> 1
--> 2
--> 2
--> 2
--> 1
SELECT count(*) OVER (ORDER BY day RANGE 7 PRECEDING) FROM sale;
--! TYPE an INTERVAL

-- test: groups and exclusions
SELECT array_agg(id) OVER (w GROUPS 1 PRECEDING), array_agg(id) OVER (w GROUPS 1 PRECEDING EXCLUDE TIES),
  sum(id) OVER (w GROUPS 1 PRECEDING EXCLUDE GROUP), sum(id) OVER (w GROUPS 1 PRECEDING EXCLUDE CURRENT ROW)
FROM sale WHERE shop = 'a' WINDOW w AS (ORDER BY n);
--> [1], [1], null, null
--> [1, 2, 3], [1, 2], 1, 4
--> [1, 2, 3], [1, 3], 1, 3

-- test: lag, lead and the values of a frame
SELECT lag(n) OVER w, lead(n, 2, -1) OVER w, first_value(n) OVER w, last_value(n) OVER w, nth_value(n, 2) OVER w, ntile(2) OVER w
FROM sale WHERE id < 5 WINDOW w AS (ORDER BY id);
--> null, 20, 10, 10, null, 1
--> 10, 5, 10, 20, 20, 1
--> 20, -1, 10, 20, 20, 2
--> 20, -1, 10, 5, 20, 2

-- test: every aggregate slides, with FILTER too
SELECT string_agg(id, '-') OVER w, avg(n) FILTER (WHERE n > 5) OVER w, var_pop(n) OVER w, bool_or(n > 10) OVER w
FROM sale WINDOW w AS (ORDER BY id ROWS 1 PRECEDING);
--> '1', 10, 0, false
--> '1-2', 15, 25, true
--> '2-3', 20, 0, true
--> '3-4', 20, 56.25, true
--> '4-5', null, 0, false

-- test: a sliding sum of doubles does not drift
SELECT sum(x) OVER (ROWS 1 PRECEDING) FROM UNNEST([1e20, 1.5, 1.25]) AS x LIMIT 1 OFFSET 2;
--> 2.75

-- test: windows come after grouping and HAVING, and before DISTINCT and LIMIT
SELECT shop, sum(n), rank() OVER (ORDER BY sum(n) DESC), sum(sum(n)) OVER () FROM sale GROUP BY shop;
--> 'a', 50, 1, 55
--> 'b', 5, 2, 55
SELECT count(*) OVER () FROM sale GROUP BY shop HAVING sum(n) > 10;
--> 1
SELECT DISTINCT count(*) OVER (PARTITION BY shop) AS c FROM sale ORDER BY c;
--> 2
--> 3
SELECT id FROM sale ORDER BY row_number() OVER (ORDER BY n DESC, id DESC) LIMIT 1;
--> 3

-- test: a filter on a subquery stays above its window
SELECT place FROM (SELECT id, row_number() OVER (ORDER BY id) AS place FROM sale) WHERE id = 4;
--> 4

-- test: a window in a correlated subquery starts afresh for each row
SELECT (SELECT max(r) FROM (SELECT row_number() OVER () AS r FROM sale i WHERE i.shop = o.shop)) FROM sale o WHERE id IN (1, 4);
--> 3
--> 2

-- test: a key in the window's order spares its sort
EXPLAIN SELECT sum(n) OVER (ORDER BY id) FROM sale;
--~ ^table.Scan\("sale"\) \| rows.Window

-- test: misplaced and malformed windows are refused
SELECT id FROM sale WHERE row_number() OVER () = 1;
--! MISUSE is not allowed in WHERE
SELECT rank() OVER (ORDER BY n) AS r FROM sale GROUP BY r;
--! MISUSE is not allowed in GROUP BY
SELECT sum(rank() OVER ()) FROM sale;
--! MISUSE window function
SELECT row_number() FROM sale;
--! SYNTAX needs OVER
SELECT lower(shop) OVER () FROM sale;
--! SYNTAX neither
SELECT sum(n) OVER missing FROM sale;
--! NOT_FOUND no window named
SELECT sum(n) OVER (ROWS BETWEEN CURRENT ROW AND 1 PRECEDING) FROM sale;
--! SYNTAX cannot end before it starts
SELECT sum(n) OVER (ROWS -1 PRECEDING) FROM sale;
--! TYPE whole number from 0
SELECT sum(n) OVER (RANGE 1 PRECEDING) FROM sale;
--! MISUSE ORDER BY of one expression
SELECT count(DISTINCT n) OVER () FROM sale;
--! SYNTAX no DISTINCT
SELECT ntile(0) OVER () FROM sale;
--! TYPE whole number of at least 1
SELECT shop, rank() OVER (ORDER BY n) FROM sale GROUP BY shop;
--! MISUSE add it to GROUP BY

-- test: a view keeps its windows
CREATE VIEW running AS SELECT id, sum("n") OVER (w ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING EXCLUDE CURRENT ROW) AS s FROM sale WINDOW w AS (ORDER BY "id");
SELECT s FROM running WHERE id = 2;
--> 30
