/** Works out from the start of a file how it is delimited, and where its header is. */
import { parse } from 'csv-parse/sync';
import { countSummaryRows } from './csv-summary.js';

export const LENIENT = { relax_column_count: true, relax_quotes: true, record_delimiter: ['\r\n', '\n', '\r'] };

export interface CsvLayout {
  readonly delimiter: string;
  /** Lines to pass over unread: those asked for, and a `sep=` line. */
  readonly skippedLines: number;
  /** Rows that are not blank, and come before the header. */
  readonly titles: readonly string[];
  /** Set if the file was taken for one column, though most of its lines have this delimiter in them. */
  readonly passedOver: string | undefined;
  /** A space follows each delimiter, as in `a, b, c`, and is no part of the cell. */
  readonly spaced: boolean;
}

export interface LayoutOptions {
  readonly delimiter?: string;
  readonly skip?: number;
  readonly header?: boolean;
}

/** Of those that fit as well, the first wins: a tab or a semicolon is seldom there by chance. */
const DELIMITERS = ['\t', ';', ',', '|'];
const SAMPLED_ROWS = 200;
const MOST_TITLES = 30;

export function isBlank(cells: readonly string[]): boolean {
  return cells.every((cell) => cell.trim() === '');
}

function isNumber(cell: string): boolean {
  return /^\s*[-+]?[\d.,]+\s*$/.test(cell);
}

/** The width of the table: that of the rows with the most cells between them. A row with a width of its own counts least. */
function usualWidth(widths: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const width of widths) counts.set(width, (counts.get(width) ?? 0) + 1);
  return [...counts].sort(([a, ofA], [b, ofB]) => (ofB - 1) * b - (ofA - 1) * a)[0]?.[0] ?? 1;
}

/** A title is a lone first cell, or a narrow row that is set off from what follows or stands above a plain header. */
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
  // Rows that are short of cells count for half, where at least two others have them all.
  const full = table.filter((row) => row.length === table[0].length).length;
  const fitting =
    full + (full > 2 ? table.filter((row) => row.length > 1 && row.length < table[0].length).length / 2 : 0);
  // Under a title, a few rows that happen to split are no evidence: they may be commas in a file of one column.
  const credible = table[0]?.length > 1 && (count === 0 || fitting > table.length * 0.6);
  // A quote that is left in a cell shows that the delimiter cut through a quoted one.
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
  // In a file of one column, a comma that is not quoted is part of its cell.
  return {
    delimiter: best.fit > 0 ? best.delimiter : (known ?? '\0'),
    skippedLines,
    titles: best.titles,
    spaced: best.spaced,
    passedOver:
      best.fit > 0 || known !== undefined
        ? undefined
        : DELIMITERS.find((each) => 2 * lines.filter((line) => line.split(each).length > 2).length > lines.length),
  };
}
