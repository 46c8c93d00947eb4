/** Drives the shell in a real terminal, which `script` of util-linux provides. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import stringWidth from 'string-width';
import { expect, onTestFinished, test, vi } from 'vitest';
import { CLI, folder } from '../support/fixtures.js';

function startShell(home, env = {}) {
  const command = `stty cols 50 rows 20; exec '${process.execPath}' '${CLI}' '${join(home, 'db')}'`;
  const child = spawn('script', ['-qefc', command, '/dev/null'], {
    env: { PATH: process.env.PATH, TERM: 'xterm', HOME: home, ...env },
  });
  onTestFinished(() => void child.kill());
  let screen = '';
  child.stdout.setEncoding('utf8').on('data', (text) => {
    screen += text;
  });
  return {
    ended: once(child, 'close'),
    /** Types the keys, waits until the screen shows `awaited`, and returns the new output. */
    async type(keys, awaited) {
      const from = screen.length;
      child.stdin.write(keys);
      await vi.waitFor(() => expect(stripVTControlCharacters(screen.slice(from))).toMatch(awaited), {
        timeout: 15_000,
        interval: 10,
      });
      return screen.slice(from);
    },
  };
}

test.runIf(process.platform === 'linux')('the shell, in a terminal', async () => {
  const home = folder();
  const shell = startShell(home);
  await shell.type('', 'genmai> ');
  await shell.type('CREATE TABLE\r', '...> ');
  await shell.type('  planets; BEGIN;\r', 'genmai*> ');
  await shell.type(
    `INSERT INTO planets VALUES {orbit: {days: 1}, name: repeat('星', 40), note: "\\u001b[2J"}; COMMIT;\r`,
    /1 row changed\s+genmai> /,
  );

  await shell.type('SELECT *, 1 AS `a long name` FROM planets;\r', /name = 星{40}\s+note = \\u001b\[2J.*genmai> /s);
  const pasted = await shell.type(
    "SELECT 'a\r  b' -- x\r AS first;\rSELECT 2 AS second;\r",
    /second\s+─+\s+2\s+1 row\s+genmai> /,
  );
  expect(pasted.match(/> /g)).toHaveLength(1);
  await shell.type('\x1b[A\x1b[A\r', /first\s+─+\s+a\\n {2}b\s+1 row\s+genmai> /);
  await shell.type('.mode li', 'li');
  await shell.type('\t', 'ne');
  await shell.type(`\x15.read ${home}/d`, '/d');
  await shell.type('\t', 'b/');
  const table = await shell.type('\x15SELECT name, note FROM planets;\r', /1 row\s+genmai> /);
  const lines = stripVTControlCharacters(table)
    .split(/\r*\n/)
    .filter((line) => line.includes('│'));
  expect(lines.map((line) => stringWidth(line) <= 50)).toEqual([true, true]);
  expect(new Set(lines.map((line) => stringWidth(line.slice(0, line.lastIndexOf('│'))))).size).toBe(1);
  expect([
    lines[1].includes('星…'),
    lines[1].includes('\\u001b[2J'),
    table.includes('\x1b[2J'),
    table.includes('\x1b[1m'),
  ]).toEqual([true, true, false, true]);

  for (const [typed, completed] of [
    ['sele', 'ct'],
    [' orbit.d', 'ays'],
    [' from pla', 'nets'],
  ]) {
    await shell.type(typed, typed.trim());
    await shell.type('\t', completed);
  }
  await shell.type(';\r', /orbit\.days\s+─+\s+1\s.*genmai> /s);

  await shell.type(
    'SELECT count(*) FROM UNNEST(generate_series(1, 999999)) a, UNNEST(generate_series(1, 999999)) b;\r',
    /b;\s*\n/,
  );
  await shell.type('\x03', /cancelled\s+genmai> /);
  await shell.type('half a statement\r', '...> ');
  await shell.type('\x03', 'genmai> ');
  await shell.type("SELECT 'remembered' AS x;\r", /1 row\s+genmai> /);
  await shell.type('\x04', '');
  expect((await shell.ended)[0]).toBe(0);

  const plain = startShell(home, { NO_COLOR: '1' });
  await plain.type('', 'genmai> ');
  await plain.type('\x1b[A', 'remembered');
  expect(await plain.type('\r', /1 row\s+genmai> /)).not.toMatch(/\[\d+m/);
  await plain.type('.exit\r', '');
  expect((await plain.ended)[0]).toBe(0);
});
