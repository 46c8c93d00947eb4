-- test: integers divide as integers, and undeclared numbers as doubles
CREATE TABLE t (i INT, d DOUBLE, a ANY, ...);
INSERT INTO t VALUES {i: 7, d: 7, a: 7, u: 7, n: {x: [7]}};
SELECT i / 2, d / 2, a / 2, u / 2, n.x[0] / 2, -7 / 2, -7 % 2, 7.0 / 2 FROM t;
--> 3, 3.5, 3.5, 3.5, 3.5, -3, -1, 3.5
SELECT typeof(i), typeof(d), typeof(u), typeof(i + d), typeof(i * i) FROM t;
--> 'integer', 'double', 'double', 'double', 'integer'

-- test: 64 bits are exact, and overflow gives a double
SELECT 9007199254740992 + 1, 9223372036854775807 + 1, -9223372036854775808, 9007199254740993 > 9007199254740992.0;
--> 9007199254740993n, 2 ** 63, -(2n ** 63n), true

-- test: bad arithmetic is NULL
SELECT 1 / 0, 1.5 % 0, 1 + 'a', -[1], 1e999 - 1e999;
--> null, null, null, null, null

-- test: three-valued logic
SELECT NULL AND FALSE, NULL AND TRUE, NULL OR TRUE, NOT NULL, NULL = NULL, NULL IS NULL, 1 IS NOT DISTINCT FROM 1, 2 IS TRUE;
--> false, null, true, null, null, true, true, true
SELECT 1 IN (2, NULL), 1 IN (1, NULL), NULL IN (), 1 NOT IN (2, NULL), 5 BETWEEN NULL AND 4, 'a' IN 'a';
--> null, true, false, null, false, false

-- test: different types are unequal, but text is read as a time
SELECT 1 = '1', 1 != '1', 1 < 'a', 1 >= 'a', TIMESTAMP '2025-04-03' = '2025-04-03T02:00+02:00', {a: 1, b: 2} = {b: 2, a: 1.0};
--> false, true, false, false, true, true

-- test: one order for all values
SELECT v FROM UNNEST([{}, [], X'00', '😀', "\uffff", TIMESTAMP '1970', 2.5, 1, TRUE, NULL]) AS v ORDER BY v;
--> null
--> true
--> 1
--> 2.5
--> new Date(0)
--> '\uffff'
--> '😀'
--> new Uint8Array([0])
--> []
--> ({})

-- test: literals
SELECT 'it''s \n', "a\n\u00e9", '\xAF', 0x1F, .5, {"odd name": 1, select: 2}["odd name"], (1, 2), [[1, 2]][0][1];
--> "it's \\n", 'a\né', new Uint8Array([175]), 31, 0.5, 1, [1, 2], 2
SELECT 12abc;
--! SYNTAX not a number

-- test: casts
SELECT '12'::INT, CAST(1.9 AS INTEGER), 1::BOOL, [1]::TEXT, '{"a": 1}'::OBJECT, 'a' || 1, [1] || [2], 6 & 3, 1 << 62, ~0;
--> 12, 1, true, '[1]', {a: 1}, 'a1', [1, 2], 2, 2n ** 62n, -1
SELECT 'soon'::TIMESTAMP;
--! TYPE cannot cast TEXT "soon" to TIMESTAMP

-- test: patterns
SELECT 'Été' LIKE 'é%', 'a_c' LIKE 'a\_c', 'abc' LIKE 'a!_c' ESCAPE '!', '😀' LIKE '_', 'ab' LIKE '%ab%b', 1 LIKE '1', 'abc' =~ '^a.c$', 'abc' !~ 'B';
--> true, true, false, true, false, null, true, true
SELECT 'a' =~ '(';
--! SYNTAX regular expression

-- test: CASE
SELECT CASE 2 WHEN 1 THEN 'a' WHEN 2 THEN 'b' END, CASE WHEN NULL THEN 1 END, CASE WHEN TRUE THEN 1 ELSE 'x'::INT END;
--> 'b', null, 1

-- test: columns are named by alias, path or text
CREATE TABLE user;
INSERT INTO user VALUES {name: 'Ada', address: {city: 'Lyon'}, key: 1, value: 2, order: 3, 名前: 4};
SELECT u.name, address.city, 1 +  1, name AS n, name, key, value, order, 名前 FROM USER u;
--> {name: 'Ada', 'address.city': 'Lyon', '1 +  1': 2, n: 'Ada', 'name:1': 'Ada', key: 1, value: 2, order: 3, 名前: 4}
SELECT NAME, name.length, address.constructor FROM user;
--> null, null, null

-- test: misspellings get a suggestion
CREATE TABLE people (name TEXT, address (city TEXT));
SELECT * FROM peple;
--! NOT_FOUND did you mean "people"?
SELECT nmae FROM people;
--! NOT_FOUND did you mean "name"?
SELECT address.cty FROM people;
--! NOT_FOUND did you mean "city"?
SELECT lowr(name) FROM people;
--! NOT_FOUND did you mean "lower"?
SELEC 1;
--! SYNTAX did you mean "SELECT"?
