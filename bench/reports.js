/**
 * Usage: node bench/reports.js [--size ROWS] [--only REGEXP] [--json FILE] [--keep FOLDER]
 *
 * Times a dozen reports in the manner of TPC-H against SQLite. `--size` is the number of rows in the largest table.
 * `--keep` leaves the two databases in a folder, and a later run of the same size uses them without loading.
 */
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { fill, openBoth } from './app/load.js';
import { reseed } from './app/random.js';
import { printHeader, printResult, printSummary, summarize } from './app/report.js';
import { compare } from './reports/compare.js';
import { REPORTS } from './reports/queries.js';
import { INDEXES, tables } from './reports/tables.js';

const { values: options } = parseArgs({
  options: {
    size: { type: 'string', default: '300000' },
    only: { type: 'string', default: '' },
    json: { type: 'string' },
    keep: { type: 'string' },
  },
});
const size = Number(options.size);
if (!Number.isInteger(size) || size < 1) throw new Error(`--size must be a positive integer, not ${options.size}`);
const chosen = Object.entries(REPORTS).filter(([name]) => new RegExp(options.only, 'i').test(name));
if (chosen.length === 0) throw new Error(`no report has a name that matches --only ${options.only}`);

const root = options.keep ?? mkdtempSync(join(tmpdir(), 'genmai-reports-'));
if (!options.keep) process.on('exit', () => rmSync(root, { recursive: true, force: true }));
const folder = join(root, `reports-${size}`);
const marker = join(folder, 'loaded');
if (existsSync(folder) && !existsSync(marker)) throw new Error(`${folder} holds an unfinished load: delete it`);
mkdirSync(folder, { recursive: true });
const databases = await openBoth(folder);
if (!existsSync(marker)) {
  reseed('reports');
  await fill(databases, tables(size), INDEXES);
  writeFileSync(marker, '');
}

const results = [];
printHeader();
for (const [name, report] of chosen) {
  const figures = await compare(databases, report).catch((error) => ({ error: error.message.split('\n')[0] }));
  results.push({ name, ...figures });
  printResult(results.at(-1));
}
await databases.genmai.close();
databases.sqlite.close();

const summary = summarize(results);
printSummary(summary);
if (options.json) writeFileSync(options.json, `${JSON.stringify({ size, summary, results }, null, 2)}\n`);
process.exitCode = summary.faults > 0 ? 1 : 0;
