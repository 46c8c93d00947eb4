/**
 * What test/fixtures/format-1 holds. Those files were written once, by `fill`, and must never be written again:
 * they stand for the databases that users already have.
 */
export const VALUES = [
  null,
  false,
  true,
  -Infinity,
  -1e30,
  -(2n ** 63n),
  -1.5,
  -1,
  0,
  0.25,
  64,
  2 ** 53 - 1,
  2n ** 63n - 1n,
  1e30,
  new Date(-1),
  new Date('2025-04-03T10:00:00.123Z'),
  '',
  '\0\x01az{é',
  '\ufeffmarked',
  '😀',
  new Uint8Array([0, 1, 255]),
  [],
  [1, ['a']],
  {},
  { b: 1, a: { toJSON: 2 } },
];

/** More shapes than a table shares, and an object too wide to have one. */
export const SHAPES = [
  ...Array.from({ length: 40 }, (_, i) => ({ [`field ${i}`]: i })),
  Object.fromEntries(Array.from({ length: 300 }, (_, i) => [`f${i}`, i])),
];

export async function fill(db) {
  await db.exec(`
    CREATE SEQUENCE ticket INCREMENT BY 5 START WITH 100;
    CREATE TABLE parent (
      id INT PRIMARY KEY AUTO_INCREMENT(10, 10), code TEXT UNIQUE NOT NULL, ticket INT DEFAULT NEXT VALUE FOR ticket,
      d DOUBLE CHECK (d > 0), b BOOL, at TIMESTAMP, bytes BLOB, tags ARRAY, place (city TEXT DEFAULT '?', ...)
    );
    CREATE UNIQUE INDEX by_tag ON parent (tags[*]);
    CREATE TABLE child (parent INT REFERENCES parent ON DELETE CASCADE, n INT, ..., PRIMARY KEY (parent, n DESC));
    CREATE VIEW family AS SELECT code, n FROM parent JOIN child ON parent = id;
    CREATE TABLE value (place INT, v ANY);
    CREATE INDEX by_value ON value (v DESC, place);
    CREATE TABLE shape;
    CREATE TABLE dropped AS SELECT 1 AS n;
    DROP TABLE dropped;
    INSERT INTO parent (code, d, b, at, bytes, tags, place) VALUES ('a', 3, TRUE, '2025-04-03', X'AF', ['x', 'y'], {zip: 1});
    INSERT INTO child VALUES (10, 1), (10, 2);`);
  await db.exec(
    'INSERT INTO value VALUES ?',
    VALUES.map((v, place) => ({ place, v })),
  );
  await db.exec('INSERT INTO shape VALUES ?', SHAPES);
  await db.compact();
  await db.namespace('Notes').collection('todo').insert({ text: 'in the log' });
  await db.kv('settings').set('theme', { dark: true });
}
