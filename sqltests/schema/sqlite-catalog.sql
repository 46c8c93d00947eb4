CREATE TABLE t (a INT, b TEXT NOT NULL DEFAULT 'x', c INT UNIQUE, PRIMARY KEY (b, a));
CREATE INDEX by_sum ON t (a + c, b) WHERE a > 0;
CREATE VIEW v AS SELECT a FROM t;

-- test: sqlite_master lists what SQLite would
SELECT type, name, tbl_name FROM sqlite_master ORDER BY name;
--> 'index', 'by_sum', 't'
--> 'table', 't', 't'
--> 'index', 't_c_idx', 't'
--> 'view', 'v', 'v'

-- test: the pragmas are functions, which can be joined
SELECT name, type, `notnull`, dflt_value, pk FROM pragma_table_info('t');
--> 'a', 'INTEGER', 1, null, 2
--> 'b', 'TEXT', 1, "'x'", 1
--> 'c', 'INTEGER', 0, null, 0
SELECT l.name, l.`unique`, l.partial, i.name FROM pragma_index_list('t') l JOIN pragma_index_info(l.name) i ORDER BY 1, i.seqno;
--> 'by_sum', 0, 1, null
--> 'by_sum', 0, 1, 'b'
--> 't_c_idx', 1, 0, 'c'
SELECT * FROM pragma_table_info('nowhere');
--> nothing

-- test: a table of that name is the user's own
CREATE TABLE sqlite_master (mine INT);
INSERT INTO sqlite_master VALUES (1);
SELECT * FROM sqlite_master;
--> {mine: 1}
