/**
 * The reference comparison tests the optimiser by using the unoptimised database as its oracle.
 *
 * A shortcut is an optimiser rule, a fast path, generated code or a cache. With all shortcuts off, a plan follows the
 * statement as it was written: full scans, and joins that test every pair of rows. That is slow but easy to trust, and
 * no shortcut may change the result.
 *
 *     seed -> tables (tables.js) -> statement (queries.js)
 *                                     |
 *         all shortcuts off, no LIMIT +-> reference rows
 *         all on, compiled            +-> must match
 *         all on, interpreted         +-> must match
 *         a random half (sometimes)   +-> must match
 *
 * The tables are tiny, so the optimised runs usually get distorted estimates, which make the planner choose the plans
 * meant for large tables. A write is compared by the rows that it leaves, and is then rolled back.
 *
 * SQL leaves two things open, and the comparison allows for both:
 * - Rows that tie in ORDER BY may come in any order, so a LIMIT may keep any of them. The sort keys must equal those of
 *   the reference, and every row must occur in the reference. The order is also checked here in JavaScript.
 * - A plan may skip a row on which an expression would fail, so a TYPE error on either side is only counted.
 *
 * A failure prints the statement, its plan, the schema and a command that replays the seed.
 */
import assert from 'node:assert/strict';
import { inspect } from 'node:util';
import { Decimal, open } from 'genmai';
import { distortEstimates } from '../../src/planner/estimate/statistics.ts';
import { compareExactly } from '../simulation/decimals.js';
import { seeded } from '../support/random.js';
import { plainly, withShortcuts } from '../support/shortcuts.js';
import { queryGenerator } from './queries.js';
import { randomTables } from './tables.js';

export const STATEMENTS_PER_SEED = 100;

/** Errors that depend on the values in a row. SQL does not say on which rows an expression is evaluated. */
const isDataError = (result) => result instanceof Error && result.code === 'TYPE';

function rank(value) {
  if (value === null) return 0;
  if (typeof value !== 'object') return { boolean: 1, number: 2, bigint: 2, string: 4 }[typeof value];
  if (value instanceof Decimal) return 2;
  if (value instanceof Date) return 3;
  if (value instanceof Uint8Array) return 5;
  if (value instanceof Float32Array) return 6;
  return Array.isArray(value) ? 7 : 8;
}

/** Arrays, objects, vectors and blobs count as equal to others of their kind. */
function compareValues(a, b) {
  if (rank(a) !== rank(b) || rank(a) > 4) return rank(a) - rank(b);
  if (a instanceof Decimal || b instanceof Decimal) return compareExactly(a, b);
  return typeof a === 'string' ? Buffer.compare(Buffer.from(a), Buffer.from(b)) : (a > b) - (a < b);
}

function requireOrder(rows, order, hasDistance) {
  for (let i = 1; i < rows.length; i++) {
    for (const { at, direction } of order) {
      const [a, b] = [rows[i - 1][at], rows[i][at]];
      let found = compareValues(a, b) * (direction.includes('DESC') ? -1 : 1);
      // Without a NULLS clause, NULL sorts last for a vector distance and first otherwise. Leave that case to the
      // comparison with the reference plan.
      if (hasDistance && !direction.includes('NULLS') && (a === null) !== (b === null)) break;
      if (direction.includes('NULLS') && (a === null) !== (b === null))
        found = (a === null) === direction.includes('FIRST') ? -1 : 1;
      assert.ok(found <= 0, `row ${i} is out of order`);
      if (found < 0 || rank(a) > 4) break;
    }
  }
}

/** Returns a string that is the same for two values only if they are equal and of the same kind. */
function spell(value) {
  if (typeof value === 'string') return JSON.stringify(value);
  // -2^63 is an INTEGER, and also the DOUBLE that a smaller result is rounded to. A query may return either.
  if (value === -(2 ** 63)) return String(BigInt(value));
  if (value === null || typeof value !== 'object') return String(value);
  if (value instanceof Date) return `@${value.getTime()}`;
  return `${rank(value)}(${Object.entries(value).map(([name, each]) => `${name}:${spell(each)}`)})`;
}

/**
 * Checks `rows` against the reference result `all`. If the ORDER BY has ties, a page may hold any of the tied rows, but
 * its sort keys are fixed.
 */
function requirePage(rows, all, { text, order = [], paging = '' }) {
  const [limit = Infinity, offset = 0] = paging.match(/\d+/g)?.map(Number) ?? [];
  const keysOf = (row) => spell(order.map(({ at }) => row[at]));
  requireOrder(rows, order, /_distance|inner_product/.test(text));
  assert.deepEqual(rows.map(keysOf), all.slice(offset, offset + limit).map(keysOf), 'the sort keys differ');
  const unmatched = new Map();
  for (const row of all.map(spell)) unmatched.set(row, (unmatched.get(row) ?? 0) + 1);
  for (const row of rows.map(spell)) {
    assert.ok(unmatched.get(row) > 0, `the reference plan does not give the row ${row}`);
    unmatched.set(row, unmatched.get(row) - 1);
  }
}

async function runWrite(db, { text, table }, parameters) {
  const tx = await db.begin();
  try {
    const { changes } = await tx.exec(text, ...parameters);
    return [[changes], ...(await tx.query(`SELECT id, n, s, d, v, at, c, m, wide, e, o, tags FROM ${table}`).scan())];
  } finally {
    await tx.rollback();
  }
}

function run(db, statement, paging, parameters) {
  const result = statement.table
    ? runWrite(db, statement, parameters)
    : db.query(statement.text + paging, ...parameters).scan();
  return result.catch((error) => error);
}

/** Returns a predicate that accepts a random half of the shortcut names. */
function randomHalf(salt) {
  return (name) => seeded([...name].reduce((hash, letter) => (hash * 31 + letter.charCodeAt(0)) | 0, salt)).chance(0.5);
}

/**
 * Makes the small tables look large, and scales each estimate by a different factor, so that every kind of plan gets
 * chosen.
 */
function distortion(salt) {
  return (estimate) => {
    const { pick } = seeded(salt + Math.round(estimate * 1000));
    return estimate * (estimate < 1 ? pick([0.001, 0.1, 1, 5]) : pick([1, 10, 100, 100, 10_000]));
  };
}

async function compareStatement(db, statement, random, tally) {
  const { paging = '' } = statement;
  // A second run reuses the plan of the first, where the planner allows that, and may take a fast path.
  const runs = random.some(1, 2, statement.drawParameters);
  const expected = [];
  for (const parameters of runs[0].length > 0 ? runs : [[]])
    expected.push(await plainly(() => run(db, statement, '', parameters)));
  // These tables are too small to be compiled unless that is forced from the first row.
  const settings = [
    ['all shortcuts, compiled', (name) => name !== 'interpret first'],
    ['all shortcuts, interpreted', (name) => name !== 'compile scans'],
  ];
  if (random.chance(0.15)) settings.push(['half of the shortcuts', randomHalf(random.below(2 ** 30))]);

  for (const [label, isEnabled] of settings) {
    distortEstimates(random.chance(0.8) ? distortion(random.below(2 ** 30)) : undefined);
    await withShortcuts(isEnabled, async () => {
      for (const [i, parameters] of runs.entries()) {
        const all = expected[i] ?? expected[0];
        const rows = await run(db, statement, paging, parameters);
        try {
          if (isDataError(all) || isDataError(rows)) tally.dataErrors++;
          else if (all instanceof Error) {
            assert.ok(
              all.code !== undefined && all.code !== 'INTERNAL' && (rows.code === all.code || paging !== ''),
              all,
            );
            tally.refused++;
          } else {
            assert.ok(Array.isArray(rows), rows);
            requirePage(rows, all, statement);
            tally[rows.length > 0 ? 'withRows' : 'empty']++;
          }
        } catch (error) {
          const plan = await db.queryRow(`EXPLAIN ${statement.text}${paging}`, ...parameters).catch(String);
          const facts = inspect(
            { parameters, plan, rows, reference: all },
            { depth: 4, breakLength: 160, compact: true },
          );
          throw new Error(`with ${label}: ${error.message}\n${statement.text}${paging}\n${facts}`, { cause: error });
        }
      }
    });
  }
}

/** Creates a random view. Tries another if the view has a type error, such as arithmetic on a TIMESTAMP. */
async function createView(db, generator, name) {
  const text = generator.view(name);
  const result = await db.exec(text).catch((error) => (isDataError(error) ? error : Promise.reject(error)));
  return isDataError(result) ? createView(db, generator, name) : text;
}

/** Compares the statements of one seed, and adds to the counts in `tally`. */
export async function compareSeed(seed, tally) {
  const random = seeded(seed);
  const tables = randomTables(random);
  const generator = queryGenerator(random, tables);
  const schema = tables.flatMap((table) => table.schema);
  const db = await open(':memory:', {
    blockSize: random.pick([64, 256, 8192]),
    limits: { workMemory: random.chance(0.05) ? 2000 : undefined },
  });
  try {
    await db.exec(schema.join(';\n'));
    for (const name of ['v1', 'v2']) schema.push(await createView(db, generator, name));
    for (const { name, rows } of tables) await db.exec(`INSERT INTO ${name} VALUES ?`, rows);
    for (let i = 0; i < STATEMENTS_PER_SEED; i++) {
      await compareStatement(db, random.chance(0.1) ? generator.write() : generator.query(), random, tally);
      tally.statements++;
    }
  } catch (error) {
    const replay = `SEED=${seed} COMPARISONS=${STATEMENTS_PER_SEED} npx vitest run test/reference`;
    throw new Error(`${error.message}\n${schema.join(';\n')}\nReplay with: ${replay}`, { cause: error });
  } finally {
    distortEstimates();
    await db.close();
  }
}

export function newTally() {
  return { statements: 0, withRows: 0, empty: 0, refused: 0, dataErrors: 0 };
}
