/**
 * Generates databases, dumps them with the real sqlite3 and restores them. Every row must be restored. Every definition
 * must behave as in SQLite, for reads and writes, unless a note from the restore names it. SCHEMAS sets the number of
 * databases.
 */
import { spawnSync } from 'node:child_process';
import { Readable } from 'node:stream';
import { open } from 'genmai';
import { restore } from 'genmai/io';
import { expect, test } from 'vitest';
import { column, database, rounds, SEED } from '../support/fixtures.js';
import { plainly } from '../support/shortcuts.js';
import { generate } from './sqlite-schemas.js';

const MARK = '-- next part';

/** Runs statements in one sqlite3 process, and returns the output of each. A statement that fails prints nothing. */
function sqlite3(statements) {
  const input = statements.map((text) => `${text}\n.print "${MARK}"\n`).join('');
  const { stdout, error } = spawnSync('sqlite3', [':memory:'], { input, encoding: 'utf8', maxBuffer: 2 ** 28 });
  if (error) throw error;
  return stdout.split(`${MARK}\n`);
}

/** A query that prints each value with its type and with nothing lost. */
function exactly({ from, columns }) {
  const cell = (name) =>
    `typeof("${name}") || ':' || iif(typeof("${name}") IN ('text', 'blob'), hex("${name}"), quote("${name}"))`;
  return `SELECT ${columns.map(cell)} FROM "${from}";`;
}

function readCell(cell) {
  const [type, text] = cell.split(':');
  if (type === 'text') return Buffer.from(text, 'hex').toString();
  if (type === 'blob') return Buffer.from(text, 'hex');
  if (type === 'integer') return BigInt(text);
  return type === 'null' ? null : Number(text.replace('Inf', 'Infinity'));
}

/** Rows as sorted lines. A column that has become a TIMESTAMP or a BOOLEAN is compared with what it was converted from. */
function comparable(rows, isTime) {
  const shown = (value, i) => {
    if (value instanceof Date) return value.toISOString();
    if (typeof value === 'string' && isTime(i)) return new Date(value.length > 10 ? `${value}Z` : value).toISOString();
    if (value instanceof Uint8Array) return `x${Buffer.from(value).toString('hex')}`;
    if (typeof value === 'number' && !Number.isSafeInteger(value)) return value.toPrecision(14);
    return typeof value === 'string' || value === null ? JSON.stringify(value) : String(BigInt(value));
  };
  return rows.map((row) => row.map(shown).join(' | ')).sort();
}

async function expectSame(db, read, printed, context) {
  const ours = await db.query(`SELECT ${read.columns.map((name) => `\`${name}\``)} FROM \`${read.from}\``).scan();
  const theirs = printed
    .split('\n')
    .filter(Boolean)
    .map((line) => line.split('|').map(readCell));
  const isTime = (i) => ours.some((row) => row[i] instanceof Date);
  expect(comparable(ours, isTime), `${read.from}\n${context}`).toEqual(comparable(theirs, isTime));
  return ours.length;
}

async function compare(seed, counts) {
  const { setup, tables, definitions, writes } = generate(seed);
  const reads = [
    ...tables.map(({ name, columns }) => {
      const generated = definitions.filter(({ kind, table }) => kind === 'generated' && table === name);
      return { from: name, columns: ['id', ...[...columns, ...generated].map((column) => column.name)] };
    }),
    { from: 'log', columns: ['source', 'id', 'what'] },
    ...definitions.filter(({ kind }) => kind === 'view').map(({ name }) => ({ from: name, columns: ['a', 'b'] })),
  ];
  const probes = reads.map(exactly);
  const printed = sqlite3([
    setup.join('\n'),
    '.dump',
    ...probes,
    ...writes.map(({ text }) => text.replace(/;$/, ' RETURNING 1;')),
    ...probes,
  ]);
  const [, dump] = printed.splice(0, 2);
  const [before, written, after] = [probes, writes, probes].map(({ length }) => printed.splice(0, length));

  const db = await open(':memory:');
  const { from, notes } = await restore(db, Readable.from([dump]));
  const context = `seed ${seed}\n${dump}${notes.join('\n')}`;
  expect(from).toBe('sqlite');
  const losses = notes.filter((note) => /^(not carried over|these may work differently)/.test(note));
  const isNoted = ({ kind, name, table }) =>
    losses.some((note) =>
      ['view', 'index', 'trigger'].includes(kind)
        ? note.includes(`${kind} ${name}`)
        : note.toLowerCase().includes(kind) && note.toLowerCase().includes(` ${table}`),
    );
  // SQLite does not create a UNIQUE index that the existing rows violate.
  const made = definitions.filter(({ kind, name }) => kind !== 'index' || dump.includes(name));
  for (const definition of made) counts[isNoted(definition) ? 'noted' : definition.kind]++;
  counts.converted += (
    await db.query("SELECT sql FROM __genmai_catalog WHERE sql REGEXP ' (TIMESTAMP|BOOLEAN) DECLARED'")
  ).length;

  const noted = made.filter(isNoted);
  const compareReads = async (answers) => {
    for (const [i, read] of reads.entries()) {
      const columns = read.columns.filter(
        (name) => !noted.some((each) => each.kind === 'generated' && each.name === name),
      );
      if (noted.some(({ kind, name }) => kind === 'view' && name === read.from)) continue;
      const kept = answers[i].split('\n').map((line) => line.split('|').slice(0, columns.length).join('|'));
      counts.rows += await expectSame(db, { ...read, columns }, kept.join('\n'), context);
    }
  };
  await compareReads(before);
  if (noted.every(({ kind }) => kind === 'view')) {
    const connection = await db.connect({ dialect: 'sqlite' });
    for (const [i, { text }] of writes.entries()) {
      const outcome = await connection.exec(text).then(
        ({ changes }) => changes > 0,
        (error) => error,
      );
      if (outcome instanceof Error) expect(outcome.code, `${outcome.message}\n${text}\n${context}`).toBe('CONSTRAINT');
      expect(outcome === true, `${text}\n${outcome}\n${context}`).toBe(written[i] !== '');
      counts[outcome instanceof Error ? 'refused' : 'written']++;
    }
    await connection.close();
    await compareReads(after);
  }
  expect((await db.check()).problems, context).toEqual([]);
  await db.close();
}

test('each definition of a generated database means what it meant, or is named in a note', async () => {
  const schemas = rounds('SCHEMAS', 60);
  const kinds = ['view', 'check', 'index', 'default', 'trigger', 'generated'];
  const counts = Object.fromEntries(
    [...kinds, 'noted', 'converted', 'rows', 'written', 'refused'].map((name) => [name, 0]),
  );
  for (let i = 0; i < schemas; i++)
    await (i % 4 === 0 ? plainly(() => compare(SEED + i, counts)) : compare(SEED + i, counts));
  for (const kind of [...kinds, 'converted', 'refused']) expect(counts[kind], kind).toBeGreaterThan(schemas / 10);
  expect(counts.written).toBeGreaterThan(10 * schemas);
  expect(counts.noted).toBeLessThan(0.02 * kinds.reduce((sum, kind) => sum + counts[kind], 0));
});

test('the rows of virtual tables are kept, in whichever order a dump has their shadow tables', async () => {
  const setup = `CREATE VIRTUAL TABLE box USING rtree (id, low, high, +label);
    INSERT INTO box SELECT value * 3, value / 4.0, value + 0.5, 'box ' || value FROM generate_series(1, 300);
    CREATE VIEW near AS SELECT label FROM box WHERE low <= 2 AND high >= 7;
    CREATE VIRTUAL TABLE old USING fts4 (body); INSERT INTO old VALUES ('kept');
    CREATE TABLE old_data (n); INSERT INTO old_data VALUES (1);
    CREATE TABLE post (body); INSERT INTO post VALUES ('a');
    CREATE VIRTUAL TABLE found USING fts5 (body, content = post, columnsize = 0);
    CREATE TABLE found_docsize (n); INSERT INTO found_docsize VALUES (2);
    CREATE TRIGGER listed AFTER INSERT ON post BEGIN INSERT INTO found (rowid, body) VALUES (new.rowid, new.body); END;`;
  const boxes = { from: 'box', columns: ['id', 'low', 'high', 'label'] };
  const [, printed, ...dumps] = sqlite3([
    setup,
    exactly(boxes),
    '.dump',
    'VACUUM;\n.dump --preserve-rowids --newlines',
  ]);
  for (const dump of dumps.slice(0, 2)) {
    const db = await database();
    const { notes } = await restore(db, Readable.from([dump]));
    expect(await expectSame(db, boxes, printed, notes.join('\n'))).toBe(300);
    expect(await column(db, 'SELECT * FROM near')).toEqual(['box 7', 'box 8']);
    expect(await column(db, "SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY 1")).toEqual([
      'box',
      'found_docsize',
      'old_content',
      'old_data',
      'post',
    ]);
    expect(await db.query('SELECT * FROM found_docsize, old_data, old_content').scan()).toEqual([[2, 1, 1, 'kept']]);
    expect(notes).toContainEqual(expect.stringMatching(/^not carried over: trigger listed/));
  }
});
