/** Random WHERE conditions. Each has its SQL, its parameters, and `holds`, which tells whether it is true of a row. */
import { VECTOR_TYPE, WORDS } from './documents.js';
import { convert, typeOf } from './model.js';
import { compare, kindOf, valueAt } from './values.js';

/** The field names that schema changes use. There are few, so a dropped name is soon reused for a different field. */
export const FIELDS = ['a', 'b', 'c', 'd', 'e', 'f'];

const ORDERINGS = {
  '=': (order) => order === 0,
  '<': (order) => order < 0,
  '<=': (order) => order <= 0,
  '>': (order) => order > 0,
  '>=': (order) => order >= 0,
};

/** The fields that a statement may name, apart from `id` and `n`. */
export function fieldsOf(table) {
  return table.open ? FIELDS : table.columns.slice(2).map(({ name }) => name);
}

/** The name of a declared field with one of these types, if the table has any. */
export function drawField({ random }, table, types) {
  return random.pick(fieldsOf(table).filter((name) => types.includes(typeOf(table, name))));
}

/** A path to read, which often has an index. */
export function drawPath({ random }, table) {
  const name = random.pick(['n', ...fieldsOf(table), ...table.indexes.flatMap(({ fields }) => fields)]);
  const nests = ['ANY', 'OBJECT'].includes(typeOf(table, name)) && random.chance(0.3);
  return nests ? [name, `k${random.below(2)}`] : [name];
}

export function oneKey({ random, documents, settings }, table) {
  const id = documents.key(table, random.below(settings.keyCount));
  return { sql: 'id = ?', parameters: [id], holds: (row) => row.id === id };
}

export function amongKeys(ids) {
  const wanted = new Set(ids);
  return { sql: 'id IN (?)', parameters: [ids], holds: ({ id }) => wanted.has(id) };
}

export function keyRange({ random, documents, settings }, table) {
  const first = random.below(settings.keyCount);
  const last = first + random.below(settings.keyCount / random.pick([2, 5, 20]));
  const [low, high] = [first, last].map((number) => documents.key(table, number));
  const holds = ({ id }) => compare(id, low) >= 0 && compare(id, high) <= 0;
  return { sql: 'id BETWEEN ? AND ?', parameters: [low, high], holds };
}

/** A condition that matches most rows, so that a DELETE leaves a few scattered ones. */
export function sieve({ random }) {
  const step = 2 + random.below(9);
  return { sql: `n % ${step} != 0`, parameters: [], holds: ({ n }) => n % step !== 0 };
}

export function either(...parts) {
  return joined(parts, 'OR', (row) => parts.some(({ holds }) => holds(row)));
}

export function both(...parts) {
  return joined(parts, 'AND', (row) => parts.every(({ holds }) => holds(row)));
}

function joined(parts, operator, holds) {
  const sql = `(${parts.map((part) => part.sql).join(` ${operator} `)})`;
  return { sql, parameters: parts.flatMap((part) => part.parameters), holds };
}

function comparison(world, table) {
  const { random, documents } = world;
  const path = drawPath(world, table);
  const type = path.length === 1 ? typeOf(table, path[0]) : 'ANY';
  if (type === 'ARRAY') return hasElement(world, path);
  if (type === 'OBJECT' || random.chance(0.15)) {
    const isNull = random.chance(0.5);
    const sql = `${path.join('.')} IS ${isNull ? '' : 'NOT '}NULL`;
    return { sql, parameters: [], holds: (row) => (valueAt(row, path) === null) === isNull };
  }
  const drawn = type === 'ANY' ? documents.scalar() : documents.value(type);
  const constant = type === VECTOR_TYPE ? convert(type, drawn) : drawn;
  const operator = random.pick(Object.keys(ORDERINGS));
  const passes = (value) => kindOf(value) === kindOf(constant) && ORDERINGS[operator](compare(value, constant));
  return { sql: `${path.join('.')} ${operator} ?`, parameters: [constant], holds: (row) => passes(valueAt(row, path)) };
}

function hasElement({ random }, [name]) {
  const element = random.below(20);
  return { sql: `? IN ${name}[*]`, parameters: [element], holds: (row) => row[name]?.includes(element) ?? false };
}

/** Conditions that can use the expression indexes and the partial indexes. */
function onCounter({ random }) {
  const number = random.below(10);
  return random.pick([
    { sql: 'n + 1 = ?', parameters: [number], holds: ({ n }) => n + 1 === number },
    { sql: 'n > 4', parameters: [], holds: ({ n }) => n > 4 },
  ]);
}

export function search({ random }, { fields: [name] }) {
  const word = random.pick(WORDS);
  const hasWord = (value) => {
    if (typeof value === 'string') return value.split(' ').includes(word);
    return ['ARRAY', 'OBJECT'].includes(kindOf(value)) && Object.values(value).some(hasWord);
  };
  return { sql: `MATCH (${name}) AGAINST (?)`, parameters: [word], holds: (row) => hasWord(row[name]) };
}

export function drawCondition(world, table) {
  const simple = () => world.random.pick([oneKey, keyRange, sieve, onCounter, comparison, comparison])(world, table);
  return world.random.oneOf(
    simple,
    simple,
    () => either(simple(), simple()),
    () => both(simple(), simple()),
  );
}
