/** A full-text search must return the same matches and scores as a naive scan of every row. */
import { expect, test } from 'vitest';
import { database, rounds, SEED, TARGETS } from '../support/fixtures.js';
import { seeded } from '../support/random.js';

const WORDS = [
  'tea',
  'Tea',
  'téa',
  'teapot',
  'team',
  'rice',
  'RICE',
  'green',
  'a',
  'of',
  '42',
  'Ωμέγα',
  'ωμεγα',
  'чай',
  '東',
  '京',
  '都',
  'x'.repeat(120),
  `${'x'.repeat(120)}y`,
];
const WEIGHTS = [3, 1, 1];

const wordsOf = (text) =>
  text
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .toLowerCase()
    .match(/\p{Script=Han}|[^\p{Script=Han}\s,.-]+/gu) ?? [];
const fits = (word, wanted) => (wanted.endsWith('*') ? word?.startsWith(wanted.slice(0, -1)) : word === wanted);

/** The score of each row that matches, by its id. */
function scan(rows, alternatives) {
  const corpus = rows.map(({ id, title, body, tags }) => {
    const texts = [[title], [body?.text], tags ?? []].flatMap((some, path) =>
      some.flatMap((text) => (text ? [{ words: wordsOf(text), weight: WEIGHTS[path] }] : [])),
    );
    return { id, texts, all: texts.flatMap(({ words }) => words) };
  });
  const average = corpus.reduce((sum, { all }) => sum + all.length, 0) / rows.length;
  const frequency = ({ texts }, phrase) =>
    texts.reduce(
      (sum, { words, weight }) =>
        sum + weight * words.filter((_, at) => phrase.every((wanted, i) => fits(words[at + i], wanted))).length,
      0,
    );
  const rarity = (wanted) => {
    const having = Math.min(
      rows.length,
      corpus.flatMap(({ all }) => [...new Set(all)].filter((word) => fits(word, wanted))).length,
    );
    return Math.log(1 + (rows.length - having + 0.5) / (having + 0.5));
  };
  const scores = new Map();
  for (const { required, excluded } of alternatives) {
    const rarities = required.map((phrase) => phrase.reduce((sum, wanted) => sum + rarity(wanted), 0));
    for (const row of corpus) {
      if (
        required.some((phrase) => frequency(row, phrase) === 0) ||
        excluded.some((phrase) => frequency(row, phrase) > 0)
      )
        continue;
      const part = (phrase, i) =>
        (rarities[i] * frequency(row, phrase) * 2.2) /
        (frequency(row, phrase) + 1.2 * (0.25 + (0.75 * row.all.length) / average));
      scores.set(
        row.id,
        required.map(part).reduce((a, b) => a + b, scores.get(row.id) ?? 0),
      );
    }
  }
  return scores;
}

function generator({ pick, below, chance }) {
  const some = (least, most, make) => Array.from({ length: least + below(most - least + 1) }, make);
  // A space between two Han characters separates them, and the naive scan does not model that.
  const joined = (words, gap) =>
    words.reduce(
      (text, word) => text + (/\p{Script=Han}$/u.test(text) && /\p{Script=Han}/u.test(word) ? '' : gap()) + word,
    );
  const text = (most) =>
    joined(
      some(1, most, () => pick(WORDS)),
      () => pick([' ', ' ', ', ', '-', '.\n']),
    );
  const phrase = () => {
    const written = chance(0.2)
      ? pick(['te*', 'TEA*', 'r*', 'ωμ*', 'xx*'])
      : joined(
          some(1, chance(0.3) ? 3 : 1, () => pick(WORDS)),
          () => ' ',
        );
    return { written: written.includes(' ') || chance(0.1) ? `"${written}"` : written, words: wordsOf(written) };
  };
  const distinct = (phrases) => [...new Map(phrases.map(({ words }) => [words.join(), words])).values()];
  return {
    row: () => ({
      id: below(60),
      title: chance(0.9) ? text(3) : null,
      ...(chance(0.8) && { body: { text: text(30) }, tags: some(0, 3, () => text(2)) }),
    }),
    text,
    query() {
      const groups = some(1, 2, () => [some(1, 3, phrase), some(0, 1, phrase)]);
      return {
        written: groups
          .map(([plus, minus]) =>
            [...plus.map((each) => each.written), ...minus.map((each) => `-${each.written}`)].join(' '),
          )
          .join(' OR '),
        alternatives: groups.map(([plus, minus]) => ({ required: distinct(plus), excluded: distinct(minus) })),
      };
    },
  };
}

test.each(Object.keys(TARGETS))('under random writes and rollbacks, on %s', async (engine) => {
  const random = seeded(SEED + engine.length);
  const generate = generator(random);
  const db = await database(TARGETS[engine](), { sync: false, blockSize: 512, cacheSize: 20_000 });
  const connection = db.connect();
  await connection.exec(
    'CREATE TABLE t (id INT PRIMARY KEY, ...); CREATE FULLTEXT INDEX words ON t (title WEIGHT 3, body.text, tags[*])',
  );
  const reached = { matches: 0, phrases: 0, rollbacks: 0, uncommitted: 0 };
  const steps = rounds('SEARCHES', 200);
  for (let step = 0; step < steps; step++) {
    if (!connection.inTransaction && random.chance(0.2)) await connection.exec('BEGIN; SAVEPOINT s');
    await random.pick([
      () => connection.exec('INSERT OR REPLACE INTO t VALUES ?', [generate.row(), generate.row(), generate.row()]),
      () => connection.exec('INSERT INTO t VALUES ?', [generate.row(), generate.row()]).catch(() => {}),
      () =>
        connection.exec(
          'UPDATE t SET title = ? WHERE MATCH AGAINST (?) AND id % 2 = 0',
          generate.text(3),
          generate.query().written,
        ),
      () => connection.exec('UPDATE t SET id = 59 - id, n = 1'),
      () => connection.exec('DELETE FROM t WHERE id = ?', random.below(60)),
      () =>
        random.chance(0.1)
          ? connection.exec(random.pick(['REINDEX words', 'ALTER TABLE t ADD CHECK (id < 99)']))
          : undefined,
    ])();
    if (connection.inTransaction && random.chance(0.4)) {
      const end = random.pick(['COMMIT', 'ROLLBACK', 'ROLLBACK TO s']);
      await connection.exec(end);
      if (end !== 'COMMIT') reached.rollbacks++;
    }
    const { written, alternatives } = generate.query();
    const wanted = scan(await connection.query('SELECT * FROM t'), alternatives);
    const found = await connection
      .query('SELECT id, MATCH AGAINST ($1) AS score FROM t WHERE MATCH AGAINST ($1) ORDER BY score DESC', written)
      .scan();
    expect(new Map(found), `step ${step}: ${written}`).toEqual(
      new Map([...wanted].map(([id, score]) => [id, expect.closeTo(score, 9)])),
    );
    expect(found).toEqual(found.toSorted((a, b) => b[1] - a[1] || a[0] - b[0]));
    if (found.length === 0) continue;
    reached.matches++;
    if (written.includes('"')) reached.phrases++;
    if (connection.inTransaction) reached.uncommitted++;
  }
  await connection.close();
  expect((await db.check()).problems).toEqual([]);
  for (const count of Object.values(reached)) expect(count).toBeGreaterThan(steps / 20);
});
