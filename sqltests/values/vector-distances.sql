CREATE TABLE t (id INT PRIMARY KEY, tag TEXT, e VECTOR(2));
INSERT INTO t VALUES (1, 'a', NULL), (2, 'a', [0, 1]), (3, 'b', [1, 0]), (4, 'c', [0, 0]), (5, 'b', [-3, 4]);

-- test: the three distances take vectors, arrays and text
SELECT cosine_distance(e, [3, -4]), l2_distance('[0,0]', e), inner_product(e, e) FROM t WHERE id = 5;
--> 2, 5, 25
SELECT l2_distance([1, 1, 1, 1, 1, 1, 1], [2, 2, 2, 3, 4, 4, 1]), inner_product([1, 2, 3, 4, 5], [5, 4, 3, 2, 1]);
--> 5, 35
SELECT cosine_distance([0.1, 0.2, 0.3, 0.4, 0.5], [0.1, 0.2, 0.3, 0.4, 0.5]);
--> 0

-- test: NULL and the cosine of a zero vector give NULL
SELECT cosine_distance(e, [1, 0]), l2_distance(e, NULL) FROM t WHERE id IN (1, 4);
--> null, null
--> null, null

-- test: other lengths and other values are errors
SELECT l2_distance(e, [1, 2, 3]) FROM t;
--! TYPE lengths 2 and 3
SELECT l2_distance(e, 'tea') FROM t;
--! TYPE expected a vector
SELECT l2_distance(e, [1, NULL]) FROM t;
--! TYPE expected a vector

-- test: a row without a distance sorts last
SELECT id FROM t ORDER BY cosine_distance(e, [1, 0]) LIMIT 1;
--> 3
SELECT id, cosine_distance(e, [1, 0]) AS d FROM t ORDER BY d LIMIT 1;
--> 3, 0
SELECT DISTINCT tag, cosine_distance(e, [1, 0]) FROM t ORDER BY 2 LIMIT 1;
--> 'b', 0
SELECT id FROM t ORDER BY 2 * cosine_distance(e, [1, 0]) + 1 LIMIT 1;
--> 3
SELECT id FROM t ORDER BY inner_product(e, [0, 1]) DESC LIMIT 1;
--> 5
SELECT id FROM t ORDER BY cosine_distance(e, [1, 0]) NULLS FIRST, id LIMIT 1;
--> 1

-- test: it sorts last through subqueries, unions, aggregates and windows
CREATE VIEW v AS SELECT id, tag, cosine_distance(e, [1, 0]) AS d FROM t;
SELECT id FROM (SELECT * FROM v LIMIT 9) ORDER BY d LIMIT 1;
--> 3
SELECT id, d FROM v UNION SELECT 9, 0.5 ORDER BY d LIMIT 1;
--> 3, 0
SELECT tag FROM v GROUP BY tag ORDER BY min(d) LIMIT 1;
--> 'b'
SELECT d FROM v GROUP BY d ORDER BY d LIMIT 1;
--> 0
SELECT id FROM t ORDER BY (SELECT d FROM v WHERE v.id = t.id) LIMIT 1;
--> 3
SELECT id FROM (SELECT id, rank() OVER (ORDER BY d) AS place FROM v) WHERE place = 1;
--> 3

-- test: a query vector from a subquery fails only if a row needs it
SELECT id FROM t WHERE id != 2 ORDER BY l2_distance(e, (SELECT e FROM t WHERE id = 2)) LIMIT 1;
--> 4
SELECT id FROM t WHERE tag = 'z' AND l2_distance(e, (SELECT e FROM t)) < 1;
--> nothing
SELECT id FROM t WHERE l2_distance(e, (SELECT e FROM t)) < 1;
--! MISUSE more than one row

-- test: an array or a string beside a VECTOR is compared as a vector
UPDATE t SET e = [0.1, 0.2] WHERE id = 2;
SELECT id FROM t WHERE e = [0.1, 0.2] AND '[0.1,0.2]' = e AND e IN ([0.1, 0.2], [7, 7]) AND NOT e != [0.1, 0.2];
--> 2
CREATE INDEX ON t (e);
SELECT id FROM t WHERE e = [1, 0];
--> 3

-- test: subscripts and array functions read a vector's numbers
UPDATE t SET e = [0.1, 0.2] WHERE id = 2;
SELECT e[0], e[id - 1], e[2], length(e), vector_dims(e), array_length(e) FROM t WHERE id = 2;
--> 0.1, 0.2, null, 2, 2, 2
UPDATE t SET e[0] = 1 WHERE id = 2;
--! TYPE cannot set e[0]
UPDATE t UNSET e[0] WHERE id = 2;
--! TYPE replaced whole

-- test: a BLOB beside a VECTOR is compared as a vector, and so is a list of one value
SELECT id FROM t WHERE e = x'0000803f00000000' AND x'0000803f00000000' = e AND e IN (x'0000803f00000000', x'00');
--> 3
SELECT id FROM t WHERE e IN ('[1,0]') AND e IN ([1, 0]) AND e IN (x'0000803f00000000');
--> 3

-- test: arithmetic on a VECTOR is an error
SELECT avg(e) FROM t;
--! TYPE arithmetic on a vector
SELECT e + e FROM t;
--! TYPE arithmetic on a vector
SELECT e * 2 FROM t;
--! TYPE arithmetic on a vector

-- test: UNNEST gives a vector's numbers
SELECT i, avg(x) FROM t, UNNEST(e) WITH ORDINALITY AS u (x, i) GROUP BY i ORDER BY i;
--> 1, -0.5
--> 2, 1.25

-- test: CREATE TABLE AS keeps the length of a VECTOR
CREATE TABLE copied AS SELECT e, e[0] AS x FROM t;
INSERT INTO copied (e) VALUES ([1, 2, 3]);
--! TYPE length 2

-- test: pgvector's operators and indexes are refused with what to write
SELECT id FROM t ORDER BY e <=> '[1,0]';
--! SYNTAX cosine_distance
SELECT id FROM t ORDER BY e <-> '[1,0]';
--! SYNTAX l2_distance
SELECT id FROM t ORDER BY e <#> '[1,0]';
--! SYNTAX inner_product
CREATE INDEX ON t USING hnsw (e vector_cosine_ops);
--! SYNTAX needs no index

-- test: a window's value is a distance if its argument is one, whatever its order
SELECT id FROM t ORDER BY min(cosine_distance(e, [1, 0])) OVER (PARTITION BY id) LIMIT 1;
--> 3
SELECT id FROM (SELECT id, lag(id) OVER (ORDER BY cosine_distance(e, [1, 0])) AS nearer FROM t) ORDER BY nearer LIMIT 1;
--> 3
