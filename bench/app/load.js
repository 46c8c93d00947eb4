/** Creates the same database in Genmai and in SQLite. */
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { open } from '../../dist/index.js';
import { inGroups } from '../data.js';
import { marks } from './random.js';
import { TABLES } from './tables.js';

const INDEXES = [
  'users (name)',
  'users (country_id)',
  'posts (created)',
  'posts (author_id)',
  'posts (forum_id, created)',
  'posts (state)',
  'comments (post_id)',
  'comments (author_id)',
  'post_tags (tag_id)',
  'categories (parent_id)',
  'products (category_id)',
  'products (brand_id)',
  'orders (shop_id)',
  'orders (status)',
  'orders (user_id, created)',
  'orders (created)',
  'orders (coupon)',
  'items (product_id)',
  'events (device, at)',
  'events (at)',
  'jobs (state, run_at)',
  'jobs (state, priority DESC)',
  'customer (w, d, surname, given)',
  'sale (w, d, c, s)',
];

const INDEXES_VIEWS_AND_TRIGGERS = `
${INDEXES.map((on) => `CREATE INDEX ${on.match(/\w+/g).join('_')} ON ${on};`).join('\n')}
CREATE VIEW post_cards AS SELECT p.id, p.title, p.created, p.author_id, u.name FROM posts p JOIN users u ON u.id = p.author_id;
CREATE VIEW shown_posts AS SELECT id, title, created FROM posts WHERE state <> 'draft';
CREATE VIEW spending AS SELECT user_id, count(*) AS orders, sum(total) AS spent FROM orders GROUP BY user_id;
CREATE VIEW activity AS SELECT 'post' AS kind, id, author_id, created FROM posts UNION ALL SELECT 'comment', id, author_id, created FROM comments;
CREATE TRIGGER counted AFTER INSERT ON comments BEGIN UPDATE posts SET replies = replies + 1 WHERE id = new.post_id; END;
CREATE TRIGGER audited AFTER UPDATE OF price ON products BEGIN
  INSERT INTO audit (product_id, was, becomes) VALUES (new.id, old.price, new.price); END;`;

export async function load(folder) {
  const genmai = await open(join(folder, 'genmai'));
  const sqlite = new Database(join(folder, 'sqlite.db'));
  sqlite.exec(
    'PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -262144; PRAGMA foreign_keys = ON',
  );
  for (const [table, [fields, makeRows]] of Object.entries(TABLES)) {
    for (const side of [sqlite, genmai]) await side.exec(`CREATE TABLE ${table} (${fields})`);
    const rows = makeRows();
    const names = sqlite
      .prepare(`SELECT * FROM ${table}`)
      .columns()
      .map(({ name }) => name);
    const insert = sqlite.prepare(`INSERT INTO ${table} VALUES (${marks(names.length)})`);
    sqlite.transaction(() => {
      for (const row of rows) insert.run(row);
    })();
    for (const group of inGroups(rows, 10_000)) {
      const documents = group.map((row) => Object.fromEntries(names.map((name, i) => [name, row[i]])));
      await genmai.exec(`INSERT INTO ${table} VALUES ?`, documents);
    }
  }
  for (const side of [sqlite, genmai]) await side.exec(INDEXES_VIEWS_AND_TRIGGERS);
  // Only SQLite gets statistics: Genmai must plan well without them.
  sqlite.exec('ANALYZE');
  sqlite.pragma('wal_checkpoint(TRUNCATE)');
  // Finish background work, so that it is not counted in a turn.
  await genmai.compact();
  return { genmai, sqlite };
}
