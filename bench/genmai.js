import { open } from '../dist/index.js';

export const DECLARED = `
  CREATE TABLE users (id INT PRIMARY KEY, name TEXT, age INT, score DOUBLE, address (city TEXT, zip TEXT), tags ARRAY);
  CREATE TABLE orders (id INT PRIMARY KEY, user_id INT, total INT);`;
const SCHEMALESS = 'CREATE TABLE users (PRIMARY KEY (id)); CREATE TABLE orders (PRIMARY KEY (id));';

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
    'SELECT * FROM users',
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
  return {
    db,
    create: () => db.exec(`${schemaless ? SCHEMALESS : DECLARED} CREATE INDEX users_name ON users (name)`),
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
