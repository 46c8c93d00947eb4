/** Tells the rows of a table from its header, and from the notes below it. */

import { kindOf } from './cells.js';
import type { CsvRow } from './csv-rows.js';

/** Whether the first row is a header. `likely` is for numbers that may well be names, as years are. */
export function looksLikeHeader([first, ...rest]: readonly (readonly string[])[]): 'yes' | 'likely' | 'no' {
  const columns = first.map((cell, i) => {
    const kinds = new Set(rest.map((row) => kindOf(row[i] ?? '')));
    kinds.delete('empty');
    const numbers = kinds.size > 0 && [...kinds].every((kind) => kind === 'number' || kind === 'amount');
    return {
      cell: cell.trim(),
      own: kindOf(cell),
      below: numbers ? 'numbers' : kinds.size === 1 ? [...kinds][0] : 'text',
    };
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

/** Holds back the rows that would be the footer if the file ended with them. */
export class FooterFinder {
  held: CsvRow[] = [];

  /** `size` is the number of rows in the footer, if that was given. */
  constructor(
    private readonly width: number,
    private readonly size: number | undefined,
  ) {}

  /** Gives the rows that have turned out to be data. */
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
