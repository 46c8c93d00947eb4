CREATE TABLE t (id INTEGER PRIMARY KEY, price DECIMAL(10, 2), qty INTEGER, rate DOUBLE, wide NUMERIC(30, 4), ...);
INSERT INTO t (id, price, qty, rate, wide, extra) VALUES
  (1, 0.1, 3, 0.1, 12345678901234567890.12345, 0.2), (2, 1.005, 7, 0.5, -0.00005, 3), (3, 1.5, 2, NULL, NULL, NULL);

-- test: a value is rounded as the decimal that it represents
SELECT price, CAST(wide AS TEXT) FROM t;
--> 0.1, '12345678901234567890.1235'
--> 1.01, '-0.0001'
--> 1.5, null
UPDATE t SET price = 99999999.995;
--! TYPE does not fit in DECIMAL(10, 2)

-- test: arithmetic is exact, also in the subexpressions that meet a decimal
SELECT price * 3, price + extra, price - 0.3, 0.35 % price, -price, qty * 0.1 * price, price * '3', mod(0.35, price) FROM t WHERE id = 1;
--> 0.3, 0.3, -0.2, 0.05, -0.1, 0.03, 0.3, 0.05
SELECT price * CASE WHEN qty > 1 THEN 0.1 * 3 ELSE 1 END, price * coalesce(extra + 0.1, 1), price * (qty / 2), price * abs(0.1 - 0.4) FROM t WHERE id = 1;
--> 0.03, 0.03, 0.1, 0.03
SELECT 0.1 * 3, CAST(0.1 * 3 AS DECIMAL(20, 18)), CAST(1.115 * 3 AS DECIMAL(5, 2));
--> 0.30000000000000004, 0.3, 3.35

-- test: beside a DOUBLE the result is a DOUBLE
SELECT price * 3 * rate, typeof(price * rate), typeof(wide + rate), typeof(price * sqrt(9)), typeof(price), typeof(coalesce(price, rate)) FROM t WHERE id = 1;
--> 0.03, 'double', 'double', 'double', 'decimal', 'double'

-- test: a quotient has 15 digits, or four more places than its operands
SELECT price / 3, 1 / price, price / 0, CAST(wide / 7 AS TEXT) FROM t WHERE id = 1;
--> 0.0333333333333333, 10, null, '1763668414462081127.1605'

-- test: comparisons are exact
SELECT price * 3 = 0.1 + 0.2, price IN (0.3 - 0.2, 5), price BETWEEN 0.4 - 0.3 AND 1, nullif(price, 0.3 - 0.2), CASE price WHEN 0.3 - 0.2 THEN 1 END, 0.3 - 0.2 IN (SELECT price FROM t), (price, id) = (0.3 - 0.2, 1) FROM t WHERE id = 1;
--> true, true, true, null, 1, true, true
SELECT wide = 12345678901234567890.1235, wide = '12345678901234567890.1235', wide > 12345678901234567890.1234, price = 0.10000000000000000001 FROM t WHERE id = 1;
--> true, true, true, false

-- test: the bound of an index is not rounded
CREATE INDEX ON t (price);
CREATE INDEX ON t (wide DESC);
SELECT id FROM t WHERE price = 1.005;
--> nothing
SELECT id FROM t WHERE price > 1.005 AND price < 1.50000000000000000001 ORDER BY price;
--> 2
--> 3
SELECT id FROM t WHERE wide = 12345678901234567890.1235;
--> 1

-- test: functions
SELECT round(price * 1.5, 2), trunc(price, 1), floor(-price), ceil(price), abs(-price), sign(price), greatest(price, 1.1 * 3), CAST(price + 0.49 AS INTEGER) FROM t WHERE id = 2;
--> 1.52, 1, -2, 2, 1.01, 1, 3.3, 2

-- test: text shows the scale
SELECT CAST(price AS TEXT), price || '', concat(price * price), printf('%s %.0f %.2f', price, price, price + 1.175), to_char(price, 'FM0.00'), price LIKE '%.50', round(price, 3) || '' FROM t WHERE id = 3;
--> '1.50', '1.50', '2.2500', '1.50 2 2.68', '1.50', true, '1.500'
SELECT string_agg(price, ' '), max(price) || '', (SELECT price FROM t WHERE id = 3) || '', sum(price * qty) || '' FROM t;
--> '0.10 1.01 1.50', '1.50', '1.50', '10.37'
CREATE VIEW v AS SELECT price FROM t WHERE id = 3 UNION ALL SELECT 0.1 UNION ALL VALUES (2);
SELECT (price * 3) || '' FROM v;
--> '4.50'
--> '0.30'
--> '6.00'

-- test: aggregates and windows
SELECT sum(price * 3), total(price) FILTER (WHERE id > 9), avg(price), sum(DISTINCT price), CAST(sum(wide) AS TEXT) FROM t;
--> 7.83, 0, 0.87, 2.61, '12345678901234567890.1234'
SELECT price || '', sum(price * 3) FROM t WHERE id = 1 GROUP BY ROLLUP (price) ORDER BY 1;
--> null, 0.3
--> '0.10', 0.3
SELECT sum(price) OVER (ORDER BY id ROWS 1 PRECEDING), lag(price, 1, 0.1) OVER (ORDER BY id) * 3, count(*) OVER (ORDER BY price RANGE 0.91 PRECEDING), count(*) OVER (ORDER BY wide RANGE 1 PRECEDING) FROM t ORDER BY id;
--> 0.1, 0.3, 1, 1
--> 1.11, 0.3, 2, 1
--> 2.51, 3.03, 2, 1

-- test: a key of GROUP BY may meet a decimal
SELECT CAST(qty * 1.115 AS DECIMAL(5, 2)), qty * 1.115 * sum(price) FROM t WHERE id = 1 GROUP BY qty * 1.115;
--> 3.35, 0.3345

-- test: common tables
WITH RECURSIVE r (n, total) AS (SELECT 0, 0.1 UNION ALL SELECT n + 1, total + (SELECT price FROM t WHERE id = 1) FROM r WHERE n < 2) SELECT total FROM r;
--> 0.1
--> 0.2
--> 0.3
WITH tax AS (SELECT 0.7 AS share) SELECT price * share FROM t, tax WHERE id = 1;
--> 0.07

-- test: a value for a DECIMAL field is computed exactly
CREATE TABLE u (a DECIMAL(5, 2) DEFAULT 1.115 * 3, n INTEGER, g DECIMAL(5, 2) GENERATED ALWAYS AS (n * 1.115), o (b DECIMAL(22, 2)), CHECK (a * 3 != 0.3));
INSERT INTO u (n) VALUES (3);
INSERT INTO u VALUES {a: 1.115 * 3, n: 3, o: {b: 12345678901234567890.125}};
INSERT INTO u (a, n) SELECT qty * 1.115, qty FROM t WHERE id = 1;
SELECT a, g, o.b || '' FROM u;
--> 3.35, 3.35, null
--> 3.35, 3.35, '12345678901234567890.13'
--> 3.35, 3.35, null
UPDATE u SET a = 0.1;
--! CONSTRAINT CHECK
CREATE TABLE bad (a DECIMAL(2, 1) DEFAULT 10);
--! TYPE does not fit

-- test: a decimal in a field of another type
CREATE TABLE u (n INTEGER, d DOUBLE, s TEXT);
INSERT INTO u SELECT price, price, price FROM t WHERE id = 3;
INSERT INTO u SELECT DISTINCT price, price, price FROM t WHERE id = 3;
UPDATE u SET n = n + CAST(0.5 AS DECIMAL(2, 1));
SELECT * FROM u;
--> 3, 1.5, '1.50'
--> 3, 1.5, '1.50'

-- test: upserts, triggers, RETURNING and foreign keys
CREATE TABLE log (old_price TEXT, change DOUBLE);
CREATE TRIGGER logged AFTER UPDATE ON t BEGIN INSERT INTO log VALUES (OLD.price, NEW.price - OLD.price); END;
INSERT INTO t (id, price) VALUES (1, 0.204) ON CONFLICT (id) DO UPDATE SET price = price + excluded.price RETURNING price * 3, price || '';
--> 0.9, '0.30'
SELECT * FROM log;
--> '0.10', 0.2
CREATE TABLE parent (k DECIMAL(22, 2) PRIMARY KEY);
CREATE TABLE child (k DECIMAL(24, 4) REFERENCES parent ON DELETE CASCADE);
INSERT INTO parent VALUES (12345678901234567890.12);
INSERT INTO child VALUES (12345678901234567890.1201);
--! CONSTRAINT parent
INSERT INTO child VALUES (12345678901234567890.12);
DELETE FROM parent;
SELECT count(*) FROM child;
--> 0

-- test: CREATE TABLE AS keeps the size of a field or a CAST
CREATE TABLE u AS SELECT price, CAST(rate AS NUMERIC(4, 3)) AS r, price * qty AS total FROM t;
SELECT type FROM pragma_table_info('u');
--> 'DECIMAL(10, 2)'
--> 'DECIMAL(4, 3)'
--> 'BIGDECIMAL'

-- test: a CAST in a view or a trigger rounds
CREATE VIEW v AS SELECT CAST(1.25 AS DECIMAL(2, 1)) AS x;
CREATE TRIGGER copied AFTER DELETE ON t BEGIN INSERT INTO t (id, rate) SELECT 9, CAST(1.25 AS DECIMAL(2, 1)); END;
DELETE FROM t WHERE id = 1;
SELECT x, rate FROM v, t WHERE id = 9;
--> 1.3, 1.3

-- test: ALTER TABLE converts the values, or changes nothing
CREATE UNIQUE INDEX ON t (price);
ALTER TABLE t ALTER price TYPE DECIMAL(2, 2);
--! TYPE does not fit
ALTER TABLE t ALTER price TYPE DECIMAL(5, -1);
--! CONSTRAINT price
ALTER TABLE t ALTER price TYPE DECIMAL(5, 1);
ALTER TABLE t ALTER rate TYPE DECIMAL(5, 3);
ALTER TABLE t ADD COLUMN fee DECIMAL(5, 2) DEFAULT 1.115 * 3;
SELECT id, rate || '', fee FROM t WHERE price = 1;
--> 2, '0.500', 3.35
ALTER TABLE t ALTER rate TYPE TEXT;
ALTER TABLE t ALTER price TYPE INTEGER;
ALTER TABLE t ALTER fee TYPE DOUBLE;
ALTER TABLE t ALTER wide TYPE BIGDECIMAL;
UPDATE t SET wide = 0.123456;
SELECT price, rate, typeof(fee), wide FROM t;
--> 0, '0.100', 'double', 0.123456
--> 1, '0.500', 'double', 0.123456
--> 2, null, 'double', 0.123456

-- test: a rate that is chosen among literals is exact beside a decimal
SELECT price * share FROM (SELECT DISTINCT price, CASE WHEN qty > 5 THEN 0.19 ELSE 0.07 END AS share FROM t WHERE id = 1);
--> 0.007
WITH tax (share) AS (VALUES (0.19), (0.07)) SELECT price * (SELECT max(share) FROM tax), typeof(price * (SELECT max(rate) FROM t)) FROM t WHERE id = 1;
--> 0.019, 'double'
SELECT price * share FROM t, UNNEST([0.19, 0.7]) AS share WHERE id = 1;
--> 0.019
--> 0.07
SELECT amount * 3 FROM t, UNNEST([price, 0.7]) AS amount WHERE id = 1;
--> 0.3
--> 2.1

-- test: a computed column is exact beside a decimal in UNION, VALUES and IN
SELECT x * 3 FROM (SELECT price AS x FROM t WHERE id = 1 UNION SELECT 0.3 - 0.2 UNION SELECT qty * 0.1 FROM t WHERE id = 1) ORDER BY 1;
--> 0.3
--> 0.9
VALUES (CAST(1 AS DECIMAL(5, 2))), (0.1 + 0.2);
--> 1
--> 0.3
SELECT price * 3 IN (SELECT qty * 0.1 FROM t), price * 3 IN (SELECT qty * rate FROM t WHERE id = 1), wide IN (VALUES (12345678901234567890.1235)) FROM t WHERE id = 1;
--> true, false, true

-- test: a key of ROLLUP may meet a decimal
SELECT CAST(qty * 1.115 AS DECIMAL(5, 2)), grouping(qty * 1.115), count(*) FROM t WHERE id = 1 GROUP BY ROLLUP (qty * 1.115) ORDER BY 2;
--> 3.35, 0, 1
--> null, 1, 1

-- test: a column that a subquery in FROM computes is exact where it meets a decimal, and only there
SELECT share, price * share, typeof(price * drift) FROM (SELECT price, qty * 0.1 AS share, qty * rate AS drift FROM t WHERE id = 1);
--> 0.30000000000000004, 0.03, 'double'
WITH a AS (SELECT price, qty * 0.1 AS share FROM t WHERE id = 1), b AS (SELECT price, 1 - share AS rest FROM a) SELECT sum(price) * rest FROM b GROUP BY ROLLUP (rest) ORDER BY 1;
--> null
--> 0.07
SELECT price * share, round(price * deep, 2) FROM t, LATERAL (SELECT qty * 0.1 AS share, deep FROM (SELECT qty * 0.5 AS deep)) WHERE id = 1;
--> 0.03, 0.15
UPDATE t SET wide = amount FROM (VALUES (2, 1234567890123456.7891)) AS given (k, amount) WHERE id = k RETURNING wide || '';
--> '1234567890123456.7891'

-- test: a scalar subquery is exact where it meets a decimal
SELECT (SELECT 0.1 * 3), price * (SELECT 0.1 * 3), price * 3 = (SELECT u.qty * 0.1 FROM t AS u WHERE u.id = t.id) FROM t WHERE id = 1;
--> 0.30000000000000004, 0.03, true
