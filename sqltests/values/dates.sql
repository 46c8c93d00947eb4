CREATE TABLE e (at TIMESTAMP, n INT);
INSERT INTO e VALUES ('2024-01-31 10:00', 2);

-- test: an interval moves a time, in every spelling
SELECT datetime(at + INTERVAL '1 month'), datetime(at - INTERVAL '90' MINUTE), datetime(at + INTERVAL n DAY), datetime(INTERVAL 1 YEAR + at) FROM e;
--> '2024-02-29 10:00:00', '2024-01-31 08:30:00', '2024-02-02 10:00:00', '2025-01-31 10:00:00'
SELECT datetime(at + n * INTERVAL '1.5 hours'), datetime(at + (n || ' days')::INTERVAL), datetime(at + INTERVAL -1 DAY), datetime(at + INTERVAL '1 day 02:30 ago') FROM e;
--> '2024-01-31 13:00:00', '2024-02-02 10:00:00', '2024-01-30 10:00:00', '2024-01-30 07:30:00'
SELECT date(DATE '1998-12-01' - INTERVAL '90' DAY (3)), date('2024-01-01' + INTERVAL 'P1Y2M3D'), NULL + INTERVAL '1 day', date(date_sub(at, INTERVAL 1 WEEK)) FROM e;
--> '1998-09-02', '2025-03-04', null, '2024-01-24'

-- test: an interval is nothing on its own
SELECT INTERVAL '1 day';
--! MISUSE can only be added
SELECT at + INTERVAL '1 dya' FROM e WHERE FALSE;
--! NOT_FOUND did you mean "day"
SELECT n + INTERVAL '1 day' FROM e;
--! TYPE cannot cast INTEGER

-- test: a bound with an interval uses an index
CREATE INDEX ON e (at);
EXPLAIN SELECT n FROM e WHERE at > now() - INTERVAL '7 days';
--~ ^index.Scan

-- test: SQLite's modifiers
SELECT date(at, '+1 month'), date(at, '+1 month', 'floor'), date(at, 'start of month', '+1 month', '-1 day'), date(at, 'weekday 0'), datetime(at, '-01:30') FROM e;
--> '2024-03-02', '2024-02-29', '2024-01-31', '2024-02-04', '2024-01-31 08:30:00'
SELECT datetime(86400, 'unixepoch'), datetime(2460000.5), date(1700000000, 'auto'), time('10:00:00.25', 'subsec'), unixepoch('1970-01-02', '+1 hour');
--> '1970-01-02 00:00:00', '2023-02-25 00:00:00', '2023-11-14', '10:00:00.250', 90000
SELECT julianday('2000-01-01 12:00'), date('NOW') = date(), strftime('%I%p %e %W %U', at, '+6 hours'), date(at, NULL) FROM e;
--> 2451545, true, '04PM 31 05 04', null
SELECT date(1700000000);
--! TYPE add the modifier 'unixepoch'
SELECT date(at, '+1 fortnight') FROM e;
--! TYPE no modifier

-- test: time zones follow their clocks' changes
SELECT datetime(at AT TIME ZONE 'America/New_York'), datetime((at + INTERVAL '6 months') AT TIME ZONE 'America/New_York'), time(at AT TIME ZONE 'Asia/Kathmandu') FROM e;
--> '2024-01-31 05:00:00', '2024-07-31 06:00:00', '15:45:00'
SELECT datetime(from_timezone('America/New_York', '2018-03-11 02:30')), datetime(from_timezone('America/New_York', '2018-11-04 01:30'));
--> '2018-03-11 07:30:00', '2018-11-04 06:30:00'
SELECT at AT TIME ZONE 'Mars/Olympus' FROM e;
--! NOT_FOUND IANA name
SELECT at AT TIME ZONE '+02:00' FROM e;
--! NOT_FOUND IANA name

-- test: to_char
SELECT to_char(at, 'YYYY-MM-DD"T"HH24:MI:SS.MS'), to_char(at, 'Month|FMmonth|DY|HH12 am|Q|IYYY-IW'), to_char(at, 'DDth') FROM e;
--> '2024-01-31T10:00:00.000', 'January  |january|WED|10 am|1|2024-05', '31st'
SELECT to_char(1234.5, '9,999.00'), to_char(-5, 'FM000'), to_char(0.5, '9.99'), to_char(12345, '999'), to_char(1.50, 'FM9.99');
--> ' 1,234.50', '-005', '  .50', ' ###', '1.5'

-- test: printf
SELECT printf('%5d|%-5d|%05d|%+d|%x|%o', 42, 42, -42, 42, 255, 8), printf('%.2f|%e|%g|%g', 1.005, 1500, 0.00001, 100.5);
--> '   42|42   |-0042|+42|ff|10', '1.00|1.500000e+03|1e-05|100.5'
SELECT printf('%s|%.2s|%*s|%q|%Q|%Q|%%|%d', 'é', 'abc', 3, 'a', 'it''s', 'a', NULL), printf('%d', 9007199254740993);
--> "é|ab|  a|it''s|'a'|NULL|%|0", '9007199254740993'
SELECT printf('%999999999d', 1);
--! LIMIT too long

-- test: PostgreSQL's and SQLite's patterns
SELECT 'abc' ~ 'b', 'abc' ~* 'B', 'abc' !~ 'B', 'abc' !~* 'B', 'abc' GLOB 'a*', 'abc' NOT GLOB 'A*', translate('12345', '143', 'ax');
--> true, true, true, false, true, true, 'a2x5'
