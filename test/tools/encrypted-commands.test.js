/** The command line on encrypted databases. It starts many processes, and each passphrase is slow on purpose. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { keyOf } from '../support/encrypted.js';
import { CLI, database, execute, folder, value } from '../support/fixtures.js';

const KEY = { GENMAI_KEY: '01'.repeat(32) };
const CREATE = 'CREATE TABLE t (n INT); INSERT INTO t VALUES (41)';

function commandIn(cwd) {
  return (args, env = {}, input = '') => execute(process.execPath, [CLI, ...args], { cwd, env, input });
}
const refusal = (code, message) => ({
  status: 1,
  stdout: '',
  stderr: expect.stringMatching(`\\(${code}\\).*${message}`),
});

/** Runs a line of sh in a real terminal, which `script` of util-linux provides. */
function inTerminal(cwd, line) {
  const command = line.replaceAll('genmai', `'${process.execPath}' '${CLI}'`);
  const child = spawn('script', ['-qefc', command, '/dev/null'], { cwd, env: { PATH: process.env.PATH, HOME: cwd } });
  onTestFinished(() => void child.kill());
  let [screen, seen] = ['', 0];
  child.stdout.setEncoding('utf8').on('data', (text) => {
    screen += text;
  });
  return {
    ended: once(child, 'close').then(([status]) => ({ status, screen })),
    async answer(question, keys) {
      await vi.waitFor(() => expect(screen.slice(seen)).toContain(question), { timeout: 30_000, interval: 10 });
      seen = screen.length;
      child.stdin.write(keys);
    },
  };
}

test('every command takes the secret from the environment, and fails at once without it', async () => {
  const cwd = folder();
  const genmai = commandIn(cwd);
  writeFileSync(join(cwd, 'more.sql'), 'INSERT INTO t VALUES (1);');
  expect(await genmai(['db'], KEY, `${CREATE};`)).toMatchObject({ status: 0 });
  for (const args of [
    ['db', 'SELECT * FROM t'],
    ['import', 'db', '--table', 't'],
    ['restore', 'db', 'more.sql'],
    ['export', 'db', 't'],
    ['backup', 'db', 'copy'],
    ['bench', 'db', 'SELECT 1', '--runs', '1'],
    ...['dump', 'types', 'check', 'compact', 'stats'].map((name) => [name, 'db']),
  ]) {
    const [without, withKey] = [await genmai(args, {}, '{"n": 2}'), await genmai(args, KEY, '{"n": 2}')];
    expect(without, args[0]).toEqual(refusal('PASSPHRASE', 'set GENMAI_PASSPHRASE'));
    expect(withKey, args[0]).toMatchObject({ status: 0 });
  }
  for (const name of ['serve', 'studio']) {
    expect(await genmai([name, 'db', '--port', '0'])).toEqual(refusal('PASSPHRASE', 'set GENMAI_PASSPHRASE'));
    const child = spawn(process.execPath, [CLI, name, 'db', '--port', '0'], { cwd, env: KEY });
    const ended = once(child, 'close');
    expect(String(await Promise.race([once(child.stdout, 'data'), ended]))).toContain('http://');
    child.kill();
    await ended;
  }
  expect(await value(await database(join(cwd, 'copy'), { encryption: keyOf(1) }), 'SELECT sum(n) FROM t')).toBe(44);
});

test('a variable that is empty, wrong or not needed is an error', async () => {
  const cwd = folder();
  const genmai = commandIn(cwd);
  await genmai(['plain', CREATE]);
  expect(await genmai(['plain', CREATE], KEY)).toEqual(refusal('MISUSE', 'is not encrypted.*GENMAI_KEY is set'));
  expect(await genmai(['--encrypt', 'plain', CREATE])).toEqual(refusal('MISUSE', 'backup --encrypt'));
  expect(await genmai(['change-passphrase', 'plain'])).toEqual(refusal('MISUSE', 'backup --encrypt'));
  expect(await genmai(['new', CREATE], { GENMAI_PASSPHRASE: '' })).toEqual(refusal('MISUSE', 'set but empty'));
  expect(await genmai(['new', CREATE], { GENMAI_KEY: 'abc' })).toEqual(refusal('MISUSE', '64 hexadecimal'));
  expect(await genmai(['new', CREATE], { ...KEY, GENMAI_PASSPHRASE: 'x' })).toEqual(refusal('MISUSE', 'both'));
  expect(await genmai(['--encrypt', 'new', CREATE])).toEqual(refusal('PASSPHRASE', 'a new passphrase is needed'));
  expect(await genmai(['backup', 'plain', 'new', '--encrypt'])).toEqual(refusal('PASSPHRASE', 'GENMAI_NEW_PASSPHRASE'));
  expect(await genmai(['--encrypt', 'backup', 'plain', 'new'])).toEqual(refusal('MISUSE', 'after the command'));
  expect(existsSync(join(cwd, 'new'))).toBe(false);
});

test('encryption is added, changed and removed', async () => {
  const genmai = commandIn(folder());
  const read = (name, env) => genmai([name, 'SELECT n FROM t', '--format', 'jsonl'], env);
  const found = { status: 0, stdout: '{"n":41}\n', stderr: '' };
  await genmai(['plain', CREATE]);
  await genmai(['backup', 'plain', 'db', '--encrypt'], KEY);
  await genmai(['change-passphrase', 'db'], { ...KEY, GENMAI_NEW_PASSPHRASE: 'hunter2' });
  const wrong = await read('db', { GENMAI_PASSPHRASE: 'hunter3' });
  expect(wrong).toEqual({ status: 1, stdout: '', stderr: 'error (PASSPHRASE): the passphrase for "db" is wrong\n' });
  await genmai(['backup', 'db', 'keyed', '--encrypt'], {
    GENMAI_PASSPHRASE: 'hunter2',
    GENMAI_NEW_KEY: KEY.GENMAI_KEY,
  });
  await genmai(['backup', 'keyed', 'clear', '--decrypt'], KEY);
  expect([await read('keyed', KEY), await read('clear')]).toEqual([found, found]);
});

test.runIf(process.platform === 'linux')('a terminal is asked without echo, and no history is written', async () => {
  const cwd = folder();
  const shell = inTerminal(cwd, 'genmai --encrypt db');
  await shell.answer('New passphrase: ', 'oops\x15hunter 星x\x7f\rhunter 星\r');
  await shell.answer('genmai> ', `${CREATE};\r`);
  await shell.answer('1 row changed', '.exit\r');
  expect(await shell.ended).toEqual({ status: 0, screen: expect.not.stringMatching(/hunter|oops/) });
  expect(readdirSync(cwd)).toEqual(['db']);

  const piped = inTerminal(cwd, 'echo "SELECT n + 1 FROM t;" | genmai db');
  await piped.answer('Passphrase: ', 'hunter 星\r');
  expect(await piped.ended).toEqual({ status: 0, screen: expect.stringMatching(/^Passphrase: \s+\S*n \+ 1.*42/s) });

  const differing = inTerminal(cwd, 'genmai --encrypt other');
  await differing.answer('New passphrase: ', 'one\r');
  await differing.answer('Repeat it: ', 'two\r');
  expect(await differing.ended).toEqual({ status: 1, screen: expect.stringContaining('differ') });

  const cancelled = inTerminal(cwd, 'genmai check db');
  await cancelled.answer('Passphrase: ', 'hun\x03');
  expect((await cancelled.ended).status).toBe(130);
});
