/**
 * Other stores, for context only: all three run in memory here, so they are not durable. Each skips the workloads that
 * it cannot do.
 */
import { PGlite } from '@electric-sql/pglite';
import Datastore from '@seald-io/nedb';
import alasql from 'alasql';

export function nedb() {
  const users = new Datastore();
  const find = (filter) => users.findAsync(filter, { _id: 0 });
  return {
    create: () =>
      Promise.all([
        users.ensureIndexAsync({ fieldName: 'id', unique: true }),
        users.ensureIndexAsync({ fieldName: 'name' }),
      ]),
    loadUsers: (rows) => users.insertAsync(rows),
    byKey: (id) => users.findOneAsync({ id }, { _id: 0 }),
    byName: (name) => users.findOneAsync({ name }, { _id: 0 }),
    range: (id) => find({ id: { $gte: id, $lt: id + 10 } }).sort({ id: 1 }),
    all: () => find({}).sort({ id: 1 }),
    count: async (city) => ({ n: await users.countAsync({ 'address.city': city }) }),
    top: () => find({}).sort({ score: -1 }).limit(10),
  };
}

export function alaSql() {
  const db = new alasql.Database();
  const load = (table) => (rows) => db.exec(`INSERT INTO ${table} SELECT * FROM ?`, [rows]);
  return {
    synchronous: true,
    create: () => db.exec('CREATE TABLE users; CREATE TABLE orders'),
    loadUsers: load('users'),
    loadOrders: load('orders'),
    all: () => db.exec('SELECT * FROM users'),
    count: (city) => db.exec('SELECT count(*) AS n FROM users WHERE address->city = ?', [city])[0],
    group: () => db.exec('SELECT age, count(*) AS n, max(score) AS best FROM users GROUP BY age ORDER BY age'),
    top: () => db.exec('SELECT * FROM users ORDER BY score DESC LIMIT 10'),
    join: () =>
      db.exec(
        'SELECT city, sum(amount) AS [total] FROM (SELECT u.address->city AS city, o.[total] AS amount FROM orders o JOIN users u ON u.id = o.user_id) GROUP BY city ORDER BY city',
      ),
  };
}

export function pglite() {
  const db = new PGlite();
  const rows = async (text, ...values) => (await db.query(text, values)).rows;
  const first = async (text, ...values) => (await rows(text, ...values))[0];
  const load = (table) => (all) =>
    db.query(`INSERT INTO ${table} SELECT * FROM json_populate_recordset(NULL::${table}, $1)`, [all]);
  return {
    create: () =>
      db.exec(`CREATE TABLE users (id INT PRIMARY KEY, name TEXT, age INT, score FLOAT8, address JSONB, tags JSONB);
      CREATE TABLE orders (id INT PRIMARY KEY, user_id INT, total INT); CREATE INDEX ON users (name)`),
    loadUsers: load('users'),
    loadOrders: (all) => load('orders')(all).then(() => db.exec('ANALYZE')),
    byKey: (id) => first('SELECT * FROM users WHERE id = $1', id),
    byName: (name) => first('SELECT * FROM users WHERE name = $1', name),
    range: (id) => rows('SELECT * FROM users WHERE id >= $1 ORDER BY id LIMIT 10', id),
    all: () => rows('SELECT * FROM users'),
    count: (city) => first("SELECT count(*) AS n FROM users WHERE address ->> 'city' = $1", city),
    group: () => rows('SELECT age, count(*) AS n, max(score) AS best FROM users GROUP BY age ORDER BY age'),
    top: () => rows('SELECT * FROM users ORDER BY score DESC LIMIT 10'),
    join: () =>
      rows(
        "SELECT u.address ->> 'city' AS city, sum(o.total) AS total FROM orders o JOIN users u ON u.id = o.user_id GROUP BY city ORDER BY city",
      ),
    close: () => db.close(),
  };
}
