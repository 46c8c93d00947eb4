/**
 * Looking up keys in a batch must return the same rows as looking them up one by one. The trees have many leaves, with
 * patches.
 */
import { expect, test } from 'vitest';
import { database, SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { countShortcuts, withShortcuts } from '../support/shortcuts.js';

const TOGETHER = 'keys looked up together';
const QUERIES = [
  'SELECT id, n FROM item WHERE kind = $a',
  `SELECT id, n FROM item WHERE id IN (${Array.from({ length: 70 }, (_, i) => `$a + ${i * 117}`)}) AND n > 2`,
  'SELECT r.id, i.n FROM ref r JOIN item i ON i.id = r.item AND i.n % 3 > 0 WHERE r.kind = $a',
  'SELECT r.id, i.n FROM ref r LEFT JOIN item i ON i.id = r.item WHERE r.kind >= $a AND r.kind < $a + 2',
  'SELECT id FROM ref WHERE kind = $a AND EXISTS (SELECT 1 FROM item WHERE id = ref.item AND n > 9)',
  'SELECT id FROM ref WHERE kind = $a AND NOT EXISTS (SELECT 1 FROM item WHERE id = ref.item AND n > 9)',
];

test('lookups agree through updates, deletes and uncommitted writes', async () => {
  const db = await database(':memory:');
  await db.exec(`
    CREATE TABLE item (id INT PRIMARY KEY, kind INT, n INT, filler TEXT); CREATE INDEX ON item (kind);
    CREATE TABLE ref (id INT PRIMARY KEY, kind INT, item INT); CREATE INDEX ON ref (kind);
    INSERT INTO item SELECT 2 * i, i % 40, i % 17, repeat('x', 60) FROM generate_series(1, 4000) i;
    INSERT INTO ref SELECT i, i % 40, i * 7919 % 8101 - 50 FROM generate_series(1, 1600) i`);
  const dice = seeded(SEED);
  const reached = new Set();
  const compare = async (handle) => {
    for (const text of QUERIES) {
      const a = dice.below(39);
      const run = () => handle.query(text, { a });
      const expected = await withShortcuts((name) => name !== TOGETHER, run);
      const uses = countShortcuts();
      expect(await run(), text).toEqual(expected);
      if (uses()[TOGETHER] > 0) reached.add(text);
    }
  };
  for (let round = 0; round < 4; round++) {
    await db.update(async (tx) => {
      await tx.exec('UPDATE item SET n = n + 1 WHERE id % 53 = ?', dice.below(53));
      await tx.exec('DELETE FROM item WHERE id % 59 = ?', dice.below(59));
      await compare(tx);
    });
    await compare(db);
  }
  expect(QUERIES.filter((text) => !reached.has(text))).toEqual([]);
});
