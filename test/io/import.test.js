import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { importData } from 'genmai/io';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { database, failure, folder, ROOT, rounds, value } from '../support/fixtures.js';

function file(name, content) {
  const path = join(folder(), name);
  writeFileSync(path, content);
  return path;
}

async function imported(name, content, { schema, ...options } = {}) {
  const db = await database();
  if (schema) await db.exec(`CREATE TABLE t (${schema})`);
  await importData(db, file(name, content), options);
  return db.query('SELECT * FROM t');
}

const CLEAN = 'name,zip,price,note\nZoë €,00501,1.5,"two\nlines"\n"Bo, Jr",69001,20,\n';
const ROWS = [
  { name: 'Zoë €', zip: '00501', price: 1.5, note: 'two\nlines' },
  { name: 'Bo, Jr', zip: '69001', price: 20, note: null },
];
const SEMICOLONS = 'name;zip;price;note\nZoë €;00501;1,5;"two\nlines"\nBo, Jr;69001;20;\n';

describe('a file as people save it gives the rows of a clean one', () => {
  test.each(
    Object.entries({
      clean: CLEAN,
      'byte-order mark': `\ufeff${CLEAN}`,
      'UTF-16': iconv.encode(CLEAN, 'utf-16le', { addBOM: true }),
      'UTF-16 without a mark': iconv.encode(CLEAN, 'utf-16be'),
      'Windows-1252': iconv.encode(CLEAN, 'windows-1252'),
      CRLF: CLEAN.replace(/(?<!two)\n/g, '\r\n'),
      CR: CLEAN.replace(/(?<!two)\n/g, '\r'),
      gzip: gzipSync(CLEAN),
      'semicolons and decimal commas': SEMICOLONS,
      tabs: SEMICOLONS.replaceAll(';', '\t').replace('1,5', '1.5'),
      'a sep= line': `sep=;\r\n${SEMICOLONS}`,
      'a title': `Prices\n${CLEAN}`,
      'a padded title': `Prices,,,\n,,,\n${CLEAN}`,
      'a title with a comma': `Prices, 2025\n\n${CLEAN}`,
      'blank rows': `\n${CLEAN.replace('"Bo', '\n , ,,\n"Bo')}\n\n`,
      'spaces around headers': CLEAN.replace('name,zip', ' name , zip'),
      'a space after each delimiter':
        'name, zip, price, note\nZoë €, 00501, 1.5, "two\nlines"\n"Bo, Jr", 69001, 20, \n',
      'a delimiter at the end of each line': CLEAN.replace(/(note|lines"|20,)\n/g, '$1,\n'),
    }),
  )('%s', async (_, content) => expect(await imported('t.csv', content)).toEqual(ROWS));

  const lines = ROWS.map((row) => JSON.stringify(row));
  test.each(
    Object.entries({
      'an array': JSON.stringify(ROWS, null, 2),
      'JSON Lines': lines.join('\r\n'),
      'concatenated objects': lines.join(''),
      'gzipped UTF-16': gzipSync(iconv.encode(lines.join('\n'), 'utf-16le', { addBOM: true })),
    }),
  )('%s', async (_, content) => expect(await imported('t.txt', content)).toEqual(ROWS));
});

test.each([
  [iconv.encode('a\nZoë', 'windows-1252'), /was read as Windows-1252/],
  ['a,b\n1,x\n2,y\nn/a,z', /a is kept as text, because of "n\/a"$/],
  ['a;b\n1,5;x\n2,5;y\n?;z', /a is kept as text, because of "\?"$/],
  ['a,b\n15,x\n"1,234",y', /because of "1,234"; --decimal \. reads/],
  ['a,b\n12345,x\n00501,y', /^$/],
])('a guess is reported: %s', async (content, note) => {
  expect((await importData(await database(), file('t.csv', content))).notes.join()).toMatch(note);
});

test('a byte that is not UTF-8 is named by its line', async () => {
  const content = Buffer.concat([Buffer.from(`a\n${'é\n'.repeat(100_000)}`), Buffer.of(0xff)]);
  await failure(imported('t.csv', content), 'SYNTAX', /line 100002: the text is not valid utf-8/);
});

describe('a JSON file that is read in several pieces', () => {
  const PIECE = 120 * 1024;
  const upTo = (end) => `{"pad":"${'x'.repeat(end - 17)}"}\n{"s":"`;

  test.each([-3, -2, -1, 0, 1])('keeps a character that starts %i bytes from the end of a piece', async (shift) => {
    for (const s of ['😀', '\ufeffa']) {
      const start = upTo(2 * PIECE + shift);
      expect(start.length).toBe(2 * PIECE + shift);
      const rows = await imported('t.json', `${start}${s}"}\n${upTo(2 * PIECE)}é"}`);
      expect(rows.map((row) => row.s)).toEqual([undefined, s, undefined, 'é']);
    }
  });

  test('refuses a character that a piece cuts short', async () => {
    const bytes = Buffer.from(`${upTo(2 * PIECE - 1)}\xc3${'x'.repeat(2 * PIECE)}\xa9"}`, 'latin1');
    expect((await failure(imported('t.json', bytes, { encoding: 'utf-8' }), 'SYNTAX')).line).toBe(2);
  });

  test.each(
    Object.entries({
      'a line each': ['{"n":1}\n', 1],
      'two to a line': ['{"n":1} {"n":1}\n', 1],
      'a brace that ends an inner line': ['{"o":{"a":"}"}\n,"n":1}\n', 2],
      'a lone CR inside': ['{"o":{},\r"n":1}\n', 2],
      CRLF: ['{"n":1}\r\n', 1],
    }),
  )('finds its records and counts its lines when they change to %s', async (_, [text, lines]) => {
    const content = `${'{"n":1}\n'.repeat(20_000)}${text.repeat(3)}`;
    const rows = await imported('t.json', content);
    expect(rows.filter(({ n }) => n === 1).length).toBe(content.split('"n"').length - 1);
    expect((await failure(imported('t.json', `${content}{"n":}\n`), 'SYNTAX')).line).toBe(20_001 + 3 * lines);
  });
});

test('no spelling of a negative zero gets in', async () => {
  const spellings = ['-0', ' -0.0', '-0e3', '-1e-999', '-1E-999', '[-0]', '[1,-0]'];
  const rows = await imported('t.json', spellings.map((each) => `{"z":${each}}\n`).join(''));
  expect(rows.map(({ z }) => z)).toEqual([0, 0, 0, 0, 0, [0], [1, 0]]);
});

test.each(['PK', 'PAR1'])('a header that starts with %s is no sign of a binary file', async (name) => {
  expect(await imported('t.tsv', `${name}\tb\n1\t2\n`)).toEqual([{ [name]: 1, b: 2 }]);
});

test('types go by the whole column, and lose nothing', async () => {
  const csv = `late,id,long,mixed,flag,plus,precise,a,a\n${'1,1,1,1,true,1,1,1,2\n'.repeat(7000)}007,9223372036854775807,12345678901234567890,0.5,FALSE,+33,0.1234567890123456789012,,\n`;
  const rows = await imported('t.csv', csv);
  expect(rows[0]).toEqual({
    late: '1',
    id: 1,
    long: '1',
    mixed: 1,
    flag: true,
    plus: '1',
    precise: '1',
    a: 1,
    'a:1': 2,
  });
  expect(Object.values(rows[7000])).toEqual([
    '007',
    2n ** 63n - 1n,
    '12345678901234567890',
    0.5,
    false,
    '+33',
    '0.1234567890123456789012',
    null,
    null,
  ]);
  const [document] = await imported(
    't.json',
    '{"id": 1234567890123456789, "huge": 123456789012345678901, "s": "}\\"\\\\", "z": -0, "__proto__": 1}',
  );
  expect(Object.entries(document)).toEqual([
    ['id', 1234567890123456789n],
    ['huge', '123456789012345678901'],
    ['s', '}"\\'],
    ['z', 0],
    ['__proto__', 1],
  ]);
  expect(await imported('t.csv', 'name\nAnn\nSmith, John\nBo\n')).toEqual([
    { name: 'Ann' },
    { name: 'Smith, John' },
    { name: 'Bo' },
  ]);
});

test('declared types rule, and headers match whatever their case', async () => {
  const schema = 'Zip TEXT, n INT, ok BOOL, at TIMESTAMP, tags ARRAY';
  const rows = [{ Zip: '1', n: 7, ok: true, at: new Date('2025-04-03'), tags: [1] }];
  expect(await imported('t.csv', 'ZIP,N,Ok,at,tags\n1,007,yes,2025-04-03,[1]\n', { schema })).toEqual(rows);
  expect(await imported('t.json', '{"zip": 1, "N": "7", "ok": 1, "at": "2025/4/3", "tags": [1]}', { schema })).toEqual(
    rows,
  );
  await failure(imported('t.csv', 'n,ok\n1,y\n1.5,n\n', { schema }), 'TYPE', 'line 3: "1.5" is not an exact INTEGER');
});

test('what is ambiguous names the flag that settles it', async () => {
  const dates = async (content, options) =>
    (await imported('t.csv', content, { schema: 'at TIMESTAMP', ...options }))[0].at.toISOString();
  await failure(dates('at\n03/04/2025\n'), 'TYPE', /line 2: .*--date-format/);
  expect(await dates('at\n03/04/2025 1:05 pm\n', { dateFormat: 'mdy' })).toBe('2025-03-04T13:05:00.000Z');
  expect(await dates('at\n03/04/2025\n25/04/2025\n')).toBe('2025-04-03T00:00:00.000Z');
  await failure(imported('t.csv', 'a,n\nx,"1,234"\n', { schema: 'a TEXT, n DOUBLE' }), 'TYPE', '--decimal');
  await failure(imported('t.csv', 'a;n\n1,5;1.234\n'), 'TYPE', '--decimal');
  expect(await imported('t.csv', 'a;n\n1,5;1.234\n', { decimal: ',' })).toEqual([{ a: 1.5, n: 1234 }]);
});

test.each([
  ['t.csv', 'id,x\n1,"a\r\nb"\n\n2,b,c\n', 'SYNTAX', 5],
  ['t.csv', 'id,x\n1,a\n2\n3,c\n', 'SYNTAX', 3],
  ['t.csv', 'id,x\n1,a\n2,"open\n3,c\n', 'SYNTAX', 3],
  ['t.csv', 'id,x\n1,a\n2,b\n1,c\n', 'CONSTRAINT', 4],
  ['t.jsonl', '{"id": 1}\n{"id": 2,}\n', 'SYNTAX', 2],
  ['t.json', '[\n{"id": 1},\n2]', 'SYNTAX', 3],
  ['t.json', '[{"id": 1},\n{"id": 2}', 'SYNTAX', 2],
  ['t.jsonl', '{"id": 1}\n{"id": 2\n{"id": 3}', 'SYNTAX', 2],
])('a bad record is named by file and line, and nothing is imported (%#)', async (name, content, code, line) => {
  const db = await database();
  await db.exec('CREATE TABLE t (id INT PRIMARY KEY, ...)');
  await failure(importData(db, file(name, content)), code, `${name}, line ${line}: `);
  expect(await value(db, 'SELECT count(*) FROM t')).toBe(0);
});

test('in batches, it says where it stopped', async () => {
  const db = await database();
  await failure(
    importData(db, file('t.csv', 'a,b\n1,1\n2,2\n3,3\n4\n'), { batch: 2 }),
    'SYNTAX',
    '2 rows were committed; the rows from line 4',
  );
  expect(await value(db, 'SELECT count(*) FROM t')).toBe(2);
});

test('a new table may be larger than a transaction, and is gone if the import fails', async () => {
  const db = await database(':memory:', { limits: { transactionSize: 400_000 } });
  const content = '{"n": 1}\n'.repeat(20_000);
  await failure(importData(db, file('t.jsonl', `${content}oops`)), 'SYNTAX');
  expect((await db.stats()).tables).toEqual([]);
  expect((await importData(db, file('t.jsonl', content))).rows).toBe(20_000);
  await failure(importData(db, file('t.jsonl', content)), 'LIMIT', '--batch');
});

test("a folder gives a table for each file, Hare's too", async () => {
  const [db, path] = [await database(), folder()];
  mkdirSync(join(path, 'inner'));
  for (const [name, content] of Object.entries({
    'hosts.json': 'XXXXXXXX\n{"id":2}\nXX\n{"id":3}\n',
    'empty.json': '',
    'a b.csv.gz': gzipSync('x\n1\n'),
    'notes.md': '#',
  }))
    writeFileSync(join(path, name), content);
  const { tables, notes } = await importData(db, path);
  expect([tables.map(({ table, rows }) => [table, rows]), notes.length]).toEqual([
    [
      ['a b', 1],
      ['empty', 0],
      ['hosts', 2],
    ],
    2,
  ]);
});

describe('vega-datasets', () => {
  const data = join(ROOT, 'node_modules/vega-datasets/data');
  const largest = rounds('VEGA_BYTES', 600_000);
  const isRecord = (each) => typeof each === 'object' && each !== null && !Array.isArray(each);
  test.each(readdirSync(data).filter((name) => statSync(join(data, name)).size < largest))('%s', async (name) => {
    const db = await database();
    const text = readFileSync(join(data, name), 'utf8');
    const isJson = name.endsWith('.json');
    const records = isJson
      ? [JSON.parse(text)].flat()
      : /\.[ct]sv$/.test(name) &&
        parse(text, { columns: true, bom: true, skip_empty_lines: true, delimiter: name.endsWith('tsv') ? '\t' : ',' });
    const importing = importData(db, join(data, name), { table: 't' });
    if (records === false || !records.every(isRecord))
      return void (await failure(importing, 'SYNTAX', /not text|a JSON object/));
    await importing;
    const rows = await db.query('SELECT * FROM t');
    const typedAs = (cell, found) =>
      cell === ''
        ? null
        : typeof found === 'number'
          ? Number(cell)
          : typeof found === 'boolean'
            ? /true/i.test(cell)
            : cell;
    const expected = isJson
      ? records
      : records.map((record, i) =>
          Object.fromEntries(
            Object.entries(record).map(([key, cell]) => [key.trim(), typedAs(cell, rows[i]?.[key.trim()])]),
          ),
        );
    expect(JSON.stringify(rows) === JSON.stringify(expected)).toBe(true);
  });
});
