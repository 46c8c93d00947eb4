import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, execute, folder } from '../support/fixtures.js';

const genmai = (args, input, cwd = folder()) => execute(process.execPath, [CLI, ...args], { input, cwd });
const SETUP =
  "CREATE TABLE t (id INT PRIMARY KEY, ...); INSERT INTO t VALUES {id: 1, name: 'Ines', home: {city: 'Lyon'}, tags: ['a', 1]}, {id: 2, gone: NULL};";

test('several statements print every result, and fail together', async () => {
  const home = folder();
  const run = (text) => genmai(['db', text, '--format', 'jsonl'], '', home);
  expect(
    (await run(`-- Set up.\n${SETUP} SELECT 1 AS a; DELETE FROM t WHERE id = 2 RETURNING id; SELECT 3 AS c`)).stdout,
  ).toBe('{"a":1}\n{"id":2}\n{"c":3}\n');
  expect(await run('DELETE FROM t; SELECT 1 AS a; SELECT * FROM nowhere')).toMatchObject({
    status: 1,
    stdout: '{"a":1}\n',
  });
  expect((await run('SELECT id FROM t')).stdout).toBe('{"id":1}\n');
});

test('help and version are commands, unless they are databases, and a misspelled command gets the right one', async () => {
  expect((await genmai(['help'])).stdout).toContain('Usage: genmai [options]');
  expect((await genmai(['help', 'import'])).stdout).toContain('--path');
  expect((await genmai(['version'])).stdout).toMatch(/^\d+\.\d+\.\d+\n$/);
  for (const args of [['x.db', 'a.csv'], ['x.db'], ['x.db', 'a.csv', '--table', 't']]) {
    expect(await genmai(['improt', ...args])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('did you mean "import"'),
    });
  }
  const home = folder();
  await genmai(['version', 'CREATE TABLE kept'], '', home);
  expect((await genmai(['version'], '\\d\nexit\nnever run', home)).stdout).toBe('kept\n');
});

test('.describe, .mode line, and the note for a field that no row has', async () => {
  const { stdout, stderr } = await genmai(
    [],
    `${SETUP}\n.mode csv\n.describe t\n.mode line\nSELECT id, home FROM t;
    SELECT nmae AS n FROM t x WHERE x.home.ctiy IS NULL AND gone IS NULL AND FALSE ORDER BY n;
    SELECT e FROM t, UNNEST(tags) AS e WHERE FALSE;
    DELETE FROM t WHERE name = 'Ines' OR tgas;`,
  );
  expect(stdout).toBe(`field,declared,found,count,share
id,INTEGER,INTEGER,2,100%
name,"",TEXT,1,50%
home,"",OBJECT,1,50%
home.city,"",TEXT,1,100%
tags,"",ARRAY,1,50%
tags[*],"","TEXT 1, INTEGER 1",2,100%
gone,"",NULL,1,50%
  id = 1
home = {"city": "Lyon"}

  id = 2
home = NULL
`);
  expect(stderr).toBe(
    [
      ['nmae', 'name'],
      ['home.ctiy', 'home.city'],
      ['tgas', 'tags'],
    ]
      .map(([wrong, right]) => `no row of t has the field ${wrong}; did you mean "${right}"?\n`)
      .join(''),
  );
});

test('.read, .export, and .import with flags', async () => {
  const home = folder();
  mkdirSync(join(home, 'my files'));
  writeFileSync(join(home, 'my files/a.json'), '{"data": [{"a": 1, "b": "x"}]}');
  writeFileSync(
    join(home, 'all.sql'),
    `.import "my files/a.json" --path data -t u\n.export u out.tsv\n.export 'SELECT a FROM u' out.xlsx\nSELECT\n  FROM u;`,
  );
  writeFileSync(join(home, 'loop.sql'), '.read loop.sql');
  const { stderr } = await genmai([], '.read all.sql', home);
  expect(stderr).toMatch(/out.xlsx holds JSON[\s\S]*all.sql, line 5/);
  expect(readFileSync(join(home, 'out.tsv'), 'utf8')).toBe('a\tb\n1\tx\n');
  expect((await genmai([':memory:', '.read loop.sql'], '', home)).stderr).toContain('does a file read itself');
  expect((await genmai([], '.import all.sql --fast', home)).stderr).toContain("unknown option '--fast'");
});
