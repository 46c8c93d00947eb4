/**
 * A deterministic simulation of the whole database against a plain model. A seed decides everything: the settings, the
 * workload, the faults and the order in which waiting work resumes. simulation.js is the place to start.
 */
import { expect, test } from 'vitest';
import { rounds, SEED } from '../support/fixtures.js';
import { countShortcuts } from '../support/shortcuts.js';
import { ROW_CHANGES } from './row-changes.js';
import { runSeed } from './run-seed.js';
import { INDEX_KINDS, SCHEMA_CHANGES } from './schema-changes.js';

const USUAL_SEEDS = 10;
const SEEDS = rounds('SEEDS', USUAL_SEEDS);

/**
 * Situations that even the default short run must reach. Each is common enough that a change to the database will not
 * make a run miss it.
 */
const COMMON_SUBJECTS = [
  ...Object.keys(ROW_CHANGES),
  ...['amounts added', 'exactSum', 'nearest', 'long decimals in ANY fields', 'vectors in ANY fields'],
  ...['lookup', 'wholeRows', 'someFields', 'topRows', 'totals', 'groups'],
  ...['reshape', 'addColumn', 'dropColumn', 'renameColumn'],
  ...['commits', 'rollbacks', 'savepoints', 'iterators', 'old snapshots', 'reads among writers'],
  ...['power cuts', 'error CONSTRAINT', 'compactions', 'reopenings', 'openings with no cache', 'checks'],
  ...['blocks split off', 'blocks freed', 'patches written', 'patches removed', 'trees of three levels or more'],
  ...['tables out of shared shapes', 'rows read with plain msgpackr'],
  ...['encrypted openings', 'keys changed'],
];

/** Situations that a run of a hundred seeds must also reach. */
const RARE_SUBJECTS = [
  ...Object.keys(SCHEMA_CHANGES).filter((kind) => kind !== 'createIndex'),
  ...Object.keys(INDEX_KINDS).map((kind) => `${kind} index`),
  ...['savepoints rolled back', 'savepoints released', 'error IO', 'error ALREADY_EXISTS'],
  ...['long decimals in primary keys', 'long decimals in indexes', 'long decimals in DECIMAL(40, 20) fields'],
  ...['vectors in VECTOR(3) fields', 'vectors in indexes', 'error TYPE'],
  ...['changes of schema in several commits', 'key changes with a fault'],
  ...['failed flush before the write', 'failed flush after the write'],
  ...['power cut before the write', 'power cut after the write', 'power cuts that lost writes'],
];

/** The shortcuts that read and write stored rows. */
const ROW_SHORTCUTS = [
  'row reader',
  'row writer',
  'projection',
  'carried fields',
  'patched rows',
  'index entries from stored keys',
  'leaf patches',
  'fast path',
  'compile scans',
];

test(
  `the database agrees with its model under ${SEEDS} seeds`,
  async () => {
    const [counts, shortcutUses] = [{}, countShortcuts()];
    for (let i = 0; i < SEEDS; i++) await runSeed(SEED + i, counts);
    if (process.env.COUNTS) console.log(counts, shortcutUses());
    // A replay of one seed is not expected to reach everything.
    if (SEEDS < USUAL_SEEDS) return;
    const subjects = SEEDS < 100 ? COMMON_SUBJECTS : [...COMMON_SUBJECTS, ...RARE_SUBJECTS];
    expect(subjects.filter((subject) => !(counts[subject] > 0))).toEqual([]);
    const uses = shortcutUses();
    if (SEEDS >= 60 && !process.env.SHORTCUTS) expect(uses['compile updates']).toBeGreaterThan(0);
    const untaken = ROW_SHORTCUTS.filter((name) => !(uses[name] > 0));
    expect(untaken).toEqual(process.env.SHORTCUTS === 'none' ? ROW_SHORTCUTS : []);
  },
  60_000 + SEEDS * 2000,
);

test(
  'a seed replays exactly, down to the bytes of each commit to the engine',
  async () => {
    for (let i = 0; i < Math.ceil(SEEDS / 100); i++) {
      const [first, second] = [(await runSeed(SEED + i)).trace(), (await runSeed(SEED + i)).trace()];
      expect(first.filter((line) => line.includes('engine commit')).length).toBeGreaterThan(3);
      expect(second).toEqual(first);
    }
  },
  60_000 + SEEDS * 100,
);
