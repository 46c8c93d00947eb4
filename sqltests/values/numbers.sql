-- test: integers stay exact up to 64 bits, and become DOUBLEs past that
SELECT 9007199254740992 + 1, 9007199254740993 - 2, 9007199254740993 * 3, 9007199254740993 / 3, 9007199254740993 % 10;
--> 9007199254740993n, 9007199254740991, 27021597764222979n, 3002399751580331, 3
SELECT 9223372036854775807 + 1, -9223372036854775807 - 1, 9007199254740993 / 0, 9007199254740993 % 0;
--> 2 ** 63, -(2n ** 63n), null, null
SELECT abs(-9007199254740993), sign(-9007199254740993), 9007199254740993 > 9007199254740992.0;
--> 9007199254740993n, -1, true
SELECT abs(-9223372036854775807 - 1);
--! TYPE does not fit

-- test: division and remainders go towards zero
SELECT 7 / 2, -7 / 2, 7 % -2, -7 % 2, 7.0 / 2, 7.5 % 2;
--> 3, -3, 1, -1, 3.5, 1.5

-- test: bits
SELECT 6 & 3, 6 | 3, 6 ^ 3, ~6, 1 << 40, -8 >> 1;
--> 2, 7, 5, -7, 2 ** 40, -4
SELECT 1 << 62, 9007199254740993 & 1, NULL & 1;
--> 2n ** 62n, 1, null

-- test: rounding goes by the digits that were written
SELECT round(2.5), round(-2.5), round(1.005, 2), round(1234.5, -2), round(1250, -2);
--> 3, -3, 1.01, 1200, 1300
SELECT floor(-0.5), ceil(-0.5), trunc(-1.99, 1), round(9007199254740993), round(NULL);
--> -1, 0, -1.9, 9007199254740993n, null

-- test: a function outside its range is an error, and no NaN is made
SELECT ln(0);
--! TYPE range
SELECT power(-8, 0.5);
--! TYPE range
SELECT sqrt(-1), 1e308 * 10, 1e999 - 1e999;
--> null, Infinity, null

-- test: sums of large integers are exact
CREATE TABLE t (n INT);
INSERT INTO t VALUES (9007199254740992), (1), (2), (NULL);
SELECT sum(n), max(n), count(n), count(*) FROM t;
--> 9007199254740995n, 2n ** 53n, 3, 4

-- test: a NUMBER does not round an integer, as a DOUBLE does
CREATE TABLE t (n NUMBER, d DOUBLE);
INSERT INTO t VALUES (9007199254740993, 9007199254740993), ('1.50', '1.50');
SELECT * FROM t;
--> 9007199254740993n, 2 ** 53
--> 1.5, 1.5

-- test: blobs and strings
SELECT CAST(X'00ff' AS TEXT), CAST('AP8=' AS BLOB), length(X'00ff'), X'01' < X'0100';
--> 'AP8=', Uint8Array.of(0, 255), 2, true
SELECT X'0';
--! SYNTAX
SELECT CAST('not base64!' AS BLOB);
--! TYPE

-- test: printf
SELECT printf('%d|%5d|%-5d|%05d|%+d', 1, 2, 3, 4, 5), printf('%x %X %o', 255, 255, 8);
--> '1|    2|3    |00004|+5', 'ff FF 10'
SELECT printf('%.2e %g %g', 12345.678, 0.00001, 100000), printf('%q %Q %Q %%', 'it''s', 'a', NULL);
--> '1.23e+04 1e-05 100000', "it''s 'a' NULL %"
