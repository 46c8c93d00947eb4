/** Tells the data rows of a CSV file from the header above them and the footnotes below them. */

import { kindOf } from './cells.js';
import type { CsvRow } from './csv-rows.js';

/** Guesses whether the first row is a header. `likely` means that it has numbers, which may still be column names. */
export function looksLikeHeader([first, ...rest]: readonly (readonly string[])[]): 'yes' | 'likely' | 'no' {
  const columns = first.map((cell, i) => {
    const kinds = new Set(rest.map((row) => kindOf(row[i] ?? '')));
    kinds.delete('empty');
    const numbers = kinds.size > 0 && [...kinds].every((kind) => kind === 'number' || kind === 'amount');
    const commonKind = kinds.size === 1 ? [...kinds][0] : 'text';
    return { cell: cell.trim(), own: kindOf(cell), below: numbers ? 'numbers' : commonKind };
  });
  if (
    columns.some(
      ({ own, below }) =>
        below !== 'text' && (own === 'text' || ((own === 'date') !== (below === 'date') && own !== 'empty')),
    )
  )
    return 'yes';
  if (
    columns.some(({ own, below }) => (own === 'date' && below === 'date') || (own === 'amount' && below === 'numbers'))
  )
    return 'no';
  const numbers = columns.filter(({ own, below }) => own === 'number' && below === 'numbers');
  const counts = numbers.length > 1 && numbers.every(({ cell }, i) => Number(cell) === i);
  if (counts || numbers.every(({ cell }) => /^(1[89]|2[01])\d\d$/.test(cell))) return 'yes';
  return numbers[0] === columns[0] && numbers.length < columns.length ? 'no' : 'likely';
}

const MOST_NOTES = 100;

const NOTE = /^\s*((sources?|notes?|generated|exported|total( \w+)?|end of \w+)\b[:\s]|[*©#†]|\(\d+ rows?\))/i;

/** Buffers rows that look like a footer, until later rows show that they are data or the file ends. */
export class FooterFinder {
  held: CsvRow[] = [];

  /** `size` is the number of footer rows, if the user specified it. */
  constructor(
    private readonly width: number,
    private readonly size: number | undefined,
  ) {}

  /** Adds a row, and returns the rows that are now known to be data. */
  push(row: CsvRow): CsvRow[] {
    const { held, size } = this;
    if (size === undefined && held.length === 0 && !this.isNote(row)) return [row];
    const isNote = size === undefined && this.isNote(row) && held.length < MOST_NOTES;
    held.push(row);
    return isNote ? [] : held.splice(0, Math.max(0, held.length - (size ?? 0)));
  }

  private isNote({ cells, afterBlank }: CsvRow): boolean {
    const isSetOff = afterBlank || this.held.length > 0;
    if (this.width < 2) return false;
    if (cells.length < this.width)
      return isSetOff ? kindOf(cells[0]) === 'text' : cells.length === 1 && NOTE.test(cells[0]);
    return (
      isSetOff &&
      cells.slice(1).every((cell) => cell.trim() === '') &&
      (NOTE.test(cells[0]) || this.held.length > 0 || cells[0].split(' ').length > 4)
    );
  }
}
