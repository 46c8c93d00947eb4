CREATE TABLE t (id INTEGER PRIMARY KEY, n INT, s TEXT, d DECIMAL);
CREATE TABLE log (a, b, c, d, e);

-- test: the columns of new have no affinity, apart from the rowid
CREATE TRIGGER g AFTER INSERT ON t BEGIN INSERT INTO log VALUES (new.id = '1', new.n = '12', new.s = 12, new.d / 2, (SELECT count(*) FROM t WHERE s = new.n)); END;
INSERT INTO t VALUES (1, 12, '12', 7);
SELECT * FROM log;
--> 1, 0, 0, 3, 1
