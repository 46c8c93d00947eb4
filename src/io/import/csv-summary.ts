/**
 * Finds a table that has a summary above it, such as the balances at the top of a bank statement.
 *
 * The summary may have more rows than the table, so the most common row width cannot tell them apart. Instead, look for
 * a second header near the top. Then check that the rows above it are few, start with labels, and cannot belong to the
 * same table.
 */

import { kindOf } from './cells.js';

type Cells = readonly string[];

const MOST_ROWS_ABOVE = 30;
/** A longer run of rows is a table, not a summary. */
const MOST_ROWS_IN_BLOCK = 15;

function filled(row: Cells): string[] {
  return row.filter((cell) => kindOf(cell) !== 'empty');
}

function isValue(cell: string): boolean {
  return !['text', 'empty'].includes(kindOf(cell));
}

/** Summary rows start with a label or an amount. Table rows often start with a date or an id. */
function startsLikeRecord(row: Cells): boolean {
  const [first] = filled(row);
  return kindOf(first) === 'date' || /^\d+$/.test(first.trim());
}

function isHeader(row: Cells): boolean {
  const names = filled(row);
  const isName = (cell: string): boolean => kindOf(cell) === 'text' || /^(19|20)\d\d$/.test(cell.trim());
  return names.length > 1 && new Set(names).size === names.length && kindOf(names[0]) === 'text' && names.every(isName);
}

function kindsIn(rows: readonly Cells[], column: number): Set<string> {
  const kinds = rows.map((row) => kindOf(row[column] ?? '')).filter((kind) => kind !== 'empty');
  return new Set(kinds.map((kind) => (kind === 'amount' ? 'number' : kind)));
}

/** Whether some column has no kind of cell in common between the rows above and the rows below. */
function columnsDiffer(above: readonly Cells[], below: readonly Cells[]): boolean {
  return below[0].some((_, column) => {
    const [upper, lower] = [kindsIn(above, column), kindsIn(below, column)];
    return upper.size > 0 && lower.size > 0 && ![...upper].some((kind) => lower.has(kind));
  });
}

/** Whether the rows below are totals: a few labelled rows after a longer table with a complete header. */
function areTotals(below: readonly Cells[], [header, ...records]: readonly Cells[]): boolean {
  const isTable = isHeader(header) && filled(header).length === header.length;
  return isTable && below.length < records.length && !below.some(startsLikeRecord);
}

function startsTable(rows: readonly Cells[], at: number, beforeBlank: ReadonlySet<Cells>): boolean {
  const [above, header] = [rows.slice(0, at), rows[at]];
  if (!isHeader(header)) return false;
  const width = filled(header).length;
  const end = rows.findIndex((row, i) => i > at && (row.length < width || beforeBlank.has(rows[i - 1])));
  const below = rows.slice(at + 1, end < 0 ? undefined : end);
  const block = above.slice(above.slice(0, -1).findLastIndex((row) => beforeBlank.has(row)) + 1);
  if (below.length === 0 || block.length > MOST_ROWS_IN_BLOCK || areTotals(below, block)) return false;

  const isWidest = above.every((row) => filled(row).length < width);
  const isNarrowSummary = isWidest && !above.some(startsLikeRecord);
  const hasValues = below[0].some((cell, i) => isValue(cell) && kindOf(header[i] ?? '') === 'text');
  if (!beforeBlank.has(rows[at - 1])) {
    // There is no blank line to separate the parts, so these rows may belong to an earlier header that is wide enough.
    const mayContinue = above.some((row) => row.length >= header.length && isHeader(row));
    return isNarrowSummary && hasValues && at > 1 && (!mayContinue || columnsDiffer(block.slice(1), below));
  }
  if (isNarrowSummary && (hasValues || above.some((row) => row.some(isValue)))) return true;
  const summary = block.filter((row) => !isHeader(row));
  return hasValues && below.length > summary.length && columnsDiffer(summary, below);
}

/** Returns the number of rows above the table's header, or 0 if there is no summary. `rows` excludes blank rows. */
export function countSummaryRows(rows: readonly Cells[], beforeBlank: ReadonlySet<Cells>): number {
  const candidates = rows.slice(0, MOST_ROWS_ABOVE + 1);
  return Math.max(
    0,
    candidates.findLastIndex((_, at) => at > 0 && startsTable(rows, at, beforeBlank)),
  );
}
