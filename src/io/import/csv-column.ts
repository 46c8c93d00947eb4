/**
 * Infers how to read one CSV column: its type, its decimal mark and the order of its dates.
 *
 * The first pass shows every cell to `observe`, which rules out the readings that the cell contradicts. Then
 * `chooseReading` picks one reading for the whole column. If the choice is ambiguous and would change the numbers, it
 * throws instead of guessing.
 */

import { numberFromText } from '../../document/cast.js';
import { describeValue } from '../../document/json/json.js';
import type { DeclaredType, Value } from '../../document/value.js';
import type { Field } from '../../parser/schema-ast.js';
import { GenmaiError } from '../../runtime/errors.js';
import { amountOf, type DateOrder, type DecimalMark, EITHER_WAY, exactNumber, orderShownBy, respell } from './cells.js';
import { convert, isNumberType } from './convert.js';

export interface FileConventions {
  readonly delimiter: string;
  readonly decimal: DecimalMark | undefined;
  readonly dateFormat: DateOrder | undefined;
  /** Keep amounts of money as text. */
  readonly raw: boolean;
}

const SAMPLED_CELLS = 200;

/** One way to read numbers, and whether it has worked for every cell of the column so far. */
class NumberConvention {
  possible = true;
  /** The first cell that could not be read this way. */
  obstacle: string | undefined;
  fractions = false;
  /** Whether some integer is too large for a DOUBLE to hold exactly. */
  long = false;

  constructor(
    readonly mark: DecimalMark,
    readonly grouped: boolean,
    /** True for a DECIMAL column, whose numbers may have any number of digits. */
    private readonly takesAnyLength: boolean,
  ) {}

  read(cell: string): number | bigint | undefined {
    return exactNumber(respell(cell, this.mark, this.grouped));
  }

  observe(cell: string): void {
    if (!this.possible) return;
    const text = respell(cell, this.mark, this.grouped);
    const number = this.takesAnyLength ? numberFromText(text ?? '') : exactNumber(text);
    if (typeof number === 'bigint') this.long = true;
    else if (number === undefined) [this.possible, this.obstacle] = [false, cell];
    else if (!Number.isSafeInteger(number) || cell.includes(this.mark)) this.fractions = true;
  }
}

/** Collects evidence about one column during the first pass over the file. */
export class CsvColumn {
  empty = true;
  private booleans = true;
  /** Counts the first non-empty cells, and how many of them look like numbers. */
  private readonly sample = { cells: 0, numbers: 0 };
  private readonly points: NumberConvention;
  private readonly commas: NumberConvention;
  /**
   * A decimal point with thousands separators. It is chosen only if some cell proves that the point is the decimal
   * mark.
   */
  private readonly groupedPoints: NumberConvention;
  private readonly declared: DeclaredType;
  private showsPoint = false;
  /**
   * Whether a comma may be the decimal mark. In a comma-delimited file, a quoted "1,5" is more often a list than a
   * number, so this stays false until a cell such as "-2,50" is seen.
   */
  private showsComma: boolean;
  private readonly currencies = new Set<string>();
  /** A cell such as 1.23457E+15, which suggests that a spreadsheet has rounded a long code. */
  private rounded: string | undefined;
  /** An ambiguous cell such as 1,234. It is set only while every cell with a point or a comma is ambiguous. */
  private doubtful: string | undefined;
  private plainMark = false;
  private readonly orders = new Set<DateOrder | 'either' | undefined>();

  constructor(
    readonly name: string,
    private readonly field: Field | undefined,
    private readonly file: FileConventions,
  ) {
    this.declared = field?.type ?? 'any';
    const isDecimal = this.declared === 'decimal';
    this.points = new NumberConvention('.', file.decimal === '.', isDecimal);
    this.commas = new NumberConvention(',', true, isDecimal);
    this.groupedPoints = new NumberConvention('.', true, isDecimal);
    this.points.possible = file.decimal !== ',';
    this.commas.possible = file.decimal !== '.';
    this.groupedPoints.possible = file.decimal === undefined;
    this.showsComma = file.decimal === ',' || file.delimiter !== ',' || this.declared !== 'any';
  }

  /** Strips the currency from a cell, and records which currency it was. */
  private bare(cell: string): string {
    const isNumber = this.declared === 'any' ? !this.file.raw : isNumberType(this.declared);
    const amount = isNumber && !/^-?[\d.,]*$/.test(cell) ? amountOf(cell) : undefined;
    if (amount !== undefined) this.currencies.add(amount.currency);
    return amount?.number ?? cell;
  }

  observe(raw: string): void {
    const written = raw.trim();
    if (written === '') return;
    this.empty = false;
    const mayBeNumbers = this.points.possible || this.commas.possible || this.groupedPoints.possible;
    const cell = mayBeNumbers || this.sample.cells < SAMPLED_CELLS ? this.bare(written) : written;
    if (this.sample.cells < SAMPLED_CELLS) {
      this.sample.cells++;
      if (/^-?[\d.,]+\s?%?$/.test(cell)) this.sample.numbers++;
    }
    if (this.declared === 'timestamp') this.orders.add(orderShownBy(cell));
    this.booleans &&= /^(true|false)$/i.test(cell);
    if (!mayBeNumbers) return;
    this.showsPoint ||=
      (/\.\d+$/.test(cell) && (cell.includes(',') || !EITHER_WAY.test(cell))) || /^\(?-?[$£]/.test(written);
    this.showsComma ||= /^-.*,\d\d?$|,0\d$|\.\d{3},\d\d$/.test(cell) || (cell !== written && /,\d\d$/.test(cell));
    if (/^\d\.\d{1,5}E\+1\d$/.test(cell)) this.rounded = cell;
    // If the field is declared as a number, 007 means 7.
    const number = this.declared === 'any' ? cell : cell.replace(/^\+?0*(?=\d)/, '').replace(/^\u2212/, '-');
    if (!/^[^\d.,-]/.test(number) || this.declared === 'any')
      for (const reading of [this.points, this.commas, this.groupedPoints]) reading.observe(number);
    if (this.plainMark || !/[.,]/.test(cell)) return;
    this.plainMark = !EITHER_WAY.test(cell);
    this.doubtful = this.plainMark ? undefined : cell;
  }

  /** Whether the column's numbers can only be read with a decimal comma. */
  get showsDecimalComma(): boolean {
    return (
      this.showsComma &&
      this.commas.possible &&
      !this.points.possible &&
      this.commas.fractions &&
      (this.plainMark || this.file.delimiter === ';')
    );
  }

  /**
   * Returns the type for a new field, and a function that parses a cell. `fileHasCommas` is true if any column of the
   * file needs a decimal comma.
   */
  chooseReading(fileHasCommas: boolean): { type: DeclaredType; read: (cell: string) => Value; note?: string } {
    const { name, declared, commas, doubtful, file } = this;
    const points =
      !this.points.possible && this.groupedPoints.possible && this.showsPoint ? this.groupedPoints : this.points;
    commas.possible &&= (this.showsComma || fileHasCommas) && points === this.points;
    const currencies = [...this.currencies].filter(Boolean);
    if (currencies.length > 1 && declared !== 'any')
      throw new GenmaiError(
        'TYPE',
        `${name} has amounts in ${currencies.join(' and ')}, and a numeric field would lose the currency; convert them to one currency, or import them into a TEXT field`,
        { path: name },
      );
    const numeric = isNumberType(declared) || declared === 'any';
    const commaColumn =
      file.decimal === ',' || this.showsDecimalComma || (fileHasCommas && !points.possible && commas.possible);
    const hasConflictingEvidence = fileHasCommas
      ? points.possible
      : !points.possible && (declared !== 'any' || file.delimiter !== ',');
    const isAmbiguous = points === this.points && hasConflictingEvidence;
    if (
      numeric &&
      file.decimal === undefined &&
      doubtful !== undefined &&
      commas.possible &&
      !commaColumn &&
      isAmbiguous
    ) {
      throw new GenmaiError(
        'TYPE',
        `${doubtful}, in ${name}, is ambiguous: its mark may be a decimal mark or a thousands separator; specify the decimal mark with --decimal . or --decimal ,`,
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
        read: (cell) =>
          cell === '' ? null : convert(numeric ? this.bare(cell.trim()) : cell, this.field as Field, conventions),
      };
    }
    const orNull =
      (read: (cell: string) => Value | undefined) =>
      (cell: string): Value =>
        cell.trim() === '' ? null : (read(cell.trim()) as Value);
    if (this.empty) return { type: 'any', read: () => null };
    if (this.booleans) return { type: 'boolean', read: orNull((cell) => cell.length === 4) };
    if (!reading.possible || currencies.length > 1) {
      const note = reading.possible
        ? `${name} is kept as text, because it has amounts in ${currencies.join(' and ')}`
        : this.whyText();
      return { type: 'text', read: (cell) => (cell === '' ? null : cell), note };
    }
    const typeWithFractions = reading.long ? 'any' : 'double';
    return {
      type: reading.fractions ? typeWithFractions : 'integer',
      read: orNull((cell) => reading.read(this.currencies.size > 0 ? this.bare(cell) : cell)),
      note: this.guessIn(reading, currencies[0]),
    };
  }

  private guessIn(reading: NumberConvention, currency: string | undefined): string | undefined {
    const { name, file, rounded } = this;
    if (this.currencies.size > 0)
      return `${name} was read as amounts${currency ? ` in ${currency}` : ''}; --raw keeps them as text`;
    if (rounded !== undefined)
      return `${name} has numbers such as ${rounded}; if they were codes, a spreadsheet has dropped their last digits`;
    return reading === this.commas && file.delimiter === ',' && file.decimal === undefined
      ? `${name} was read with a decimal comma; if that is wrong, use --decimal .`
      : undefined;
  }

  /** Explains why a column that looks numeric stays TEXT. Codes such as 00501 are obviously text, and get no note. */
  private whyText(): string | undefined {
    const { name, sample, file, points, commas } = this;
    let likeliest: NumberConvention | undefined;
    if (this.showsPoint) likeliest = this.groupedPoints;
    else if (this.showsComma && commas.fractions) likeliest = commas;
    const obstacle = likeliest?.obstacle ?? points.obstacle ?? commas.obstacle;
    if (obstacle === undefined || 2 * sample.numbers <= sample.cells || /^\+?\d+$/.test(obstacle)) return undefined;
    const marks = (['.', ','] as const).filter(
      (mark) => file.decimal === undefined && exactNumber(respell(obstacle, mark, true)) !== undefined,
    );
    const cure = marks.map((mark) => `; --decimal ${mark} reads that as ${respell(obstacle, mark, true)}`).join('');
    return `${name} is kept as text, because of ${describeValue(obstacle)}${cure}`;
  }
}
