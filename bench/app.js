/**
 * Usage: node bench/app.js [--only REGEXP] [--explain] [--json FILE] [--keep FOLDER]
 *
 * Times the everyday queries and writes of a forum and a shop, and a TPC-C-like mix, against SQLite. Both sides have the
 * same SQL, indexes and data, and durable commits. `--keep` leaves the two databases in a new folder.
 */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { compare } from './app/compare.js';
import { load } from './app/load.js';
import { printHeader, printPlans, printResult, printSummary, summarize } from './app/report.js';
import { WORKLOADS } from './app/workloads.js';

const { values: options } = parseArgs({
  options: {
    only: { type: 'string' },
    explain: { type: 'boolean' },
    json: { type: 'string' },
    keep: { type: 'string' },
  },
});
const chosen = WORKLOADS.filter(({ name }) => new RegExp(options.only ?? '', 'i').test(name));
if (chosen.length === 0) throw new Error(`no workload has a name that matches --only ${options.only}`);

const folder = options.keep ?? mkdtempSync(join(tmpdir(), 'genmai-app-'));
if (options.keep) mkdirSync(folder, { recursive: true });
else process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
const databases = await load(folder);

const results = [];
/** Once a write workload has been stopped at the time limit, the two databases hold different rows. */
let diverged = false;
printHeader();
for (const workload of chosen) {
  const figures = await compare(databases, workload).catch((error) => ({ error: error.message.split('\n')[0] }));
  const result = { name: workload.name, ...figures, ...(diverged && { agrees: null }) };
  diverged ||= result.stopped && workload.count !== undefined;
  results.push(result);
  printResult(result);
  if (options.explain && workload.sql && result.error === undefined) await printPlans(databases, workload);
}
await databases.genmai.close();
databases.sqlite.close();

const summary = summarize(results);
printSummary(summary);
if (options.json) writeFileSync(options.json, `${JSON.stringify({ summary, results }, null, 2)}\n`);
process.exitCode = summary.faults > 0 ? 1 : 0;
