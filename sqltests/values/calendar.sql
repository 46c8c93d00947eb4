-- test: the parts of a time
SELECT date_part(part, '2021-01-03 04:05:06.007')
FROM UNNEST(['year', 'quarter', 'isoyear', 'week', 'dow', 'isodow', 'doy', 'minute', 'millisecond']) AS part;
--> 2021
--> 1
--> 2020
--> 53
--> 0
--> 7
--> 3
--> 5
--> 7
SELECT date_part('fortnight', now());
--! NOT_FOUND unit of time

-- test: the directives of strftime
SELECT strftime('%e|%k|%I|%l|%p|%P|%f|%R|%j', '2024-03-01 00:05:06.007');
--> ' 1| 0|12|12|AM|am|06.007|00:05|061'
SELECT strftime('%U %W %V %G %w %u %s %%', '2023-01-01 13:00');
--> '01 00 52 2022 0 7 1672578000 %'
SELECT strftime('%Q', '2023-01-01');
--! TYPE no directive

-- test: weeks start on Monday, and months keep their last day
SELECT date(date_trunc('week', '2025-04-06')), date(date_trunc('quarter', '2025-06-30')), date(date_trunc('day', '1969-12-31 23:00'));
--> '2025-03-31', '2025-04-01', '1969-12-31'
SELECT date(date_add('2024-02-29', 1, 'year')), date(date_add('2024-03-31', -1, 'month'));
--> '2025-02-28', '2024-02-29'

-- test: a difference counts whole units, in either direction
SELECT date_diff('month', '2025-01-15', '2025-03-14'), date_diff('month', '2025-03-15', '2025-01-15');
--> 1, -2
SELECT date_diff('year', '2000-06-02', '2025-06-01'), date_diff('hour', '2025-01-01 10:30', '2025-01-01 10:00');
--> 24, 0

-- test: intervals can be added, negated and scaled
SELECT datetime(TIMESTAMP '2025-01-31' + (INTERVAL '1 month' - INTERVAL '2 hours'));
--> '2025-02-27 22:00:00'
SELECT datetime(TIMESTAMP '2025-01-31' + -INTERVAL '1 day'), datetime(TIMESTAMP '2025-01-31' + INTERVAL '1 day' / 4);
--> '2025-01-30 00:00:00', '2025-01-31 06:00:00'
SELECT TIMESTAMP '2025-01-31' + NULL * INTERVAL '1 day';
--> null
