CREATE TABLE t (id INTEGER PRIMARY KEY, s TEXT, r REAL, j TEXT);
INSERT INTO t VALUES (1, 'Ab', 2.0, '{"n": 1.50}'), (2, 'É', 0.5, '{"n": true}');

-- test: the math functions give NULL where they have no value
SELECT ln(0), sqrt(-1), sin('x'), sign('x'), mod(7, 0), ceil('1.5'), log(2, 8), mod(7.5, 2);
--> null, null, null, null, null, 2, 3, 1.5

-- test: a sum of INTEGERs is exact or an error, and a sum of REALs is compensated
SELECT sum(column1) FROM (VALUES (9223372036854775807), (1));
--! TYPE integer overflow
SELECT total(column1) > 9e18 FROM (VALUES (9223372036854775807), (1));
--> 1
SELECT sum(column1) FROM (VALUES (1e100), (1.0), (-1e100));
--> 1
SELECT sum(r) OVER (ORDER BY id), avg(id) OVER (ORDER BY id ROWS 1 PRECEDING) FROM t;
--> 2, 1
--> 2.5, 1.5

-- test: JSON stays JSON through a scalar subquery and coalesce, but not through FROM
SELECT json_array((SELECT json_group_array(id) FROM t), (SELECT coalesce(json_group_array(r), json_array()) FROM t));
--> '[[1,2],[2.0,0.5]]'
SELECT json_array(x) FROM (SELECT json('[1]') AS x);
--> '["[1]"]'

-- test: JSONB has SQLite's bytes
SELECT hex(jsonb('{"a":[1,"x",2.5]}')), json(x'BC17618B1331177835322E35');
--> 'BC17618B1331177835322E35', '{"a":[1,"x",2.5]}'

-- test: an edit of a document gives a document
SELECT json_set({a: 1}, '$.b', json_array(2));
--> {"json_set({a: 1}, '$.b', json_array(2))": {a: 1, b: [2]}}

-- test: an UPDATE may replace JSON with NULL
UPDATE t SET j = json_remove(j, '$') WHERE id = 1;
UPDATE t SET j = j ->> 'missing' WHERE id = 2;
SELECT count(j) FROM t;
--> 0

-- test: views and indexes keep the meaning
CREATE VIEW v AS SELECT lower(s), substr(s, -1, -1), j -> 'n', j ->> 'n', (SELECT key FROM json_each(j)) FROM t;
SELECT * FROM v;
--> 'ab', 'A', '1.50', 1.5, 'n'
--> 'É', '', 'true', 1, 'n'
CREATE INDEX by_lower ON t (lower(s));
EXPLAIN SELECT id FROM t WHERE lower(s) = 'ab';
--~ by_lower

-- test: iif asks for SQLite's truth, and takes any number of pairs
SELECT iif('abc', 1, 2), iif(0, 1), if(0, 1, '1x', 2, 3);
--> 2, null, 2

-- test: the column of a series is named value
SELECT sum(value), count() FROM generate_series(1, 4);
--> 10, 4

-- test: the clock is text, also as a DEFAULT
CREATE TABLE log (id INTEGER, at TEXT DEFAULT CURRENT_TIMESTAMP, day DEFAULT CURRENT_DATE, clock DEFAULT CURRENT_TIME);
INSERT INTO log (id) VALUES (1);
SELECT length(at), at = day || ' ' || clock FROM log;
--> 19, 1

-- test: soundex and the escapes of unistr
SELECT soundex('Ashcraft'), soundex('12'), unistr('a\u00e9\\'), unistr_quote('a' || char(10));
--> 'A226', '?000', 'aé\\', "unistr('a\\u000a')"

-- test: a function sees whether a computed whole number is a REAL
SELECT typeof(coalesce(1, 2.5)), quote(iif(0, 1, 2.0)), typeof('1.0' + 1), json_array('1.0' + 1, '1' + 1), length(coalesce(NULL, 2.0, 1));
--> 'integer', '2.0', 'real', '[2.0,2]', 3
