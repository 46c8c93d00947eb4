/** Five transactions like TPC-C's. Each yields its statements with their parameters, and is sent back their rows. */
import { int, random, times } from './random.js';
import { ARTICLES, CUSTOMERS, DISTRICTS, START, surname, WAREHOUSES } from './tables.js';

const skewed = (spread, high) => ((int(0, spread) | int(1, high)) % high) + 1;

export const MIX = {
  *'new order'({ w, d, c, lines }) {
    yield [
      'SELECT c.surname, w.tax FROM customer c, warehouse w WHERE w.w = ? AND c.w = w.w AND c.d = ? AND c.c = ?',
      w,
      d,
      c,
    ];
    const [[s]] = yield [
      'UPDATE district SET next_sale = next_sale + 1 WHERE w = ? AND d = ? RETURNING next_sale - 1',
      w,
      d,
    ];
    yield ['INSERT INTO sale VALUES (?, ?, ?, ?, NULL)', w, d, s, c];
    yield ['INSERT INTO undelivered VALUES (?, ?, ?)', w, d, s];
    for (const [n, a, quantity] of lines) {
      const [[price]] = yield ['SELECT price, name FROM article WHERE a = ?', a];
      const [[held]] = yield ['SELECT quantity, notes FROM stock WHERE w = ? AND a = ?', w, a];
      const left = held - quantity + (held - quantity < 10 ? 91 : 0);
      yield ['UPDATE stock SET quantity = ?, sold = sold + ? WHERE w = ? AND a = ?', left, quantity, w, a];
      yield ['INSERT INTO sale_line VALUES (?, ?, ?, ?, ?, ?, ?, NULL)', w, d, s, n, a, quantity, price * quantity];
    }
  },
  *payment(input) {
    const { w, d, amount } = input;
    yield ['UPDATE warehouse SET takings = takings + ? WHERE w = ?', amount, w];
    yield ['UPDATE district SET takings = takings + ? WHERE w = ? AND d = ?', amount, w, d];
    const c = yield* findCustomer(input);
    yield [
      'UPDATE customer SET balance = balance - ?, payments = payments + 1 WHERE w = ? AND d = ? AND c = ? RETURNING balance',
      amount,
      w,
      d,
      c,
    ];
    yield ['INSERT INTO history VALUES (?, ?, ?, ?)', w, d, c, amount];
  },
  *'order status'(input) {
    const { w, d } = input;
    const [[s]] = yield [
      'SELECT s, carrier FROM sale WHERE w = ? AND d = ? AND c = ? ORDER BY s DESC LIMIT 1',
      w,
      d,
      yield* findCustomer(input),
    ];
    yield ['SELECT a, quantity, amount, delivered FROM sale_line WHERE w = ? AND d = ? AND s = ? ORDER BY n', w, d, s];
  },
  *delivery({ w, amount }) {
    for (let d = 1; d <= DISTRICTS; d++) {
      const [[s]] = yield ['SELECT min(s) FROM undelivered WHERE w = ? AND d = ?', w, d];
      if (s === null) continue;
      yield ['DELETE FROM undelivered WHERE w = ? AND d = ? AND s = ?', w, d, s];
      const [[c]] = yield [
        'UPDATE sale SET carrier = ? WHERE w = ? AND d = ? AND s = ? RETURNING c',
        amount % 10,
        w,
        d,
        s,
      ];
      yield ['UPDATE sale_line SET delivered = ? WHERE w = ? AND d = ? AND s = ?', START, w, d, s];
      const [[sum]] = yield ['SELECT sum(amount) FROM sale_line WHERE w = ? AND d = ? AND s = ?', w, d, s];
      yield ['UPDATE customer SET balance = balance + ? WHERE w = ? AND d = ? AND c = ?', sum, w, d, c];
    }
  },
  *'stock level'({ w, d }) {
    const [[s]] = yield ['SELECT next_sale FROM district WHERE w = ? AND d = ?', w, d];
    yield [
      `SELECT count(DISTINCT k.a) FROM sale_line l, stock k
       WHERE l.w = ? AND l.d = ? AND l.s < ? AND l.s >= ? AND k.w = ? AND k.a = l.a AND k.quantity < 15`,
      w,
      d,
      s,
      s - 20,
      w,
    ];
  },
};

function* findCustomer({ w, d, c, byName }) {
  if (!byName) return (yield ['SELECT c, given, balance FROM customer WHERE w = ? AND d = ? AND c = ?', w, d, c])[0][0];
  const rows = yield [
    'SELECT c, given, balance FROM customer WHERE w = ? AND d = ? AND surname = ? ORDER BY given',
    w,
    d,
    surname(c),
  ];
  return rows[rows.length >> 1][0];
}

export const mixInput = () => ({
  w: int(1, WAREHOUSES),
  d: int(1, DISTRICTS),
  c: skewed(255, CUSTOMERS),
  byName: random() < 0.6,
  amount: int(100, 500_000),
  share: int(1, 100),
  lines: times(int(5, 15), (n) => [n, skewed(2047, ARTICLES), int(1, 10)]),
});
export const kindOf = ({ share }) => Object.keys(MIX)[[45, 88, 92, 96, 100].findIndex((upTo) => share <= upTo)];
export const MIX_CHECK =
  'SELECT (SELECT sum(balance) FROM customer), (SELECT sum(quantity) FROM stock), count(*), count(delivered) FROM sale_line';
