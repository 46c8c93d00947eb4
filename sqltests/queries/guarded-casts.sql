-- Rows with an even id hold a number in v, and the others hold a word.
CREATE TABLE t (id INT PRIMARY KEY, k INT, v TEXT);
INSERT INTO t SELECT n, n % 50, CASE n % 2 WHEN 0 THEN '' || n ELSE 'x' || n END FROM UNNEST(generate_series(0, 299)) n;
CREATE TABLE kind (k INT PRIMARY KEY, is_number BOOL);
INSERT INTO kind SELECT n, n % 2 = 0 FROM UNNEST(generate_series(0, 49)) n;
CREATE TABLE even (id INT PRIMARY KEY);
INSERT INTO even SELECT id FROM t WHERE id % 2 = 0;
CREATE VIEW joined AS SELECT v, CAST(v AS INT) AS number FROM t JOIN kind USING (k) WHERE is_number;
CREATE VIEW listed AS SELECT v FROM t WHERE id IN (SELECT id FROM even);

-- test: a cast of a view's column sees only the rows of the view
SELECT count(*) FROM joined WHERE CAST(v AS INT) > 100;
--> 99
SELECT count(*) FROM listed WHERE CAST(v AS INT) > 100;
--> 99
SELECT count(*) FROM joined JOIN even ON even.id = CAST(v AS INT) WHERE even.id = 4;
--> 1
SELECT count(*) FROM even WHERE id = 4 AND id IN (SELECT number FROM joined);
--> 1

-- test: a subquery guards the conditions after it
SELECT count(*) FROM t WHERE id IN (SELECT id FROM even) AND CAST(v AS INT) > 5;
--> 147
SELECT count(*) FROM t WHERE EXISTS (SELECT 1 FROM kind WHERE kind.k = t.k AND is_number) AND CAST(v AS INT) > 5;
--> 147
SELECT count(*) FROM t WHERE id IN (SELECT id FROM even) AND json_extract(v, '$') > 5;
--> 147

-- test: a correlated subquery casts only the rows that match
SELECT count(*) FROM even WHERE EXISTS (SELECT 1 FROM t WHERE t.id = even.id AND CAST(v AS INT) > 5);
--> 147
SELECT count(*) FROM even WHERE NOT EXISTS (SELECT 1 FROM t WHERE t.id = even.id AND CAST(v AS INT) > 5);
--> 3

-- test: a cast after a LEFT JOIN sees only the rows that match
SELECT count(*) FROM even LEFT JOIN t USING (id) WHERE CAST(v AS INT) > 5;
--> 147

-- test: a condition on an aggregate guards a cast of the group's key
SELECT v FROM t GROUP BY v HAVING min(k) % 2 = 0 AND CAST(v AS INT) > 296;
--> '298'
SELECT count(*) FROM (SELECT v, min(k) AS m FROM t GROUP BY v) WHERE m % 2 = 0 AND CAST(v AS INT) > 290;
--> 4
