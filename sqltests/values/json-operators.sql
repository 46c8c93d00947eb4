CREATE TABLE p (id INT PRIMARY KEY, doc JSONB, note TEXT, ...);
INSERT INTO p VALUES {id: 1, doc: {a: 1, b: [1, 2]}, note: '{"a":1}', v: [5, 6]}, {id: 2, doc: '{"a": 1, "b": [1, 2]}', v: 7};

-- test: the operators edit documents and JSON text alike
UPDATE p SET doc = (doc - 'a' || '{"c": 3}') #- '{b,0}' RETURNING doc, doc ? 'c', doc ?| ['a', 'x'], doc ?& '{b,c}';
--> {doc: {b: [2], c: 3}, "doc ? 'c'": true, "doc ?| ['a', 'x']": false, "doc ?& '{b,c}'": true}
--> {doc: '{"b":[2],"c":3}', "doc ? 'c'": true, "doc ?| ['a', 'x']": false, "doc ?& '{b,c}'": true}
INSERT INTO p VALUES {id: 1, doc: {d: 4}} ON CONFLICT (id) DO UPDATE SET doc = doc || excluded.doc RETURNING doc;
--> {doc: {b: [2], c: 3, d: 4}}

-- test: jsonb_set keeps the document when the new value is JSON's null
UPDATE p SET doc = jsonb_set(jsonb_set(doc, '{a}', 'null'::jsonb), '{b}', doc->'none') RETURNING doc;
--> {doc: {a: null, b: null}}
--> {doc: '{"a":null,"b":null}'}

-- test: queries over mixed types do not fail, and strings are still joined
SELECT v - 1, v + 1, v || 'x', note || note FROM p;
--> null, null, '[5, 6]x', '{"a":1}{"a":1}'
--> 6, 8, '7x', null
SELECT v::jsonb - 1, doc->'b' - -1 FROM p;
--> [5], [1]
--> 6, '[1]'

-- test: SET does not replace a document with what an operator has no meaning for
UPDATE p SET doc = doc + 1 WHERE id = 1;
--! TYPE would replace the document in doc with NULL
UPDATE p SET doc = doc - 1 WHERE id = 2;
--! TYPE with NULL
UPDATE p SET v = v - 1;
--! TYPE with NULL
UPDATE p SET doc = doc || 'x' WHERE id = 1;
--! TYPE with text
UPDATE p SET doc = doc || '{broken' WHERE id = 2;
--! TYPE with text
UPDATE p SET doc = coalesce(replace(doc, 'a', 'b'), '') WHERE id = 1;
--! TYPE with NULL
UPDATE p SET doc = jsonb_set(doc, '{a}', NULL);
--! TYPE with NULL
UPDATE p SET doc.b = array_append(doc, 1) WHERE id = 1;
--! TYPE the document in doc.b
UPDATE p SET doc = (SELECT o.doc * 2 FROM p o WHERE o.id = p.id);
--! TYPE with NULL
UPDATE p SET note = note || '{"b":2}';
--! TYPE with text
INSERT INTO p VALUES {id: 1} ON CONFLICT (id) DO UPDATE SET doc = concat(doc, 1);
--! TYPE with text
SELECT doc, v FROM p WHERE id = 1;
--> {doc: {a: 1, b: [1, 2]}, v: [5, 6]}

-- test: SET may replace a document on purpose
UPDATE p SET doc = nullif(doc, doc), v = CAST(v AS TEXT) || '!', note = note || ' and more', w = v + 1 WHERE id = 1 RETURNING doc, v, note, w;
--> null, '[5, 6]!', '{"a":1} and more', null
UPDATE p SET doc = (SELECT o.doc * 2 FROM p o WHERE FALSE) WHERE id = 2 RETURNING doc;
--> null

-- test: a new generated field, CHECK or index means what a query means
CREATE TABLE g (doc JSONB CHECK (doc - 'a' - 'b' = {}), rest JSONB AS (doc - 'a'));
CREATE UNIQUE INDEX ON g ((doc || {a: 0}));
INSERT INTO g VALUES ({a: 1, b: 2}) RETURNING rest;
--> {rest: {b: 2}}
INSERT INTO g VALUES ({c: 1});
--! CONSTRAINT
INSERT INTO g VALUES ({a: 5, b: 2}) ON CONFLICT ((doc || {a: 0})) DO NOTHING RETURNING rest;
--> nothing
EXPLAIN SELECT rest FROM g WHERE doc || {a: 0} = {a: 0, b: 2};
--~ ^index.Scan

-- test: an edit does not replace a nested document with what an operator has no meaning for
UPDATE p SET doc = jsonb_set(doc, '{b}', doc->'b' || 'z') WHERE id = 1;
--! TYPE with text
UPDATE p SET doc = jsonb_set(doc, '{b}', doc->'b' || 'z') WHERE id = 2;
--! TYPE with text
UPDATE p SET doc = json_set(doc, '$.a', 2, '$.b', doc->'b' + 1);
--! TYPE with NULL
UPDATE p SET doc = json_set(doc, '$.a', 'b is ' || (doc->'b')) WHERE id = 1 RETURNING doc;
--> {doc: {a: 'b is [1, 2]', b: [1, 2]}}

-- test: array[…] in lower case is a list, unless it can be a subscript
SELECT doc ?| array['a'], doc ?& array['a', 'x'], doc - array['a', 'b'], array[] FROM p WHERE id = 1;
--> true, false, {}, []
SELECT array[coalesce(NULL, 1)] FROM (SELECT [5, 6] AS array);
--> 6

-- test: SET does not lose a document through a subquery or inside a new document
UPDATE p SET (doc, l) = (SELECT doc + 1, 1);
--! TYPE with NULL
UPDATE p SET (l, doc) = (SELECT 1, doc || 'x');
--! TYPE with text
UPDATE p SET doc = s.x FROM (SELECT id, doc + 1 AS x FROM p) s WHERE s.id = p.id;
--! TYPE with NULL
UPDATE p SET doc = s.x FROM (SELECT id, x FROM (SELECT id, doc + 1 AS x FROM p)) s WHERE s.id = p.id;
--! TYPE with NULL
UPDATE p SET doc = s.x FROM (SELECT id, doc + 1 AS x FROM p ORDER BY id LIMIT 2) s WHERE s.id = p.id;
--! TYPE with NULL
WITH s AS (SELECT id, doc + 1 AS x FROM p) UPDATE p SET doc = s.x FROM s WHERE s.id = p.id;
--! TYPE with NULL
UPDATE p SET doc = {b: doc.b + 1} WHERE id = 1;
--! TYPE would replace the document in doc.b with NULL
UPDATE p SET doc = json_object('b', doc.b + 1) WHERE id = 1;
--! TYPE with NULL
UPDATE p SET doc = {a: doc.a + 1, b: doc.b, c: doc.b + 1} WHERE id = 1 RETURNING doc;
--> {doc: {a: 2, b: [1, 2], c: null}}
UPDATE p SET v = s.x FROM (SELECT id, v + 1 AS x FROM p LIMIT 2) s WHERE s.id = p.id AND p.id = 2 RETURNING v;
--> 8

-- test: in SET, a string in an undeclared field removes that key
UPDATE p SET d = {a: 1, b: 2, c: 3}, name = 'a', other = 'c', n = 7.5, m = 2 WHERE id = 1;
UPDATE p SET d = d - name - other, note = note - name, n = n - m WHERE id = 1 RETURNING d, note, n;
--> {d: {b: 2}, note: '{}', n: 5.5}
UPDATE p SET d = d - m WHERE id = 1;
--! TYPE with NULL
