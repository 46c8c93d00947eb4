/** `genmai/io`: data in and out, on files and streams. */
export { type DumpOptions, dump } from './dump.js';
export { type ExportOptions, exportData } from './export.js';
export { type ImportOptions, type ImportProgress, type ImportResult, importData } from './import.js';
export { restore } from './restore.js';
