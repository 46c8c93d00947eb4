import { basename } from 'node:path';
import type { Database } from '../driver/api.js';
import { type ImportOptions, importData } from '../io/import.js';
import type { DataSource } from '../io/input.js';
import { counted, StatusLine, tell } from './terminal.js';

/** An import that shows its progress, and then says what it did. */
export async function runImport(database: Database, source: DataSource, options: ImportOptions): Promise<void> {
  const status = new StatusLine();
  const onProgress: ImportOptions['onProgress'] = ({ file, rows, bytes, totalBytes }) =>
    status.show(
      () =>
        `${rows === 0 ? 'reading' : counted(rows, 'row')}, ${Math.floor((100 * bytes) / totalBytes)}% of ${basename(file)}`,
    );
  const { tables, notes } = await importData(database, source, { ...options, onProgress }).finally(() =>
    status.clear(),
  );
  for (const note of notes) tell(note);
  for (const { table, rows, created } of tables)
    tell(`imported ${counted(rows, 'row')} into ${created ? 'the new table ' : ''}${table}`);
}
