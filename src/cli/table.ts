/** Rows as an aligned table. On a terminal it is cut to fit; elsewhere nothing is left out. */
import stringWidth from 'string-width';
import { toHex } from '../document/bytes.js';
import { toJson } from '../document/json.js';
import { isNumeric, type Value } from '../document/value.js';
import type { Query } from '../session/query-types.js';
import { paint, type Style, visible } from './terminal.js';

/** Columns are measured over this many rows at a time, so that a long result streams. */
const PAGE_ROWS = 1000;
const NARROWEST = 8;
const GAP = ' │ ';
const segmenter = new Intl.Segmenter();

interface Cell {
  readonly text: string;
  readonly width: number;
  readonly style?: Style;
  readonly right?: boolean;
}

function widthOf(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : stringWidth(text);
}

function textOf(value: Value): string {
  if (value instanceof Uint8Array) return `\\x${toHex(value)}`;
  if (value instanceof Date) return value.toISOString();
  return value === null ? 'NULL' : typeof value === 'object' ? toJson(value, ' ') : String(value);
}

function cellOf(value: Value | undefined, room: number): Cell {
  const whole = value === undefined ? '' : textOf(value);
  const text = visible(whole.length > room * 8 ? whole.slice(0, room * 8).toWellFormed() : whole).replaceAll(
    '\n',
    '\\n',
  );
  const style =
    value === null
      ? 'dim'
      : isNumeric(value) || typeof value === 'boolean'
        ? 'yellow'
        : typeof value === 'object'
          ? 'cyan'
          : undefined;
  return { text, width: widthOf(text), style, right: isNumeric(value) };
}

function cut(text: string, width: number): string {
  let [kept, used] = ['', 1];
  for (const { segment } of segmenter.segment(text)) {
    used += widthOf(segment);
    if (used > width) break;
    kept += segment;
  }
  return `${kept}…`;
}

/** Narrows the widest columns first. Those that do not fit even then are left out. */
function fit(wanted: readonly number[], room: number): number[] {
  const total = (widths: readonly number[]): number =>
    widths.reduce((sum, width) => sum + width + GAP.length, -GAP.length);
  const capped = (widths: readonly number[], cap: number): number[] => widths.map((width) => Math.min(width, cap));
  const shown = [...wanted];
  while (shown.length > 1 && total(capped(shown, NARROWEST)) > room) shown.pop();
  let cap = Math.min(room, Math.max(...shown));
  while (cap > 1 && total(capped(shown, cap)) > room) cap--;
  return capped(shown, cap);
}

function line(cells: readonly Cell[], widths: readonly number[]): string {
  const { stdout } = process;
  const parts = widths.map((width, i) => {
    const { text, style, right } = cells[i];
    const shown = cells[i].width > width ? cut(text, width) : text;
    const padding = ' '.repeat(Math.max(0, width - (shown === text ? cells[i].width : widthOf(shown))));
    return right
      ? padding + paint(stdout, style, shown)
      : paint(stdout, style, shown) + (i === widths.length - 1 ? '' : padding);
  });
  return `${parts.join(paint(stdout, 'dim', GAP))}\n`;
}

export class TablePrinter {
  rows = 0;
  /** Columns for which the terminal had no room. */
  readonly hidden = new Set<string>();
  private readonly widest = new Map<string, number>();
  private lastHeader = '';

  async *print(query: Query<unknown>): AsyncGenerator<string> {
    let page: Map<string, Value>[] = [];
    for await (const row of query.mapScan()) {
      this.rows++;
      if (page.push(row) < PAGE_ROWS) continue;
      yield this.render(page);
      page = [];
    }
    if (this.rows === 0) for (const name of await query.columns()) this.widest.set(name, 1);
    yield this.render(page);
  }

  private render(page: readonly Map<string, Value>[]): string {
    const { widest } = this;
    const room = process.stdout.isTTY ? process.stdout.columns || 80 : Number.POSITIVE_INFINITY;
    for (const row of page) for (const name of row.keys()) if (!widest.has(name)) widest.set(name, 1);
    const names = [...widest.keys()];
    if (names.length === 0) return '';
    const titles = names.map((name): Cell => ({ ...cellOf(name, room), style: 'bold' }));
    const body = page.map((row) => names.map((name) => cellOf(row.get(name), room)));
    for (const [i, name] of names.entries())
      widest.set(name, Math.max(widest.get(name) as number, titles[i].width, ...body.map((cells) => cells[i].width)));
    const widths = fit([...widest.values()], room);
    for (const name of names.slice(widths.length)) this.hidden.add(name);

    const header = `${line(titles, widths)}${paint(process.stdout, 'dim', widths.map((width) => '─'.repeat(width)).join('─┼─'))}\n`;
    const text = (header === this.lastHeader ? '' : header) + body.map((cells) => line(cells, widths)).join('');
    this.lastHeader = header;
    return text;
  }
}
