CREATE TABLE t (id INT PRIMARY KEY, ...);
INSERT INTO t VALUES
  {id: 1, doc: {a: {b: 1}, tags: ['x', 'y'], on: TRUE, items: [{sku: 'p', n: 2}]}},
  {id: 2, doc: '{"a": {"b": 1}, "tags": ["y"], "on": false, "items": [{"sku": "p"}]}'},
  {id: 3, doc: {a: {b: 2}}},
  {id: 4, doc: 'no JSON'};

-- test: arrows work on objects and on JSON text alike
SELECT doc->'a'->>'b', doc->>'$.tags[#-1]', doc->'tags'->>0, json_extract(doc, '$.a.b'), doc #>> '{a,b}' FROM t;
--> 1, 'y', 'x', 1, 1
--> 1, 'y', 'y', 1, 1
--> 2, null, null, 2, 2
--> null, null, null, null, null

-- test: what comes out of a string is what SQLite gives
SELECT '{"a":"x"}'->'a', '{"a":"x"}'->>'a', '{"a":[1]}'->>'a', '{"a":null}'->'a', '[1,2]'->>-1, json_extract('{"a":1,"b":2}', '$.a', '$.b');
--> '"x"', 'x', '[1]', 'null', 2, '[1,2]'
SELECT {a: [1]}->'a', {"a b": 1}->>'$."a b"', '{"n":7}'->>'n' / 2, 'n=' || '{"n":7}'->>'n';
--> [1], 1, 3, 'n=7'
SELECT 'no JSON'->>'a';
--! TYPE is not JSON
SELECT json_extract({a: 1}, 'a');
--! TYPE is not a JSON path

-- test: an extracted boolean is also 1 or 0
SELECT id FROM t WHERE doc->>'on' = 1;
--> 1
SELECT id FROM t WHERE doc->>'on' != TRUE;
--> 2
SELECT sum(doc->>'on') FROM t;
--> 1

-- test: an index on the plain path serves the arrows, and misses no JSON text
CREATE INDEX ON t (doc.a.b);
EXPLAIN SELECT id FROM t WHERE doc->'a'->>'b' = 2;
--~ ^index.Scan\("t_doc.a.b_idx", \[2\]
SELECT id FROM t WHERE json_extract(doc, '$.a.b') = 1 ORDER BY id;
--> 1
--> 2
EXPLAIN SELECT id FROM t WHERE doc @> '{"a": {"b": 1}}';
--~ ^index.Scan
SELECT id FROM t WHERE doc @> {a: {b: 1}} ORDER BY id;
--> 1
--> 2

-- test: an index of elements serves containment, and misses no JSON text
CREATE INDEX ON t (doc.tags[*]);
CREATE INDEX ON t (doc.items[*].sku);
EXPLAIN SELECT id FROM t WHERE doc->'tags' @> ['y'];
--~ ^index.Scan\("t_doc.tags_idx"
SELECT id FROM t WHERE doc->'tags' @> '["y"]' ORDER BY id;
--> 1
--> 2
EXPLAIN SELECT id FROM t WHERE doc @> {items: [{sku: 'p'}]};
--~ ^index.Scan\("t_doc.items.sku_idx"
SELECT id FROM t WHERE doc @> {items: [{sku: 'p', n: 2}]};
--> 1

-- test: in a declared object, an arrow orders by the index too
CREATE TABLE o (doc OBJECT);
CREATE INDEX ON o (doc.n);
EXPLAIN SELECT * FROM o WHERE doc->>'n' > 3 ORDER BY doc->>'n';
--~ ^index.Scan\("o_doc.n_idx", \(3, ∞\)\)(?!.*Sort)

-- test: containment
SELECT [1, 2] @> [2, 2], [1, 2] @> 2, {a: [1]} @> {a: 1}, {a: NULL} @> {a: NULL}, [[1, 2]] @> [1], [1] <@ [1, 2], NULL @> [];
--> true, true, false, true, false, true, null

-- test: edits give back the kind that they were given
SELECT json_set(doc, '$.a.c', [3], '$.tags[#]', 'z')->'tags', json_remove(doc, '$.a', '$.items', '$.on', '$.tags[0]') FROM t WHERE id < 3;
--> ['x', 'y', 'z'], {tags: ['y']}
--> '["y","z"]', '{"tags":[]}'
SELECT json_set('{}', '$.a', '{"b":1}'), json_set('{}', '$.a', json('{"b":1}')), json_set('{}', '$.a', json_extract('[[1]]', '$[0]'));
--> '{"a":"{\\"b\\":1}"}', '{"a":{"b":1}}', '{"a":[1]}'
SELECT json_remove([1], '$'), json_set(NULL, '$.a', 1), json_set({a: 1}, '$.a.b', 2, '$[0]', 3), json_insert({a: 1}, '$.a', 2), json_replace({}, '$.a', 2);
--> null, null, {a: 1}, {a: 1}, {}
SELECT json_patch('{"a":{"b":1,"c":2}}', '{"a":{"b":null},"d":[null]}'), json_set({}, '$.__proto__', 1)->>'__proto__';
--> '{"a":{"c":2},"d":[null]}', 1

-- test: json_each and its like
SELECT id, e.key, value FROM t, json_each(doc, '$.tags') e WHERE id < 3;
--> 1, 0, 'x'
--> 1, 1, 'y'
--> 2, 0, 'y'
SELECT key, value, type, atom, fullkey FROM json_each('{"a": [1], "b c": true}');
--> 'a', '[1]', 'array', null, '$.a'
--> 'b c', true, 'true', true, '$."b c"'
SELECT id FROM t WHERE EXISTS (SELECT 1 FROM json_each(t.doc->'tags') WHERE value = 'x');
--> 1
SELECT item->>'sku' FROM t, jsonb_array_elements(doc->'items') AS item;
--> 'p'
--> 'p'
SELECT * FROM json_eech('[]');
--! NOT_FOUND did you mean "json_each"

-- test: what comes out of JSON text goes back in as JSON, and a string stays a string
SELECT json_group_array(value), json_group_object(key, value) FROM json_each('[{"a":1},"[2]",[3]]');
--> [{a: 1}, '[2]', [3]], {0: {a: 1}, 1: '[2]', 2: [3]}
SELECT json_agg(v) FROM (SELECT value AS v FROM json_each('[{"a":1},"[2]"]') ORDER BY key DESC);
--> ['[2]', {a: 1}]
WITH parts AS (SELECT '{"a":[1]}' -> 'a' AS v UNION ALL SELECT '[2]') SELECT json_group_array(v) FROM (SELECT * FROM parts);
--> [[1], '[2]']
SELECT json_array((SELECT doc->'a' FROM t WHERE id = 2), coalesce(json_extract('[[1]]', '$[0]'), 0), CASE WHEN TRUE THEN json_set('{}', '$.a', 1) END);
--> [{b: 1}, [1], {a: 1}]
SELECT json_object('v', value, 'n', count(*)) FROM json_each('[[1],[1]]') GROUP BY value;
--> {'json_object(\'v\', value, \'n\', count(*))': {v: [1], n: 2}}
SELECT (SELECT json_array(e.value) FROM t WHERE id = 1) FROM json_each('[[1],"[1]"]') e;
--> [[1]]
--> ['[1]']

-- test: JSON aggregates of no rows
SELECT json_group_object(id, id), json_group_array(id), json_object_agg(id, id), json_agg(id) FROM t WHERE id > 9;
--> ...[{}, [], null, null]

-- test: an edit of JSON text leaves the rest of it as it was written
CREATE TABLE m (doc TEXT);
INSERT INTO m VALUES ('{"z":12345678901234567890,"2":[1.0,1e2,"x"],"a":0.10000000000000000001}');
SELECT json_remove(json_set(doc, '$.n', 1), '$.a', '$."2"[0]') FROM m;
--> '{"z":12345678901234567890,"2":[1e2,"x"],"n":1}'
SELECT json_patch(doc, '{"2":null,"b":1.50}'), doc - 'a' - '2' FROM m;
--> '{"z":12345678901234567890,"a":0.10000000000000000001,"b":1.50}', '{"z":12345678901234567890}'
SELECT jsonb_set(doc #- '{a}', '{2,-1}', '2.0') || '{"k":true}'::jsonb FROM m;
--> '{"z":12345678901234567890,"2":[1.0,1e2,2.0],"k":true}'

-- test: an extracted boolean is 1 or 0 in every kind of comparison
SELECT coalesce(doc->>'on', 0) = 0, doc->>'on' IN (1, 2), doc->>'on' > 0, doc->>'on' IS 1, CASE doc->>'on' WHEN 1 THEN 'y' ELSE 'n' END, ifnull(doc->>'on', 0) + 1 FROM t WHERE id < 4;
--> false, true, true, true, 'y', 2
--> true, false, false, false, 'n', 1
--> true, null, null, false, 'n', 1
SELECT id FROM (SELECT id, doc->>'on' AS lit FROM t) WHERE lit = 0;
--> 2
SELECT id FROM t WHERE doc->>'on' = id;
--> 1
SELECT id FROM t WHERE doc->>'on' IN (SELECT id FROM t);
--> 1
SELECT count(*) FROM json_each('[true, 1, false]') WHERE value = 1;
--> 2
CREATE INDEX ON t (doc.on);
EXPLAIN SELECT id FROM t WHERE doc->>'on' > 0;
--~ ^index.Scan
SELECT id FROM t WHERE doc->>'on' > 0;
--> 1
SELECT id FROM t WHERE doc->>'on' IN (1, 2) AND id IN (doc->>'on');
--> 1
CREATE TABLE o (n INT PRIMARY KEY, doc OBJECT);
CREATE INDEX ON o (doc.on);
INSERT INTO o VALUES (1, {on: TRUE}), (2, {on: 2}), (3, {on: FALSE});
EXPLAIN SELECT n FROM o WHERE doc->>'on' IN (SELECT id FROM t);
--~ ^index.Scan
SELECT n FROM o WHERE doc->>'on' IN (SELECT id FROM t) AND doc->>'on' IN (1, 2) ORDER BY n;
--> 1
--> 2
