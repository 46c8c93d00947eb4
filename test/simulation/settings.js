/** What one seed runs with. Extremes are drawn far more often than anyone would use them, since faults hide there. */
import { crc32 } from 'node:zlib';
import { seeded } from '../support/random.js';

/** A codec that works in place and changes the length, both of which the codec contract allows. */
const CODEC = {
  name: 'reversed',
  encode: (bytes) => Buffer.concat([bytes.reverse(), Buffer.of(7)]),
  decode: (bytes) => Uint8Array.from(bytes.subarray(0, -1)).reverse(),
};

const PLAIN_DATA = {
  /** How many different keys a table may have. */
  keyCount: 40,
  keyPadding: 0,
  textLength: 100,
  /** How many different field names the objects have. With many names, a table runs out of shared shapes. */
  nameCount: 4,
  /** The chance that an array is a long list of objects that all have different shapes. */
  listRate: 0,
};

const KINDS_OF_DATA = [
  { keyCount: 10, textLength: 20_000 },
  { keyCount: 25, keyPadding: 3000 },
  { keyPadding: 150, nameCount: 60, listRate: 0.05 },
  { keyCount: 12, nameCount: 1000, listRate: 0.7 },
  { keyCount: 70, nameCount: 200, textLength: 600 },
  { keyCount: 150, textLength: 10 },
];

/** The settings that hold for a whole run. */
export function drawSettings(random) {
  return {
    sync: random.chance(0.5),
    codec: random.chance(0.25) ? CODEC : undefined,
    asynchronous: random.chance(0.5),
    shared: random.chance(0.2),
    /** Long work pauses at one in this many of its opportunities. */
    pauseEvery: random.pick([2, 10, 1000]),
    /** The share of the shortcuts that are switched off. */
    shortcutsOff: random.pick([0, 0, 0, 0.2, 0.5, 1]),
    /** The chance that the disk fails, or the power is cut, during a step that writes. */
    faultRate: random.pick([0, 0.1, 0.3]),
    ...PLAIN_DATA,
    ...random.pick(KINDS_OF_DATA),
    /** The chance of a value or a name that forces its row to be stored in the escaped form. */
    escapeRate: random.pick([0, 0, 0.02, 0.2]),
  };
}

/** The options of `open`, which are drawn again each time the database is opened. */
export function drawOptions(random, { sync, codec }, limits = {}) {
  return {
    sync,
    codec,
    cacheSize: random.pick([0, 0, 3000, 50_000, 1e8]),
    blockSize: random.pick([32, 200, 600, 600, 1500, 8192]),
    limits: { keySize: 1e6, workMemory: random.pick([20_000, 1e8, 1e8]), ...limits },
  };
}

/**
 * Returns a predicate that says whether a shortcut is on. It depends only on the seed and the name, so declaring a new
 * shortcut does not change the choices for the others. `SHORTCUTS=all` or `SHORTCUTS=none` overrides it.
 */
export function drawShortcuts(seed, { shortcutsOff }) {
  const share = { all: 0, none: 1 }[process.env.SHORTCUTS] ?? shortcutsOff;
  // The tables are small, so a seed that compiles its scans must do so from the first row.
  return (name) => name !== 'interpret first' && !seeded(crc32(`${seed} ${name}`)).chance(share);
}

/**
 * Returns a function that picks a name by its weight. Each seed scales the weights differently, which varies the
 * workload.
 */
export function drawMix(random, weights) {
  const names = Object.entries(weights).flatMap(([name, weight]) => Array(weight * random.pick([1, 1, 4])).fill(name));
  return () => random.pick(names);
}
