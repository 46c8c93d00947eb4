/** Formats the rows of a query as JSON, JSON Lines, CSV or TSV, in bounded memory. */

import { toText } from '../document/cast.js';
import { toJson } from '../document/json/json.js';
import { isContainer } from '../document/kinds.js';
import { sizeOf } from '../document/size.js';
import type { Value } from '../document/value.js';
import type { Codec } from '../encoding/codec.js';
import type { Query } from '../session/results/query-types.js';
import { type Chunk, SpillFile } from '../storage/spill.js';
import { DecimalColumns } from './decimal-columns.js';
import { Chunker } from './output.js';

export type TextFormat = 'json' | 'jsonl' | 'csv' | 'tsv';

export interface Formatting {
  readonly format: TextFormat;
  readonly raw?: boolean;
  /** The database's `spillCodec`, so that rows of an encrypted database are never spilled to disk as plaintext. */
  readonly codec: Codec | undefined;
  /** Called for each row. */
  readonly onRow?: () => void;
  /** Called for each cell that gets an apostrophe to stop it from running as a formula. */
  readonly onGuard?: () => void;
}

export function formatRows(query: Query<unknown>, formatting: Formatting): AsyncGenerator<string> {
  return formatting.format.endsWith('sv') ? asCsv(query, formatting) : asJson(query, formatting);
}

async function* asJson(query: Query<unknown>, { format, onRow }: Formatting): AsyncGenerator<string> {
  const chunker = new Chunker();
  let rows = 0;
  for await (const row of query) {
    onRow?.();
    const json = toJson(row as Value);
    if (chunker.add(format === 'jsonl' ? `${json}\n` : `${rows === 0 ? '[' : ','}\n${json}`)) yield chunker.take();
    rows++;
  }
  if (format !== 'jsonl') chunker.add(rows === 0 ? '[]\n' : '\n]\n');
  yield chunker.take();
}

/** Matches a cell that a spreadsheet would run as a formula. A leading apostrophe turns such a cell into text. */
const FORMULA = /^(?:[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])/;

function csvCell(value: Value, { raw, onGuard }: Formatting): string {
  if (value === null) return '';
  let text = isContainer(value) ? toJson(value) : toText(value);
  if (!raw && (typeof value === 'string' || value instanceof Uint8Array) && FORMULA.test(text)) {
    text = `'${text}`;
    onGuard?.();
  }
  // Quote semicolons and tabs too. A spreadsheet may split the cell there, and run the rest as a formula.
  return text === '' || /[",;\t\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

const HELD_BYTES = 1024 * 1024;

/**
 * The header must list the fields of every row, so it cannot be written until the last row has been read. Until then
 * the lines are buffered, on disk if there are many.
 */
async function* asCsv(query: Query<unknown>, formatting: Formatting): AsyncGenerator<string> {
  const { format, codec, onRow } = formatting;
  const delimiter = format === 'tsv' ? '\t' : ',';
  const positions = new Map<string, number>();
  const decimals = new DecimalColumns(query);
  const chunks: Chunk[] = [];
  let file: SpillFile | undefined;
  /** Each line, and the number of cells in it. */
  let held: [string, number][] = [];
  let bytes = 0;
  try {
    for await (const row of query.mapScan()) {
      onRow?.();
      const cells: string[] = [];
      for (const [name, value] of row) {
        if (!positions.has(name)) positions.set(name, positions.size);
        cells[positions.get(name) as number] = decimals.format(name, value) ?? csvCell(value, formatting);
      }
      held.push([cells.join(delimiter), Math.max(1, cells.length)]);
      bytes += sizeOf(held[held.length - 1]);
      if (bytes < HELD_BYTES) continue;
      file ??= new SpillFile(codec);
      chunks.push(file.write(held));
      [held, bytes] = [[], 0];
    }
    const names = positions.size > 0 ? [...positions.keys()] : await query.columns();
    if (names.length === 0) return;
    const padded = (lines: readonly [string, number][]): string =>
      lines.map(([line, width]) => `${line + delimiter.repeat(names.length - width) || '""'}\n`).join('');
    yield `${names.map((name) => csvCell(name, formatting)).join(delimiter)}\n`;
    for (const chunk of chunks) yield padded(file?.read(chunk) as [string, number][]);
    yield padded(held);
  } finally {
    file?.close();
  }
}

export function guardNote(cells: number): string {
  return `${cells} cell${cells === 1 ? '' : 's'} got an apostrophe, so that a spreadsheet does not run ${cells === 1 ? 'it' : 'them'} as a formula; use --raw to write cells unchanged`;
}
