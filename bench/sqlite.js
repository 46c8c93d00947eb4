import Database from 'better-sqlite3';

const TABLES = {
  users:
    'CREATE TABLE IF NOT EXISTS users (id INTEGER PRIMARY KEY, name TEXT, age INT, score REAL, address TEXT, tags TEXT)',
  orders: 'CREATE TABLE IF NOT EXISTS orders (id INTEGER PRIMARY KEY, user_id INT, total INT)',
  notes: 'CREATE TABLE IF NOT EXISTS notes (id TEXT PRIMARY KEY, body TEXT)',
};

function parsed(row) {
  row.address = JSON.parse(row.address);
  row.tags = JSON.parse(row.tags);
  return row;
}

/** better-sqlite3 at its best. Its calls are synchronous, and are not awaited. */
export function sqlite(path) {
  const db = new Database(path);
  db.exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -262144;
    ${Object.values(TABLES).join('; ')};
    CREATE INDEX IF NOT EXISTS users_name ON users (name)`);
  const [byKey, byName, range, all, count, group, top, join, addUser, addOrder, addNote, update] = [
    'SELECT * FROM users WHERE id = ?',
    'SELECT * FROM users WHERE name = ?',
    'SELECT * FROM users WHERE id >= ? ORDER BY id LIMIT 10',
    'SELECT * FROM users WHERE id < 100000',
    "SELECT count(*) AS n FROM users WHERE address ->> '$.city' = ?",
    'SELECT age, count(*) AS n, max(score) AS best FROM users GROUP BY age ORDER BY age',
    'SELECT * FROM users ORDER BY score DESC LIMIT 10',
    "SELECT u.address ->> '$.city' AS city, sum(o.total) AS total FROM orders o JOIN users u ON u.id = o.user_id GROUP BY city ORDER BY city",
    'INSERT INTO users VALUES (?, ?, ?, ?, ?, ?)',
    'INSERT INTO orders VALUES (?, ?, ?)',
    'INSERT INTO notes VALUES (?, ?)',
    'UPDATE users SET age = age + 1 WHERE id = ?',
  ].map((text) => db.prepare(text));
  const commit = (row) => addOrder.run(row.id, row.user_id, row.total);
  const each = (run) =>
    db.transaction((items) => {
      for (const item of items) run(item);
    });
  return {
    synchronous: true,
    create() {},
    recreate: (table) => db.exec(`DROP TABLE ${table}; ${TABLES[table]}`),
    dropIndex: () => db.exec('DROP INDEX IF EXISTS orders_user'),
    createIndex: () => db.exec('CREATE INDEX orders_user ON orders (user_id)'),
    loadNotes: each((row) => addNote.run(row.id, row.body)),
    notes: () => db.prepare('SELECT count(*) AS n, max(id) AS last FROM notes').all(),
    updateAll: () => db.exec('UPDATE users SET age = age + 1'),
    loadUsers: each((row) =>
      addUser.run(row.id, row.name, row.age, row.score, JSON.stringify(row.address), JSON.stringify(row.tags)),
    ),
    loadOrders: each(commit),
    byKey: (id) => parsed(byKey.get(id)),
    byName: (name) => parsed(byName.get(name)),
    find: (name) => byName.all(name).map(parsed),
    range: (id) => range.all(id).map(parsed),
    all: () => all.all().map(parsed),
    count: (city) => count.get(city),
    group: () => group.all(),
    top: () => top.all().map(parsed),
    join: () => join.all(),
    update: each((id) => update.run(id)),
    commit,
    close: () => db.close(),
  };
}
