CREATE TABLE job (id INT PRIMARY KEY, started TIMESTAMP, ended TIMESTAMP, CHECK (ended - started < INTERVAL '2 days'), ...);
INSERT INTO job (id, started, ended) VALUES (1, '2025-01-01 10:00', '2025-01-01 10:30'), (2, '2025-01-01 10:00', '2025-01-02 12:00');

-- test: a distance is compared, measured and added
SELECT id, extract(epoch FROM ended - started), extract(day FROM ended - started) FROM job WHERE ended - started > INTERVAL '1 hour';
--> 2, 93600, 1
SELECT extract(epoch FROM avg(ended - started)), datetime(min(started) + sum(ended - started)) FROM job;
--> 47700, '2025-01-02 12:30:00'

-- test: a distance is not a value
SELECT ended - started FROM job;
--! TYPE extract(epoch FROM b - a)
SELECT id FROM job ORDER BY ended - started;
--! TYPE extract(epoch FROM b - a)
SELECT avg(ended - started) FROM job;
--! TYPE extract(epoch FROM b - a)
SELECT id FROM job WHERE ended - started > 3600;
--! TYPE an interval can only be compared with another
SELECT extract(hour FROM sum(ended - started)) FROM job;
--! MISUSE EXTRACT takes epoch from any interval

-- test: a distance in a CHECK
INSERT INTO job (id, started, ended) VALUES (3, '2025-01-01', '2025-01-04');
--! CONSTRAINT

-- test: two DATEs are still a number of days apart
SELECT CAST(ended AS DATE) - CAST(started AS DATE) > 0 FROM job;
--> false
--> true

-- test: a series of times
SELECT date(d) FROM generate_series('2025-01-31', '2025-03-31', INTERVAL '1 month') AS d;
--> '2025-01-31'
--> '2025-02-28'
--> '2025-03-28'
SELECT count(*) FROM job, generate_series(ended, started, '-12 hours');
--> 4
SELECT * FROM generate_series('2025-01-01', '2025-01-02', INTERVAL '0 days');
--! TYPE cannot be zero
SELECT * FROM generate_series('2025-02-01', '2026-01-01', INTERVAL '1 month -28 days');
--! TYPE does not move it on

-- test: a series in FROM is made as it is read
SELECT n FROM generate_series(1, 1000000000000) AS n LIMIT 1 OFFSET 5000;
--> 5001
SELECT n FROM generate_series(9223372036854775806, 9223372036854775807) AS n;
--> 9223372036854775806n
--> 9223372036854775807n

-- test: date_trunc in a zone cannot be indexed
CREATE INDEX ON job (date_trunc('day', started, 'Europe/Paris'));
--! MISUSE a time zone
