/** Usage: node bench/compare.js [runs]. Each run has every side do all the work, and their answers must agree. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { median, printTable, times } from './data.js';
import { inTurns } from './turns.js';

const WORK = {
  byKey: ['get by key', 0.6],
  byName: ['get by index', 0.8],
  range: ['10 rows from a key range', 0.6],
  all: ['read all rows', 0.5],
  count: ['count with a filter on a nested field', 0.6],
  group: ['GROUP BY', 0.6],
  top: ['top 10 by an unindexed field', 1.5],
  join: ['join and aggregate', 1],
  load: ['load, in one transaction', 2],
  update: ['20,000 updates by key, in one transaction', 2],
  commits: ['durable commits, one after another', 1.75],
  concurrent: ['durable commits, 100 callers at once', 0.2],
  cold: ['cold filtered scan, just after opening', 12],
};

const CONTEXT = ['LMDB', 'NeDB', 'AlaSQL', 'PGlite'];

const node = (...args) => execFileSync(process.execPath, args, { cwd: import.meta.dirname });

/** By side and by work, the microseconds of every round. */
const rounds = {};

for (let run = 0; run < Number(process.argv[2] ?? 3); run++) {
  const context = run === 0 ? CONTEXT : [];
  const sides = await inTurns([
    ['SQLite'],
    ['Genmai'],
    ['schemaless'],
    ['unprepared'],
    ['collection', 'byKey|find'],
    ...context.map((side) => [side]),
  ]);
  for (const [side, results] of sides) {
    rounds[side] ??= {};
    for (const [name, { answer, microseconds }] of Object.entries(results)) {
      if (answer !== sides.get('SQLite')[name].answer) throw new Error(`${side} gives another answer for ${name}`);
      rounds[side][name] = [...(rounds[side][name] ?? []), ...microseconds];
    }
  }
}

const time = (side, name) => median(rounds[side][name]);
const medianRatio = (ours, base) => median(ours.map((each, round) => each / base[round]));
const ratio = (side, base, name) => rounds[side][name] && medianRatio(rounds[side][name], rounds[base][name]);
const verdict = (found, target) => `${target}${found <= target ? '' : ' **missed**'}`;
const eachWork = (row) => Object.entries(WORK).map(([name, [title, target]]) => [title, ...row(name, target)]);

printTable(
  ['work', 'SQLite, µs', 'Genmai, µs', 'Genmai ÷ SQLite', 'target', 'schemaless ÷ declared', 'text ÷ prepared'],
  eachWork((name, target) => {
    const found = ratio('Genmai', 'SQLite', name);
    return [
      time('SQLite', name),
      time('Genmai', name),
      found,
      verdict(found, target),
      ratio('schemaless', 'Genmai', name),
      ratio('unprepared', 'Genmai', name),
    ];
  }),
);
printTable(
  ['time ÷ SQLite', ...CONTEXT],
  eachWork((name) => CONTEXT.map((side) => ratio(side, 'SQLite', name))),
);

const folder = mkdtempSync(join(tmpdir(), 'genmai-bench-'));
const start = (statement) => [
  '--input-type=module',
  '-e',
  `import { open } from '../dist/index.js'; await (await open(${JSON.stringify(folder)})).query('${statement}')`,
];
node(...start('CREATE TABLE t (id INT PRIMARY KEY, ...); INSERT INTO t VALUES {id: 1}'));
const starts = times(21, () =>
  [['-e', '0'], start('SELECT * FROM t WHERE id = 1')].map((args) => {
    const started = performance.now();
    node(...args);
    return 1000 * (performance.now() - started);
  }),
);
rmSync(folder, { recursive: true });

const pairs = [
  ["a collection's get, against prepared SQL", rounds.Genmai.byKey, rounds.collection.byKey, 1.3],
  ["a collection's find, against prepared SQL", rounds.Genmai.find, rounds.collection.find, 1.3],
  ['import, open and a first query, against `node -e 0`', ...[0, 1].map((i) => starts.map((pair) => pair[i])), 3],
];
printTable(
  ['work', 'base, µs', 'ours, µs', 'ratio', 'target'],
  pairs.map(([title, base, ours, target]) => [
    title,
    median(base),
    median(ours),
    medianRatio(ours, base),
    verdict(medianRatio(ours, base), target),
  ]),
);
