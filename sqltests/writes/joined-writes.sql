CREATE TABLE t (id INT, a INT, b TEXT UNIQUE, CONSTRAINT one PRIMARY KEY (id));
CREATE TABLE s (t INT, v INT);
INSERT INTO t VALUES (1, 0, 'x'), (2, 0, 'y'), (3, 0, 'z');
INSERT INTO s VALUES (1, 10), (1, 11), (2, 20);

-- test: UPDATE FROM changes a row once, however many rows match it
UPDATE t SET a = a + s.v / 10 FROM s WHERE s.t = t.id RETURNING *;
--> {id: 1, a: 1, b: 'x'}
--> {id: 2, a: 2, b: 'y'}
UPDATE t SET a = g.total FROM (SELECT t, sum(v) AS total FROM s GROUP BY t) g WHERE g.t = t.id AND total > 20 RETURNING id, g.total;
--> 1, 21

-- test: it reads its own table as it was
UPDATE t SET a = id;
UPDATE t SET a = o.a FROM t o WHERE o.id = t.id - 1;
SELECT array_agg(a) FROM t;
--> [1, 1, 2]
UPDATE t SET a = 1 FROM t;
--! MISUSE is used for two tables

-- test: DELETE USING
DELETE FROM t USING s WHERE s.t = t.id AND v < 20 RETURNING id;
--> 1
DELETE FROM t USING s, UNNEST([20]) AS wanted WHERE s.t = t.id AND v = wanted;
SELECT id FROM t;
--> 3

-- test: SET takes a row
UPDATE t SET (a, b) = (id * 2, b || a), id = id WHERE id = 2 RETURNING a, b;
--> 4, 'y0'
UPDATE t SET (a, b) = (SELECT max(v), 'n' || count(*) FROM s WHERE s.t = t.id) RETURNING a, b;
--> 11, 'n2'
--> 20, 'n1'
--> null, 'n0'
UPDATE t SET (a, b) = ROW(DEFAULT, 'q') WHERE id = 1 RETURNING a, b;
--> null, 'q'
UPDATE t SET (a, b) = (1, 2, 3);
--! MISUSE a row of 2 values

-- test: the targets of ON CONFLICT
INSERT INTO t VALUES (1, 5, 'n') ON CONFLICT ON CONSTRAINT one DO UPDATE SET a = excluded.a RETURNING a;
--> 5
INSERT INTO t VALUES (9, 5, 'x') ON CONFLICT ON CONSTRAINT one DO NOTHING;
--! CONSTRAINT b = "x"
INSERT INTO t VALUES (9, 6, 'x'), (2, 7, 'n') ON CONFLICT (b) DO UPDATE SET a = -excluded.a ON CONFLICT DO UPDATE SET a = excluded.a RETURNING id, a;
--> 1, -6
--> 2, 7
INSERT INTO t VALUES (1, 5, 'n') ON CONFLICT ON CONSTRAINT two DO NOTHING;
--! NOT_FOUND no unique constraint

-- test: REPLACE INTO removes all that is in its way
REPLACE INTO t VALUES (1, 9, 'y');
SELECT id, b FROM t;
--> 1, 'y'
--> 3, 'z'
