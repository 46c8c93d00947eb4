import { setTimeout } from 'node:timers/promises';
import { open } from '../dist/index.js';

const FIELDS = {
  users: 'id INT PRIMARY KEY, name TEXT, age INT, score DOUBLE, address (city TEXT, zip TEXT), tags ARRAY',
  orders: 'id INT PRIMARY KEY, user_id INT, total INT',
  notes: 'id TEXT PRIMARY KEY, body TEXT',
};
const create = (table, schemaless) => `CREATE TABLE ${table} (${schemaless ? 'PRIMARY KEY (id)' : FIELDS[table]});`;
export const createAll = (schemaless) =>
  Object.keys(FIELDS)
    .map((table) => create(table, schemaless))
    .join(' ');

/** Genmai with default options, one awaited call for each operation. */
export async function genmai(target, { schemaless = false, prepared = true, collection = false } = {}) {
  const db = await open(target);
  const statement = (handle, text) =>
    prepared
      ? handle.prepare(text)
      : {
          query: (...values) => handle.query(text, ...values),
          queryRow: (...values) => handle.queryRow(text, ...values),
          exec: (...values) => handle.exec(text, ...values),
        };
  const [byKey, byName, range, all, count, group, top, join, write] = [
    'SELECT * FROM users WHERE id = ?',
    'SELECT * FROM users WHERE name = ?',
    'SELECT * FROM users WHERE id >= ? ORDER BY id LIMIT 10',
    'SELECT * FROM users WHERE id < 100000',
    'SELECT count(*) AS n FROM users WHERE address.city = ?',
    'SELECT age, count(*) AS n, max(score) AS best FROM users GROUP BY age ORDER BY age',
    'SELECT * FROM users ORDER BY score DESC LIMIT 10',
    'SELECT u.address.city AS city, sum(o.total) AS total FROM orders o JOIN users u ON u.id = o.user_id GROUP BY city ORDER BY city',
    'INSERT INTO orders VALUES ?',
  ].map((text) => statement(db, text));
  const load = (table, rows) =>
    db.update(async (tx) => {
      const insert = statement(tx, `INSERT INTO ${table} VALUES ?`);
      for (const row of rows) await insert.exec(row);
    });
  const users = db.collection('users');
  /** Waits until dropped data has been deleted, which would otherwise happen during the next round. */
  async function settle() {
    for (let before = -1, now = 0; now !== before; now = (await db.stats()).transactions.committed) {
      before = now;
      await setTimeout(100);
    }
  }
  return {
    db,
    create: () => db.exec(`${createAll(schemaless)} CREATE INDEX users_name ON users (name)`),

    recreate: (table) => db.exec(`DROP TABLE ${table}; ${create(table, schemaless)}`).then(settle),
    dropIndex: () => db.exec('DROP INDEX IF EXISTS orders_user').then(settle),
    createIndex: () => db.exec('CREATE INDEX orders_user ON orders (user_id)'),
    loadNotes: (rows) => load('notes', rows),
    notes: () => db.query('SELECT count(*) AS n, max(id) AS last FROM notes'),
    updateAll: () => db.exec('UPDATE users SET age = age + 1'),
    loadUsers: (rows) => load('users', rows),
    loadOrders: (rows) => load('orders', rows),
    byKey: collection ? (id) => users.get(id) : (id) => byKey.queryRow(id),
    byName: (name) => byName.queryRow(name),
    find: collection ? (name) => users.find({ name }) : (name) => byName.query(name),
    range: (id) => range.query(id),
    all: () => all.query(),
    count: (city) => count.queryRow(city),
    group: () => group.query(),
    top: () => top.query(),
    join: () => join.query(),
    update: (ids) =>
      db.update(async (tx) => {
        const update = statement(tx, 'UPDATE users SET age = age + 1 WHERE id = ?');
        for (const id of ids) await update.exec(id);
      }),
    commit: (row) => write.exec(row),
    close: () => db.close(),
  };
}
