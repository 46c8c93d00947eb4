/**
 * Prints rows as an aligned table. On a terminal, long cells are truncated to fit, and rows that are still too wide are
 * shown with one field per line. In a file or a pipe, only long vectors are abbreviated.
 */

import stringWidth from 'string-width';
import { toHex } from '../document/bytes.js';
import { toText } from '../document/cast.js';
import { isNumeric, type Value } from '../document/value.js';
import { vectorToText } from '../document/vector.js';
import { DecimalColumns } from '../io/decimal-columns.js';
import type { Query } from '../session/results/query-types.js';
import { paint, type Style, visible } from './terminal.js';

/** Columns are measured over this many rows at a time, so that a long result streams. */
const PAGE_ROWS = 1000;
const NARROWEST = 24;
/** A table abbreviates a vector that is longer than this. */
const VECTOR_NUMBERS = 8;
const GAP = ' │ ';
const segmenter = new Intl.Segmenter();

interface TableCell {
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
  return value === null ? 'NULL' : toText(value);
}

function abbreviated(value: Value): string | undefined {
  if (!(value instanceof Float32Array) || value.length <= VECTOR_NUMBERS) return undefined;
  return `${vectorToText(value.subarray(0, 3)).slice(0, -1)},…] (${value.length} numbers)`;
}

/** `written` overrides the value's usual text. */
function cellOf(value: Value | undefined, room: number, written?: string): TableCell {
  const whole = written ?? (value === undefined ? '' : textOf(value));
  const text = visible(whole.length > room * 8 ? whole.slice(0, room * 8).toWellFormed() : whole).replaceAll(
    '\n',
    '\\n',
  );
  return { text, width: widthOf(text), style: styleOf(value), right: isNumeric(value) };
}

function styleOf(value: Value | undefined): Style | undefined {
  if (value === null) return 'dim';
  if (isNumeric(value) || typeof value === 'boolean') return 'yellow';
  return typeof value === 'object' ? 'cyan' : undefined;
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

/**
 * Fits column widths into `room` by narrowing the widest first. Returns `undefined` if they would become too narrow.
 */
function fit(wanted: readonly number[], room: number): number[] | undefined {
  const capped = (cap: number): number[] => wanted.map((width) => Math.min(width, cap));
  const fits = (cap: number): boolean =>
    capped(cap).reduce((sum, width) => sum + width + GAP.length, -GAP.length) <= room;
  if (!fits(NARROWEST)) return undefined;
  let cap = Math.min(room, Math.max(...wanted));
  while (!fits(cap)) cap--;
  return capped(cap);
}

/** Formats a row with one field per line, without truncating anything. */
function asLines(row: ReadonlyMap<string, Value>, decimals: DecimalColumns): string {
  const whole = (value: Value, written?: string): TableCell => cellOf(value, Number.POSITIVE_INFINITY, written);
  const fields = Array.from(row, ([name, value]) => [whole(name), whole(value, decimals.format(name, value))]);
  const width = Math.max(...fields.map(([name]) => name.width));
  const { stdout } = process;
  return fields
    .map(
      ([name, value]) =>
        `${' '.repeat(width - name.width)}${paint(stdout, 'bold', name.text)} = ${paint(stdout, value.style, value.text)}\n`,
    )
    .join('');
}

function line(cells: readonly TableCell[], widths: readonly number[]): string {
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

  private readonly widest = new Map<string, number>();
  private lastHeader = '';

  constructor(private byLine: boolean) {}

  async *print(query: Query<unknown>): AsyncGenerator<string> {
    const decimals = new DecimalColumns(query);
    let page: Map<string, Value>[] = [];
    for await (const row of query.mapScan()) {
      this.rows++;
      if (page.push(row) < PAGE_ROWS) continue;
      yield this.render(page, decimals);
      page = [];
    }
    if (this.rows === 0) for (const name of await query.columns()) this.widest.set(name, 1);
    yield this.render(page, decimals);
  }

  private render(page: readonly Map<string, Value>[], decimals: DecimalColumns): string {
    const { widest } = this;
    const room = process.stdout.isTTY ? process.stdout.columns || 80 : Number.POSITIVE_INFINITY;
    for (const row of page) for (const name of row.keys()) if (!widest.has(name)) widest.set(name, 1);
    const names = [...widest.keys()];
    if (names.length === 0) return '';
    const titles = names.map((name): TableCell => ({ ...cellOf(name, room), style: 'bold' }));
    const cellAt = (name: string, value: Value | undefined): TableCell =>
      cellOf(value, room, value === undefined ? undefined : (decimals.format(name, value) ?? abbreviated(value)));
    const body = page.map((row) => names.map((name) => cellAt(name, row.get(name))));
    for (const [i, name] of names.entries())
      widest.set(name, Math.max(widest.get(name) as number, titles[i].width, ...body.map((cells) => cells[i].width)));
    const widths = fit([...widest.values()], room);
    if (widths === undefined || this.byLine) {
      this.byLine = true;
      return page.map((row, i) => (this.rows - page.length + i > 0 ? '\n' : '') + asLines(row, decimals)).join('');
    }

    const header = `${line(titles, widths)}${paint(process.stdout, 'dim', widths.map((width) => '─'.repeat(width)).join('─┼─'))}\n`;
    const text = (header === this.lastHeader ? '' : header) + body.map((cells) => line(cells, widths)).join('');
    this.lastHeader = header;
    return text;
  }
}
