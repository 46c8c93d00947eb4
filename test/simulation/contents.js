/**
 * Reads the whole schema and all the rows, from the database or from the model, into one comparable form. After a
 * fault, this form decides which state the database is in. It must therefore capture every difference that a later
 * statement could observe.
 */
import { FIELDS } from './conditions.js';
import { rowsOf } from './model.js';

const TYPE_NAMES = { INT: 'INTEGER', BOOL: 'BOOLEAN' };

export async function readContents(handle) {
  const entries = await handle.query('SELECT name, type, sql FROM __genmai_catalog ORDER BY name');
  const indexes = entries
    .filter(({ name }) => /^i\d+$/.test(name))
    .map(({ name, sql }) => [name, sql.split(/\W/).filter((word) => FIELDS.includes(word))]);
  const contents = { indexes };
  for (const { name, sql } of entries.filter(({ type }) => type === 'table')) {
    const declared = await handle.query('SELECT * FROM pragma_table_info(?)', name);
    const [defaults] = await handle.query(`SELECT ${declared.map((each) => each.dflt_value ?? 'NULL').join()}`).scan();
    contents[name] = {
      open: sql.includes(', ...'),
      columns: declared.map((column, i) => [column.name, column.type, Boolean(column.notnull), defaults[i]]),
      rows: await handle.query(`SELECT * FROM ${name} ORDER BY id`),
    };
  }
  return contents;
}

export function contentsOf(state) {
  const byName = (a, b) => (a.name < b.name ? -1 : 1);
  const tables = Object.values(state).sort(byName);
  const indexes = tables.flatMap((table) => table.indexes).sort(byName);
  const contents = { indexes: indexes.map(({ name, fields }) => [name, fields]) };
  for (const table of tables) {
    const columns = table.columns.map(({ name, type, notNull = false, fallback = null }) => [
      name,
      TYPE_NAMES[type] ?? type,
      notNull,
      fallback,
    ]);
    contents[table.name] = { open: table.open, columns, rows: rowsOf(table) };
  }
  return contents;
}
