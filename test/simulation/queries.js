/** Random queries. Each has its SQL, its parameters, and the rows that the model expects of it. */
import { drawCondition, drawField, drawPath, oneKey, search } from './conditions.js';
import { DECIMAL_TYPES, sumOf } from './decimals.js';
import { VECTOR_TYPE } from './documents.js';
import { rowsOf } from './model.js';
import { compare, valueAt } from './values.js';

const EVERY_ROW = { sql: 'TRUE', parameters: [], holds: () => true };

/** Of two objects that differ only in the order of their fields, a group or `min` may return either. */
const equalInSql = (a, b) => compare(a, b) === 0;

export function wholeTable(table) {
  return { sql: `SELECT * FROM ${table.name} ORDER BY id`, parameters: [], expected: rowsOf(table) };
}

function wholeRows({ random }, _table, from, rows) {
  if (random.chance(0.5)) return { sql: `SELECT * ${from} ORDER BY id DESC`, expected: rows.reverse() };
  return { sql: `SELECT * ${from} ORDER BY id`, expected: rows };
}

function someFields(world, table, from, rows) {
  const paths = world.random.some(1, 3, () => drawPath(world, table));
  return {
    sql: `SELECT ${paths.map((path, i) => `${path.join('.')} AS x${i}`).join(', ')} ${from} ORDER BY id`,
    expected: rows.map((row) => Object.fromEntries(paths.map((path, i) => [`x${i}`, valueAt(row, path)]))),
  };
}

function topRows(world, table, from, rows) {
  const { random } = world;
  const [path, sign, limit, offset] = [drawPath(world, table), random.pick([1, -1]), random.below(8), random.below(3)];
  const order = `${path.join('.')} ${sign < 0 ? 'DESC' : 'ASC'}, id`;
  return {
    sql: `SELECT id, n * 2 + 1 AS odd, ${path.join('.')} AS x ${from} ORDER BY ${order} LIMIT ${limit} OFFSET ${offset}`,
    expected: rows
      .map((row) => ({ id: row.id, odd: row.n * 2 + 1, x: valueAt(row, path) }))
      .sort((a, b) => sign * compare(a.x, b.x))
      .slice(offset, offset + limit),
  };
}

/** Some aggregates of a path and of `n`, with the function that computes them for a group of rows. */
function drawAggregates(world, table) {
  const path = drawPath(world, table);
  const present = (rows) => rows.map((row) => valueAt(row, path)).filter((value) => value !== null);
  const total = (rows) => rows.reduce((sum, { n }) => sum + n, 0);
  const all = [
    ['count(*)', (rows) => rows.length],
    ['count(*) FILTER (WHERE n > 4)', (rows) => rows.filter(({ n }) => n > 4).length],
    [`count(${path.join('.')})`, (rows) => present(rows).length],
    [`min(${path.join('.')})`, (rows) => present(rows).sort(compare).at(0) ?? null],
    [`max(${path.join('.')})`, (rows) => present(rows).sort(compare).at(-1) ?? null],
    ['sum(n)', (rows) => (rows.length === 0 ? null : total(rows))],
    ['avg(n)', (rows) => (rows.length === 0 ? null : total(rows) / rows.length)],
  ];
  const chosen = world.random.some(1, 3, () => world.random.pick(all));
  return {
    sql: chosen.map(([sql], i) => `${sql} AS x${i}`).join(', '),
    of: (rows) => Object.fromEntries(chosen.map(([, compute], i) => [`x${i}`, compute(rows)])),
  };
}

function totals(world, table, from, rows) {
  const aggregates = drawAggregates(world, table);
  return { sql: `SELECT ${aggregates.sql} ${from}`, expected: [aggregates.of(rows)], same: equalInSql };
}

function groups(world, table, from, rows) {
  const [path, aggregates] = [drawPath(world, table), drawAggregates(world, table)];
  const found = [];
  for (const row of rows.sort((a, b) => compare(valueAt(a, path), valueAt(b, path)))) {
    const label = valueAt(row, path);
    if (found.length === 0 || !equalInSql(found.at(-1).label, label)) found.push({ label, members: [] });
    found.at(-1).members.push(row);
  }
  return {
    sql: `SELECT ${path.join('.')} AS label, ${aggregates.sql} ${from} GROUP BY ${path.join('.')} ORDER BY label`,
    expected: found.map(({ label, members }) => ({ label, ...aggregates.of(members) })),
    same: equalInSql,
  };
}

function exactSum(world, table, from, rows) {
  const name = drawField(world, table, Object.keys(DECIMAL_TYPES));
  if (name === undefined) return undefined;
  const amounts = rows.map((row) => row[name]).filter((amount) => amount !== null);
  return { sql: `SELECT sum(${name}) AS x ${from}`, expected: [{ x: amounts.length === 0 ? null : sumOf(amounts) }] };
}

const dot = (a, b) => a.reduce((sum, each, i) => sum + each * b[i], 0);
const DISTANCES = {
  inner_product: dot,
  l2_distance: (a, b) => Math.sqrt(dot(a, a) - 2 * dot(a, b) + dot(b, b)),
  cosine_distance: (a, b) => (dot(a, a) * dot(b, b) === 0 ? null : 1 - dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b))),
};

/** Rows without a distance come last in both directions. */
function nearest(world, table, from, rows) {
  const { random, documents } = world;
  const name = drawField(world, table, [VECTOR_TYPE]);
  if (name === undefined) return undefined;
  const [distance, measure] = random.pick(Object.entries(DISTANCES));
  const [target, sign, limit] = [documents.value(VECTOR_TYPE), random.pick([1, 1, -1]), 1 + random.below(8)];
  return {
    sql: `SELECT id, ${distance}(${name}, ?) AS x ${from} ORDER BY x ${sign < 0 ? 'DESC' : 'ASC'}, id LIMIT ${limit}`,
    leadingParameters: [target],
    expected: rows
      .map((row) => ({ id: row.id, x: row[name] && measure(row[name], target) }))
      .sort((a, b) => (a.x === null) - (b.x === null) || sign * (a.x - b.x))
      .slice(0, limit),
  };
}

function drawFilter(world, table) {
  const fulltext = table.indexes.find(({ kind }) => kind === 'fulltext');
  if (fulltext !== undefined && world.random.chance(0.3)) return search(world, fulltext);
  return world.random.chance(0.3) ? EVERY_ROW : drawCondition(world, table);
}

export function drawQuery(world, table) {
  if (world.random.chance(0.15)) {
    const { sql, parameters, holds } = oneKey(world, table);
    const expected = [...table.rows.values()].filter(holds);
    return { kind: 'lookup', sql: `SELECT * FROM ${table.name} WHERE ${sql}`, parameters, expected };
  }
  const filter = drawFilter(world, table);
  const from = filter === EVERY_ROW ? `FROM ${table.name}` : `FROM ${table.name} WHERE ${filter.sql}`;
  const rows = rowsOf(table).filter(filter.holds);
  for (;;) {
    // A generator returns `undefined` if the table has no field of the type that it needs.
    const make = world.random.pick([
      wholeRows,
      someFields,
      topRows,
      totals,
      groups,
      exactSum,
      exactSum,
      nearest,
      nearest,
    ]);
    const query = make(world, table, from, rows);
    if (query !== undefined)
      return { kind: make.name, parameters: [...(query.leadingParameters ?? []), ...filter.parameters], ...query };
  }
}
