/** Splits CSV text into rows with csv-parse, and tracks the line on which each row starts. */

import { type CsvError, parse } from 'csv-parse';
import { type Limits, limitError } from '../../runtime/limits.js';
import type { Input } from '../input.js';
import { badRecord, locate } from '../record.js';
import { type CsvLayout, isBlank, LENIENT } from './csv-layout.js';

export interface CsvRow {
  readonly cells: string[];
  readonly line: number;
  readonly afterBlank: boolean;
  /** The row's original text. */
  readonly text: string;
}

/** Returns, for each cell of a row, whether it was quoted. */
export function quotedCells({ text }: CsvRow, delimiter: string): boolean[] {
  return text
    .replace(/^[\r\n]+/, '')
    .replace(/"(?:[^"]|"")*"/g, '"')
    .split(delimiter)
    .map((cell) => cell.trim() === '"');
}

async function* afterLines(texts: AsyncIterable<string>, count: number): AsyncGenerator<string> {
  let [head, left] = ['', count];
  for await (const text of texts) {
    head += text;
    for (let end = /\r\n|\n|\r(?!$)/.exec(head); left > 0 && end !== null; end = /\r\n|\n|\r(?!$)/.exec(head)) {
      head = head.slice(end.index + end[0].length);
      left--;
    }
    if (left > 0) continue;
    yield head;
    head = '';
  }
}

/** Yields the non-blank rows in batches, starting with the header. */
export async function* csvRows(input: Input, layout: CsvLayout, limits: Limits): AsyncGenerator<CsvRow[]> {
  const parser = parse({
    ...LENIENT,
    delimiter: layout.delimiter,
    ltrim: layout.spaced,
    raw: true,
    max_record_size: limits.documentSize,
  });
  let line = layout.skippedLines + 1;
  let titles = layout.titles.length;
  let rows: CsvRow[] = [];
  let afterBlank = false;
  // Intercept `push`, so that parsed records are not lost in the stream's buffer when a later record fails.
  parser.push = (parsed: { record: string[]; raw: string } | null): boolean => {
    if (parsed === null) return true;
    const { record: cells, raw: text } = parsed;
    const row = { cells, line: line++, afterBlank, text };
    for (let i = 0; i < cells.length; i++) {
      const cell = cells[i];
      if (cell.includes('\n') || cell.includes('\r')) line += cell.split(/\r\n?|\n/).length - 1;
      // csv-parse does not remove the quotes of a cell if spaces follow the closing quote.
      if (cell[0] === '"' && /."[ \t]+$|^""[ \t]+$/s.test(cell) && !text.includes(`"${cell.replaceAll('"', '""')}"`))
        cells[i] = cell.trimEnd().slice(1, -1);
    }
    afterBlank = isBlank(cells);
    if (!afterBlank && cells[0] !== '\x1a' && titles-- <= 0) rows.push(row);
    return true;
  };
  parser.on('error', () => {});

  async function* feed(send: (done: (error?: Error | null) => void) => void): AsyncGenerator<CsvRow[]> {
    const error = (await new Promise(send)) as CsvError | null | undefined;
    yield rows;
    rows = [];
    if (error?.code === 'CSV_MAX_RECORD_SIZE')
      throw locate(
        limitError(limits, 'documentSize', 'the record is too large, or a quote in it is never closed'),
        input.name,
        line,
      );
    if (error)
      throw badRecord(
        input.name,
        line,
        error.code === 'CSV_QUOTE_NOT_CLOSED' ? 'a quote is never closed' : error.message,
      );
  }
  for await (const text of afterLines(input.text(), layout.skippedLines))
    yield* feed((done) => parser.write(text, done));
  yield* feed((done) => parser.end(done));
}
