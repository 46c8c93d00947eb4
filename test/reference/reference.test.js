import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, rounds, SEED, warningsOf } from '../support/fixtures.js';
import { countShortcuts } from '../support/shortcuts.js';
import { compareSeed, newTally, STATEMENTS_PER_SEED } from './compare.js';

/** These statements have no vectors, triggers or recursion, so the tests in test/planner compare those shortcuts. */
const COMPARED_ELSEWHERE = [
  'early cutoff',
  'query vectors first',
  'fast path in a trigger',
  'fast step of a recursion',
  'fast count',
];

/** The shortcuts that the planner and the operators declare. */
function plannerShortcuts() {
  const files = ['planner', 'stream', 'indexes'].flatMap((name) => {
    const folder = join(ROOT, 'src', name);
    return readdirSync(folder, { recursive: true }).flatMap((file) => (file.endsWith('.ts') ? join(folder, file) : []));
  });
  return files.flatMap((file) =>
    [...readFileSync(file, 'utf8').matchAll(/^[^*\n]* shortcut\('(.+)'\)/gm)].map(([, name]) => name),
  );
}

test('every plan gives the rows of the reference plan, in the order that was asked for', async () => {
  const [tally, uses] = [newTally(), countShortcuts()];
  await warningsOf(async () => {
    for (let i = 0; i < rounds('COMPARISONS', 600) / STATEMENTS_PER_SEED; i++) await compareSeed(SEED + i, tally);
  });
  expect(tally.withRows).toBeGreaterThan(tally.empty);
  expect(tally.refused + tally.dataErrors).toBeLessThan(tally.withRows / 8);
  // A short run may miss a few of the rarest.
  const unused = plannerShortcuts().filter((name) => !(uses()[name] > 0) && !COMPARED_ELSEWHERE.includes(name));
  expect(unused.length, `never taken: ${unused}`).toBeLessThanOrEqual(tally.statements >= 5000 ? 0 : 5);
});
