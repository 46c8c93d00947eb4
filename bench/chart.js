/** Draws ratios as bars on a logarithmic axis, to the left of 1 where Genmai is quicker. */
const [WIDTH, LABELS, TOP, ROW] = [860, 340, 78, 28];
const TICKS = [0.125, 0.25, 0.5, 1, 2, 4];
const COLOURS = ['#8fb8a8', '#1f6f54'];

const x = (ratio) =>
  Math.round(LABELS + 30 + (Math.log2(ratio / TICKS[0]) / (TICKS.length - 1)) * (WIDTH - LABELS - 80));
const text = (left, top, content, attributes = '') => `<text x="${left}" y="${top}"${attributes}>${content}</text>`;

export function chart(titles, series) {
  const bottom = TOP + ROW * titles.length;
  const axis = TICKS.map(
    (tick) =>
      `<path d="M${x(tick)} ${TOP - 4}V${bottom}" stroke="${tick === 1 ? '#333' : '#e2e2e2'}"/>${text(x(tick), TOP - 10, tick, ' text-anchor="middle"')}`,
  );
  const legend = series.map(
    ({ title }, i) =>
      `<rect x="${16 + 130 * i}" y="42" width="12" height="12" fill="${COLOURS[i]}"/>${text(34 + 130 * i, 53, `${title} rows`)}`,
  );
  const bars = titles.map((title, row) => {
    const top = TOP + ROW * row;
    const marks = series.map(({ ratios }, i) => {
      const [end, y] = [x(Math.max(ratios[row], TICKS[0])), top + 3 + 11 * i];
      const isQuicker = ratios[row] < 1;
      const label = text(
        end + (isQuicker ? -4 : 4),
        y + 9,
        ratios[row].toPrecision(2),
        ` font-size="10" text-anchor="${isQuicker ? 'end' : 'start'}"`,
      );
      return `<rect x="${Math.min(end, x(1))}" y="${y}" width="${Math.abs(end - x(1))}" height="10" fill="${COLOURS[i]}"/>${label}`;
    });
    return text(LABELS - 8, top + 18, title, ' text-anchor="end"') + marks.join('');
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${bottom + 12}" font-family="sans-serif" font-size="12" fill="#222">`,
    '<title>Genmai’s time divided by better-sqlite3’s</title>',
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(
      16,
      26,
      'Genmai’s time ÷ better-sqlite3’s. Left of 1, Genmai is quicker.',
      ' font-size="15" font-weight="bold"',
    ),
    ...legend,
    ...axis,
    ...bars,
    '</svg>\n',
  ].join('\n');
}
