CREATE TABLE e (id INT PRIMARY KEY, at TIMESTAMP, loose ANY);
CREATE INDEX ON e (at);
CREATE INDEX ON e (loose);
INSERT INTO e VALUES (1, '2024-03-01 10:30', TIMESTAMP '2024-03-01 10:30'), (2, NULL, '2024 was good');

-- test: CAST AS DATE drops the time
SELECT at::date, DATE '1969-12-31 23:00', CAST(at AS DATE) = '2024-03-01', CURRENT_DATE <= now() FROM e WHERE id = 1;
--> new Date('2024-03-01'), new Date('1969-12-31'), true, true

-- test: a DATE moves by days
SELECT at::date + 1, 1 + at::date - 2, at::date - DATE '2024-02-01', at::date + NULL FROM e WHERE id = 1;
--> new Date('2024-03-02'), new Date('2024-02-29'), 29, null

-- test: other arithmetic on a time is refused
SELECT at + 1 FROM e;
--! TYPE at + 1 does arithmetic on a TIMESTAMP
SELECT now() - at FROM e;
--! TYPE now() - at does arithmetic on a TIMESTAMP
SELECT avg(at) FROM e;
--! TYPE avg(at) does arithmetic on a TIMESTAMP
UPDATE e SET at = at::date + 0.5;
--! TYPE a DATE moves by a whole number of days,
CREATE TABLE x (expires TIMESTAMP DEFAULT (now() + 30));
--! TYPE now() + 30 does arithmetic on a TIMESTAMP

-- test: a literal that is not a time is an error
SELECT id FROM e WHERE at > '01/03/2024';
--! TYPE '01/03/2024' is not a time, and at is a TIMESTAMP
SELECT id FROM e WHERE at IN ('2024-03-01', 'yesterday');
--! TYPE 'yesterday' is not a time, and at is a TIMESTAMP
DELETE FROM e WHERE at < 1709251200;
--! TYPE 1709251200 is not a time, and at is a TIMESTAMP
SELECT greatest(at, 'never') FROM e;
--! TYPE 'never' is not a time, and at is a TIMESTAMP
SELECT id FROM e WHERE loose = 'yesterday';
--> nothing

-- test: a string beside a time is a time
SELECT coalesce(at, '2000-01-01'), CASE WHEN id = 1 THEN at ELSE '2000-01-01' END, iif(id = 1, '2000-01-01', at) FROM e WHERE id = 2;
--> new Date('2000-01-01'), new Date('2000-01-01'), null
SELECT greatest(at, '2000-01-01'), least(at, '2000-01-01'), greatest(loose, '2000-01-01') FROM e WHERE id = 1;
--> new Date('2024-03-01T10:30Z'), new Date('2000-01-01'), new Date('2024-03-01T10:30Z')
SELECT coalesce(at, 'never') FROM e WHERE id = 2;
--> 'never'

-- test: text functions and patterns see the ISO text, through an index too
SELECT substr(at, 1, 7), length(at), at =~ 'T10', replace(at, '-', '') FROM e WHERE id = 1;
--> '2024-03', 24, true, '20240301T10:30:00.000Z'
SELECT id FROM e WHERE at LIKE '2024-03%';
--> 1
SELECT id FROM e WHERE loose LIKE '2024%' ORDER BY id;
--> 1
--> 2
SELECT id FROM e WHERE starts_with(loose, '2024-') AND glob('2024*', at);
--> 1
