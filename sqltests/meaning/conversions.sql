CREATE TABLE t (id INT PRIMARY KEY, price DOUBLE, zip TEXT, active BOOL, extra ANY);
CREATE INDEX ON t (zip);
INSERT INTO t VALUES (1, 1.5, '75', TRUE, 1), (2, 20, '075', FALSE, '1'), (10, 3, 'x', NULL, [1, 2]);

-- test: a constant is converted to the declared type of its field
SELECT id FROM t WHERE id = '1' AND price = '1.5' AND zip = 75 AND active = 1;
--> 1
SELECT id FROM t WHERE id IN ('2', '10', 'x') AND id BETWEEN '2' AND '9';
--> 2
SELECT id FROM t WHERE '2' < id;
--> 10
SELECT id FROM t WHERE active IS 0 AND active = 'false';
--> 2
SELECT CASE active WHEN 1 THEN 'on' WHEN 0 THEN 'off' END, nullif(id, '1') FROM t ORDER BY id LIMIT '2' OFFSET '0';
--> 'on', null
--> 'off', 2
SELECT count(*) FROM t HAVING count(*) > '2';
--> 3

-- test: nothing is converted that would be lost
SELECT id FROM t WHERE id = '1.5' OR id = '1x' OR id = '' OR active = 2;
--> nothing
SELECT id FROM t WHERE id < '1.5';
--> 1

-- test: undeclared values keep strict comparison
SELECT id FROM t WHERE extra = '1';
--> 2
SELECT id FROM t WHERE extra = 1;
--> 1
SELECT 1 = '1', TRUE = 1;
--> false, false

-- test: the index still serves
EXPLAIN SELECT * FROM t WHERE id = '1';
--~ table.Scan\("t", \['1'\]\)
EXPLAIN SELECT * FROM t WHERE zip IN (75, 76);
--~ index.Scan

-- test: two declared types are compared as numbers
SELECT a.id, b.id FROM t a JOIN t b ON a.id + 74 = b.zip ORDER BY 2;
--> 1, 1
--> 1, 2
SELECT id FROM t WHERE zip IN (SELECT id + 74 FROM t) ORDER BY id;
--> 1
--> 2
SELECT id FROM t WHERE id IN (SELECT '1');
--> 1

-- test: conditions and strings count in arithmetic
SELECT sum(price > 2), avg(active), total(id = 1) FROM t;
--> 2, 0.5, 1
SELECT (id > 1) + (price > 2), id + '1', zip * 2, id LIKE '1%' FROM t ORDER BY id;
--> 0, 2, 150, true
--> 2, 3, 150, false
--> 2, 11, null, true
SELECT strftime('%s', '2024-01-02') - strftime('%s', '2024-01-01');
--> 86400

-- test: one array in the parentheses of IN is the list
SELECT id FROM t WHERE 2 IN (extra);
--> 10
SELECT id FROM t WHERE id = ANY ((SELECT id FROM t WHERE price > 2)) ORDER BY id;
--> 2
--> 10
SELECT id FROM t WHERE id = ANY ((SELECT extra FROM t WHERE id = 10)) ORDER BY id;
--> 1
--> 2
SELECT id FROM t WHERE id NOT IN ((SELECT id FROM t WHERE price > 2));
--> 1

-- test: JSON text is parsed by a cast, and as a default
SELECT CAST('[]' AS JSONB), '{"a": [1]}'::json, 'plain'::json, CAST('[]' AS ANY);
--> [], {a: [1]}, 'plain', '[]'
CREATE TABLE j (id INT, doc JSON DEFAULT '{"n": 1}', text ANY DEFAULT '{}');
ALTER TABLE j ADD COLUMN tags JSONB, ALTER tags SET DEFAULT '[]';
INSERT INTO j (id) VALUES (1) RETURNING *;
--> {id: 1, doc: {n: 1}, text: '{}', tags: []}

-- test: ISNULL and NOTNULL are operators, and still good names
SELECT active ISNULL, active NOTNULL AS isnull FROM t notnull WHERE notnull.id = 10;
--> {'active ISNULL': true, isnull: false}
