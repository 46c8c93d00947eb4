/** Values that a caller gives, and that could be stored or read as something else without an error. */
import { describe, expect, test } from 'vitest';
import { database, failure, value } from '../support/fixtures.js';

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
