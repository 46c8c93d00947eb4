CREATE TABLE author (id INT PRIMARY KEY, name TEXT);
CREATE TABLE post (id INT PRIMARY KEY, author INT, score INT);
CREATE INDEX post_author ON post (author);
INSERT INTO author VALUES (1, 'Ada'), (2, 'Bo'), (3, 'Cy');
INSERT INTO post VALUES (1, 1, 7), (2, 1, 9), (3, 1, 4), (4, 2, 3), (5, 2, 1);

-- test: the children of one parent are sorted
SELECT p.score FROM author a JOIN post p ON p.author = a.id WHERE a.id = 1 ORDER BY p.score;
--> 4
--> 7
--> 9

-- test: a parent's key does not decide the order of its children
SELECT a.id, p.score FROM author a LEFT JOIN post p ON p.author = a.id WHERE a.id > 1 ORDER BY a.id, p.score;
--> 2, 1
--> 2, 3
--> 3, null

-- test: a write takes the first row of a sorted join
DELETE FROM post WHERE id IN (SELECT p.id FROM author a JOIN post p ON p.author = a.id WHERE a.id = 1 ORDER BY p.score LIMIT 1) RETURNING id;
--> 3

-- test: a window and DISTINCT ON over a join see their own order
SELECT p.id, rank() OVER (PARTITION BY a.id ORDER BY p.score) FROM author a JOIN post p ON p.author = a.id WHERE a.id = 2 ORDER BY 1;
--> 4, 2
--> 5, 1
SELECT DISTINCT ON (a.id) p.id FROM author a JOIN post p ON p.author = a.id ORDER BY a.id, p.score;
--> 3
--> 5

-- test: min and max keep their FILTER when an index has their order
SELECT min(id) FILTER (WHERE score < 4), max(id) FILTER (WHERE score > 4) FROM post;
--> 4, 2
