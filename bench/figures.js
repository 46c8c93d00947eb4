/**
 * Usage: node bench/figures.js COMPARE.json APP.json REPORTS.json CHART.svg
 * Draws the chart and prints the Markdown tables, from what compare.js, app.js and reports.js wrote with `--json`.
 */
import { readFileSync, writeFileSync } from 'node:fs';
import { bars, chart, histogram } from './chart.js';
import { printResults, printWorkloads } from './tables.js';

const files = process.argv.slice(2);
if (files.length !== 4) throw new Error('usage: node bench/figures.js COMPARE.json APP.json REPORTS.json CHART.svg');
const [workloads, app, reports] = files.slice(0, 3).map((file) => JSON.parse(readFileSync(file, 'utf8')));
for (const { name, error, agrees, stopped } of [...app.results, ...reports.results])
  if (error !== undefined || agrees === false || stopped)
    throw new Error(`"${name}" failed, was stopped or gave a different answer, so it has no figure to publish`);

const cpuRatios = ({ results }) => results.map(({ cpuRatio }) => cpuRatio);
const panels = [
  bars('Basic workloads', workloads),
  bars('Reports, CPU time', {
    titles: reports.results.map(({ name }) => name),
    series: [{ title: reports.size.toLocaleString('en'), ratios: cpuRatios(reports) }],
  }),
  histogram('An application’s queries and writes, CPU time', cpuRatios(app)),
];
writeFileSync(files[3], chart(panels));
printWorkloads(workloads);
printResults('report', reports);
printResults('application work', app);
