/**
 * Usage: node bench/compare.js [--size n]… [--only workloads] [--runs n] [--variants] [--json file] [--chart file.svg]
 * Each run has every side do the work, and their answers must agree. `--variants` adds other ways to use Genmai, and
 * other stores.
 */
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { bars, chart } from './chart.js';
import { printTable } from './data.js';
import { printWorkloads } from './tables.js';
import { inTurns, Rounds } from './turns.js';
import { WORKLOADS } from './workloads.js';

const { values: options } = parseArgs({
  options: {
    size: { type: 'string', multiple: true, default: ['100000', '1000000'] },
    only: { type: 'string', default: '' },
    runs: { type: 'string', default: '3' },
    variants: { type: 'boolean', default: false },
    json: { type: 'string' },
    chart: { type: 'string' },
  },
});
const names = options.only ? options.only.split(',') : Object.keys(WORKLOADS);
for (const name of names)
  if (!(name in WORKLOADS)) throw new Error(`the workloads are ${Object.keys(WORKLOADS).join(', ')}`);
const VARIANTS = options.variants ? ['schemaless', 'unprepared', 'collection', 'LMDB', 'NeDB', 'AlaSQL', 'PGlite'] : [];

const series = [];
for (const size of options.size) {
  const rounds = new Rounds();
  const title = Number(size).toLocaleString('en');
  for (let run = 1; run <= Number(options.runs); run++) {
    console.error(`${title} rows, run ${run} of ${options.runs}`);
    const sides = ['SQLite', 'Genmai', ...(run === 1 ? VARIANTS : [])];
    rounds.add(
      await inTurns(
        'work.js',
        sides.map((side) => [side, size, side === 'collection' ? 'byKey' : options.only]),
      ),
    );
  }
  const ratios = names.map((name) => rounds.ratio('Genmai', 'SQLite', name));
  series.push({ title, ratios, sqliteMicroseconds: names.map((name) => rounds.time('SQLite', name)) });
  if (options.variants)
    printTable(
      [`${title} rows: time ÷ SQLite`, ...VARIANTS],
      names.map((name) => [WORKLOADS[name], ...VARIANTS.map((side) => rounds.ratio(side, 'SQLite', name))]),
    );
}

const figures = { titles: names.map((name) => WORKLOADS[name]), series };
printWorkloads(figures);
if (options.json) writeFileSync(options.json, `${JSON.stringify(figures, null, 2)}\n`);
if (options.chart) writeFileSync(options.chart, chart([bars('Basic workloads', figures)]));
