/** Random queries. Each has its SQL, its parameters, and the rows that the model expects of it. */
import { drawCondition, drawPath, oneKey, search } from './conditions.js';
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
  const make = world.random.pick([wholeRows, someFields, topRows, totals, groups]);
  const rows = rowsOf(table).filter(filter.holds);
  return { kind: make.name, parameters: filter.parameters, ...make(world, table, from, rows) };
}
