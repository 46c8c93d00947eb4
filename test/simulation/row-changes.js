/** Random statements that change rows. Each has its SQL, its parameters, and `apply`, which does the same to the model. */
import {
  amongKeys,
  both,
  drawCondition,
  drawField,
  either,
  FIELDS,
  fieldsOf,
  keyRange,
  oneKey,
  sieve,
} from './conditions.js';
import { DECIMAL_TYPES, sumOf } from './decimals.js';
import { conform, editRows, Refusal, rowsOf, typeOf, without } from './model.js';
import { isObject, valueAt } from './values.js';

function drawRow({ random, documents }, table, number) {
  const row = { id: documents.key(table, number), n: random.below(10) };
  for (const { name, type, notNull } of table.columns.slice(2))
    if (random.chance(0.8)) row[name] = notNull ? documents.value(type) : documents.field(type);
  // Two of the names are rarely used, so that ALTER TABLE can add or rename a column to a name that no row has.
  const undeclared = table.open ? FIELDS.slice(0, random.chance(0.01) ? 6 : 4) : [];
  for (const name of undeclared)
    if (!table.columns.some((column) => column.name === name) && random.chance(0.5)) row[name] = documents.field('ANY');
  return row;
}

/** A few rows anywhere, or a run of neighbours in rising, falling or random order. */
function drawNumbers({ random, settings: { keyCount } }, many) {
  if (!many) return [...new Set(random.some(1, random.pick([1, 4]), () => random.below(keyCount)))];
  const count = 1 + random.below(keyCount);
  const first = random.below(keyCount - count + 1);
  const run = Array.from({ length: count }, (_, i) => first + i);
  return random.pick([run, run.toReversed(), random.shuffled(run)]);
}

/**
 * Each clause, with a function from the stored row and the new row to the result. `undefined` means that the stored row
 * is kept.
 */
const ON_CONFLICT = [
  ['DO NOTHING', () => undefined],
  ['DO REPLACE', (_stored, offered) => offered],
  ['DO UPDATE SET n = n + excluded.n', (stored, offered) => ({ ...stored, n: stored.n + offered.n })],
];

function insertion(table, offered, clause, resolve) {
  return {
    sql: `INSERT INTO ${table.name} VALUES ?${clause}`,
    parameters: [offered.length === 1 ? offered[0] : offered],
    apply: (state) =>
      editRows(state, table.name, (rows, put) => {
        let changes = 0;
        for (const given of offered) {
          const row = conform(table, given);
          const next = rows.has(row.id) ? resolve(rows.get(row.id), row) : row;
          if (next === undefined) continue;
          put(next);
          changes++;
        }
        return changes;
      }),
  };
}

/** An INSERT, usually of new keys. If a key is a duplicate, the rows before it must be undone. */
function insert(world, table, many = false) {
  const offered = drawNumbers(world, many)
    .filter((number) => !table.rows.has(world.documents.key(table, number)) || world.random.chance(many ? 0.005 : 0.3))
    .map((number) => drawRow(world, table, number));
  if (offered.length === 0) return upsert(world, table);
  return insertion(table, offered, '', () => {
    throw new Refusal('CONSTRAINT');
  });
}

function upsert(world, table) {
  const offered = drawNumbers(world, world.random.chance(0.1)).map((number) => drawRow(world, table, number));
  const [action, resolve] = world.random.pick(ON_CONFLICT);
  return insertion(table, offered, ` ON CONFLICT (id) ${action}`, resolve);
}

function updating(world, table, { sql, parameters = [], change }, chosen) {
  const where = chosen ?? world.random.pick([oneKey, keyRange, drawCondition])(world, table);
  return {
    sql: `UPDATE ${table.name} ${sql} WHERE ${where.sql}`,
    parameters: [...parameters, ...where.parameters],
    apply: (state) =>
      editRows(state, table.name, (rows, put) => {
        const matched = [...rows.values()].filter(where.holds);
        for (const row of matched) put(change(row));
        return matched.length;
      }),
  };
}

function increment(world, table) {
  return updating(world, table, { sql: 'SET n = n + 1', change: (row) => ({ ...row, n: row.n + 1 }) });
}

/** An UPDATE that adds to a DECIMAL field. The sum is exact, is then rounded to the field's scale, and may overflow. */
function addAmount(world, table) {
  const name = drawField(world, table, Object.keys(DECIMAL_TYPES));
  if (name === undefined) return increment(world, table);
  const amount = world.random.pick([0.1, 0.01, -0.005, 1e-20, 7]);
  const change = (row) => ({ ...row, [name]: row[name] === null ? null : sumOf([row[name], amount]) });
  const [operand, parameters] = world.random.chance(0.5) ? ['?', [amount]] : [amount, []];
  // Whether several rows collide on their way to new unique values depends on the order in which they are changed.
  const isUnique = table.indexes.some(({ unique, fields }) => unique && fields.includes(name));
  const assignment = { sql: `SET ${name} = ${name} + ${operand}`, parameters, change };
  return { kind: 'amounts added', ...updating(world, table, assignment, isUnique ? oneKey(world, table) : undefined) };
}

function setField(world, table) {
  const { random, documents } = world;
  const name = random.pick(fieldsOf(table));
  if (name === undefined) return increment(world, table);
  if (random.chance(0.2)) return updating(world, table, { sql: `UNSET ${name}`, change: (row) => without(row, name) });
  if (typeOf(table, name) === 'OBJECT' && random.chance(0.5)) {
    const value = documents.field('ANY');
    const change = (row) => ({ ...row, [name]: { ...(isObject(valueAt(row, [name])) ? row[name] : {}), k0: value } });
    return updating(world, table, { sql: `SET ${name}.k0 = ?`, parameters: [value], change });
  }
  const value = documents.field(typeOf(table, name));
  const change = (row) => ({ ...row, [name]: value });
  return updating(world, table, { sql: `SET ${name} = ?`, parameters: [value], change });
}

function moveKey(world, table) {
  const [from, to] = [oneKey(world, table).parameters[0], oneKey(world, table).parameters[0]];
  return {
    sql: `UPDATE ${table.name} SET id = ? WHERE id = ?`,
    parameters: [to, from],
    apply: (state) =>
      editRows(state, table.name, (rows, put) => {
        const row = rows.get(from);
        if (!rows.delete(from)) return 0;
        if (rows.has(to)) throw new Refusal('CONSTRAINT');
        put({ ...row, id: to });
        return 1;
      }),
  };
}

function deleting(table, where, limit) {
  return {
    sql: `DELETE FROM ${table.name} WHERE ${where.sql}${limit === undefined ? '' : ` ORDER BY id LIMIT ${limit}`}`,
    parameters: where.parameters,
    apply: (state) =>
      editRows(state, table.name, (rows) => {
        const matched = rowsOf(state[table.name]).filter(where.holds).slice(0, limit);
        for (const { id } of matched) rows.delete(id);
        return matched.length;
      }),
  };
}

function deleteFew(world, table) {
  if (world.random.chance(0.6)) return deleting(table, oneKey(world, table));
  return deleting(table, drawCondition(world, table), 1 + world.random.below(3));
}

/** A DELETE that leaves empty, nearly empty and barely touched blocks side by side. */
function deleteMany(world, table) {
  const ranges = () => either(...world.random.some(1, 4, () => keyRange(world, table)), oneKey(world, table));
  const where = world.random.oneOf(
    ranges,
    () => sieve(world),
    () => both(ranges(), sieve(world)),
    () => drawCondition(world, table),
  );
  return deleting(table, where);
}

/** What may happen to the rows of a block. Each returns the keys to delete and the keys whose rows grow. */
const FATES = [
  () => ({ deleted: [], grown: [] }),
  (ids) => ({ deleted: ids, grown: [] }),
  (ids) => ({ deleted: ids.slice(1), grown: [] }),
  (ids) => ({ deleted: ids.slice(0, 1), grown: ids.slice(1, 2) }),
];

/**
 * Statements that treat a table block by block, in a short repeating pattern. Ranges of keys seldom leave a nearly empty
 * block beside an overfull one, and those are the cases where joining and splitting are hardest.
 */
export function reshape(world, table, blocks, blockSize) {
  const { random } = world;
  const pattern = random.shuffled(FATES).slice(0, random.pick([2, 2, 3]));
  const fates = blocks.map((ids, i) => pattern[i % pattern.length](random.shuffled(ids)));
  const statements = [deleting(table, amongKeys(fates.flatMap(({ deleted }) => deleted)))];
  const name = random.pick(fieldsOf(table).filter((each) => ['TEXT', 'ANY'].includes(typeOf(table, each))));
  if (name === undefined) return statements;
  const text = 'g'.repeat(random.below(blockSize / 4));
  const growth = { sql: `SET ${name} = ?`, parameters: [text], change: (row) => ({ ...row, [name]: text }) };
  return [...statements, updating(world, table, growth, amongKeys(fates.flatMap(({ grown }) => grown)))];
}

const insertMany = (world, table) => insert(world, table, true);

export const ROW_CHANGES = {
  insert,
  insertMany,
  upsert,
  increment,
  addAmount,
  setField,
  moveKey,
  deleteFew,
  deleteMany,
};
