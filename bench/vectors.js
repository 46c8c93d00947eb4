/**
 * Usage: node bench/vectors.js [rows] [lengths…]. Finds the nearest ten vectors, beside sqlite-vec.
 *
 * sqlite-vec is searched through a vec0 table and through its scalar functions, and the faster of the two counts. Genmai
 * runs with its default cache and with one that holds the table. The sides take turns, and must find the same rows.
 */
import { deepStrictEqual } from 'node:assert';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { load as loadExtension } from 'sqlite-vec';
import { open } from '../dist/index.js';
import { median, printTable } from './data.js';

const [ROWS = 100_000, ...GIVEN_LENGTHS] = process.argv.slice(2).map(Number);
const LENGTHS = GIVEN_LENGTHS.length > 0 ? GIVEN_LENGTHS : [128, 384, 1536];
const METRICS = ['cosine', 'l2'];
const ROWS_PER_COMMIT = 2000;
const WARM_UPS = 2;

let state = 1;

function randomVector(length) {
  const vector = new Float32Array(length);
  for (let i = 0; i < length; i++) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    vector[i] = state / 2 ** 31;
  }
  return vector;
}

async function genmai(path, length, options) {
  const db = await open(path, options);
  await db.exec(`CREATE TABLE IF NOT EXISTS item (id INT PRIMARY KEY, embedding VECTOR(${length}))`);
  return {
    load: (rows) => db.exec('INSERT INTO item VALUES ?', rows),
    async nearest(metric, query) {
      const rows = await db.query(`SELECT id FROM item ORDER BY ${metric}_distance(embedding, ?) LIMIT 10`, query);
      return rows.map(({ id }) => id);
    },
    close: () => db.close(),
  };
}

/** SQLite, with a cache that holds the whole table. A vec0 table supports one metric, `vec0Metric`. */
function sqlite(path, length, cacheBytes, vec0Metric) {
  const db = new Database(path);
  loadExtension(db);
  db.exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -${Math.ceil(cacheBytes / 1024)}`);
  db.exec(
    vec0Metric
      ? `CREATE VIRTUAL TABLE item USING vec0 (embedding float[${length}] distance_metric=${vec0Metric})`
      : 'CREATE TABLE item (id INTEGER PRIMARY KEY, embedding BLOB)',
  );
  const insert = db.prepare('INSERT INTO item (rowid, embedding) VALUES (?, ?)');
  const search = (metric) =>
    vec0Metric
      ? 'SELECT rowid FROM item WHERE embedding MATCH ? AND k = 10 ORDER BY distance'
      : `SELECT id FROM item ORDER BY vec_distance_${metric}(embedding, ?) LIMIT 10`;
  return {
    load: db.transaction((rows) => {
      for (const { id, embedding } of rows) insert.run(BigInt(id), embedding);
    }),
    nearest: (metric, query) => db.prepare(search(metric)).pluck().all(query),
    close: () => db.close(),
  };
}

async function timed(work) {
  const started = performance.now();
  const answer = await work();
  return { answer, milliseconds: performance.now() - started };
}

/** Loads the same rows into every side, and returns the milliseconds that each took. */
async function loadInTurns(sides, length) {
  const totals = sides.map(() => 0);
  for (let first = 0; first < ROWS; first += ROWS_PER_COMMIT) {
    const rows = Array.from({ length: Math.min(ROWS_PER_COMMIT, ROWS - first) }, (_, i) => ({
      id: first + i + 1,
      embedding: randomVector(length),
    }));
    for (const [i, side] of sides.entries()) totals[i] += (await timed(() => side.load(rows))).milliseconds;
  }
  return totals;
}

/** Returns each side's median milliseconds. sqlite-vec sums in floats and may swap near ties, so order is not compared. */
async function searchInTurns(sides, metric, length) {
  const times = sides.map(() => []);
  const rounds = length <= 128 ? 15 : 5;
  for (let round = 0; round < WARM_UPS + rounds; round++) {
    const query = randomVector(length);
    const answers = [];
    for (let turn = 0; turn < sides.length; turn++) {
      const i = (round + turn) % sides.length;
      const { answer, milliseconds } = await timed(() => sides[i].nearest(metric, query));
      answers[i] = answer.toSorted((a, b) => a - b);
      if (round >= WARM_UPS) times[i].push(milliseconds);
    }
    for (const answer of answers) deepStrictEqual(answer, answers[0]);
  }
  return times.map(median);
}

async function measure(folder, length) {
  const cacheSize = Math.ceil(1.5 * ROWS * (4 * length + 64)) + 2 ** 26;
  const lines = [];
  const report = (work, [byDefault, cached, vec0, scalar]) => {
    const best = Math.min(vec0, scalar);
    lines.push([`${length}, ${work}`, byDefault, cached, vec0, scalar, byDefault / best, cached / best]);
  };
  const sides = [
    await genmai(join(folder, 'default'), length, {}),
    await genmai(join(folder, 'cached'), length, { cacheSize }),
    sqlite(join(folder, 'vec0'), length, cacheSize, 'cosine'),
    sqlite(join(folder, 'scalar'), length, cacheSize),
  ];
  // Only the shortest vectors are measured by both metrics, since that takes a second vec0 table.
  const forL2 = length === LENGTHS[0] ? [sqlite(join(folder, 'vec0-l2'), length, cacheSize, 'l2')] : [];
  report('load', await loadInTurns([...sides, ...forL2], length));
  for (const [i, vec0] of [sides[2], ...forL2].entries())
    report(METRICS[i], await searchInTurns(sides.with(2, vec0), METRICS[i], length));
  for (const side of [...sides, ...forL2]) await side.close();
  return lines;
}

const lines = [];
for (const length of LENGTHS) {
  const folder = mkdtempSync(join(tmpdir(), 'genmai-bench-'));
  lines.push(...(await measure(folder, length).finally(() => rmSync(folder, { recursive: true }))));
}
const title = `${ROWS.toLocaleString('en')} vectors, ms`;
printTable([title, 'Genmai', 'large cache', 'vec0', 'scalar', 'ratio', 'ratio, large cache'], lines);
