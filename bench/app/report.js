/** The lines that the benchmark prints, and its summary. */
import { geometricMean } from '../data.js';
import { median } from './compare.js';

const rounded = (number) => String(Number(number.toPrecision(3)));
const line = (name, cells) => name.padEnd(48) + cells.map((cell) => cell.padStart(11)).join('');

export function printHeader() {
  console.log(line('work', ['SQLite µs', 'Genmai µs', 'wall ratio', 'CPU ratio']));
}

export function printResult(result) {
  if (result.error !== undefined) return console.log(line(result.name, [`FAILED: ${result.error}`]));
  const figures = [result.sqliteMicroseconds, result.genmaiMicroseconds, result.wallRatio, result.cpuRatio];
  const notes = [
    result.stopped && 'at least: stopped at the cap',
    result.agrees === null && 'answers not compared',
    result.agrees === false && 'ANSWERS DIFFER',
  ];
  console.log([line(result.name, figures.map(rounded)), ...notes.filter(Boolean)].join('  '));
}

export async function printPlans({ genmai, sqlite }, { sql, draw }) {
  const parameters = draw();
  const ours = await genmai.query(`EXPLAIN ANALYZE ${sql}`, ...parameters).scan();
  const theirs = sqlite.prepare(`EXPLAIN QUERY PLAN ${sql}`).all(parameters);
  console.log('  Genmai:', ours.join('\n').slice(0, 1500));
  console.log('  SQLite:', theirs.map(({ detail }) => detail).join(' | '));
}

export function summarize(results) {
  const measured = results.filter(({ error }) => error === undefined);
  const ratios = measured.map(({ cpuRatio }) => cpuRatio);
  return {
    rows: results.length,
    faults: results.filter(({ error, agrees }) => error !== undefined || agrees === false).length,
    overTen: ratios.filter((ratio) => ratio > 10).length,
    medianCpuRatio: median(ratios),
    meanCpuRatio: geometricMean(ratios),
    meanWallRatio: geometricMean(measured.map(({ wallRatio }) => wallRatio)),
  };
}

export function printSummary({ rows, faults, overTen, medianCpuRatio, meanCpuRatio, meanWallRatio }) {
  console.log(`${rows} rows, ${faults} failed or differing, ${overTen} over 10 times SQLite's CPU time`);
  console.log(`median CPU ratio ${rounded(medianCpuRatio)}, geometric mean of wall ratios ${rounded(meanWallRatio)}`);
  console.log(`geometric mean ${rounded(meanCpuRatio)}`);
}
