/**
 * Draws ratios on a logarithmic axis, to the left of 1 where Genmai is quicker. A chart is a stack of panels that share
 * the axis. A ratio past either end of the axis is drawn at that end.
 */
import { geometricMean } from './data.js';

const [WIDTH, LABELS, TOP] = [900, 340, 52];
const TICKS = [0.0625, 0.125, 0.25, 0.5, 1, 2, 4, 8, 16];
const COLOURS = ['#1f6f54', '#8fb8a8'];

function x(ratio) {
  const steps = Math.log2(Math.min(Math.max(ratio, TICKS[0]), TICKS.at(-1)) / TICKS[0]);
  return Math.round(LABELS + 30 + (steps / (TICKS.length - 1)) * (WIDTH - LABELS - 70));
}
const escaped = (content) => String(content).replaceAll('&', '&amp;').replaceAll('<', '&lt;');
const text = (left, top, content, attributes = '') =>
  `<text x="${left}" y="${top}"${attributes}>${escaped(content)}</text>`;
const rect = (left, top, width, height, fill) =>
  `<rect x="${left}" y="${top}" width="${width}" height="${height}" fill="${fill}"/>`;
const label = (top, content) => text(LABELS - 8, top, content, ' text-anchor="end"');
const figure = (ratio) => (ratio < 10 ? ratio.toPrecision(2) : ratio.toFixed(0));

function panel(heading, height, marks) {
  const axis = TICKS.flatMap((tick) => [
    `<path d="M${x(tick)} ${TOP - 4}v${height + 4}" stroke="${tick === 1 ? '#333' : '#e2e2e2'}"/>`,
    text(x(tick), TOP - 10, tick, ' text-anchor="middle"'),
  ]);
  return {
    height: TOP + height,
    marks: [text(16, 24, heading, ' font-size="13" font-weight="bold"'), ...axis, ...marks],
  };
}

function bar(ratio, top, colour) {
  const [end, isQuicker] = [x(ratio), ratio < 1];
  const style = ` font-size="10" text-anchor="${isQuicker ? 'end' : 'start'}"`;
  return (
    rect(Math.min(end, x(1)), top, Math.abs(end - x(1)), 10, colour) +
    text(end + (isQuicker ? -4 : 4), top + 9, figure(ratio), style)
  );
}

/** A panel with a row for each title and for the geometric mean. Each series has a bar in every row. */
export function bars(heading, { titles, series }) {
  const step = 6 + 11 * series.length;
  const colour = (i) => COLOURS[i % COLOURS.length];
  const legend = series.map(
    ({ title }, i) => rect(16 + 130 * i, 32, 12, 12, colour(i)) + text(34 + 130 * i, 42, `${title} rows`),
  );
  const rows = [...titles, 'geometric mean'].map((title, row) => {
    const top = TOP + step * row;
    const marks = series.map(({ ratios }, i) => bar(ratios[row] ?? geometricMean(ratios), top + 3 + 11 * i, colour(i)));
    return label(top + 4 + Math.floor(step / 2), title) + marks.join('');
  });
  return panel(heading, step * rows.length, [...legend, ...rows]);
}

/** A panel with a dot for each ratio. Dots that would overlap are stacked. */
export function histogram(heading, ratios) {
  const DOT = 7;
  const columns = new Map();
  for (const ratio of ratios) {
    const at = Math.round((x(ratio) - x(1)) / DOT);
    columns.set(at, (columns.get(at) ?? 0) + 1);
  }
  const height = DOT * Math.max(3, ...columns.values());
  const dots = [...columns].flatMap(([at, count]) =>
    Array.from(
      { length: count },
      (_, i) => `<circle cx="${x(1) + at * DOT}" cy="${TOP + height - 3 - DOT * i}" r="3" fill="${COLOURS[0]}"/>`,
    ),
  );
  return panel(heading, height + 22, [
    label(TOP + height, `${ratios.length} workloads, a dot for each`),
    ...dots,
    label(TOP + height + 18, 'geometric mean'),
    bar(geometricMean(ratios), TOP + height + 9, COLOURS[0]),
  ]);
}

export function chart(panels) {
  let bottom = 30;
  const groups = [];
  for (const { height, marks } of panels) {
    groups.push(`<g transform="translate(0 ${bottom})">`, ...marks, '</g>');
    bottom += height;
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${bottom + 12}" font-family="sans-serif" font-size="12" fill="#222">`,
    '<title>Genmai’s time divided by better-sqlite3’s</title>',
    rect(0, 0, '100%', '100%', '#fff'),
    text(
      16,
      26,
      'Genmai’s time ÷ better-sqlite3’s. Left of 1, Genmai is quicker.',
      ' font-size="15" font-weight="bold"',
    ),
    ...groups,
    '</svg>\n',
  ].join('\n');
}
