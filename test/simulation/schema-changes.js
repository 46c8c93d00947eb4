/**
 * Random statements that change the schema, in the same form as in row-changes.js. A generator returns `undefined` if
 * it does not apply to the table.
 */
import { FIELDS, fieldsOf } from './conditions.js';
import { decimalOf } from './decimals.js';
import { NARROW_TYPE, SIZED_TYPES, TYPES, VECTOR_TYPE, WIDE_TYPE } from './documents.js';
import { alterColumns, columnOf, Refusal, requireUnique, typeOf, without } from './model.js';
import { kindOf } from './values.js';

const TABLES = ['t0', 't1', 't2'];
const KEYS = ['PRIMARY KEY (id)', 'PRIMARY KEY (id)', 'PRIMARY KEY (id DESC)', 'UNIQUE (id)'];

/** For each type, some defaults as SQL and as values. */
const DEFAULTS = {
  INT: [
    ['7', 7],
    ['9007199254740993', 2n ** 53n + 1n],
  ],
  DOUBLE: [
    ['2.5', 2.5],
    ['4', 4],
  ],
  TEXT: [
    ["'tea'", 'tea'],
    ["'it''s'", "it's"],
  ],
  BOOL: [
    ['TRUE', true],
    ['FALSE', false],
  ],
  BLOB: [["X'00D472'", Uint8Array.of(0, 0xd4, 0x72)]],
  TIMESTAMP: [["TIMESTAMP '2001-02-03T04:05Z'", new Date('2001-02-03T04:05Z')]],
  ARRAY: [["[1, 'rice']", [1, 'rice']]],
  OBJECT: [['{k0: 3, k1: {k0: []}}', { k0: 3, k1: { k0: [] } }]],
  [NARROW_TYPE]: [['19.99', 19.99]],
  [WIDE_TYPE]: [
    ['0.5', 0.5],
    ["CAST('0.10000000000000000001' AS DECIMAL(40, 20))", decimalOf('0.10000000000000000001')],
  ],
  [VECTOR_TYPE]: [["CAST('[1,0,-2]' AS VECTOR(3))", Float32Array.of(1, 0, -2)]],
  ANY: [
    ['5', 5],
    ["{k1: 'plum'}", { k1: 'plum' }],
  ],
};

function drawColumn({ random }, name, type = random.pick([...TYPES, ...SIZED_TYPES, 'ANY', 'ANY', 'ANY', 'OBJECT'])) {
  if (random.chance(0.5)) return { name, type, fallback: null, sql: `${name} ${type}` };
  const [[literal, fallback], notNull] = [random.pick(DEFAULTS[type]), random.chance(0.2)];
  return { name, type, fallback, notNull, sql: `${name} ${type}${notNull ? ' NOT NULL' : ''} DEFAULT ${literal}` };
}

const statement = (sql, apply) => ({ sql, parameters: [], apply });
const revise = (table, revision) => (state) => ({
  state: { ...state, [table.name]: { ...state[table.name], ...revision } },
});
const freeName = ({ random }, state) => random.pick(TABLES.filter((name) => !(name in state)));

function createTable(world, _table, state) {
  const { random, settings } = world;
  const name = freeName(world, state);
  if (name === undefined) return undefined;
  const keyType = settings.keyPadding > 0 ? 'TEXT' : random.pick(['INT', 'INT', 'TEXT', WIDE_TYPE]);
  const columns = [
    { name: 'id', type: keyType, notNull: true, sql: `id ${keyType} NOT NULL` },
    { name: 'n', type: 'INT', fallback: null, sql: 'n INT' },
    ...random.some(0, 4, (i) => drawColumn(world, FIELDS[i], i === 0 && random.chance(0.3) ? VECTOR_TYPE : undefined)),
  ];
  const open = random.chance(0.6);
  const table = { name, keyType, paddedFirst: random.chance(0.5), open, columns, indexes: [], rows: new Map() };
  const parts = [...columns.map(({ sql }) => sql), random.pick(KEYS), ...(open ? ['...'] : [])];
  return statement(`CREATE TABLE ${name} (${parts.join(', ')})`, (before) => ({ state: { ...before, [name]: table } }));
}

function dropTable(_world, { name }) {
  return statement(`DROP TABLE ${name}`, (state) => ({ state: without(state, name) }));
}

function renameTable(world, table, state) {
  const name = freeName(world, state);
  if (name === undefined) return undefined;
  return statement(`ALTER TABLE ${table.name} RENAME TO ${name}`, (before) => ({
    state: { ...without(before, table.name), [name]: { ...before[table.name], name } },
  }));
}

function truncate(_world, table) {
  return statement(`TRUNCATE ${table.name}`, revise(table, { rows: new Map() }));
}

/** For each kind of index: its definition on a field and, if it is restricted, the field types that it supports. */
export const INDEX_KINDS = {
  plain: { on: (field) => `(${field})` },
  composite: { on: (field) => `(n, ${field} DESC)` },
  unique: { prefix: 'UNIQUE ', on: (field) => `(${field})` },
  partial: { on: (field) => `(${field}) WHERE n > 4` },
  expression: { on: (field) => `((n + 1), ${field})` },
  collated: { on: (field) => `(${field} COLLATE NOCASE)`, types: ['TEXT', 'ANY'] },
  nested: { on: (field) => `(${field}.k0)`, types: ['OBJECT', 'ANY'] },
  elements: { on: (field) => `(${field}[*])`, types: ['ARRAY', 'ANY'] },
  fulltext: { prefix: 'FULLTEXT ', on: (field) => `(${field})`, types: ['TEXT', 'ARRAY', 'OBJECT', 'ANY'] },
};

function createIndex(world, table) {
  const kind = world.random.pick(Object.keys(INDEX_KINDS));
  const { prefix = '', on, types = TYPES } = INDEX_KINDS[kind];
  const field = world.random.pick(fieldsOf(table).filter((name) => types.includes(typeOf(table, name))));
  if (field === undefined || table.indexes.length >= 3 || table.indexes.some((each) => each.kind === kind))
    return undefined;
  const index = { name: `i${world.indexCount++}`, kind, unique: kind === 'unique', fields: [field] };
  const create = statement(`CREATE ${prefix}INDEX ${index.name} ON ${table.name} ${on(field)}`, (state) => {
    const result = revise(table, { indexes: [...table.indexes, index] })(state);
    const indexed = result.state[table.name];
    if (index.unique) for (const row of indexed.rows.values()) requireUnique(indexed, row);
    return result;
  });
  return { ...create, kind: `${kind} index` };
}

function dropIndex({ random }, table) {
  // A unique index rejects most bulk writes, so drop it first.
  const index = table.indexes.find(({ unique }) => unique) ?? random.pick(table.indexes);
  const indexes = table.indexes.filter((each) => each !== index);
  return index && statement(`DROP INDEX ${index.name}`, revise(table, { indexes }));
}

function reindex(_world, table) {
  return statement(`REINDEX ${table.name}`, revise(table, {}));
}

const undeclaredName = ({ random }, table) => random.pick(FIELDS.filter((name) => !columnOf(table, name)));

/**
 * Rows of an open table may already have the field. The new column is then ANY, so that their values are not converted.
 */
function addColumn(world, table) {
  const name = undeclaredName(world, table);
  if (name === undefined) return undefined;
  const isUsed =
    table.indexes.some(({ fields }) => fields.includes(name)) ||
    [...table.rows.values()].some((row) => !['NULL', 'MISSING'].includes(kindOf(row[name])));
  const column = drawColumn(world, name, isUsed ? 'ANY' : undefined);
  return statement(`ALTER TABLE ${table.name} ADD COLUMN ${column.sql}`, (state) => {
    const result = alterColumns(state, table.name, { columns: [...table.columns, column] }, (row) => row);
    const altered = result.state[table.name];
    for (const row of altered.rows.values()) requireUnique(altered, row);
    return result;
  });
}

function dropColumn({ random }, table) {
  const name = random.pick(fieldsOf(table));
  if (name === undefined) return undefined;
  const columns = table.columns.filter((column) => column.name !== name);
  const indexes = table.indexes.filter(({ fields }) => !fields.includes(name));
  return statement(`ALTER TABLE ${table.name} DROP COLUMN ${name}`, (state) =>
    alterColumns(state, table.name, { columns, indexes }, (row) => without(row, name)),
  );
}

function renameColumn(world, table) {
  const [from, to] = [world.random.pick(fieldsOf(table)), undeclaredName(world, table)];
  if (from === undefined || to === undefined || from === to) return undefined;
  if (table.indexes.some(({ fields }) => fields.includes(to))) return undefined;
  const rename = (name) => (name === from ? to : name);
  const columns = table.columns.map((column) => ({ ...column, name: rename(column.name) }));
  const indexes = table.indexes.map((index) => ({ ...index, fields: index.fields.map(rename) }));
  return statement(`ALTER TABLE ${table.name} RENAME COLUMN ${from} TO ${to}`, (state) =>
    alterColumns(state, table.name, { columns, indexes }, (row) => {
      if (Object.hasOwn(row, to)) throw new Refusal('ALREADY_EXISTS');
      return Object.fromEntries(Object.entries(row).map(([name, value]) => [rename(name), value]));
    }),
  );
}

/** The rows that got the old default must keep it. */
function changeDefault({ random }, table) {
  const column = random.pick(table.columns.slice(2).filter(({ notNull }) => !notNull));
  if (column === undefined) return undefined;
  const [literal, fallback] = random.pick([...DEFAULTS[column.type], [undefined, null]]);
  const columns = table.columns.map((each) => (each === column ? { ...column, fallback } : each));
  const action = literal === undefined ? 'DROP DEFAULT' : `SET DEFAULT ${literal}`;
  return statement(`ALTER TABLE ${table.name} ALTER COLUMN ${column.name} ${action}`, (state) =>
    alterColumns(state, table.name, { columns }, (row) => row),
  );
}

export const SCHEMA_CHANGES = {
  createTable,
  dropTable,
  renameTable,
  truncate,
  createIndex,
  dropIndex,
  reindex,
  addColumn,
  dropColumn,
  renameColumn,
  changeDefault,
};
