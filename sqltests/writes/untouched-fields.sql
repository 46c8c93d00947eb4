CREATE TABLE t (id INT PRIMARY KEY, n INT, home (city TEXT, zip INT), ...);
CREATE UNIQUE INDEX ON t (home.zip);
CREATE INDEX ON t (tags[*]);
INSERT INTO t VALUES
  {id: 1, n: 0, home: {city: 'Lyon', zip: 1}, tags: ['a'], more: {at: TIMESTAMP '2025-01-01', big: 9007199254740993}},
  {id: 2, n: 0, home: {city: 'Nice', zip: 2}, note: 'plain', half: -0.5};

-- test: an update keeps the fields that it does not name
UPDATE t SET n = '5';
SELECT * FROM t;
--> {id: 1, n: 5, home: {city: 'Lyon', zip: 1}, tags: ['a'], more: {at: new Date('2025-01-01'), big: 9007199254740993n}}
--> {id: 2, n: 5, home: {city: 'Nice', zip: 2}, note: 'plain', half: -0.5}

-- test: so does one that gives a row another shape, or a value that must be escaped
UPDATE t SET extra = X'ff', toJSON = 1 WHERE id = 1;
UPDATE t UNSET half WHERE id = 2;
SELECT more.big, note, extra FROM t;
--> 9007199254740993n, null, Uint8Array.of(255)
--> null, 'plain', null

-- test: a path below a field keeps the rest of that field
UPDATE t SET more.seen = TRUE, home.city = note;
SELECT more.big, more.seen, home FROM t;
--> 9007199254740993n, true, {city: null, zip: 1}
--> null, true, {city: 'plain', zip: 2}

-- test: rows that trade their keys keep their fields and their index entries
UPDATE t SET id = 3 - id;
UPDATE t SET home.zip = 3 - home.zip;
SELECT id, home.zip, more.big FROM t WHERE 'a' IN tags;
--> 2, 2, 9007199254740993n

-- test: a value may read the whole row
UPDATE t SET copy = t.*, key = pk() WHERE n = 0 AND note = 'plain';
SELECT copy.home.city, copy.half, key FROM t WHERE id = 2;
--> 'Nice', -0.5, [2]

-- test: a row that grows very large
UPDATE t SET note = repeat('x', 70000);
UPDATE t SET n = n + 1;
SELECT length(note), n, more.big FROM t WHERE id = 1;
--> 70000, 1, 9007199254740993n
