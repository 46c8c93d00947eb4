/** Times the studio's requests, over HTTP, on a table of a million rows on disk. Build first. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { open } from '../dist/index.js';

const folder = mkdtempSync(join(tmpdir(), 'genmai-studio-'));
const db = await open(folder, { sync: false });
await db.exec(`
  CREATE TABLE item (id INT PRIMARY KEY, price DOUBLE NOT NULL, ...);
  INSERT INTO item SELECT n AS id, n * 7919 % 10007 AS price, 'item ' || n AS name, n * 31 % 977 AS stock,
    {region: 'r' || (n % 50)} AS origin FROM generate_series(1, 1000000) n;
  CREATE INDEX ON item (price)`);
await db.close();

const child = spawn(process.execPath, [join(import.meta.dirname, '../dist/cli.js'), 'studio', folder, '--port', '0']);
const [, origin, token] = /(http:\S+)\/#token=(\w+)/.exec(await once(child.stdout, 'data'));

/** Returns the first line of the response. For `rows`, that is the initial state of the page. */
async function call(name, request) {
  const headers = { authorization: `Bearer ${token}` };
  const { body } = await fetch(`${origin}/api/${name}`, { method: 'POST', headers, body: JSON.stringify(request) });
  let text = '';
  for await (const part of body.pipeThrough(new TextDecoderStream())) {
    text += part;
    if (text.endsWith('\n')) break;
  }
  const answer = JSON.parse(text);
  if (answer.code) throw new Error(answer.message);
  return answer;
}

const first = { table: 'item', filter: '', cursor: { offset: 0 } };
const byPrice = { ...first, sort: { field: 'price', descending: true } };
const CASES = {
  'the first page': ['rows', first],
  'the page after row 900,000': ['rows', { ...first, cursor: { offset: 900_000, after: [900_000] } }],
  'sorted by an indexed field': ['rows', byPrice],
  'the same, half-way down': ['rows', { ...byPrice, cursor: { offset: 500_000, after: [5000, 1] } }],
  'filtered by an indexed field': ['rows', { ...first, filter: 'price = 77' }],
  'filtered by a common value, with no index': ['rows', { ...first, filter: "origin.region = 'r7'" }],
  'filtered to one row, with no index': ['rows', { ...first, filter: "name = 'item 999999'" }],
  'sorted with no index': ['rows', { ...first, sort: { field: 'stock', descending: true } }],
  'the count of a filter, with no index': ['count', { ...first, filter: "origin.region = 'r7'" }],
};
try {
  for (const [label, [name, request]] of Object.entries(CASES)) {
    const times = [];
    for (let run = 0; run < 3; run++) {
      const started = performance.now();
      await call(name, request);
      times.push(Math.round(performance.now() - started));
    }
    console.log(`${label}: ${times.join(', ')} ms`);
  }
} finally {
  child.kill();
  await once(child, 'exit');
  rmSync(folder, { recursive: true });
}
