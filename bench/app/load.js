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

export const forSqlite = (value) => (value instanceof Date ? value.toISOString().slice(0, 10) : value);

export async function openBoth(folder) {
  const genmai = await open(join(folder, 'genmai'));
  const sqlite = new Database(join(folder, 'sqlite.db'));
  sqlite.exec(
    'PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -262144; PRAGMA foreign_keys = ON',
  );
  return { genmai, sqlite };
}

/** Creates and fills the tables, then runs `afterwards`. SQLite has no type for dates, so it stores them as text. */
export async function fill({ genmai, sqlite }, tables, afterwards) {
  for (const [table, [fields, makeRows]] of Object.entries(tables)) {
    for (const side of [sqlite, genmai]) await side.exec(`CREATE TABLE ${table} (${fields})`);
    const rows = makeRows();
    const names = sqlite
      .prepare(`SELECT * FROM ${table}`)
      .columns()
      .map(({ name }) => name);
    const insert = sqlite.prepare(`INSERT INTO ${table} VALUES (${marks(names.length)})`);
    sqlite.transaction(() => {
      for (const row of rows) insert.run(row.map(forSqlite));
    })();
    for (const group of inGroups(rows, 10_000)) {
      const documents = group.map((row) => Object.fromEntries(names.map((name, i) => [name, row[i]])));
      await genmai.exec(`INSERT INTO ${table} VALUES ?`, documents);
    }
  }
  for (const side of [sqlite, genmai]) await side.exec(afterwards);
  // Only SQLite gets statistics: Genmai must plan well without them.
  sqlite.exec('ANALYZE');
  sqlite.pragma('wal_checkpoint(TRUNCATE)');
  // Finish background work, so that it does not run during a measurement.
  await genmai.compact();
}

export async function load(folder) {
  const databases = await openBoth(folder);
  await fill(databases, TABLES, INDEXES_VIEWS_AND_TRIGGERS);
  return databases;
}
