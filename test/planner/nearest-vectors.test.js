import { expect, test } from 'vitest';
import { database } from '../support/fixtures.js';
import { countShortcuts, plainly, withShortcuts } from '../support/shortcuts.js';

/** Seeded vectors, with numbers from -1 to 1. */
function vectorsOf(length) {
  let state = length;
  const next = () => {
    state = (state * 48271) % 2147483647;
    return state / 2 ** 30 - 1;
  };
  return () => Float32Array.from({ length }, next);
}

const compiledAtOnce = (work) => withShortcuts((name) => name !== 'interpret first', work);

/** Each query, with a shortcut that it must reach. */
const QUERIES = [
  ['SELECT id, cosine_distance(e, $1) AS d FROM t ORDER BY d LIMIT 5', 'distances in place'],
  ['SELECT id, l2_distance($1, e) FROM t WHERE id % 2 = 0 ORDER BY 2 LIMIT 5 OFFSET 2', 'distances in place'],
  ['SELECT * FROM t WHERE kind > 0 ORDER BY inner_product(meta.loose, $1) DESC LIMIT 5', 'distances in place'],
  ['SELECT id FROM t WHERE 1 - cosine_distance(e, $1) > 0 ORDER BY id', 'distances in place'],
  [
    'SELECT min(l2_distance(e, $1)), max(inner_product(e, $1)), min(cosine_distance(e, $1)) FROM t',
    'distances in place',
  ],
  ['SELECT id FROM t ORDER BY cosine_distance(e, $1) NULLS FIRST, id LIMIT 5', 'keep query vector'],
  [
    'SELECT id FROM t WHERE $1 IS NOT NULL ORDER BY l2_distance(e, (SELECT e FROM t WHERE id = 1)) LIMIT 5',
    'query vectors first',
  ],
  ['SELECT id FROM t WHERE l2_distance(e, (SELECT $1)) > 1 ORDER BY id', 'query vectors first'],
  [
    'SELECT t.id, name FROM t JOIN kind ON kind.id = t.kind ORDER BY l2_distance(meta.loose, $1), t.id LIMIT 5',
    'early cutoff',
  ],
  [
    'SELECT t.id, name FROM t LEFT JOIN kind ON kind.id = t.kind ORDER BY l2_distance(e, $1), t.id LIMIT 5',
    'early cutoff',
  ],
  [
    'SELECT t.id, name FROM kind LEFT JOIN t ON kind.id = t.kind ORDER BY l2_distance(e, $1) NULLS FIRST, t.id LIMIT 5',
    'early cutoff',
  ],
];

test.each([3, 70])('every way of measuring vectors of %i numbers gives the same bits', async (length) => {
  const [db, vector] = [await database(), vectorsOf(length)];
  await db.exec(`CREATE TABLE t (id INT PRIMARY KEY, kind INT, e VECTOR(${length}), ...);
    CREATE TABLE kind (id INT PRIMARY KEY, name TEXT); INSERT INTO kind VALUES (1, 'a'), (2, 'b'), (7, 'c')`);
  const rows = Array.from({ length: 150 }, (_, id) => ({ id, kind: id % 3, e: vector(), meta: { loose: vector() } }));
  // The rows of kind 0 are never joined, so a vector of the wrong length in one of them must not cause an error.
  rows[120].meta.loose = new Float32Array(1);
  rows[100].meta.loose = [...vector()];
  rows[101].meta.loose[0] = Number.NaN;
  rows[103].meta = null;
  rows[104].e = null;
  rows[106].e = new Float32Array(length);
  await db.exec('INSERT INTO t VALUES ?', rows);
  for (const [text, shortcut] of QUERIES) {
    const [query, uses] = [vector(), countShortcuts()];
    const found = await compiledAtOnce(() => db.query(text, query));
    expect(uses()[shortcut], text).toBeGreaterThan(0);
    expect(found.length, text).toBeGreaterThan(0);
    expect(found, text).toEqual(await plainly(() => db.query(text, query)));
  }
  const mismatch = () => db.query('SELECT id FROM t ORDER BY l2_distance(meta.loose, ?) LIMIT 1', vector());
  await expect(compiledAtOnce(mismatch)).rejects.toMatchObject({ code: 'TYPE' });
});

test('vectors of more than 64 KB are measured in place', async () => {
  const [db, vector] = [await database(), vectorsOf(20_000)];
  const [stored, query] = [[vector(), vector()], vector()];
  await db.exec('CREATE TABLE t (e VECTOR); INSERT INTO t VALUES (?), (?)', ...stored);
  const uses = countShortcuts();
  const [{ most }] = await compiledAtOnce(() => db.query('SELECT max(inner_product(e, ?)) AS most FROM t', query));
  expect(uses()['distances in place']).toBeGreaterThan(0);
  expect(most).toBeCloseTo(Math.max(...stored.map((e) => e.reduce((sum, x, i) => sum + x * query[i], 0))), 9);
});

test('a long array literal as the query vector is measured in place', async () => {
  const [db, vector] = [await database(), vectorsOf(384)()];
  await db.exec('CREATE TABLE t (e VECTOR); INSERT INTO t VALUES (?)', vector);
  const uses = countShortcuts();
  const found = await compiledAtOnce(() => db.query(`SELECT e FROM t WHERE l2_distance(e, [${vector}]) = 0`));
  expect(found).toEqual([{ e: vector }]);
  expect(uses()['distances in place']).toBeGreaterThan(0);
});

async function notesIn(db) {
  const notes = db.collection('note');
  await notes.insertMany([
    { id: 1 },
    { id: 2, e: Float32Array.of(9, 1), open: true },
    { id: 3, e: Float32Array.of(1, 1) },
    { id: 4, e: [3, 0], open: true },
    { id: 5, e: Float32Array.of(0, 0) },
  ]);
  return notes;
}

const idsOf = async (query) => (await query).map(({ id }) => id);

test('nearest ranks by each metric, and leaves out documents without a distance', async () => {
  const db = await database();
  const notes = await notesIn(db);
  expect(await idsOf(notes.nearest('e', [1, 0]))).toEqual([4, 2, 3]);
  expect(await idsOf(notes.nearest('e', [1, 0.1], { metric: 'l2' }))).toEqual([3, 5, 4, 2]);
  expect(await idsOf(notes.nearest('e', [1, 0], { metric: 'innerProduct', skip: 1, limit: 2 }))).toEqual([4, 3]);
  await db.update(async (tx) => {
    await tx.collection(notes).insert({ id: 6, e: Float32Array.of(1, 2, 3) });
    await tx.collection(notes).delete(4);
    for (const filter of [{ open: true }, (note) => note.open === true])
      expect(await idsOf(tx.collection(notes).nearest('e', [1, 0], { filter }))).toEqual([2]);
  });
  await expect(notes.nearest('e', [1, 0])).rejects.toMatchObject({ code: 'TYPE' });
  await expect(notes.nearest('e', Float32Array.of(Number.NaN, 0))).rejects.toThrow('finite numbers');
  await expect(notes.nearest('e', [1, 0], { metric: 'dot' })).rejects.toThrow('cosine, l2, innerProduct');
});

test("a program's own function keeps its name, and nearest does not call it", async () => {
  const db = await database();
  db.createFunction('cosine_distance', () => 7);
  const notes = await notesIn(db);
  expect(await db.query('SELECT cosine_distance(1, 2) AS vector')).toEqual([{ vector: 7 }]);
  expect(await idsOf(notes.nearest('e', [1, 0]))).toEqual([4, 2, 3]);
});

test('a Float64Array is refused with what to pass', async () => {
  const db = await database();
  await expect(db.collection('c').insert({ e: Float64Array.of(1) })).rejects.toThrow('Float32Array.from');
});
