/** Draws a query result as a bar or line chart, with one column on the x axis and one numeric column on the y axis. */
import type { Encoded, StudioRow } from '../protocol.js';
import { h, show, svg } from './dom.js';
import { columnsOf, isNumeric } from './grid.js';
import { textOf, typeOf } from './values.js';
import { emptyState } from './widgets.js';

const MARGIN = { left: 64, right: 28, top: 16, bottom: 36 };
const MOST_BARS = 60;
const LABEL_WIDTH = 96;
const TICK_FORMAT = { notation: 'compact', maximumSignificantDigits: 3 } as const;

interface Point {
  readonly label: Encoded;
  readonly value: number;
  /** The value with all of its digits. `value` may have been rounded to a double. */
  readonly text: string;
}

/** About five round numbers that span the values and zero. */
function ticksFor(values: readonly number[]): number[] {
  const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
  const rough = high / 5 - low / 5 || 1;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.max(2, Math.ceil(high / step) - first + 1) }, (_, i) => (first + i) * step);
}

/** The position of a number or a timestamp on an axis. Other values return NaN, and are spaced evenly. */
function measure(value: Encoded): number {
  if (typeof value === 'object' && value?.kind === 'timestamp') return Date.parse(value.text);
  return typeOf(value) === 'number' ? Number(textOf(value)) : Number.NaN;
}

function draw(given: readonly Point[], isLine: boolean, title: string, width: number, height: number): SVGElement {
  const isScaled = isLine && given.every(({ label }) => Number.isFinite(measure(label)));
  const points = isScaled ? given.toSorted((a, b) => measure(a.label) - measure(b.label)) : given;
  const ticks = ticksFor(points.map(({ value }) => value));
  const [low, high] = [ticks[0], ticks[ticks.length - 1]];
  const across = width - MARGIN.left - MARGIN.right;
  const band = across / points.length;
  const first = measure(points[0].label);
  const span = isScaled ? measure(points[points.length - 1].label) - first : 0;
  const x = (i: number): number =>
    MARGIN.left + band / 2 + (span > 0 ? ((measure(points[i].label) - first) / span) * (across - band) : i * band);
  const y = (value: number): number =>
    MARGIN.top + ((high - value) / (high - low)) * (height - MARGIN.top - MARGIN.bottom);

  const axis = ticks.flatMap((tick) => [
    svg('line', { x1: MARGIN.left, x2: width - MARGIN.right, y1: y(tick), y2: y(tick) }),
    svg('text', { x: MARGIN.left - 10, y: y(tick) + 4, 'text-anchor': 'end' }, tick.toLocaleString('en', TICK_FORMAT)),
  ]);
  let labelledUpTo = -Infinity;
  const labels = points.map(({ label }, i) => {
    if (x(i) - labelledUpTo < LABEL_WIDTH) return undefined;
    labelledUpTo = x(i);
    const text = textOf(label).replace(/ 00:00:00$/, '');
    const room = Math.floor(Math.max(band, LABEL_WIDTH) / 7);
    const place = { x: x(i), y: height - 14, 'text-anchor': 'middle' };
    return svg('text', place, text.length > room ? `${text.slice(0, room - 1)}…` : text);
  });
  const bar = Math.min(64, band * 0.7);
  const marks = points.map(({ label, value, text }, i) => {
    const tip = svg('title', {}, `${textOf(label)}: ${text}`);
    if (isLine) return svg('circle', { cx: x(i), cy: y(value), r: points.length > MOST_BARS ? 1.5 : 3 }, tip);
    const top = Math.min(y(value), y(0));
    return svg('rect', { x: x(i) - bar / 2, y: top, width: bar, height: Math.abs(y(value) - y(0)), rx: 3 }, tip);
  });
  const line = isLine && svg('polyline', { points: points.map(({ value }, i) => `${x(i)},${y(value)}`).join(' ') });
  const frame = { viewBox: `0 0 ${width} ${height}`, role: 'img', 'aria-label': title };
  return svg('svg', frame, ...axis, ...labels, line, ...marks);
}

export function chartView(rows: readonly StudioRow[]): HTMLElement {
  const documents = rows.map(({ fields }) => new Map(fields));
  const valuesOf = (name: string): Encoded[] => documents.map((each) => each.get(name) ?? null);
  const columns = columnsOf(rows);
  const numeric = columns.filter((name) => isNumeric(valuesOf(name)));
  if (numeric.length === 0)
    return emptyState('Nothing to chart', 'A chart needs a column of numbers, such as count(*) with a GROUP BY.');

  const picture = h('div', { class: 'picture' });
  const redraw = (): void => {
    const labels = valuesOf(by.value);
    const points = valuesOf(of.value)
      .map((value, i) => ({ label: labels[i], value: measure(value), text: textOf(value) }))
      .filter(({ value }) => Number.isFinite(value));
    const { clientWidth, clientHeight } = picture;
    const title = `${of.value} by ${by.value}`;
    show(
      picture,
      points.length > 0 &&
        clientWidth > MARGIN.left + MARGIN.right &&
        draw(points, kind.value === 'line', title, clientWidth, clientHeight),
    );
  };
  const choice = (options: readonly string[], chosen: string): HTMLSelectElement =>
    h(
      'select',
      { change: redraw },
      ...options.map((value) => h('option', { value, selected: value === chosen }, value)),
    );
  const along = columns.find((name) => !numeric.includes(name)) ?? columns[0];
  const by = choice(columns, along);
  const of = choice(numeric, numeric[numeric.length - 1]);
  const isSeries = rows.length > MOST_BARS || typeOf(valuesOf(along)[0]) === 'timestamp';
  const kind = choice(['bars', 'line'], isSeries ? 'line' : 'bars');
  new ResizeObserver(redraw).observe(picture);
  const controls = h('div', {}, h('label', {}, 'Show', of), h('label', {}, 'by', by), h('label', {}, 'as', kind));
  return h('div', { class: 'chart' }, controls, picture);
}
