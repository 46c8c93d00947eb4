/** Reads CSV and TSV in two passes. The first infers the type of each column, and the second converts the rows. */

import { describeValue } from '../../document/json/json.js';
import { type Document, setField } from '../../document/value.js';
import type { Field } from '../../parser/schema-ast.js';
import { GenmaiError } from '../../runtime/errors.js';
import type { Limits } from '../../runtime/limits.js';
import type { Input } from '../input.js';
import { badRecord, type DataRecord, locate } from '../record.js';
import { matchField } from './convert.js';
import { CsvColumn, type FileConventions } from './csv-column.js';
import { FooterFinder, looksLikeHeader } from './csv-edges.js';
import { findLayout, isBlank, type LayoutOptions } from './csv-layout.js';
import { type CsvRow, csvRows, quotedCells } from './csv-rows.js';

export interface CsvContents {
  /** The fields for a new table. */
  readonly fields: readonly Field[];
  /** Notes that tell the user what was guessed. */
  readonly notes: readonly string[];
  records(): AsyncGenerator<Iterable<DataRecord>>;
}

const SAMPLE_LENGTH = 256 * 1024;

/** Names the columns. A blank or duplicate header cell gets a generated name, so that no column is lost. */
function nameColumns(header: readonly string[], declared: readonly Field[]): string[] {
  const names = new Set<string>();
  for (const [i, cell] of header.entries()) {
    const typed =
      cell
        .trim()
        .replace(/^"(.*)"$/s, '$1')
        .trim() || `column${i + 1}`;
    const base = matchField(declared, typed)?.name ?? typed;
    let name = base;
    for (let n = 1; names.has(name); n++) name = `${base}:${n}`;
    names.add(name);
  }
  return [...names];
}

interface CsvOptions extends LayoutOptions, Partial<Omit<FileConventions, 'delimiter'>> {
  readonly footer?: number;
}

const HEADER_SAMPLE = 20;

/** The result of the first pass. */
interface Survey {
  readonly footer: readonly CsvRow[];
  readonly rows: number;
  readonly shortRows: number;
}

async function survey(
  source: AsyncIterable<CsvRow[]>,
  header: readonly string[],
  columns: readonly CsvColumn[],
  firstLine: number,
  footerSize: number | undefined,
): Promise<Survey> {
  const footer = new FooterFinder(header.length, footerSize);
  let [rows, shortRows] = [0, 0];
  try {
    for await (const some of source) {
      for (const row of some) {
        for (const { cells } of row.line < firstLine ? [] : footer.push(row)) {
          rows++;
          if (cells.length < header.length && !fits(cells, header)) shortRows++;
          if (cells.length < header.length || fits(cells, header))
            for (let i = 0; i < columns.length; i++) columns[i].observe(cells[i] ?? '');
        }
      }
    }
  } catch (error) {
    // Ignore a bad record for now. The second pass reports it, after yielding the records before it.
    if ((error as GenmaiError).line === undefined) throw error;
  }
  return { footer: footer.held, rows, shortRows };
}

async function firstRows(source: AsyncIterable<CsvRow[]>): Promise<CsvRow[]> {
  const rows: CsvRow[] = [];
  try {
    for await (const some of source) if (rows.push(...some.slice(0, HEADER_SAMPLE)) >= HEADER_SAMPLE) break;
  } catch (error) {
    if (rows.length === 0) throw error;
  }
  return rows;
}

/** `declared` lists the fields of the table, if it already exists. */
export async function readCsv(
  input: Input,
  declared: readonly Field[],
  limits: Limits,
  options: CsvOptions,
): Promise<CsvContents> {
  const { decimal, dateFormat, raw = false } = options;
  const layout = findLayout(await input.sample(SAMPLE_LENGTH), options);
  const { delimiter } = layout;
  const read = (): AsyncGenerator<CsvRow[]> => csvRows(input, layout, limits);
  const sample = await firstRows(read());
  const [first] = sample;
  if (first === undefined) throw new GenmaiError('SYNTAX', `${input.name} holds no records`);

  const isGiven = options.header !== undefined || first.cells.some((cell) => matchField(declared, cell.trim()));
  const guess = isGiven ? undefined : looksLikeHeader(sample.map((row) => row.cells));
  const hasHeader = options.header ?? guess !== 'no';
  const header = hasHeader ? first.cells : first.cells.map((_, i) => declared[i]?.name ?? '');
  const firstLine = first.line + Number(hasHeader);
  const columns = nameColumns(header, declared).map(
    (name) => new CsvColumn(name, matchField(declared, name), { delimiter, decimal, dateFormat, raw }),
  );
  const { footer, rows, shortRows } = await survey(read(), header, columns, firstLine, options.footer);
  // A few short rows mean a damaged file. Many mean that the writer omits trailing cells, so pad them with NULL.
  const pads = shortRows >= 3 && shortRows * 5 >= rows;
  const endLine = footer[0]?.line ?? Number.POSITIVE_INFINITY;
  const fileHasCommas = columns.some((column) => column.showsDecimalComma);
  // A program that quotes only where necessary writes an empty string as "", and NULL as an empty cell.
  const quotesSparingly = quotedCells(first, delimiter).includes(false);
  // Drop the column with no name and no values that results from a delimiter at the end of each line.
  const kept = columns.flatMap((column, at) => {
    if (column.empty && hasHeader && header[at].trim() === '') return [];
    if (column.empty && !hasHeader && at === columns.length - 1 && header[at] === '') return [];
    try {
      const reading = column.chooseReading(fileHasCommas);
      const holdsText = reading.type === 'text' || (reading.type === 'any' && column.empty);
      return {
        at,
        name: column.name,
        ...reading,
        takesEmpty: holdsText && (quotesSparingly || matchField(declared, column.name)?.notNull),
      };
    } catch (error) {
      throw locate(error, input.name, first.line);
    }
  });

  function* toRecords(some: readonly CsvRow[]): Generator<DataRecord> {
    for (const row of some) {
      const { cells, line, text } = row;
      if (line < firstLine || line >= endLine) continue;
      if (!fits(cells, header) && !(pads && cells.length < header.length)) {
        throw badRecord(
          input.name,
          line,
          `the row has ${cells.length} cell${cells.length === 1 ? '' : 's'}, but the ${hasHeader ? 'header' : 'first row'} has ${header.length}; if the layout was detected wrongly, use --delimiter, --skip or --footer`,
        );
      }
      const document: Document = {};
      const quoted = text.includes('""') ? quotedCells(row, delimiter) : [];
      try {
        for (const { at, name, read, takesEmpty } of kept)
          setField(document, name, takesEmpty && quoted[at] && cells[at] === '' ? '' : read(cells[at] ?? ''));
      } catch (error) {
        throw locate(error, input.name, line);
      }
      yield { document, line, size: text.length };
    }
  }

  const notes = [
    ...layout.titles.map(
      (title) =>
        `the line ${JSON.stringify(title)} above the header looks like a title or a summary, and was skipped; if that is wrong, use --skip`,
    ),
    ...(options.footer === undefined ? footer : []).map(
      ({ line, text }) =>
        `line ${line}, ${describeValue(text.trim())}, looks like a footer, and was skipped; if that is wrong, use --footer`,
    ),
    guess === 'no' &&
      'the first row looks like data, and was imported as a row, as with --no-header; if it is the header, use --header',
    guess === 'likely' && 'the first row has numbers, but was used as the header; if it is data, use --no-header',
    layout.rejectedDelimiter &&
      `the file was read as one column, because splitting at ${JSON.stringify(layout.rejectedDelimiter)} gives rows of different lengths; if that is wrong, use --delimiter and --skip`,
    pads && `${shortRows} rows have fewer cells than the header, and were filled with NULL`,
    ...kept.map(({ note }) => note),
  ];
  return {
    fields: kept.map(({ name, type }) => ({ name, type })),
    notes: notes.filter((note) => typeof note === 'string'),
    async *records() {
      for await (const some of read()) yield toRecords(some);
    },
  };
}

/** Whether a row matches the header's width. Extra cells at the end of either are allowed if they are empty. */
function fits(cells: readonly string[], header: readonly string[]): boolean {
  return (
    cells.length === header.length ||
    isBlank(cells.length > header.length ? cells.slice(header.length) : header.slice(cells.length))
  );
}
