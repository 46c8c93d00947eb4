/**
 * What the folders of test/fixtures hold. Each file was written once, by the release of its format, and must never be written again:
 * they stand for the databases that users already have.
 */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { createBank } from '../support/bank.js';

const ROOT = join(import.meta.dirname, '../..');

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

/** More shapes than a table can share, and an object with too many fields to have a shape. */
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

export const CODEC = {
  name: 'mirror',
  encode: (bytes) => Uint8Array.from(bytes, (byte) => byte ^ 0x5a).reverse(),
  decode: (bytes) => Uint8Array.from(bytes, (byte) => byte ^ 0x5a).reverse(),
};

/**
 * The contents of `bank.json.gz`. That file holds an engine's entries, encoded with `CODEC`, as pairs of a key and a
 * base64 value.
 */
export async function fillBank(db) {
  await createBank(db);
  await db.exec(`CREATE TABLE item (id INT PRIMARY KEY, code TEXT UNIQUE, n INT); CREATE INDEX item_n ON item (n); CREATE TABLE unused;
      INSERT INTO item SELECT n, 'code ' || n, n % 9 FROM UNNEST(generate_series(1, 300)) n`);
  await db.exec('DELETE FROM item WHERE id = 150');
}

/** Strings whose search terms depend on the version of the tokenizer. */
export const PRODUCT_NOTES = [
  'Green tea, roasted in Kyōto',
  "Ask O'Brien about --force",
  '\u0b95\u0bc6\u0bbe\u0b9f\u0bc1',
  'ខ្ញុំ\u200bផឹក\u200bតែ',
  'کتاب\u200cها \u0643\u062a\u0627\u0628',
  '1\ufe0f\u20e3wash the cups',
  'བོད་སྐད་ 東京 กินข้าว',
];

/** For `format-2/shop`, `format-2/shop.lmdb` and `format-2/shop.json.gz`. */
export async function fillShop(db) {
  await db.exec(`
    CREATE TABLE product (
      id INT PRIMARY KEY, name TEXT COLLATE NOCASE NOT NULL, price DECIMAL(10, 2) CHECK (price >= 0), rate NUMERIC,
      note TEXT, doubled DOUBLE AS (price * 2), ...
    );
    CREATE INDEX product_price ON product (price DESC);
    CREATE FULLTEXT INDEX product_words ON product (name WEIGHT 3, note, tags[*]) WITH (stemmer = 'english');
    CREATE TABLE price_change (product INT REFERENCES product ON DELETE CASCADE, was DECIMAL(10, 2), now DECIMAL(10, 2));
    CREATE TRIGGER log_price AFTER UPDATE OF price ON product WHEN old.price <> new.price BEGIN
      INSERT INTO price_change VALUES (new.id, old.price, new.price);
    END;
    CREATE TRIGGER keep_first BEFORE DELETE ON product WHEN old.id = 1 BEGIN SELECT RAISE(ABORT, 'product 1 stays'); END;
    CREATE VIEW cheap (id, name) AS SELECT id, name FROM product WHERE price < 5;
    CREATE TABLE shelf (id INT PRIMARY KEY, label TEXT);
    CREATE VIEW shelves (n, name) AS SELECT * FROM shelf;
    INSERT INTO shelf VALUES (1, 'top');`);
  await db.exec(
    'INSERT INTO product VALUES ?',
    Array.from({ length: 350 }, (_, i) => ({
      id: i + 1,
      name: `Item ${i + 1}`,
      price: i + 0.125,
      rate: i / 8,
      note: PRODUCT_NOTES[i % PRODUCT_NOTES.length],
      tags: i % 50 === 0 ? ['on sale'] : [],
    })),
  );
  await db.exec('UPDATE product SET price = 21.48925 WHERE id = 2');
  await db.collection('review', { search: ['text'] }).insert({ text: "O'Brien liked the roasting" });
}

export function storedEntries(format, name = 'bank') {
  const json = gunzipSync(readFileSync(join(ROOT, `test/fixtures/format-${format}/${name}.json.gz`)));
  return JSON.parse(json).map(([key, value]) => [key, Buffer.from(value, 'base64')]);
}
