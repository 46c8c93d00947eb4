/** Values from the caller that are at risk of being silently stored or read as something else. */
import { describe, expect, test } from 'vitest';
import { column, database, failure, value, warningsOf } from '../support/fixtures.js';

describe('an instance without public fields', () => {
  class Money {
    #cents = 450;
    get cents() {
      return this.#cents;
    }
  }
  class Price extends Money {
    toJSON() {
      return { cents: this.cents };
    }
  }
  class Loop {
    toJSON() {
      return this;
    }
  }

  test('is stored as its toJSON says', async () => {
    expect(await value(await database(), 'SELECT ?', [new Price()])).toEqual([{ cents: 450 }]);
  });

  test.each([new Money(), new Loop(), new Map([[1, 2]]).keys(), (function* () {})(), Object.create({ a: 1 })])(
    'is refused without one (%#)',
    async (total) => {
      expect((await failure((await database()).query('SELECT ?', { total }), 'TYPE')).path).toBe('total');
    },
  );

  test('is an empty object if it hides nothing, and public fields come before toJSON', async () => {
    const given = [new (class {})(), Object.create(null), Object.assign(new Price(), { a: 1 })];
    expect(await value(await database(), 'SELECT ?', given)).toEqual([{}, {}, { a: 1 }]);
  });
});

describe('a number for an INTEGER field', () => {
  test('is the whole number that it misses by a rounding error', async () => {
    const db = await database();
    await db.exec('CREATE TABLE t (n INT, o (n INT), price DOUBLE, cents INT GENERATED ALWAYS AS (price * 100))');
    const given = [
      19.99 * 100,
      -19.99 * 100,
      (100.1 - 100) * 100,
      0.3 - 0.1 - 0.2,
      1234567890.1 * 100,
      `${4.35 * 100}`,
    ];
    const warnings = await warningsOf(async () => {
      for (const n of given) await db.exec('INSERT INTO t VALUES ?', { n, o: { n }, price: 19.99 });
    });
    expect(warnings).toEqual([]);
    for (const path of ['n', 'o.n'])
      expect(await column(db, `SELECT ${path} FROM t`)).toEqual([1999, -1999, 10, 0, 123456789010, 435]);
    await db.exec('UPDATE t SET n = price * 100');
    expect(await db.query('SELECT DISTINCT n, cents FROM t')).toEqual([{ n: 1999, cents: 1999 }]);
    expect((await db.check()).problems).toEqual([]);
  });

  test('is truncated if it has a true fraction, with one warning for the statement', async () => {
    const db = await database();
    await db.exec('CREATE TABLE t (n INT)');
    const warnings = await warningsOf(async () => {
      for (const n of [2.999999, 2 ** 50 + 0.75]) await db.exec("INSERT INTO t VALUES (?), ('-1.5')", n);
      expect(await column(db, 'SELECT n FROM t')).toEqual([2, -1, 2 ** 50, -1]);
      await db.exec('UPDATE t SET n = 7.5');
    });
    expect(warnings).toEqual([expect.stringMatching(/2\.999999.* n of table "t"/), expect.stringContaining('7.5')]);
  });
});
