/**
 * The everyday writes. Each has:
 * - `count`: how many transactions make a round
 * - `draw`: makes the input of one transaction
 * - `steps`: yields the transaction's statements with their parameters
 * - `check`: a query whose answer must be the same on both sides afterwards
 */
import { kindOf, MIX, MIX_CHECK, mixInput } from './mix.js';
import { int, pick, times, WORDS } from './random.js';
import { moment, order, post, START, user } from './tables.js';

const tuples = (n) => times(1000, (i) => `(${n * 1000 + i}, '${pick(WORDS)}', ${int(0, 9999)})`).join(', ');
const claim = (order) =>
  `UPDATE jobs SET state = 'running' WHERE id = (SELECT id FROM jobs WHERE state = 'ready' ORDER BY ${order} LIMIT 1) RETURNING id`;

/** A workload that runs one statement for each parameter list that `draw` returns. */
const each = (count, text, draw, check) => ({
  count,
  draw,
  check,
  *steps(lists) {
    for (const list of lists) yield [text, ...list];
  },
});
/** A write whose text differs every time, so that it is parsed and planned every time. */
const fresh = (count, draw, check) => ({
  count,
  draw,
  check,
  fresh: true,
  *steps(texts) {
    for (const text of texts) yield [text];
  },
});
const alter = (draw, check) => ({ ...fresh(1, (n) => [`ALTER TABLE ${draw(n)}`], check), measured: 2 });

export const WRITES = {
  'TPC-C-like mix': { count: 300, draw: mixInput, steps: (input) => MIX[kindOf(input)](input), check: MIX_CHECK },
  ...Object.fromEntries(
    Object.entries(MIX).map(([name, steps]) => [
      `TPC-C-like ${name}`,
      { count: name === 'delivery' ? 20 : 100, draw: mixInput, steps, check: MIX_CHECK },
    ]),
  ),
  '200 unique texts: by key': fresh(8, () => times(200, () => `SELECT id, title FROM posts WHERE id = ${post()}`)),
  '100 unique texts: join of 3': fresh(3, () =>
    times(
      100,
      () =>
        `SELECT u.name, i.quantity FROM orders o JOIN users u ON u.id = o.user_id JOIN items i ON i.order_id = o.id WHERE o.id = ${order()} ORDER BY i.line`,
    ),
  ),
  'INSERT text of 1,000 tuples': fresh(
    5,
    (n) => [`INSERT INTO imports VALUES ${tuples(n)}`],
    'SELECT count(*), sum(amount) FROM imports',
  ),
  'queue: claim, delete, add': {
    count: 500,
    draw: (n) => [30_000 + n, moment(30_000 + n)],
    *steps([next, at]) {
      const [[id]] = yield [claim('run_at')];
      yield ['DELETE FROM jobs WHERE id = ?', id];
      yield ["INSERT INTO jobs VALUES (?, 'ready', 2, ?, 'again')", next, at];
    },
  },
  'queue: 1,000 taken in one transaction': each(
    1,
    "DELETE FROM jobs WHERE id = (SELECT id FROM jobs WHERE state = 'ready' ORDER BY run_at LIMIT 1) RETURNING id",
    () => times(1000, () => []),
  ),
  'queue: claim by priority, then age': each(5, claim('priority DESC, run_at'), () => [[]]),
  'upsert counters, 100 to a commit': each(
    20,
    'INSERT INTO counters VALUES (?, ?, 1) ON CONFLICT (name, day) DO UPDATE SET hits = hits + 1',
    () => times(100, () => [pick(WORDS), int(1, 3)]),
    'SELECT count(*), sum(hits * day) FROM counters',
  ),
  'trigger: 50 comments counted': each(
    10,
    "INSERT INTO comments (post_id, author_id, created, body) VALUES (?, ?, 0, 'agreed')",
    () => times(50, () => [post(), user()]),
    'SELECT sum(replies * id) FROM posts',
  ),
  'trigger: a brand repriced and audited': each(
    20,
    'UPDATE products SET price = price + 1 WHERE brand_id = ?',
    () => [[int(1, 200)]],
    'SELECT count(*), sum(becomes) FROM audit',
  ),
  'UPDATE FROM a few rows': each(
    3,
    'UPDATE users SET karma = karma + 1 FROM orders o WHERE o.user_id = users.id AND o.id = ?',
    () => [[order()]],
    'SELECT sum(karma * id) FROM users',
  ),
  'range DELETE of 2,000': each(
    2,
    'DELETE FROM events WHERE at < ?',
    (n) => [[START + n * 2000 * 300]],
    'SELECT count(*), min(id) FROM events',
  ),
  'cascade: the posts of an author': each(
    30,
    'DELETE FROM posts WHERE author_id = ?',
    () => [[user()]],
    'SELECT count(*), (SELECT count(*) FROM post_tags) FROM comments',
  ),
  'ADD COLUMN': alter((n) => `orders ADD COLUMN note${n} TEXT`),
  'ADD COLUMN with a default': alter(
    (n) => `orders ADD COLUMN flag${n} INTEGER NOT NULL DEFAULT 0`,
    'SELECT count(flag1) FROM orders',
  ),
  'RENAME COLUMN': alter(
    (n) => `events RENAME COLUMN kind${n - 1 || ''} TO kind${n}`,
    "SELECT count(*) FROM events WHERE kind3 = 'buy'",
  ),
  'DROP COLUMN': alter((n) => `events DROP COLUMN spare${n}`, 'SELECT * FROM events ORDER BY id LIMIT 5'),
  'RENAME TO': alter((n) => `events${n - 1 || ''} RENAME TO events${n}`, 'SELECT count(*) FROM events3'),
};
