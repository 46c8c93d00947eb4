/** Usage: node bench/start.js. Times a process that imports Genmai, opens a folder and runs one query. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { median, printTable, times } from './data.js';

const folder = mkdtempSync(join(tmpdir(), 'genmai-bench-'));
const running = (statement) => [
  '--input-type=module',
  '-e',
  `import { open } from '../dist/index.js'; await (await open(${JSON.stringify(folder)})).query('${statement}')`,
];

function milliseconds(args) {
  const started = performance.now();
  execFileSync(process.execPath, args, { cwd: import.meta.dirname });
  return performance.now() - started;
}

milliseconds(running('CREATE TABLE t (id INT PRIMARY KEY, ...); INSERT INTO t VALUES {id: 1}'));
const pairs = times(21, () => [milliseconds(['-e', '0']), milliseconds(running('SELECT * FROM t WHERE id = 1'))]);
rmSync(folder, { recursive: true });
printTable(
  ['`node -e 0`, ms', 'import, open and a first query, ms', 'ratio'],
  [
    [
      median(pairs.map(([bare]) => bare)),
      median(pairs.map(([, ours]) => ours)),
      median(pairs.map(([bare, ours]) => ours / bare)),
    ],
  ],
);
