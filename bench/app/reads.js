/** The everyday queries. */
import { int, marks, pick, times, WORDS, word } from './random.js';
import { moment, ORDERS, order, POSTS, post, product, START, user } from './tables.js';

const recently = (n) => START + (POSTS - n) * 300;

/** For each query, its SQL and a function that draws its parameters. */
export const READS = {
  'feed: newest 20': ['SELECT id, title FROM posts ORDER BY created DESC LIMIT 20'],
  'feed: newest 20, JOIN author': [
    'SELECT p.id, p.title, u.name FROM posts p JOIN users u ON u.id = p.author_id ORDER BY p.created DESC LIMIT 20',
  ],
  'feed: newest 20, LEFT JOIN author': [
    'SELECT p.id, p.title, u.name FROM posts p LEFT JOIN users u ON u.id = p.author_id ORDER BY p.created DESC LIMIT 20',
  ],
  'feed: one forum, JOIN author': [
    'SELECT p.id, u.name FROM posts p JOIN users u ON u.id = p.author_id WHERE p.forum_id = ? ORDER BY p.created DESC LIMIT 20',
    () => [int(1, 20)],
  ],
  'feed: newest 20 in a common state': [
    "SELECT id, title FROM posts WHERE state = 'shown' ORDER BY created DESC LIMIT 20",
  ],
  'feed: people I follow': [
    'SELECT p.id, p.title FROM follows f JOIN posts p ON p.author_id = f.followee WHERE f.follower = ? ORDER BY p.created DESC LIMIT 20',
    () => [int(1, 5000)],
  ],
  'feed: three forums': [
    'SELECT id FROM posts WHERE forum_id IN (?, ?, ?) ORDER BY created DESC LIMIT 20',
    () => [int(1, 6), int(7, 12), int(13, 20)],
  ],
  'feed: with a count for each': [
    'SELECT id, (SELECT count(*) FROM comments c WHERE c.post_id = p.id) AS n FROM posts p ORDER BY created DESC LIMIT 20',
  ],
  'feed: LEFT JOIN, GROUP BY key, LIMIT': [
    'SELECT p.id, count(c.id) AS n FROM posts p LEFT JOIN comments c ON c.post_id = p.id GROUP BY p.id ORDER BY p.id DESC LIMIT 20',
  ],
  'feed: indexed order, then a tie-break': ['SELECT id FROM posts ORDER BY created DESC, score DESC LIMIT 20'],
  'feed: NULLS LAST on a NOT NULL field': ['SELECT id FROM orders ORDER BY created NULLS LAST LIMIT 20'],
  'feed: by tag name': [
    `SELECT p.id, p.title FROM posts p JOIN post_tags pt ON pt.post_id = p.id JOIN tags t ON t.id = pt.tag_id
     WHERE t.name = ? ORDER BY p.created DESC LIMIT 20`,
    () => [`tag ${int(1, 200)}`],
  ],
  'page: OFFSET 50,000 by an index': ['SELECT id, title FROM posts ORDER BY created LIMIT 20 OFFSET 50000'],
  'page: OFFSET 50,000 by key': ['SELECT id, title FROM posts ORDER BY id LIMIT 20 OFFSET 50000'],
  'page: after a row value': [
    'SELECT id FROM posts WHERE (created, id) < (?, ?) ORDER BY created DESC, id DESC LIMIT 20',
    () => [moment(post()), 0],
  ],
  'page: a join, after a key': [
    'SELECT o.id, u.name FROM orders o JOIN users u ON u.id = o.user_id WHERE o.id > ? ORDER BY o.id LIMIT 50',
    () => [int(1, ORDERS / 2)],
  ],
  'page: one status, after a key': [
    "SELECT id FROM orders WHERE status = 'done' AND id > ? ORDER BY id LIMIT 50",
    () => [int(40_000, 60_000)],
  ],
  'page: a window, first 10': ['SELECT id, lag(value) OVER (ORDER BY at) AS was FROM events ORDER BY at LIMIT 10'],
  'IN: 1,000 keys': [`SELECT id, title FROM posts WHERE id IN (${marks(1000)})`, () => times(1000, post)],
  'IN: 1,000 indexed values': [
    `SELECT id, post_id FROM comments WHERE post_id IN (${marks(1000)})`,
    () => times(1000, post),
  ],
  'IN: 100 row values': [
    `SELECT order_id, quantity FROM items WHERE (order_id, line) IN (SELECT id, 1 FROM orders WHERE status = 'open')`,
  ],
  'LIKE prefix': [
    'SELECT id, name FROM users WHERE name LIKE ? ORDER BY name, id LIMIT 10',
    () => [`${word().slice(0, 3)}%`],
  ],
  'LIKE infix': ['SELECT count(*) FROM posts WHERE title LIKE ?', () => [`%${pick(WORDS)}%`]],
  'count: a table': ['SELECT count(*) FROM comments'],
  'count: through an index': ['SELECT count(*) FROM posts WHERE forum_id = ?', () => [int(1, 20)]],
  'count: nearly all, through an index': ["SELECT count(*) FROM orders WHERE status = 'done'"],
  'count: since a computed time': ["SELECT count(*) FROM comments WHERE created > unixepoch('2024-06-01', '-30 days')"],
  'GROUP BY an indexed field': ['SELECT forum_id, count(*) FROM posts GROUP BY forum_id'],
  'GROUP BY an indexed field, first 20': [
    'SELECT user_id, sum(total) FROM orders GROUP BY user_id ORDER BY user_id LIMIT 20',
  ],
  'GROUP BY day, over a range': [
    'SELECT created / 86400 AS day, sum(total) FROM orders WHERE created > ? GROUP BY 1',
    () => [recently(10_000)],
  ],
  'DISTINCT of an indexed field': ['SELECT DISTINCT status FROM orders'],
  'max for each group': ['SELECT device, max(at) FROM events GROUP BY device'],
  'max of one group': ['SELECT max(at) FROM events WHERE device = ?', () => [int(1, 50)]],
  'latest for each group: subquery': [
    'SELECT u.id, (SELECT total FROM orders o WHERE o.user_id = u.id ORDER BY created DESC LIMIT 1) AS total FROM users u WHERE country_id = ?',
    () => [int(1, 50)],
  ],
  'latest for each group: window': [
    'SELECT id FROM (SELECT id, row_number() OVER (PARTITION BY device ORDER BY at DESC) AS n FROM events) e WHERE n = 1',
  ],
  EXISTS: [
    'SELECT id FROM users u WHERE country_id = ? AND EXISTS (SELECT 1 FROM orders o WHERE o.user_id = u.id AND total > 45000)',
    () => [int(1, 50)],
  ],
  'EXISTS beside a common value': [
    "SELECT id FROM users u WHERE country_id = ? AND EXISTS (SELECT 1 FROM orders o WHERE o.status = 'done' AND o.user_id = u.id) AND id < 2000",
    () => [int(1, 50)],
  ],
  'LEFT JOIN, IS NULL': ['SELECT count(*) FROM users u LEFT JOIN orders o ON o.user_id = u.id WHERE o.id IS NULL'],
  'LEFT JOIN, filter on the right': [
    'SELECT o.id, u.name FROM orders o LEFT JOIN users u ON u.id = o.user_id WHERE u.email = ?',
    () => [`u${user()}@example.test`],
  ],
  'skew: rare status, common shop': ["SELECT id FROM orders WHERE shop_id = ? AND status = 'open'", () => [int(1, 5)]],
  'skew: one user, common status': ["SELECT id FROM orders WHERE user_id = ? AND status = 'done'", () => [user()]],
  'skew: last hour, common status': [
    "SELECT id FROM orders WHERE status = 'done' AND created > ?",
    () => [recently(12)],
  ],
  'skew: 20 keys of a foreign key, common status': [
    `SELECT id FROM orders WHERE status = 'done' AND user_id IN (${marks(20)})`,
    () => times(20, user),
  ],
  'IS NOT NULL on a sparse field': ['SELECT id, coupon FROM orders WHERE coupon IS NOT NULL'],
  'optional filters': [
    'SELECT id FROM orders WHERE (? IS NULL OR user_id = ?) AND (? IS NULL OR shop_id = ?)',
    (id = user()) => [id, id, null, null],
  ],
  'OR of two indexes': ['SELECT id FROM comments WHERE post_id = ? OR author_id = ?', () => [post(), user()]],
  'OR with a subquery': [
    'SELECT id FROM posts WHERE author_id = ? OR id IN (SELECT post_id FROM comments WHERE author_id = ?)',
    (id = user()) => [id, id],
  ],
  'view of a join: by key': ['SELECT * FROM post_cards WHERE id = ?', () => [post()]],
  'view: newest 20': ['SELECT * FROM shown_posts ORDER BY created DESC LIMIT 20'],
  'view: joined to a few rows': [
    'SELECT c.id, v.title FROM comments c JOIN shown_posts v ON v.id = c.post_id WHERE c.author_id = ?',
    () => [user()],
  ],
  'view with GROUP BY: one group': ['SELECT * FROM spending WHERE user_id = ?', () => [user()]],
  'view with UNION ALL: one author': [
    'SELECT * FROM activity WHERE author_id = ? ORDER BY created DESC, kind LIMIT 20',
    () => [user()],
  ],
  'subquery with a window: one partition': [
    'SELECT * FROM (SELECT id, user_id, sum(total) OVER (PARTITION BY user_id ORDER BY created) AS so_far FROM orders) o WHERE user_id = ?',
    () => [user()],
  ],
  'subquery with ORDER BY: one author': [
    'SELECT * FROM (SELECT id, author_id FROM posts ORDER BY created) p WHERE author_id = ?',
    () => [user()],
  ],
  'WITH, read once: by key': [
    'WITH good AS (SELECT id, title FROM posts WHERE score >= 0) SELECT * FROM good WHERE id = ?',
    () => [post()],
  ],
  'join to a grouped subquery, one key': [
    'SELECT u.name, s.n FROM users u JOIN (SELECT author_id, count(*) AS n FROM comments GROUP BY author_id) s ON s.author_id = u.id WHERE u.id = ?',
    () => [user()],
  ],
  'join of 8: one order': [
    `SELECT i.line, u.name, c.name AS country, s.name AS shop, p.name AS product, b.name AS brand, k.name AS category
     FROM orders o JOIN users u ON u.id = o.user_id JOIN countries c ON c.id = u.country_id JOIN shops s ON s.id = o.shop_id
     JOIN items i ON i.order_id = o.id JOIN products p ON p.id = i.product_id JOIN brands b ON b.id = p.brand_id
     JOIN categories k ON k.id = p.category_id WHERE o.id = ?`,
    () => [order()],
  ],
  'join of 6: one user': [
    `SELECT o.id, i.line, s.name AS shop, p.name AS product, b.name AS brand FROM users u JOIN orders o ON o.user_id = u.id
     JOIN shops s ON s.id = o.shop_id JOIN items i ON i.order_id = o.id JOIN products p ON p.id = i.product_id
     JOIN brands b ON b.id = p.brand_id WHERE o.user_id = ?`,
    () => [user()],
  ],
  'join of 10: the last day': [
    `SELECT c.name, bc.name AS origin, count(*) FROM orders o JOIN users u ON u.id = o.user_id JOIN countries c ON c.id = u.country_id
     JOIN shops s ON s.id = o.shop_id JOIN items i ON i.order_id = o.id JOIN products p ON p.id = i.product_id
     JOIN brands b ON b.id = p.brand_id JOIN countries bc ON bc.id = b.country_id JOIN categories k ON k.id = p.category_id
     JOIN categories up ON up.id = k.parent_id WHERE o.created BETWEEN ? AND ? GROUP BY c.name, bc.name`,
    () => [recently(288), recently(0)],
  ],
  'join to a small table: one author': [
    'SELECT p.id, f.name FROM posts p JOIN forums f ON f.id = p.forum_id WHERE p.author_id = ?',
    () => [user()],
  ],
  'join to a tiny table: one user': [
    'SELECT o.id, s.name FROM orders o JOIN shops s ON s.id = o.shop_id WHERE o.user_id = ?',
    () => [user()],
  ],
  'self-join: bought together': [
    `SELECT b.product_id, count(*) AS n FROM items a JOIN items b ON b.order_id = a.order_id AND b.line <> a.line
     WHERE a.product_id = ? GROUP BY b.product_id ORDER BY n DESC, 1 LIMIT 5`,
    () => [product()],
  ],
  'tree: descendants': [
    `WITH RECURSIVE below (id) AS (SELECT id FROM categories WHERE id = ? UNION ALL SELECT c.id FROM categories c JOIN below ON c.parent_id = below.id)
     SELECT count(*) FROM below JOIN products p ON p.category_id = below.id`,
    () => [int(22, 85)],
  ],
  'tree: ancestors': [
    `WITH RECURSIVE above (id, parent_id) AS (SELECT id, parent_id FROM categories WHERE id = ?
     UNION ALL SELECT c.id, c.parent_id FROM categories c JOIN above ON c.id = above.parent_id) SELECT id FROM above`,
    () => [int(2000, 5000)],
  ],
};
