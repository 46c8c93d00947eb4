/**
 * The plain model of a database: an object of tables by name, each with a `Map` of rows by id. No state is ever changed,
 * so a snapshot, a savepoint or a past commit is just a reference to an older state.
 *
 * Every table has a unique `id` and a small integer `n`. Its other fields come and go.
 */
import { DECIMAL_TYPES, roundTo } from './decimals.js';
import { VECTOR_TYPE } from './documents.js';
import { compare, valueAt } from './values.js';

/** The database must refuse the statement with this code, and change nothing. */
export class Refusal extends Error {
  constructor(code) {
    super(`the model refuses the statement with ${code}`);
    this.code = code;
  }
}

/** Runs a statement on the model. The result has the next `state`, and either `changes` or the `code` of an error. */
export function predict(state, statement) {
  try {
    return statement.apply(state);
  } catch (error) {
    if (error instanceof Refusal) return { state, code: error.code };
    throw error;
  }
}

export const columnOf = (table, name) => table.columns.find((column) => column.name === name);
export const typeOf = (table, name) => columnOf(table, name)?.type ?? 'ANY';
export const rowsOf = (table) => [...table.rows.values()].sort((a, b) => compare(a.id, b.id));
export const without = (object, name) => Object.fromEntries(Object.entries(object).filter(([each]) => each !== name));

/** What a field of this type stores when it is given a value. */
export function convert(type, value) {
  if (value === null) return null;
  if (type === VECTOR_TYPE) return Float32Array.from(value);
  const stored = type in DECIMAL_TYPES ? roundTo(type, value) : value;
  if (stored === undefined) throw new Refusal('TYPE');
  return stored;
}

/** The row as it is stored: the declared fields in order, with their defaults, and then the other fields. */
export function conform(table, given) {
  const row = {};
  for (const { name, type, fallback, notNull } of table.columns) {
    row[name] = Object.hasOwn(given, name) ? convert(type, given[name]) : fallback;
    if (notNull && row[name] === null) throw new Refusal('CONSTRAINT');
  }
  return { ...row, ...given, ...row };
}

export function requireUnique(table, row) {
  for (const { unique, fields } of table.indexes) {
    const value = unique ? valueAt(row, fields) : null;
    if (value === null) continue;
    for (const other of table.rows.values())
      if (other.id !== row.id && compare(valueAt(other, fields), value) === 0) throw new Refusal('CONSTRAINT');
  }
}

/** Calls `edit` with a copy of a table's rows and a function that stores a row. `edit` returns the number of changes. */
export function editRows(state, name, edit) {
  const table = { ...state[name], rows: new Map(state[name].rows) };
  const put = (given) => {
    const row = conform(table, given);
    requireUnique(table, row);
    table.rows.set(row.id, row);
  };
  const changes = edit(table.rows, put);
  return { state: { ...state, [name]: table }, changes };
}

/** Changes a table's definition, and converts each of its rows. */
export function alterColumns(state, name, revision, change) {
  const table = { ...state[name], ...revision, altered: true };
  table.rows = new Map([...table.rows].map(([id, row]) => [id, conform(table, change(row))]));
  return { state: { ...state, [name]: table } };
}
