-- test: open, partial and strict tables
CREATE TABLE loose;
CREATE TABLE partial (a INT, b TEXT, ...);
CREATE TABLE strict (a INT, o (x INT DEFAULT 5, y TEXT),);
INSERT INTO loose VALUES {z: NULL} RETURNING *;
--> {z: null}
INSERT INTO partial VALUES {z: 1, b: 2} RETURNING *;
--> null, '2', 1
INSERT INTO strict VALUES {a: '1', o: {}} RETURNING *;
--> {a: 1, o: {x: 5}}
INSERT INTO strict VALUES {z: 1};
--! NOT_FOUND "z"
INSERT INTO strict VALUES {o: {z: 1}};
--! NOT_FOUND "o.z"
INSERT INTO strict VALUES {a: 'one'};
--! TYPE for a of table "strict"

-- test: Genji's spellings
CREATE TABLE t (address.city TEXT NOT NULL, d DOCUMENT);
ALTER TABLE t ADD FIELD n INT DEFAULT 1;
INSERT INTO t VALUES {address: {city: 7, zip: 1}} RETURNING *;
--> {address: {city: '7', zip: 1}, d: null, n: 1}

-- test: primary keys, composite, nested and descending
CREATE TABLE t (a INT, o (b TEXT), PRIMARY KEY (a DESC, o.b));
INSERT INTO t VALUES (1, {b: 'y'}), (2, {b: 'x'}), (1, {b: 'x'});
SELECT pk() FROM t;
--> [2, 'x']
--> [1, 'x']
--> [1, 'y']
INSERT INTO t VALUES (1.0, {b: 'x'});
--! CONSTRAINT already has a row with a = 1, o.b = "x"
INSERT INTO t (a) VALUES (3);
--! CONSTRAINT o.b

-- test: generated keys are not reused
CREATE TABLE t;
INSERT INTO t VALUES {}, {};
DELETE FROM t;
INSERT INTO t DEFAULT VALUES RETURNING pk();
--> [3]

-- test: NULLs are distinct in UNIQUE
CREATE TABLE t (a INT, b INT, UNIQUE (a, b));
INSERT INTO t VALUES (1, NULL), (1, NULL), (1, 2);
INSERT INTO t VALUES (5, 5), (1, 2);
--! CONSTRAINT t_a_b_unique
SELECT count(*) FROM t WHERE a >= 1;
--> 3

-- test: CHECK and NOT NULL
CREATE TABLE t (a INT NOT NULL, b INT CONSTRAINT positive CHECK (b > 0));
INSERT INTO t VALUES (1, NULL);
UPDATE t SET b = 0;
--! CONSTRAINT "positive"
UPDATE t UNSET a;
--! CONSTRAINT NOT NULL
CREATE TABLE u (a INT CHECK (a IN (SELECT 1)));
--! MISUSE subquery

-- test: AUTO_INCREMENT passes values that were given
CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT(10, 5), n SERIAL);
--! MISUSE one AUTO_INCREMENT
CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT(10, 5));
INSERT INTO t VALUES {}, {id: 100}, {id: NULL}, {id: 1}, {} RETURNING id;
--> 10
--> 100
--> 105
--> 1
--> 110

-- test: defaults
CREATE SEQUENCE s START WITH 7;
CREATE TABLE t (n INT DEFAULT NEXT VALUE FOR s, u TEXT DEFAULT uuid(), at TIMESTAMP DEFAULT now(), x INT DEFAULT 1 + 1);
INSERT INTO t (x) VALUES (NULL), (DEFAULT) RETURNING n, length(u), typeof(at), x;
--> 7, 36, 'timestamp', null
--> 8, 36, 'timestamp', 2
DROP SEQUENCE s;
--! MISUSE uses the sequence

-- test: sequences
CREATE SEQUENCE ring MAXVALUE 2 CYCLE;
CREATE SEQUENCE down INCREMENT BY -2 MINVALUE -3;
SELECT NEXT VALUE FOR ring, NEXT VALUE FOR ring, NEXT VALUE FOR ring, NEXT VALUE FOR down, NEXT VALUE FOR down;
--> 1, 2, 1, -1, -3
SELECT NEXT VALUE FOR down;
--! LIMIT cannot give -5
SELECT * FROM __genmai_sequence;
--> 'down', -3
--> 'ring', 1

-- test: a unique index of array elements
CREATE TABLE t (id INT PRIMARY KEY, ...);
CREATE UNIQUE INDEX ON t (tags[*]);
INSERT INTO t VALUES {id: 1, tags: ['a', 'a', 'b', NULL]}, {id: 2, tags: [NULL]}, {id: 3, tags: 'a'};
INSERT INTO t VALUES {id: 4, tags: ['c', 'b']};
--! CONSTRAINT an element of tags
UPDATE t SET tags = ['b', 'c'] WHERE id = 1;
INSERT INTO t VALUES {id: 4, tags: ['a']};
SELECT id FROM t WHERE 'a' IN tags;
--> 4
