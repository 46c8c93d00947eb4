CREATE TABLE post (id INT PRIMARY KEY, title TEXT, body TEXT, published BOOLEAN DEFAULT TRUE, ...);
INSERT INTO post VALUES
  {id: 1, title: 'Green tea', body: 'Tea with roasted rice.', author: {name: 'Ines'}, tags: ['drink', 'green']},
  {id: 2, title: 'Rice', body: 'Green <b>rice</b> & "tea" for two', author: {name: 'Omar'}, tags: ['food']},
  {id: 3, title: 'Draft', body: 'tea', published: FALSE, tags: [1984]},
  {id: 4};
CREATE FULLTEXT INDEX ON post (title WEIGHT 5, body, author.name, tags[*]);

-- test: MATCH filters in a condition, and is a score elsewhere
SELECT id FROM post WHERE MATCH (title, body, author.name, tags[*]) AGAINST ('rice') AND published
ORDER BY MATCH (title, body, author.name, tags[*]) AGAINST ('rice') DESC LIMIT 10;
--> 2
--> 1
SELECT id, MATCH AGAINST ('omar') > 0, MATCH AGAINST (NULL) FROM post WHERE id < 3;
--> 1, false, null
--> 2, true, null
SELECT id FROM post WHERE NOT MATCH AGAINST ('tea') OR MATCH AGAINST ('1984');
--> 3
--> 4
SELECT count(*), max(MATCH AGAINST ('nothing')) FROM post;
--> 4, 0.0

-- test: the index gives the best first, so nothing is sorted
EXPLAIN SELECT id, MATCH AGAINST ('tea') AS score FROM post WHERE MATCH AGAINST ('tea') ORDER BY score DESC, id LIMIT 2;
--~ ^index.Scan\("post_search", best matches of .tea.\)(?!.*Sort)
SELECT id FROM post WHERE MATCH AGAINST ('tea') > 0 ORDER BY MATCH AGAINST ('tea');
--> 2
--> 3
--> 1

-- test: a list may be short, in any order, qualified or quoted
SELECT id FROM post p WHERE MATCH (p) AGAINST ('ines') AND MATCH (p.tags, "title") AGAINST ('drink tea');
--> 1
SELECT id FROM post WHERE MATCH (title) AGAINST ('tea');
--> 1
SELECT id FROM post WHERE MATCH (body) AGAINST ('tea -drink -roasted');
--> 2
--> 3

-- test: a phrase stays within one string
SELECT id FROM post WHERE MATCH AGAINST ('"tea tea" OR "drink green" OR "rice ines"');
--> nothing
SELECT id FROM post WHERE MATCH AGAINST ('"green rice" OR "green tea"');
--> 1

-- test: without an index, the error gives the statement
CREATE TABLE note;
SELECT * FROM note WHERE MATCH (title, note.tags[*]) AGAINST ('x');
--! NOT_FOUND CREATE FULLTEXT INDEX ON note (title, tags[*])
SELECT * FROM post WHERE MATCH (summary) AGAINST ('x');
--! NOT_FOUND CREATE FULLTEXT INDEX ON post (summary)
SELECT * FROM (SELECT * FROM post) WHERE MATCH AGAINST ('x');
--! MISUSE inside that

-- test: joins, subqueries and views
CREATE TABLE alert (words TEXT);
INSERT INTO alert VALUES ('rice'), ('dra*'), ('none');
SELECT words, id FROM alert LEFT JOIN post ON MATCH AGAINST (words) ORDER BY 1, 2;
--> 'dra*', 3
--> 'none', null
--> 'rice', 1
--> 'rice', 2
SELECT (SELECT count(*) FROM post WHERE MATCH AGAINST (a.words)) FROM alert a;
--> 2
--> 1
--> 0
CREATE VIEW food AS SELECT id FROM post WHERE MATCH (tags[*]) AGAINST ('food');
SELECT * FROM food;
--> 2
SELECT a.id, b.id FROM post a, post b WHERE MATCH (a) AGAINST ('ines') AND MATCH (b.author.name) AGAINST ('omar');
--> 1, 2
SELECT 1 FROM post a, post b WHERE MATCH AGAINST ('ines');
--! MISUSE could mean

-- test: a statement that writes searches the rows as it found them
UPDATE post SET body = 'coffee' WHERE MATCH (body) AGAINST ('tea') RETURNING id;
--> 1
--> 2
--> 3
INSERT INTO post (id, body) SELECT id + 10, body FROM post WHERE MATCH AGAINST ('coffee');
DELETE FROM post WHERE MATCH AGAINST ('coffee -draft');
SELECT id FROM post;
--> 3
--> 4
UPDATE post SET body = 'x' RETURNING MATCH AGAINST ('x');
--! MISUSE RETURNING

-- test: it follows ALTER and TRUNCATE
ALTER TABLE post RENAME COLUMN body TO text;
ALTER TABLE post DROP COLUMN title;
ALTER TABLE post RENAME TO article;
SELECT sql FROM __genmai_catalog WHERE name = 'post_search';
--> 'CREATE FULLTEXT INDEX post_search ON article (text, author.name, tags[*])'
SELECT id FROM article WHERE MATCH (text) AGAINST ('roasted OR draft');
--> 1
TRUNCATE article;
INSERT INTO article (id, text) VALUES (9, 'tea');
SELECT id, round(MATCH AGAINST ('tea'), 4) FROM article;
--> 9, 0.2877

-- test: highlight and snippet escape the text when their marks are HTML
SELECT highlight(body, 'rice "tea for" -two') FROM post WHERE id = 2;
--> 'Green &lt;b&gt;<mark>rice</mark>&lt;/b&gt; &amp; &quot;<mark>tea&quot; for</mark> two'
SELECT highlight(body, 'ri*', '[', ']'), highlight(tags, 'green', '*', '*') FROM post WHERE id IN (2, 4);
--> 'Green <b>[rice]</b> & "tea" for two', 'food'
--> null, null
SELECT snippet('tea a b c d e tea f rice g h i', 'tea rice', '[', ']', '…', 5), snippet('a <b> c', 'z', '<i>', '</i>', '…', 2);
--> '…e [tea] f [rice] g…', 'a &lt;b…'
SELECT highlight('東京都のCafé', '京都 cafe', '[', ']');
--> '東[京都]の[Café]'

-- test: marks go by stems where the index does
CREATE TABLE note (body TEXT);
CREATE FULLTEXT INDEX ON note (body) WITH (stemmer = 'english');
INSERT INTO note VALUES ('Roasting');
SELECT highlight(body, 'roasts') FROM note WHERE MATCH AGAINST ('roasts');
--> '<mark>Roasting</mark>'
SELECT highlight(body, 'roasts') FROM post WHERE id = 1;
--> 'Tea with roasted rice.'

-- test: what a full-text index cannot be
CREATE FULLTEXT INDEX ON post (title) WITH (stemmer = 'klingon');
--! MISUSE english
CREATE FULLTEXT INDEX ON post (title WEIGHT 0);
--! MISUSE WEIGHT
CREATE FULLTEXT INDEX ON post (title) WHERE published;
--! MISUSE WHERE
CREATE FULLTEXT INDEX ON post (title[*]);
--! MISUSE no elements

-- test: a search is seen by its own transaction, and undone with it
BEGIN;
INSERT INTO post (id, title) VALUES (5, 'Matcha');
SAVEPOINT s;
DELETE FROM post WHERE id = 5;
SELECT id FROM post WHERE MATCH AGAINST ('matcha');
--> nothing
ROLLBACK TO s;
SELECT id FROM post WHERE MATCH AGAINST ('matcha');
--> 5
ROLLBACK;
SELECT id FROM post WHERE MATCH AGAINST ('matcha');
--> nothing

-- test: an upsert cannot search, as its rows may be newer than the search
INSERT INTO post (id) VALUES (1) ON CONFLICT (id) DO UPDATE SET title = 'x' WHERE MATCH AGAINST ('tea');
--! MISUSE ON CONFLICT
INSERT INTO post (id) VALUES (1) ON CONFLICT (id) DO UPDATE SET rank = MATCH AGAINST ('tea');
--! MISUSE ON CONFLICT

-- test: a search beside a window, a group and another index
CREATE INDEX ON post (published);
SELECT id, rank() OVER (ORDER BY MATCH AGAINST ('rice') DESC) FROM post WHERE published ORDER BY id;
--> 1, 2
--> 2, 1
--> 4, 3
SELECT published, count(*) FROM post WHERE MATCH AGAINST ('tea') GROUP BY 1 ORDER BY 1;
--> false, 1
--> true, 2


-- test: a trigger searches tables, and not its own row
CREATE TRIGGER early BEFORE INSERT ON post WHEN MATCH (new.title) AGAINST ('x') BEGIN SELECT 1; END;
--! MISUSE table in FROM
