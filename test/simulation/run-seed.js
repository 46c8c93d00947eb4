/** Runs one seed so that it does the same every time, and explains how to repeat it if it fails. */
import assert from 'node:assert/strict';
import { Pacer } from '../../src/runtime/task.ts';
import { Housekeeper } from '../../src/storage/housekeeper.ts';
import { seeded } from '../support/random.js';
import { withShortcuts } from '../support/shortcuts.js';
import { Record } from './record.js';
import { drawSettings, drawShortcuts } from './settings.js';
import { Simulation } from './simulation.js';
import { show } from './values.js';

const HANG_MILLISECONDS = 30_000;
const LINES_SHOWN = Number(process.env.TRACE ?? 30);

function retryOnNextTurn() {
  this.retryTimer = setImmediate(() => {
    this.retryTimer = undefined;
    this.start();
  });
}

/**
 * Runs `work` deterministically. Promises and `setImmediate` already run in a fixed order, which leaves randomness and
 * the clock. The database normally pauses long work after some milliseconds; here the seed chooses where it pauses. The
 * housekeeper normally retries after a delay; here it retries at once.
 */
async function withoutChanceOrClock(random, { pauseEvery }, work) {
  const replacements = [
    [Pacer.prototype, 'due', () => random.below(pauseEvery) === 0],
    [Housekeeper.prototype, 'retryLater', retryOnNextTurn],
    [Math, 'random', () => random.below(2 ** 32) / 2 ** 32],
    [Date, 'now', () => 1_800_000_000_000],
  ];
  const originals = replacements.map(([owner, name]) => [owner, name, owner[name]]);
  for (const [, name, value] of originals) assert.ok(value, `there is no function "${name}" to replace`);
  for (const [owner, name, value] of replacements) owner[name] = value;
  try {
    return await work();
  } finally {
    for (const [owner, name, value] of originals) owner[name] = value;
  }
}

function orHang(promise) {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error('the run hangs')), HANG_MILLISECONDS);
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Adds what the run reached to `counts`, and returns its record. */
export async function runSeed(seed, counts = {}) {
  const random = seeded(seed);
  // The disk and the scheduler have separate random sources, so that a change to the database barely alters the
  // workload.
  const [diskRandom, schedulerRandom] = [seeded(random.below(2 ** 32)), seeded(random.below(2 ** 32))];
  const settings = { ...drawSettings(random), encrypted: seed % 4 === 0 };
  const record = new Record(counts);
  const run = () => orHang(new Simulation(random, diskRandom, settings, record).run());
  try {
    await withShortcuts(drawShortcuts(seed, settings), () => withoutChanceOrClock(schedulerRandom, settings, run));
    if (record.breached !== undefined) throw record.breached;
    return record;
  } catch (cause) {
    const shortcuts = process.env.SHORTCUTS === undefined ? '' : `SHORTCUTS=${process.env.SHORTCUTS} `;
    const lines = [
      `seed ${seed} failed: ${cause.message}`,
      `Replay it with: ${shortcuts}SEED=${seed} SEEDS=1 npx vitest run --project embedded test/simulation`,
      `Settings: ${show(settings)}`,
      'The last steps (set TRACE to the number of lines to show):',
      ...record.trace(LINES_SHOWN),
    ];
    throw new Error(lines.join('\n'), { cause });
  }
}
