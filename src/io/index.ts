/**
 * `genmai/io`: data in and out, on files and streams. A reader turns the text of a file into records, and a `Loader`
 * inserts them in batches. Writers format one snapshot. All of it streams, so no file has to fit in memory.
 */
export { type DumpOptions, type DumpResult, dump } from './dump.js';
export { type ExportOptions, type ExportResult, exportData } from './export.js';
export { type ImportOptions, type ImportProgress, type ImportResult, importData } from './import/import.js';
export { type RestoreOptions, type RestoreResult, restore } from './restore/restore.js';
