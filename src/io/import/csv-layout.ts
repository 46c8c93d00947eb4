/**
 * Detects a CSV file's delimiter and the position of its header, from a sample of its first lines.
 *
 * Each candidate delimiter is tried on the sample. The one that splits the most rows into the same number of cells
 * wins.
 */
import { parse } from 'csv-parse/sync';
import { countSummaryRows } from './csv-summary.js';

export const LENIENT = { relax_column_count: true, relax_quotes: true, record_delimiter: ['\r\n', '\n', '\r'] };

export interface CsvLayout {
  readonly delimiter: string;
  /** The number of lines to skip without parsing: the `skip` option, plus any `sep=` line. */
  readonly skippedLines: number;
  /** The non-blank rows above the header. */
  readonly titles: readonly string[];
  /** A delimiter that occurs in most lines, although the file is being read as a single column. */
  readonly rejectedDelimiter: string | undefined;
  /** Whether a space follows each delimiter, as in `a, b, c`. That space is not part of the cell. */
  readonly spaced: boolean;
}

export interface LayoutOptions {
  readonly delimiter?: string;
  readonly skip?: number;
  readonly header?: boolean;
}

/** In order of preference for a tie. A tab or a semicolon is rarely there by chance. */
const DELIMITERS = ['\t', ';', ',', '|'];
const SAMPLED_ROWS = 200;
const MOST_TITLES = 30;

export function isBlank(cells: readonly string[]): boolean {
  return cells.every((cell) => cell.trim() === '');
}

function isNumber(cell: string): boolean {
  return /^\s*[-+]?[\d.,]+\s*$/.test(cell);
}

/**
 * Returns the width that accounts for the most cells. The first row of each width is not counted, so that a single very
 * wide row cannot win.
 */
function usualWidth(widths: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const width of widths) counts.set(width, (counts.get(width) ?? 0) + 1);
  return [...counts].sort(([a, ofA], [b, ofB]) => (ofB - 1) * b - (ofA - 1) * a)[0]?.[0] ?? 1;
}

/**
 * Counts the title rows above the header. A title has only its first cell filled, or is a narrow row that is followed
 * by a blank line or by an obvious header.
 */
function countTitles(rows: readonly string[][], width: number, setOff: ReadonlySet<string[]>): number {
  const isHeader = (at: number): boolean =>
    rows[at].length >= width && !isBlank(rows[at].slice(1)) && !rows[at].every(isNumber);
  const at = rows.slice(0, MOST_TITLES + 1).findIndex((_, i) => isHeader(i));
  if (at <= 0) return 0;
  const plain = !rows[at].some(isNumber) && rows[at + 1]?.some(isNumber);
  const lone = rows.slice(0, at).every((row) => isBlank(row.slice(1)));
  return (lone && (at + 1 < rows.length || width > 2)) || plain || setOff.has(rows[at - 1]) ? at : 0;
}

function isSpaced([header, ...rows]: readonly string[][]): boolean {
  const spaced = (cell: string | undefined): boolean => cell?.[0] === ' ';
  return header.slice(1).every(spaced) && 2 * rows.filter((row) => spaced(row[1])).length >= rows.length;
}

function tryDelimiter(
  text: string,
  whole: boolean,
  delimiter: string,
  findsTitles: boolean,
): { delimiter: string; titles: string[]; fit: number; spaced: boolean } {
  const all: string[][] = parse(text, { ...LENIENT, delimiter, to: SAMPLED_ROWS, skip_records_with_error: true });
  if (!whole && all.length > 1 && all.length < SAMPLED_ROWS) all.pop();
  const rows = all.filter((row) => !isBlank(row));
  const width = usualWidth(rows.map((row) => row.length).filter((length) => length > 1));
  const setOff = new Set(all.filter((_, i) => i + 1 < all.length && isBlank(all[i + 1])));
  const count =
    findsTitles && width > 1 ? Math.max(countTitles(rows, width, setOff), countSummaryRows(rows, setOff)) : 0;
  const end = rows.findLastIndex((row) => row.length > 1) + 1;
  const table = rows.slice(count, setOff.has(rows[end - 1]) ? end : undefined);
  // A row with too few cells scores half a point, provided that at least three rows have the full width.
  const full = table.filter((row) => row.length === table[0].length).length;
  const fitting =
    full + (full > 2 ? table.filter((row) => row.length > 1 && row.length < table[0].length).length / 2 : 0);
  // After a title, require most rows to fit. A few rows may split by chance, at commas in a single-column file.
  const credible = table[0]?.length > 1 && (count === 0 || fitting > table.length * 0.6);
  // A stray quote in a cell shows that this delimiter has split a quoted cell.
  const torn = table
    .slice(0, 1)
    .flat()
    .filter((cell) => /^\s*"[^"]*$|^[^"]*"\s*$|"[,;\t|]"/.test(cell)).length;
  const fit = credible ? fitting / (1 + torn) : 0;
  return {
    delimiter,
    titles: credible ? rows.slice(0, count).map((row) => row.filter(Boolean).join(delimiter)) : [],
    fit,
    spaced: credible && delimiter !== '\t' && isSpaced(table),
  };
}

export function findLayout(
  sample: { text: string; whole: boolean },
  { delimiter: given, skip, header = true }: LayoutOptions,
): CsvLayout {
  const lines = sample.text.split(/(?<=\r\n|\n|\r(?!\n))/);
  const declared = /^"?sep=(.)"?[;,\t ]*[\r\n]*$/i.exec(lines[skip ?? 0] ?? '')?.[1];
  const skippedLines = (skip ?? 0) + (declared === undefined ? 0 : 1);
  const text = lines.slice(skippedLines).join('');
  const known = given ?? declared;
  const tried = (known === undefined ? DELIMITERS : [known]).map((each) =>
    tryDelimiter(text, sample.whole, each, header && skip === undefined),
  );
  const [best] = tried.sort((a, b) => b.fit - a.fit);
  // If no delimiter fits, the file has one column, and even an unquoted comma is part of the cell.
  return {
    delimiter: best.fit > 0 ? best.delimiter : (known ?? '\0'),
    skippedLines,
    titles: best.titles,
    spaced: best.spaced,
    rejectedDelimiter:
      best.fit > 0 || known !== undefined
        ? undefined
        : DELIMITERS.find((each) => 2 * lines.filter((line) => line.split(each).length > 2).length > lines.length),
  };
}
