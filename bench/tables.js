/** Prints the benchmarks' figures as Markdown tables. */
import { geometricMean, printTable } from './data.js';

export function printWorkloads({ titles, series }) {
  printTable(
    ['work', ...series.flatMap(({ title }) => [`${title}: SQLite, µs`, 'Genmai ÷ SQLite'])],
    [
      ...titles.map((title, i) => [title, ...series.flatMap((each) => [each.sqliteMicroseconds[i], each.ratios[i]])]),
      ['geometric mean', ...series.flatMap(({ ratios }) => ['', geometricMean(ratios)])],
    ],
  );
}

/** Prints what app.js or reports.js measured. */
export function printResults(heading, { summary, results }) {
  printTable(
    [heading, 'SQLite, CPU µs', 'Genmai ÷ SQLite, CPU', 'Genmai ÷ SQLite, wall'],
    [
      ...results.map((row) => [row.name, row.sqliteMicroseconds, row.cpuRatio, row.wallRatio]),
      ['geometric mean', '', summary.meanCpuRatio, summary.meanWallRatio],
    ],
  );
}
