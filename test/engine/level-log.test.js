import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { column, failure, script, TARGETS } from '../support/fixtures.js';

/**
 * Kills a writer after three commits of several pages each. Returns its folder, and the offset of each commit in the
 * log.
 */
async function crashed(rowBytes, ending = "process.kill(process.pid, 'SIGKILL')") {
  const path = TARGETS.level();
  const { stdout } = await script(
    `import { readdirSync, statSync } from 'node:fs';
    import { open } from 'genmai';
    const db = await open(process.argv[1]);
    await db.exec('CREATE TABLE t');
    const log = process.argv[1] + '/' + readdirSync(process.argv[1]).find((name) => name.endsWith('.log'));
    for (const n of [1, 2, 3]) {
      console.log(statSync(log).size);
      await db.exec('INSERT INTO t VALUES ?', { n, text: 'x'.repeat(${rowBytes}) });
    }
    ${ending}`,
    [path],
  );
  return { path, starts: stdout.trim().split('\n').map(Number) };
}

/** Copies the folder, changes one of its files, and returns the rows of the copy. */
async function rowsAfter(path, pattern, change) {
  const copy = TARGETS.level();
  cpSync(path, copy, { recursive: true });
  const file = join(
    copy,
    readdirSync(copy).find((name) => pattern.test(name)),
  );
  writeFileSync(file, change(readFileSync(file)));
  const db = await open(copy);
  return column(db, 'SELECT n FROM t').finally(() => db.close());
}

const sectorAfter = (offset) => Math.ceil(offset / 512) * 512;

test.each([3000, 70_000])('a last record of %i bytes with any sector unwritten is a torn write', async (rowBytes) => {
  const {
    path,
    starts: [, second, last],
  } = await crashed(rowBytes);
  const tears = [
    (log) => log.fill(0, sectorAfter(log.length) - 512),
    (log) => log.fill(0, last),
    (log) => log.fill(0, last, sectorAfter(last + 1)),
    (log) => log.fill(0, sectorAfter(last) + 512, sectorAfter(last) + 1024),
    (log) => log.subarray(0, last + 3),
    (log) => log.subarray(0, -1),
  ];
  for (const tear of tears) expect(await rowsAfter(path, /\.log$/, tear), String(tear)).toEqual([1, 2]);
  const earlier = (log) => log.fill(0, sectorAfter(second), sectorAfter(second) + 512);
  await failure(rowsAfter(path, /\.log$/, earlier), 'CORRUPT', 'damaged record');
  await failure(
    rowsAfter(path, /\.log$/, (log) => log.with(-9, log.at(-9) ^ 1)),
    'CORRUPT',
    'damaged record',
  );
});

test('a torn edit at the end of the manifest is dropped', async () => {
  const { path } = await crashed(10);
  const torn = Buffer.concat([Buffer.from([1, 2, 3, 4, 0, 4, 1]), Buffer.alloc(1024)]);
  expect(await rowsAfter(path, /^MANIFEST/, (manifest) => Buffer.concat([manifest, torn]))).toEqual([1, 2, 3]);
});

test('after a clean close nothing can be torn, so zeros are damage', async () => {
  const { path, starts } = await crashed(3000, 'await db.close()');
  await failure(
    rowsAfter(path, /\.log$/, (log) => log.fill(0, starts[2])),
    'CORRUPT',
    'damaged record',
  );
});
