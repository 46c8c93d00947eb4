import { open } from 'genmai';
import { expect, test } from 'vitest';
import { exact } from '../support/arbitraries.js';
import { column, rounds, SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';

const PREDICATES_PER_TABLE = 100;
const TEXTS = [
  '',
  'a',
  'A',
  'ab',
  'aB',
  'k',
  '\u212a',
  'ſ',
  'S',
  'é',
  'É',
  '😀',
  '\uffff',
  'a\0',
  '{',
  '1970',
  '1970-01-01',
  '1970-01-01T00:00:01Z',
  '2025',
];
const TIMES = [new Date(0), new Date(1000), new Date(-1), new Date('2025')];
const NUMBERS = [0, 1, -1, 1.5, 2, -0.5, 64, 2 ** 53, 2n ** 53n + 1n, Infinity, -Infinity];
const SCALARS = [null, null, true, false, new Uint8Array(), new Uint8Array([1]), ...TEXTS, ...TIMES, ...NUMBERS];
const PATHS = ['a', 'a', 'b', 'o.x', 'tags[0]', 'n', 's', 'at', 'id'];

function generator({ pick, chance, oneOf, some, below }) {
  const value = () =>
    chance(0.85)
      ? pick(SCALARS)
      : oneOf(
          () => some(0, 2, () => pick(SCALARS)),
          () => ({ x: pick(SCALARS) }),
        );
  const maybe = (make) => (chance(0.15) ? undefined : make());
  const document = (id) => ({
    id,
    a: maybe(value),
    b: maybe(() => pick(SCALARS.slice(20))),
    o: maybe(() => (chance(0.1) ? JSON.stringify({ x: below(3) }) : { x: value() })),
    items: maybe(() => (chance(0.1) ? '[{"x": 1}]' : some(0, 3, () => (chance(0.8) ? { x: pick(SCALARS) } : value())))),
    tags: maybe(() => (chance(0.9) ? some(0, 4, value) : value())),
    n: maybe(() => below(4)),
    s: maybe(() => pick(TEXTS)),
    at: maybe(() => pick(TIMES)),
  });
  function predicate(parameters, depth) {
    const given = (each = value()) => `$${parameters.push(each)}`;
    const path = pick(PATHS);
    const compare = () =>
      oneOf(
        () => `${path} ${pick(['=', '=', '<', '<=', '>', '>=', '!=', 'IS'])} ${given()}`,
        () => `${given()} ${pick(['=', '<', '>='])} ${path}`,
      );
    if (depth > 0 && chance(0.5)) {
      const parts = some(2, 3, () => (chance(0.4) ? compare() : predicate(parameters, depth - 1)));
      return `(${parts.join(pick([' AND ', ' AND ', ' OR ']))})`;
    }
    return oneOf(
      compare,
      compare,
      compare,
      () => `${path} BETWEEN ${given()} AND ${given()}`,
      () => `${path} IN ${given(some(0, 12, value))}`,
      () => `${path} IN (SELECT b FROM t WHERE id < ${below(9)})`,
      () => `${path} IS NULL`,
      () => `(${path}, ${pick(PATHS)}) ${pick(['<', '<=', '>', '>='])} (${given()}, ${given()})`,
      () => `${path} COLLATE NOCASE ${pick(['=', '>'])} ${given(pick(TEXTS))}`,
      () => `lower(a) ${pick(['=', '<='])} ${given(pick(TEXTS))}`,
      () => `n ${pick(['=', '>', '>='])} ${given(below(4))}`,
      () => `o ${pick(['->', '->>'])} 'x' ${pick(['=', '<', 'IS'])} ${given(chance(0.5) ? below(3) : value())}`,
      () =>
        pick([`o @> {x: @}`, 'tags @> [@]', 'items @> [{x: @}]', '@ IN items[*].x']).replace(/@(?!>)/, () =>
          given(chance(0.3) ? 1 : pick(SCALARS)),
        ),
      () => `${given()} IN tags`,
      () => `array_contains(tags, ${given()})`,
      () => `${path} LIKE ${given(`${pick(TEXTS)}%`)}`,
      () => `starts_with(${path}, ${given(pick(TEXTS))})`,
      () => `glob(${given(`${pick(TEXTS)}*`)}, ${path})`,
    );
  }
  return { document, predicate };
}

test('an index never changes an answer, and p, NOT p and p IS NULL part the table', async () => {
  let [searched, refused] = [0, 0];
  const predicates = rounds('QUERIES', 500);
  for (let round = 0; round < predicates / PREDICATES_PER_TABLE; round++) {
    const random = seeded(SEED + round);
    const { document, predicate } = generator(random);
    const [plain, indexed] = [await open(':memory:'), await open(':memory:')];
    const documents = Array.from({ length: 60 }, (_, id) => document(id));
    const keyOf = () =>
      random
        .shuffled([
          ...new Set(PATHS),
          random.pick(['tags[*]', 'items[*].x']),
          'lower(a)',
          'a COLLATE NOCASE',
          's COLLATE NOCASE',
        ])
        .slice(0, 1 + random.below(3))
        .map((path) => path + random.pick(['', ' DESC']));
    const indexes = random
      .some(
        3,
        8,
        () => `CREATE INDEX ON t (${keyOf()})${random.pick(['', '', '', ' WHERE n > 1', ' WHERE s IS NOT NULL'])};`,
      )
      .join('');
    await plain.exec('CREATE TABLE t (id INT, n INT, s TEXT, at TIMESTAMP, ...); INSERT INTO t VALUES ?', documents);
    await indexed.exec(
      `CREATE TABLE t (id INT PRIMARY KEY ${random.pick(['', 'DESC'])}, n INT, s TEXT, at TIMESTAMP, ...); ${indexes} INSERT INTO t VALUES ?`,
      documents,
    );

    for (let i = 0; i < PREDICATES_PER_TABLE; i++) {
      const parameters = [];
      const where = predicate(parameters, 2);
      const keys = random.some(1, 2, () => random.pick(PATHS));
      const text = random.oneOf(
        () => `SELECT id FROM t WHERE ${where} ORDER BY id + 0`,
        () =>
          `SELECT ${keys} FROM t WHERE ${where} ORDER BY ${keys.map((key) => key + random.pick(['', ' DESC']))} LIMIT 20`,
        () => `SELECT min(${keys[0]}), max(${keys.at(-1)}) FROM t WHERE ${where}`,
        () =>
          `SELECT count(*), sum(l.id * t.id) FROM (SELECT * FROM t WHERE ${where} LIMIT 100) l JOIN t ON t.${keys[0]} ${random.pick(['=', '=', '<'])} l.${keys.at(-1)}`,
      );
      const context = `round ${round}: ${indexes} ${text} ${JSON.stringify(exact(parameters), (_, each) => (typeof each === 'bigint' ? `${each}n` : each))}`;
      const [without, withIndexes] = await Promise.all(
        [plain, indexed].map((db) =>
          db
            .query(text, ...parameters)
            .scan()
            .catch((error) => error.code),
        ),
      );
      expect(exact(withIndexes), context).toEqual(exact(without));
      // Comparing an array with a declared scalar, or a number with a time, is an error with or without indexes.
      if (!Array.isArray(without)) {
        expect(['MISUSE', 'TYPE'], context).toContain(without);
        refused++;
        continue;
      }
      const parts = await Promise.all(
        [where, `NOT (${where})`, `(${where}) IS NULL`].map((part) =>
          column(indexed, `SELECT id FROM t WHERE ${part}`, ...parameters),
        ),
      );
      expect(
        parts.flat().sort((a, b) => a - b),
        context,
      ).toEqual(documents.map(({ id }) => id));
      if ((await indexed.queryRow(`EXPLAIN ${text}`, ...parameters)).plan.includes('index.Scan')) searched++;
    }
    await Promise.all([plain.close(), indexed.close()]);
  }
  expect(searched).toBeGreaterThan(predicates / 4);
  expect(refused).toBeLessThan(predicates / 4);
});
