CREATE TABLE item (id INT PRIMARY KEY, kind TEXT, price INT);
CREATE TABLE total (kind TEXT PRIMARY KEY, amount INT);
CREATE TRIGGER summed AFTER INSERT ON item BEGIN
  INSERT INTO total (kind, amount) VALUES (new.kind, new.price)
  ON CONFLICT (kind) DO UPDATE SET amount = amount + excluded.amount; END;
CREATE TRIGGER undone AFTER DELETE ON item BEGIN
  UPDATE total SET amount = (SELECT coalesce(sum(price), 0) FROM item WHERE item.kind = total.kind); END;

-- test: a renamed field is followed into an upsert of a trigger
ALTER TABLE total RENAME COLUMN amount TO due;
ALTER TABLE total RENAME COLUMN kind TO sort;
INSERT INTO item VALUES (1, 'a', 2), (2, 'a', 3);
SELECT * FROM total;
--> {sort: 'a', due: 5}

-- test: and into its subquery, where another table has a field of the same name
ALTER TABLE item RENAME COLUMN kind TO family;
ALTER TABLE item RENAME COLUMN price TO cost;
INSERT INTO item VALUES (1, 'a', 2), (2, 'a', 3), (3, 'b', 4);
DELETE FROM item WHERE id = 1;
SELECT * FROM total;
--> {kind: 'a', amount: 3}
--> {kind: 'b', amount: 4}

-- test: renamed tables are followed too
ALTER TABLE item RENAME TO thing;
ALTER TABLE total RENAME TO tally;
INSERT INTO thing VALUES (1, 'a', 2), (2, 'a', 3);
DELETE FROM thing WHERE id = 2;
SELECT amount FROM tally;
--> 2

-- test: a field that a trigger uses cannot be dropped
ALTER TABLE total DROP COLUMN amount;
--! MISUSE drop the trigger first

-- test: keys that cannot be
CREATE TABLE u (a INT, PRIMARY KEY (a, a));
--! MISUSE twice
CREATE TABLE u (a ARRAY, PRIMARY KEY (a[*]));
--! MISUSE elements
CREATE TABLE u (a INT, UNIQUE (a), UNIQUE (a));
--! MISUSE already
CREATE TABLE u (a INT, b INT, FOREIGN KEY (a, b) REFERENCES item);
--! MISUSE cannot refer
CREATE TABLE u (a TEXT AUTO_INCREMENT);
--! MISUSE AUTO_INCREMENT
CREATE TABLE u (a INT DEFAULT 'many');
--! TYPE DEFAULT
