import { describeValue } from '../document/json.js';
import type { DeclaredType, Value } from '../document/value.js';
import { GenmaiError } from '../runtime/errors.js';
import { type DateOrder, type DecimalMark, EITHER_WAY, exactNumber, orderShownBy, respell } from './cells.js';
import { convert } from './convert.js';

export interface FileConventions {
  readonly delimiter: string;
  readonly decimal: DecimalMark | undefined;
  readonly dateFormat: DateOrder | undefined;
}

const SAMPLED_CELLS = 200;

/** Whether all of a column's cells are numbers when they are read in one way. */
class Reading {
  possible = true;
  /** The cell that made it impossible. */
  obstacle: string | undefined;
  fractions = false;
  /** An integer that a DOUBLE would round. */
  long = false;

  constructor(
    readonly mark: DecimalMark,
    readonly grouped: boolean,
  ) {}

  read(cell: string): number | bigint | undefined {
    return exactNumber(respell(cell, this.mark, this.grouped));
  }

  observe(cell: string): void {
    if (!this.possible) return;
    const number = this.read(cell);
    if (typeof number === 'bigint') this.long = true;
    else if (number === undefined) [this.possible, this.obstacle] = [false, cell];
    else if (!Number.isSafeInteger(number) || cell.includes(this.mark)) this.fractions = true;
  }
}

/** What a first pass over a file learns of one column, which settles how all of its cells are read. */
export class CsvColumn {
  empty = true;
  private booleans = true;
  /** Of the first cells that are not empty, how many were seen and how many look like numbers. */
  private readonly sample = { cells: 0, numbers: 0 };
  private readonly points: Reading;
  private readonly commas: Reading;
  /** A cell such as 1,234, if all cells with a mark in them are like it. */
  private doubtful: string | undefined;
  private plainMark = false;
  private readonly orders = new Set<DateOrder | 'either' | undefined>();

  constructor(
    readonly name: string,
    private readonly declared: DeclaredType,
    private readonly file: FileConventions,
  ) {
    this.points = new Reading('.', file.decimal === '.');
    this.commas = new Reading(',', true);
    this.points.possible = file.decimal !== ',';
    // Where commas part the cells, a quoted "1,5" is more often a list than a number.
    this.commas.possible =
      file.decimal === ',' || (file.decimal === undefined && (file.delimiter !== ',' || declared !== 'any'));
  }

  observe(raw: string): void {
    const cell = raw.trim();
    if (cell === '') return;
    this.empty = false;
    if (this.sample.cells < SAMPLED_CELLS) {
      this.sample.cells++;
      if (/^-?[\d.,]+$/.test(cell)) this.sample.numbers++;
    }
    if (this.declared === 'timestamp') this.orders.add(orderShownBy(cell));
    this.booleans &&= /^(true|false)$/i.test(cell);
    if (!this.points.possible && !this.commas.possible) return;
    // A field that is declared a number takes 007 for 7.
    const number = this.declared === 'any' ? cell : cell.replace(/^\+?0*(?=\d)/, '');
    if (!/^[^\d.,-]/.test(number) || this.declared === 'any')
      for (const reading of [this.points, this.commas]) reading.observe(number);
    if (this.plainMark || !/[.,]/.test(cell)) return;
    this.plainMark = !EITHER_WAY.test(cell);
    this.doubtful = this.plainMark ? undefined : cell;
  }

  /** Its numbers can only be read with a decimal comma. */
  get showsDecimalComma(): boolean {
    return (
      this.commas.possible &&
      !this.points.possible &&
      this.commas.fractions &&
      (this.plainMark || this.file.delimiter === ';')
    );
  }

  /** The type of a new field for it, and how to read its cells. `fileHasCommas` is what the other columns show. */
  settle(fileHasCommas: boolean): { type: DeclaredType; read: (cell: string) => Value; note?: string } {
    const { name, declared, points, commas, doubtful, file } = this;
    const numeric = declared === 'integer' || declared === 'double' || declared === 'any';
    const commaColumn =
      file.decimal === ',' || this.showsDecimalComma || (fileHasCommas && !points.possible && commas.possible);
    const torn = fileHasCommas ? points.possible : !points.possible && (declared !== 'any' || file.delimiter !== ',');
    if (numeric && file.decimal === undefined && doubtful !== undefined && commas.possible && !commaColumn && torn) {
      throw new GenmaiError(
        'TYPE',
        `${doubtful}, in ${name}, is ambiguous: it may be a fraction or over a thousand; say which mark is the decimal one with --decimal . or --decimal ,`,
        { path: name },
      );
    }
    const reading = commaColumn ? commas : points;
    if (declared !== 'any') {
      const shown = (['dmy', 'mdy'] as const).filter((order) => this.orders.has(order));
      const conventions = {
        mark: reading.mark,
        grouped: reading.grouped,
        order: file.dateFormat ?? (shown.length === 1 ? shown[0] : undefined),
      };
      return {
        type: declared,
        read: (cell) => (cell === '' ? null : convert(cell, { name, type: declared }, conventions)),
      };
    }
    const orNull =
      (read: (cell: string) => Value | undefined) =>
      (cell: string): Value =>
        cell.trim() === '' ? null : (read(cell.trim()) as Value);
    if (this.empty) return { type: 'any', read: () => null };
    if (this.booleans) return { type: 'boolean', read: orNull((cell) => cell.length === 4) };
    if (!reading.possible) return { type: 'text', read: (cell) => (cell === '' ? null : cell), note: this.whyText() };
    return {
      type: !reading.fractions ? 'integer' : reading.long ? 'any' : 'double',
      read: orNull((cell) => reading.read(cell)),
    };
  }

  /** For a column that looks like numbers. Codes such as 00501 are text to anyone, and need no word. */
  private whyText(): string | undefined {
    const { name, sample, file, points, commas } = this;
    const obstacle = (commas.fractions ? commas.obstacle : undefined) ?? points.obstacle ?? commas.obstacle;
    if (obstacle === undefined || 2 * sample.numbers <= sample.cells || /^\+?\d+$/.test(obstacle)) return undefined;
    const grouped = file.decimal === undefined && respell(obstacle, '.', true) !== obstacle;
    return `${name} is kept as text, because of ${describeValue(obstacle)}${grouped ? '; --decimal . reads that as a number' : ''}`;
  }
}
