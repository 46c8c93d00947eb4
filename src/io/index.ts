/**
 * `genmai/io`: import, export, dump and restore, for Node.js.
 *
 * - {@link importData} and {@link exportData} move rows in and out as JSON, JSON Lines, CSV or TSV.
 * - {@link dump} and {@link restore} move a whole database as a SQL script, also to and from SQLite and PostgreSQL.
 *
 * All four work on files and on streams, and no file has to fit in memory.
 *
 * @module
 */
export { type DumpOptions, type DumpResult, dump } from './dump.js';
export { type ExportOptions, type ExportResult, exportData } from './export.js';
export { type ImportOptions, type ImportProgress, type ImportResult, importData } from './import/import.js';
export { type RestoreOptions, type RestoreResult, restore } from './restore/restore.js';
