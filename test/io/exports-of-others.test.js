import { Readable } from 'node:stream';
import { exportData, importData } from 'genmai/io';
import { describe, expect, test } from 'vitest';
import { database, failure } from '../support/fixtures.js';

/** Imports the text a few characters at a time, as it may arrive from a pipe. */
async function imported(text, { schema, ...options } = {}) {
  const db = await database();
  if (schema) await db.exec(`CREATE TABLE t (${schema})`);
  const { notes } = await importData(db, Readable.from([text]), { table: 't', ...options });
  return {
    db,
    rows: await db.query('SELECT * FROM t'),
    cells: await db.query('SELECT * FROM t').scan(),
    notes: notes.join('\n'),
  };
}

const lines = (...records) => records.map((record) => JSON.stringify(record)).join('\n');

describe('JSON', () => {
  test("NeDB's log imports as its current records, however late in the file it is recognised", async () => {
    const many = Array.from({ length: 5000 }, (_, n) => ({ n, _id: 'busy' }));
    const log = lines(
      { v: 1, _id: 'a' },
      { v: 1, _id: 'b' },
      ...many,
      { $$deleted: true, _id: 'a' },
      { $$deleted: true, _id: 'b' },
      { at: { $$date: 5 }, _id: 'b' },
      { $$indexCreated: { fieldName: 'v' } },
    );
    const { rows, notes } = await imported(log);
    expect(rows).toEqual([
      { n: 4999, _id: 'busy' },
      { at: new Date(5), _id: 'b' },
    ]);
    expect(notes).toMatch(/NeDB.*--raw[\s\S]*indexes are not carried over: v/);
    expect((await imported(log, { raw: true })).rows).toHaveLength(5006);
  });

  test('Extended JSON gives plain values, and says what has none', async () => {
    const same = { price: { $numberDouble: 'NaN' }, query: { $date: 'soon' }, ref: { $oid: 'a', more: 1 } };
    const { rows, notes } = await imported(
      lines({
        _id: { $oid: '65a1' },
        list: [
          { $numberInt: '3' },
          { $numberLong: '9007199254740993' },
          { $numberDouble: '-Infinity' },
          { $numberDecimal: '1.50' },
          { $numberDecimal: '0.12345678901234567890123' },
        ],
        times: [{ $date: '2026-01-02T03:04:05Z' }, { $date: { $numberLong: '-1000' } }],
        bytes: { $binary: { base64: 'AP8=', subType: '00' } },
        id: { $binary: 'AAAAAAAAAAAAAAAAAAAAAQ==', $type: '04' },
        ...same,
      }),
    );
    expect(rows).toEqual([
      {
        _id: '65a1',
        list: [3, 9007199254740993n, Number.NEGATIVE_INFINITY, 1.5, '0.12345678901234567890123'],
        times: [new Date('2026-01-02T03:04:05Z'), new Date(-1000)],
        bytes: Uint8Array.of(0, 255),
        id: '00000000-0000-0000-0000-000000000001',
        ...same,
      },
    ]);
    expect(notes).toMatch(
      /--raw[\s\S]*\$numberDouble, \$date values have no equivalent[\s\S]*\$numberDecimal have more digits/,
    );
  });

  const WRAPPER =
    '{"about": "\\"data\\": [{}]",\n "data": {"items": [{"a": "]}"},\n {"a": 2}], "by.name": {"x": {"n": 1}, "y": {"id": 7}, "z": 3}}}';
  test.each([
    ['data.items', [{ a: ']}' }, { a: 2 }]],
    ['data.by.name.x', [{ n: 1 }]],
    [
      'data.by.name.*',
      [
        { id: 'x', n: 1 },
        { _id: 'y', id: 7 },
        { id: 'z', value: 3 },
      ],
    ],
    ['*.items', [{ a: ']}' }, { a: 2 }]],
  ])('--path %s', async (path, rows) => {
    expect((await imported(WRAPPER, { path })).rows).toEqual(rows);
  });

  test('a wrapper gets a note, may be larger than a document, and must be whole', async () => {
    expect((await imported(WRAPPER)).notes).toContain('--path data.items');
    const db = await database(':memory:', { limits: { documentSize: 5000 } });
    const large = JSON.stringify({ data: Array.from({ length: 9000 }, (_, n) => ({ n, text: 'é\\"'.repeat(n % 9) })) });
    const load = (text, path) => importData(db, Readable.from([text]), { table: 't', path });
    await failure(load(large), 'LIMIT', '--path');
    await failure(load(large.slice(0, -1), 'data'), 'SYNTAX', 'cut short');
    await failure(load(large, 'rows'), 'NOT_FOUND', 'nothing at --path rows');
    await failure(load(WRAPPER.replace('2}', 'NaN}'), 'data.items'), 'SYNTAX', /^the input, line 3: .*NaN[^\n]*$/);
    await load(large, 'data');
    expect(await db.query('SELECT * FROM t')).toEqual(JSON.parse(large).data);
  });
});

describe('CSV', () => {
  test.each([
    [
      'dates and no header',
      '01/15/2025,SHOP\n01/16/2025,FUEL',
      [
        ['01/15/2025', 'SHOP'],
        ['01/16/2025', 'FUEL'],
      ],
      '--no-header',
    ],
    [
      'ids and no header',
      '7,Ines\n8,Omar',
      [
        [7, 'Ines'],
        [8, 'Omar'],
      ],
      '--no-header',
    ],
    ['numbers that may be names', 'size,10,20\na,1,2', [['a', 1, 2]], '--no-header'],
    ['years as names', 'place,2021,2022\na,2000,2001', [['a', 2000, 2001]], /^$/],
    ['days as names', 'place,1/22/2020\na,5', [['a', 5]], /^$/],
    [
      'a preamble',
      'Name:,x\nBalance:,5\nFrom:,y\n\na,b,c,d\n1,2,3,4\n5,6,7,8',
      [
        [1, 2, 3, 4],
        [5, 6, 7, 8],
      ],
      '--skip',
    ],
    ['a footer', 'a,b\nx,1\n\nSource: here\nRounded\nAll rights kept\n', [['x', 1]], /line 4.*--footer/],
    ["a spreadsheet's footer", 'a,b\nx,1\n,\nSource: here,\n', [['x', 1]], /line 4.*--footer/],
    [
      'a row after a gap',
      'a,b\nx,1\n\nOmar,\n',
      [
        ['x', 1],
        ['Omar', null],
      ],
      /^$/,
    ],
    [
      'short rows',
      `a,b,c\n${'1,2,3\n4,5\n'.repeat(3)}`,
      Array(3)
        .fill([
          [1, 2, 3],
          [4, 5, null],
        ])
        .flat(),
      '3 rows have fewer cells',
    ],
    ['dollars', 'a\n"$1,234"\n($20.50)\n-$3', [[1234], [-20.5], [-3]], 'amounts in $'],
    [
      'euros',
      'a;b\n1.234,50 €;x\n2 €;y',
      [
        [1234.5, 'x'],
        [2, 'y'],
      ],
      'amounts in €',
    ],
    ['two currencies', 'a\n$1\n£2', [['$1'], ['£2']], '$ and £'],
    [
      'thousands that show their mark',
      'a,b\n"1,887.50",x\n"2,000",y',
      [
        [1887.5, 'x'],
        [2000, 'y'],
      ],
      /^$/,
    ],
    ['thousands that do not', 'a,b\n"2,000",y', [['2,000', 'y']], '--decimal . reads that as 2000'],
    [
      'a quoted decimal comma',
      'a,b\n"-2,56",x\n"9,50",y',
      [
        [-2.56, 'x'],
        [9.5, 'y'],
      ],
      'decimal comma',
    ],
    ['quoted lists', 'a,b\n"10,20",x', [['10,20', 'x']], '--decimal ,'],
    ['a space after a quote', 'a,b\n"Ines, ""I""" ,"""kept"" "', [['Ines, "I"', '"kept" ']], /^$/],
    ['line ends inside quotes', 'a,b\r\n1,"x\r\ny\nz"\r\n', [[1, 'x\r\ny\nz']], /^$/],
    [
      'an empty text beside NULL',
      'a,b\n1,""\n2,\n3,x',
      [
        [1, ''],
        [2, null],
        [3, 'x'],
      ],
      /^$/,
    ],
    [
      'quotes on every cell',
      '"a","b"\n"1",""\n"2","x"',
      [
        [1, null],
        [2, 'x'],
      ],
      /^$/,
    ],
  ])('%s', async (_, text, cells, note) => {
    const result = await imported(text);
    expect(result.cells).toEqual(cells);
    expect(result.notes).toMatch(note);
  });

  test('flags and declared types settle each guess', async () => {
    expect((await imported('7,Ines\n8,Omar', { header: true })).rows).toEqual([{ 7: 8, Ines: 'Omar' }]);
    expect((await imported('a,b\nx,1\nTotal,1', { footer: 1 })).cells).toEqual([['x', 1]]);
    expect((await imported('a\n$1', { raw: true })).cells).toEqual([['$1']]);
    expect((await imported('"a","b"\n"$1,234.50",""', { schema: 'a DOUBLE, b TEXT NOT NULL' })).cells).toEqual([
      [1234.5, ''],
    ]);
    await failure(imported('a\n$1\n£2', { schema: 'a DOUBLE' }), 'TYPE', '$ and £');
    await failure(imported('a,b\nx,1\n\nSource: here', { footer: 0 }), 'SYNTAX', 'line 4');
    await failure(imported('-- A dump.\nBEGIN;\nCREATE TABLE t (a);'), 'SYNTAX', 'genmai restore');
    await failure(imported('SQLite format 3\0...'), 'SYNTAX', 'sqlite3 FILE .dump');
    await failure(imported('PK\x03\x04....[Content_Types].xml'), 'SYNTAX', 'Excel');
  });

  test('an export keeps the order of columns, and counts the cells that it guards', async () => {
    const { db } = await imported('name,2021,2020\n@ines,1,2');
    let text = '';
    const write = (piece, done) => {
      text += piece;
      done();
    };
    expect(await exportData(db, 't', { write }, { format: 'tsv' })).toEqual({
      rows: 1,
      notes: [expect.stringMatching(/^1 cell.*--raw/)],
    });
    expect(text).toBe("name\t2021\t2020\n'@ines\t1\t2\n");
  });
});
