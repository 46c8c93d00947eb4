/** An UPDATE may copy bytes, or run as generated code. Each way must leave the same rows, or fail with the same error. */
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { rounds, SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { countShortcuts, plainly, withShortcuts } from '../support/shortcuts.js';

const SCALARS = [
  null,
  true,
  0,
  63,
  64,
  -33,
  70000,
  2 ** 53 - 1,
  1e300,
  2n ** 60n,
  '',
  '7',
  'é',
  '\ufeffa',
  'x'.repeat(300),
  new Date(5),
];
const TARGETS = ['n', 'label', 'place.zip', 'place.extra', 'a', 'b', 'b.c', 'indexed', 'id'];
const VALUES = ['$1', '$1', 'n + 1', 'n * n', 'n / 2', 'a', 'b.c', "label || 'x'", 'place', 'NULL', 'pk()', 'id + 100'];
const CONDITIONS = ['TRUE', 'TRUE', 'id > 10', 'n % 2 = 0', 'a IS NULL', 'id IN (1, 5)', 'a = $1'];

function randomRow(random, id) {
  const any = () => random.pick(SCALARS);
  const place = { zip: random.below(300), extra: any() };
  const own = random.chance(0.7) && { [`f${random.below(100)}`]: [{ own: 1 }, { own: 2 }] };
  return {
    id,
    n: random.below(100),
    label: 'l',
    indexed: id,
    place,
    ...own,
    a: any(),
    b: random.pick([null, { c: any() }]),
  };
}

async function outcomes(rows, statements) {
  const db = await open(':memory:');
  await db.exec(
    `CREATE TABLE t (id INT PRIMARY KEY, n INT NOT NULL, label TEXT, indexed INT UNIQUE, place (zip INT NOT NULL, ...), ...);
    INSERT INTO t VALUES $1`,
    rows,
  );
  const seen = [];
  for (const [text, given] of statements) {
    const outcome = await db.exec(text, ...(text.includes('$1') ? [given] : [])).then(
      ({ changes }) => changes,
      ({ code }) => code,
    );
    seen.push([text, outcome, (await db.query('SELECT * FROM t')).map(Object.entries)]);
  }
  await db.close();
  return seen;
}

test('compiled and patched updates agree with plain ones', async () => {
  const random = seeded(SEED);
  const taken = countShortcuts();
  for (let round = 0; round < rounds('FUZZ_RUNS', 6); round++) {
    const rows = Array.from({ length: round % 2 ? 60 : 15 }, (_, id) => randomRow(random, id));
    const statements = Array.from({ length: 25 }, (_, i) => {
      if (i === 12) return [random.pick(['ALTER TABLE t ADD COLUMN later INT DEFAULT 1', 'UPDATE t UNSET a'])];
      const sets = [...new Set(random.some(1, 2, () => random.pick(TARGETS)))].map(
        (path) => `${path} = ${random.pick(VALUES)}`,
      );
      return [`UPDATE t SET ${sets.join(', ')} WHERE ${random.pick(CONDITIONS)}`, random.pick(SCALARS)];
    });
    const compiled = await withShortcuts(
      (name) => name !== 'interpret first',
      () => outcomes(rows, statements),
    );
    expect(compiled, `round ${round}`).toEqual(await plainly(() => outcomes(rows, statements)));
  }
  for (const name of ['compile updates', 'patched rows']) expect(taken()[name], name).toBeGreaterThan(10);
});
