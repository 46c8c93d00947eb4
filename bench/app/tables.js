/** The tables of a forum and a shop, and those of the TPC-C-like mix. */
import { int, pick, random, some, times, WORDS, word, words } from './random.js';

export const START = 1_700_000_000;
export const moment = (n) => START + n * 300 + int(0, 299);

export const [USERS, POSTS, COMMENTS, PRODUCTS, ORDERS, EVENTS] = [20_000, 100_000, 200_000, 10_000, 100_000, 100_000];
export const [WAREHOUSES, DISTRICTS, CUSTOMERS, ARTICLES] = [2, 10, 600, 20_000];
export const [user, post, product, order] = [USERS, POSTS, PRODUCTS, ORDERS].map((n) => () => int(1, n));
const eachDistrict = (make) => times(WAREHOUSES, (w) => times(DISTRICTS, (d) => make(w, d))).flat(2);
export const surname = (n) => WORDS[n % 200];

/** For each table, its fields and a function that makes its rows. They share one seed, so their order matters. */
export const TABLES = {
  countries: ['id INTEGER PRIMARY KEY, name TEXT', () => times(50, (id) => [id, `country ${id}`])],
  users: [
    'id INTEGER PRIMARY KEY, name TEXT COLLATE NOCASE, email TEXT UNIQUE, country_id INTEGER REFERENCES countries, karma INTEGER',
    () => times(USERS, (id) => [id, `${word()} ${word()}`, `u${id}@example.test`, int(1, 50), int(0, 5000)]),
  ],
  follows: [
    'follower INTEGER, followee INTEGER, PRIMARY KEY (follower, followee)',
    () => times(5000, (id) => some(20, USERS).map((other) => [id, other])).flat(),
  ],
  forums: ['id INTEGER PRIMARY KEY, name TEXT', () => times(20, (id) => [id, `forum ${id}`])],
  posts: [
    `id INTEGER PRIMARY KEY, forum_id INTEGER REFERENCES forums, author_id INTEGER REFERENCES users, state TEXT, score INTEGER,
     replies INTEGER, created INTEGER NOT NULL, title TEXT, body TEXT`,
    () =>
      times(POSTS, (id) => [
        id,
        int(1, 20),
        user(),
        random() < 0.97 ? 'shown' : 'draft',
        int(0, 999),
        0,
        moment(id),
        words(4),
        words(20),
      ]),
  ],
  comments: [
    'id INTEGER PRIMARY KEY AUTOINCREMENT, post_id INTEGER REFERENCES posts ON DELETE CASCADE, author_id INTEGER REFERENCES users, created INTEGER, body TEXT',
    () => times(COMMENTS, (id) => [id, post(), user(), moment(id), words(8)]),
  ],
  tags: ['id INTEGER PRIMARY KEY, name TEXT UNIQUE', () => times(200, (id) => [id, `tag ${id}`])],
  post_tags: [
    'post_id INTEGER REFERENCES posts ON DELETE CASCADE, tag_id INTEGER REFERENCES tags, PRIMARY KEY (post_id, tag_id)',
    () => times(POSTS, (id) => some(int(0, 3), 200).map((tag) => [id, tag])).flat(),
  ],
  categories: [
    'id INTEGER PRIMARY KEY, parent_id INTEGER, name TEXT',
    () => times(5000, (id) => [id, id === 1 ? null : (id + 2) >> 2, word()]),
  ],
  brands: ['id INTEGER PRIMARY KEY, country_id INTEGER, name TEXT', () => times(200, (id) => [id, int(1, 50), word()])],
  shops: ['id INTEGER PRIMARY KEY, name TEXT', () => times(5, (id) => [id, `shop ${id}`])],
  products: [
    'id INTEGER PRIMARY KEY, category_id INTEGER, brand_id INTEGER, name TEXT, price INTEGER',
    () => times(PRODUCTS, (id) => [id, int(1, 5000), int(1, 200), `${words(2)} ${id}`, int(100, 9999)]),
  ],
  orders: [
    'id INTEGER PRIMARY KEY, shop_id INTEGER, user_id INTEGER, status TEXT, coupon TEXT, total INTEGER, created INTEGER NOT NULL',
    () =>
      times(ORDERS, (id) => [
        id,
        int(1, 5),
        user(),
        id % 1000 === 0 ? 'open' : 'done',
        id % 500 === 7 ? word() : null,
        int(100, 50_000),
        moment(id),
      ]),
  ],
  items: [
    'order_id INTEGER, line INTEGER, product_id INTEGER, quantity INTEGER, PRIMARY KEY (order_id, line)',
    () => times(ORDERS, (id) => times(int(1, 4), (line) => [id, line, product(), int(1, 5)])).flat(),
  ],
  events: [
    'id INTEGER PRIMARY KEY, device INTEGER, kind TEXT, value INTEGER, at INTEGER, spare1 INTEGER, spare2 INTEGER, spare3 INTEGER',
    () => times(EVENTS, (id) => [id, int(1, 50), pick(['view', 'click', 'buy']), int(0, 999), moment(id), id, id, id]),
  ],
  jobs: [
    'id INTEGER PRIMARY KEY, state TEXT, priority INTEGER, run_at INTEGER, payload TEXT',
    () => times(30_000, (id) => [id, 'ready', int(1, 3), moment(id), words(5)]),
  ],
  counters: ['name TEXT, day INTEGER, hits INTEGER, PRIMARY KEY (name, day)', () => []],
  audit: ['id INTEGER PRIMARY KEY AUTOINCREMENT, product_id INTEGER, was INTEGER, becomes INTEGER', () => []],
  imports: ['id INTEGER PRIMARY KEY, name TEXT, amount INTEGER', () => []],

  warehouse: [
    'w INTEGER PRIMARY KEY, tax INTEGER, takings INTEGER',
    () => times(WAREHOUSES, (w) => [w, int(0, 20), 0]),
  ],
  district: [
    'w INTEGER, d INTEGER, tax INTEGER, takings INTEGER, next_sale INTEGER, PRIMARY KEY (w, d)',
    () => eachDistrict((w, d) => [[w, d, int(0, 20), 0, CUSTOMERS + 1]]),
  ],
  customer: [
    'w INTEGER, d INTEGER, c INTEGER, given TEXT, surname TEXT, balance INTEGER, payments INTEGER, notes TEXT, PRIMARY KEY (w, d, c)',
    () => eachDistrict((w, d) => times(CUSTOMERS, (c) => [w, d, c, `${word()} ${c}`, surname(c), 0, 0, words(50)])),
  ],
  article: [
    'a INTEGER PRIMARY KEY, name TEXT, price INTEGER',
    () => times(ARTICLES, (a) => [a, words(3), int(100, 9999)]),
  ],
  stock: [
    'w INTEGER, a INTEGER, quantity INTEGER, sold INTEGER, notes TEXT, PRIMARY KEY (w, a)',
    () => times(WAREHOUSES, (w) => times(ARTICLES, (a) => [w, a, int(10, 100), 0, words(35)])).flat(),
  ],
  sale: [
    'w INTEGER, d INTEGER, s INTEGER, c INTEGER, carrier INTEGER, PRIMARY KEY (w, d, s)',
    () =>
      eachDistrict((w, d) =>
        times(CUSTOMERS, (s) => [w, d, s, ((s * 7) % CUSTOMERS) + 1, s > 420 ? null : int(1, 10)]),
      ),
  ],
  undelivered: [
    'w INTEGER, d INTEGER, s INTEGER, PRIMARY KEY (w, d, s)',
    () => eachDistrict((w, d) => times(180, (n) => [w, d, 420 + n])),
  ],
  sale_line: [
    'w INTEGER, d INTEGER, s INTEGER, n INTEGER, a INTEGER, quantity INTEGER, amount INTEGER, delivered INTEGER, PRIMARY KEY (w, d, s, n)',
    () =>
      eachDistrict((w, d) =>
        times(CUSTOMERS, (s) => times(int(5, 15), (n) => [w, d, s, n, int(1, ARTICLES), 5, int(1, 9999), null])).flat(),
      ),
  ],
  history: ['w INTEGER, d INTEGER, c INTEGER, amount INTEGER', () => []],
};
