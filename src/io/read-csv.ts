/** CSV and TSV take two passes: one to learn each column's type, and one to read the rows. */
import { type Document, setField } from '../document/value.js';
import type { Field } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Limits } from '../runtime/limits.js';
import { matchField } from './convert.js';
import { CsvColumn, type FileConventions } from './csv-column.js';
import { findLayout, isBlank, type LayoutOptions } from './csv-layout.js';
import { type CsvRow, csvRows } from './csv-rows.js';
import type { Input } from './input.js';
import { badRecord, type DataRecord, locate } from './record.js';

export interface CsvContents {
  /** The fields for a new table. */
  readonly fields: readonly Field[];
  /** Guesses that the user should hear of. */
  readonly notes: readonly string[];
  records(): AsyncGenerator<Iterable<DataRecord>>;
}

const SAMPLE_LENGTH = 256 * 1024;

/** A header that is missing or repeated gets a name of its own, so that no column is lost. */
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

/** `declared` are the fields of the table, if there is one. */
export async function readCsv(
  input: Input,
  declared: readonly Field[],
  limits: Limits,
  options: LayoutOptions & Partial<Omit<FileConventions, 'delimiter'>>,
): Promise<CsvContents> {
  const { header: hasHeader = true, decimal, dateFormat } = options;
  const layout = findLayout(await input.sample(SAMPLE_LENGTH), options);
  let header: string[] | undefined;
  let firstLine = 0;
  let columns: CsvColumn[] = [];
  try {
    for await (const rows of csvRows(input, layout, limits)) {
      for (const { cells, line } of rows) {
        if (header === undefined) {
          header = hasHeader ? cells : cells.map((_, i) => declared[i]?.name ?? '');
          firstLine = hasHeader ? line + 1 : line;
          columns = nameColumns(header, declared).map(
            (name) =>
              new CsvColumn(name, matchField(declared, name)?.type ?? 'any', {
                delimiter: layout.delimiter,
                decimal,
                dateFormat,
              }),
          );
        }
        if (line >= firstLine && fits(cells, header))
          for (let i = 0; i < columns.length; i++) columns[i].observe(cells[i] ?? '');
      }
    }
  } catch (error) {
    // The second pass meets a bad record again, after it has given those before it.
    if (header === undefined || (error as GenmaiError).line === undefined) throw error;
  }
  if (header === undefined) throw new GenmaiError('SYNTAX', `${input.name} holds no records`);

  const names = header;
  const fileHasCommas = columns.some((column) => column.showsDecimalComma);
  // A delimiter at the end of each line makes a column with neither a name nor values.
  const kept = columns.flatMap((column, at) => {
    try {
      return column.empty && names[at].trim() === '' ? [] : { at, name: column.name, ...column.settle(fileHasCommas) };
    } catch (error) {
      throw locate(error, input.name, Math.max(1, firstLine - 1));
    }
  });

  function* toRecords(rows: readonly CsvRow[]): Generator<DataRecord> {
    for (const { cells, line } of rows) {
      if (line < firstLine) continue;
      if (!fits(cells, names))
        throw badRecord(
          input.name,
          line,
          `the row has ${cells.length} cell${cells.length === 1 ? '' : 's'}, and the ${hasHeader ? 'header' : 'first row'} has ${names.length}; if they were misread, use --delimiter or --skip`,
        );
      const document: Document = {};
      let size = 0;
      try {
        for (const { at, name, read } of kept) {
          setField(document, name, read(cells[at] ?? ''));
          size += cells[at]?.length ?? 0;
        }
      } catch (error) {
        throw locate(error, input.name, line);
      }
      yield { document, line, size };
    }
  }
  return {
    fields: kept.map(({ name, type }) => ({ name, type })),
    notes: [
      ...layout.titles.map((title) => `the line ${JSON.stringify(title)} above the header was taken for a title`),
      ...kept.flatMap(({ note }) => note ?? []),
    ],
    async *records() {
      for await (const rows of csvRows(input, layout, limits)) yield toRecords(rows);
    },
  };
}

/** A row and the header may differ only by empty cells at the end of the longer one. */
function fits(cells: readonly string[], header: readonly string[]): boolean {
  return (
    cells.length === header.length ||
    isBlank(cells.length > header.length ? cells.slice(header.length) : header.slice(cells.length))
  );
}
