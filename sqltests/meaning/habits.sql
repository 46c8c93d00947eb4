CREATE TABLE box (id INT PRIMARY KEY, label TEXT, ...);
INSERT INTO box VALUES {id: 1, label: 'a b', n: 1}, {id: 2, label: '2', n: 'x'}, {id: 3, label: 'c', n: 3};

-- test: ANY and ALL read the text of an array
SELECT id <> ALL ('{1,2}'), label = ANY ('{"a b", 2}'::text[]), n = ANY ('{1,x}'), id = ANY ('{3,NULL}'), id = ANY ('{}') FROM box;
--> false, true, true, null, false
--> false, true, true, null, false
--> true, false, false, true, false
DELETE FROM box WHERE id <> ALL ('1,2');
--! TYPE take an array
CREATE VIEW picked AS SELECT id FROM box WHERE id <> ALL ('{1,2}');
SELECT * FROM picked;
--> 3

-- test: a name in square brackets is a name where an array makes no sense
SELECT [id] + 1, upper([label]), [label] || '!', [id] IN (1, 3), [label] LIKE 'a%', [id] FROM box WHERE [id] <> 2 AND [n] IS NOT NULL;
--> 2, 'A B', 'a b!', true, true, [1]
--> 4, 'C', 'c!', true, false, [3]
SELECT sum([id]) FROM box WHERE [id] = [id];
--> 6
UPDATE box SET label = [n] WHERE [id] = 2 RETURNING label;
--> 'x'

-- test: the unmatched row of a subquery or a function is NULL as a whole
SELECT b.id, count(j.*) FROM box b LEFT JOIN (SELECT NULL AS gap FROM box) j ON b.id = 1 GROUP BY b.id ORDER BY 1;
--> 1, 3
--> 2, 0
--> 3, 0
SELECT b.id, to_jsonb(j), (SELECT to_jsonb(j.*)) FROM box b LEFT JOIN (SELECT id FROM box WHERE id = 1) j ON j.id = b.id WHERE b.id < 3 ORDER BY 1;
--> 1, {id: 1}, {id: 1}
--> 2, null, null
SELECT count(e.*) FROM box LEFT JOIN json_each('[1]') e ON e.value = box.id;
--> 1

-- test: a correlated subquery of DO UPDATE sees the earlier rows of its upsert
CREATE TABLE queue (name TEXT PRIMARY KEY, lane INT, place INT);
INSERT INTO queue VALUES ('a', 1, 1), ('b', 1, 2);
INSERT INTO queue VALUES ('a', 1, 0), ('c', 1, 7), ('b', 1, 0) ON CONFLICT (name)
DO UPDATE SET place = (SELECT max(place) + 1 FROM queue q WHERE q.lane = excluded.lane) RETURNING place;
--> 3
--> 7
--> 8

-- test: the first side of a set operation that has a collation decides, and a plain field has BINARY
CREATE TABLE word (label TEXT COLLATE NOCASE);
INSERT INTO word VALUES ('C');
SELECT count(*) FROM (SELECT label FROM box INTERSECT SELECT label FROM word);
--> 0
SELECT count(*) FROM (SELECT label FROM word INTERSECT SELECT label FROM box);
--> 1
SELECT count(*) FROM (SELECT 'c' INTERSECT SELECT label FROM word);
--> 1

-- test: the shared column of a FULL JOIN keeps its collation
CREATE TABLE l (name TEXT COLLATE NOCASE);
CREATE TABLE r (name TEXT COLLATE NOCASE);
INSERT INTO l VALUES ('a'), ('C');
INSERT INTO r VALUES ('B');
SELECT name FROM l FULL JOIN r USING (name) WHERE name <> 'c' ORDER BY name;
--> 'a'
--> 'B'

-- test: a zone's abbreviation is a fixed offset, or is refused
SELECT time(timezone('BST', '2024-07-01 12:00')), time(timezone('pst', '2024-07-01 12:00')), time(from_timezone('CEST', '2024-01-01 12:00'));
--> '13:00:00', '04:00:00', '10:00:00'
SELECT time(timezone('IST', '2024-07-01 12:00'));
--> '17:30:00'
SELECT timezone('SST', '2024-07-01 12:00');
--! NOT_FOUND several meanings
