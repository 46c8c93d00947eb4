/** Generates SQLite databases as SQL: tables with rows, their CHECKs, defaults, indexes, views and triggers, and writes to try on them. */
import { seeded } from '../support/random.js';

/** Ordinary names that are keywords somewhere, or look like SQLite's own tables. All are legal in SQLite without quotes. */
const TABLE_NAMES = [
  'search_stat',
  'user',
  'trigger_log',
  'view',
  'row',
  'match',
  'range',
  'temp_data',
  'key',
  'sales_ops',
];
const COLUMN_NAMES =
  `match indexed key value action begin end_at conflict replace ignore rows filter_by failed_ops desc type
  date time first last current window_id virtual without instead autoincrement_id default_rate fail abort plan query of by no
  trigger temp row view generated always stored weight interval sequence start left_over text`.split(/\s+/);

const quoted = (text) => `'${text.replaceAll("'", "''")}'`;
const TEXTS = [
  'alder',
  'Alder',
  'birch',
  "O'Neil",
  'a;\n-- b',
  'C:\\new',
  '\\x41',
  '12',
  ' 7 ',
  '',
  '東京',
  'END;',
  'a%',
  '"q"',
];

const KINDS = {
  integer: {
    types: ['INTEGER', 'INT', 'BIGINT', 'UNSIGNED BIG INT'],
    values: ['0', '1', '2', '3', '7', '-4', '12', '100'],
  },
  real: { types: ['REAL', 'DOUBLE PRECISION', 'FLOAT'], values: ['0.5', '1.25', '-2.75', '3.0', '10.0', '0.1'] },
  decimal: { types: ['DECIMAL(10,2)', 'NUMERIC'], values: ['1.5', '20', '0.25', '-3', "'7'"] },
  text: { types: ['TEXT', 'VARCHAR(40)', 'TEXT COLLATE NOCASE'], values: TEXTS.map(quoted) },
  time: {
    types: ['DATETIME', 'DATE', 'TIMESTAMP'],
    values: ["'2024-03-05 10:00:00'", "'2024-03-06 00:30:00'", "'2023-12-31'", "'2024-03-05 23:59:59'"],
  },
  truth: { types: ['BOOLEAN', 'BOOL'], values: ['0', '1'] },
  any: { types: ['', 'BLOB'], values: ['1', "'1'", '2.5', "'x'", "x'6162'"] },
};
/** Unusual values that appear only in the dumped rows, and never in the writes after the restore. */
const ODD_VALUES = {
  integer: ['9223372036854775807', '-9223372036854775808', "'n/a'", '2.5'],
  real: ['9e999', '-9e999', '1e300'],
  decimal: ['9007199254740993', "'free'"],
  text: [`'a' || char(13, 10) || 'b'`, `'\\n' || char(10)`],
  time: ["'never'", '1700000000'],
  truth: ['2', "'yes'"],
  any: ["x'00ff'"],
};

export function generate(seed) {
  const { below, pick, chance, shuffled } = seeded(seed);
  const some = (count, make) => Array.from({ length: count }, (_, i) => make(i));
  const distinct = (list, count) => shuffled(list).slice(0, count);
  const spelt = (name) => pick([name, name, name, `"${name}"`, `[${name}]`, `\`${name}\``, name.toUpperCase()]);
  const constant = ({ kind }) => pick(KINDS[kind].values);

  /** An expression on a column. `at` returns the SQL that refers to the column. */
  function computed(column, at) {
    const [a, c] = [at(column), constant(column)];
    const byKind = {
      integer: [`${a} / 2`, `${a} % 3`, `${a} || 'x'`, `${a} & 6`, `CAST(${a} AS TEXT)`, `${a} * 0.5`],
      real: [`round(${a}, 1)`, `CAST(${a} AS INTEGER)`, `${a} / 4`, `${a} || ''`],
      decimal: [`${a} + 1`, `CAST(${a} AS REAL)`, `round(${a})`],
      text: [
        `upper(${a})`,
        `length(${a})`,
        `substr(${a}, 2, 3)`,
        `${a} || "-tail"`,
        `trim(${a})`,
        `${a} + 1`,
        `instr(${a}, 'l')`,
      ],
      time: [`date(${a})`, `substr(${a}, 1, 7)`, `strftime('%Y', ${a})`, `${a} || 'Z'`, `length(${a})`],
      truth: [`${a} + 1`, `${a} || ''`, `CASE WHEN ${a} THEN "yes" ELSE "nope" END`],
      any: [`typeof(${a})`, `hex(${a})`],
    };
    return pick([
      ...byKind[column.kind],
      `coalesce(${a}, ${c})`,
      `quote(${a})`,
      `${a} = ${c}`,
      `CASE ${a} WHEN ${c} THEN 1 ELSE 2 END`,
    ]);
  }

  function condition(columns, at, depth = 0) {
    if (depth === 0 && chance(0.3))
      return `${condition(columns, at, 1)} ${pick(['AND', 'OR'])} ${condition(columns, at, 1)}`;
    const column = pick(columns);
    const [a, c] = [at(column), constant(column)];
    const byKind = {
      integer: [`${a} BETWEEN 1 AND 7`, `${a} = '12'`, `${a} / 2 > 0`, `NOT ${a}`],
      real: [`${a} > 1`, `${a} * 2 < 7`],
      decimal: [`${a} >= '1'`, `${a} < 10`],
      text: [`${a} LIKE 'a%'`, `${a} GLOB '[a-b]*'`, `${a} <> "birch"`, `${a} = 12`, `length(${a}) < 6`],
      time: [`${a} LIKE '2024-03-05 %'`, `${a} > '2024-03-05'`, `date(${a}) = '2024-03-05'`],
      truth: [a, `NOT ${a}`, `${a} IN (0, 1)`, `${a} = TRUE`, `${a} IS NOT 1`],
      any: [`typeof(${a}) <> 'blob'`],
    };
    return pick([
      ...byKind[column.kind],
      `${a} IS NOT NULL`,
      `${a} <> ${c}`,
      `${a} >= ${c}`,
      `${a} IN (${c}, ${constant(column)})`,
    ]);
  }

  const plain = ({ name }) => spelt(name);
  const of = (row) => (column) => `${row}.${spelt(column.name)}`;
  const definitions = [];
  const define = (kind, name, table) => definitions.push({ kind, name, table: table.name }) && name;

  const tables = distinct(TABLE_NAMES, 2).map((name) => ({
    name,
    columns: distinct(COLUMN_NAMES, 3 + below(3)).map((column) => ({ name: column, kind: pick(Object.keys(KINDS)) })),
  }));

  function createTable(table) {
    const columns = table.columns.map((column) => {
      const clauses = [spelt(column.name), pick(KINDS[column.kind].types)];
      if (chance(0.4) && define('default', column.name, table))
        clauses.push(
          `DEFAULT ${pick([constant(column), `(${constant(column)})`, ...(column.kind === 'text' ? ['"none"', 'plain'] : [])])}`,
        );
      if (chance(0.2) && define('check', column.name, table)) clauses.push(`CHECK (${condition([column], plain)})`);
      return clauses.join(' ');
    });
    const generated =
      chance(0.25) && define('generated', 'derived', table)
        ? [`derived AS (${computed(pick(table.columns), plain)})`]
        : [];
    const checks =
      chance(0.3) && define('check', table.name, table) ? [`CHECK (${condition(table.columns, plain)})`] : [];
    const key = pick(['INTEGER PRIMARY KEY', 'INTEGER PRIMARY KEY AUTOINCREMENT', 'INT NOT NULL UNIQUE']);
    return `CREATE TABLE ${spelt(table.name)} (id ${key}, ${[...columns, ...generated, ...checks].join(',\n  ')});`;
  }

  let lastId = 0;
  function insert(table, oddShare) {
    const columns = table.columns.filter(() => chance(0.8));
    const value = (column) =>
      chance(oddShare) ? pick(ODD_VALUES[column.kind]) : pick([...KINDS[column.kind].values, 'NULL']);
    return `INTO "${table.name}" (${['id', ...columns.map(({ name }) => `"${name}"`)]}) VALUES (${[++lastId, ...columns.map(value)]});`;
  }

  function createIndex(table, i) {
    const part = pick([
      plain(pick(table.columns)),
      `${plain(pick(table.columns))} DESC`,
      `(${computed(pick(table.columns), plain)})`,
    ]);
    const where = chance(0.4) ? ` WHERE ${condition(table.columns, plain)}` : '';
    const name = define('index', `by_${table.name}_${i}`, table);
    return `CREATE ${chance(0.3) ? 'UNIQUE ' : ''}INDEX ${name} ON ${spelt(table.name)} (${part})${where};`;
  }

  function createView(table, i) {
    const other = pick(tables);
    const [column, from] = [pick(table.columns), spelt(table.name)];
    const query = pick([
      () => `SELECT id AS a, ${computed(column, plain)} AS b FROM ${from}`,
      () => `SELECT id AS a, ${plain(column)} AS b FROM ${from} WHERE ${condition(table.columns, plain)}`,
      () => `SELECT count(*) AS a, min(id) AS b FROM ${from} GROUP BY ${computed(column, plain)}`,
      () => `SELECT id AS a, rank() OVER (ORDER BY ${plain(column)}) AS b FROM ${from}`,
      () => `SELECT id AS a, 0 AS b FROM ${from} ORDER BY ${plain(column)} DESC, id LIMIT 3`,
      () => `SELECT id AS a, ${condition(table.columns, plain)} AS b FROM (SELECT * FROM ${from})`,
      () =>
        `SELECT x.id AS a, count(y.id) AS b FROM ${from} x LEFT JOIN ${spelt(other.name)} y ON ${of('x')(column)} = ${of('y')(pick(other.columns))} GROUP BY x.id`,
      () =>
        `SELECT id AS a, 1 AS b FROM ${from} WHERE ${condition(table.columns, plain)} UNION SELECT id, 2 FROM ${spelt(other.name)}`,
    ])();
    return `CREATE VIEW ${define('view', `shown_${table.name}_${i}`, table)} AS ${query};`;
  }

  function createTrigger(table, i) {
    const event = pick(['INSERT', 'UPDATE', 'DELETE']);
    const row = event === 'DELETE' ? 'old' : 'new';
    const column = pick(table.columns);
    const name = define('trigger', `on_${table.name}_${i}`, table);
    const body = pick([
      `INSERT INTO log VALUES ("${name}", ${row}.id, ${computed(column, of(row))});`,
      `INSERT INTO log SELECT '${name}', ${row}.id, CASE WHEN ${condition(table.columns, of(row))} THEN 'END;' END;`,
      `SELECT CASE WHEN ${condition([column], of(row))} AND ${row}.id % 2 THEN RAISE(ABORT, 'refused') END;`,
    ]);
    const when = chance(0.4) ? ` WHEN ${condition(table.columns, of(row))}` : '';
    return `CREATE TRIGGER ${name} ${pick(['BEFORE', 'AFTER'])} ${event} ON ${spelt(table.name)}${when} BEGIN ${body} END;`;
  }

  const oddShare = pick([0, 0, 0.1]);
  const setup = [
    'CREATE TABLE log (source TEXT, id INT, what);',
    ...tables.flatMap((table) => [createTable(table), ...some(8, () => `INSERT OR IGNORE ${insert(table, oddShare)}`)]),
    ...tables.flatMap((table) => [
      ...some(below(3), (i) => createIndex(table, i)),
      ...some(1 + below(3), (i) => createView(table, i)),
      ...some(below(3), (i) => createTrigger(table, i)),
    ]),
  ];
  const writes = some(24, () => {
    const table = pick(tables);
    const [column, id] = [pick(table.columns), 1 + below(lastId)];
    const text = pick([
      () => `INSERT ${insert(table, 0)}`,
      () => `INSERT ${insert(table, 0)}`,
      () => `UPDATE "${table.name}" SET "${column.name}" = ${constant(column)} WHERE id = ${id};`,
      () => `DELETE FROM "${table.name}" WHERE id = ${id};`,
    ])();
    return { table: table.name, text };
  });
  return { setup, tables, definitions, writes };
}
