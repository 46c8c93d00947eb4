import { expect, test } from 'vitest';
import { rounds, SEED, warningsOf } from '../support/fixtures.js';
import { countShortcuts } from '../support/shortcuts.js';
import { compareSeed, newTally, STATEMENTS_PER_SEED } from './compare.js';

const SHORTCUTS = [
  'push filters',
  'order joins',
  'hash join',
  'read extremes',
  'hash correlated',
  'choose access',
  'push limits',
  'push projections',
  'filter in scan',
  'subquery cache',
];

test('every plan gives the rows of the reference plan, in the order that was asked for', async () => {
  const [tally, uses] = [newTally(), countShortcuts()];
  await warningsOf(async () => {
    for (let i = 0; i < rounds('COMPARISONS', 600) / STATEMENTS_PER_SEED; i++) await compareSeed(SEED + i, tally);
  });
  expect(tally.withRows).toBeGreaterThan(tally.empty);
  expect(tally.refused + tally.dataErrors).toBeLessThan(tally.withRows / 8);
  expect(SHORTCUTS.filter((name) => !(uses()[name] > 0))).toEqual([]);
});
