CREATE TABLE t (a INT, o (b INT));

-- test: a field that cannot be added names the one cause
ALTER TABLE t ADD o.b TEXT;
--! ALREADY_EXISTS has a field o.b already
ALTER TABLE t ADD a.b TEXT;
--! ALREADY_EXISTS has a field a that is not an OBJECT
