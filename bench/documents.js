/**
 * Usage: node bench/documents.js [--against checkout]
 *
 * Times documents in tables that declare only their key, beside JSON text in SQLite, or beside another build of Genmai.
 */
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { printTable } from './data.js';
import { inTurns, Rounds } from './turns.js';

const { against } = parseArgs({ options: { against: { type: 'string' } } }).values;
const base = against ? resolve(against, 'dist/index.js') : 'SQLite';
const ours = resolve(import.meta.dirname, '../dist/index.js');
const KINDS = {
  users: '100,000 small, of one shape',
  varied: '100,000 small, of many shapes',
  countries: '20,000 countries of 2.5 KB',
};
const WORK = {
  load: 'load',
  byKey: 'get by key',
  all: 'read all',
  count: 'filter',
  cold: 'cold filter',
  updateAll: 'update all',
};

const rows = [];
for (const [kind, title] of Object.entries(KINDS)) {
  console.error(title);
  const rounds = new Rounds();
  rounds.add(
    await inTurns(
      'document-work.js',
      [base, ours].map((side) => [side, kind]),
    ),
  );
  rows.push([title, ...Object.keys(WORK).map((name) => rounds.ratio(ours, base, name))]);
}
printTable([`time ÷ ${against ?? 'SQLite'}`, ...Object.values(WORK)], rows);
