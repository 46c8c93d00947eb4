/** Seeded schemas, rows and definitions for PostgreSQL. The names are ordinary ones that look like keywords. */

const quote = (text) => `'${text.replaceAll("'", "''")}'`;
const TEXTS = [
  'Alder',
  'alder',
  'ALDER',
  'a%b',
  'a_b',
  'a*b',
  '[x]',
  "O'Neil",
  'C:\\new',
  'two\nlines',
  '',
  ' pad ',
  '12',
  '東京',
];

/** Each column's type, the kind of expression that it is, and its values. */
export const COLUMNS = {
  match: ['integer', 'integer', [-7, -1, 0, 1, 2, 3, 10, 99]],
  failed_ops: ['bigint', 'integer', [-3, 0, 2, 5, 1000]],
  value: ['numeric(8,2)', 'numeric', [0.1, 0.2, 0.29, 2.5, -2.5, 19.99, 1000.1, 0]],
  cache: ['numeric', 'numeric', [0.1, 0.7, 1.005, 3, -12.125]],
  weight: ['double precision', 'double', [0.5, 1.5, 2.5, -0.25, 3.75, 8]],
  regexp: ['text', 'text', TEXTS.map(quote)],
  type: ['varchar(12)', 'text', TEXTS.map(quote)],
  index: ['char(6)', 'char', ["'ab'", "'Alder'", "'12'"]],
  indexed: ['boolean', 'boolean', [true, false]],
  action: ['urgency', 'enum', ["'low'", "'medium'", "'high'"]],
  at: ['timestamp', 'time', ["'2024-01-31 23:30'", "'2024-07-01 12:00:00.25'", "'1999-12-31'"]],
  start: ['timestamptz', 'time', ["'2024-02-29 01:00+02'", "'2024-12-30 10:00+00'"]],
  first: ['date', 'date', ["'2024-01-31'", "'2023-03-01'", "'2024-07-01'"]],
  rows: ['integer[]', 'array', ["'{1,2,3}'", "'{}'", "'{10,NULL}'", "'{2}'"]],
  key: [
    'jsonb',
    'json',
    [
      '{"a": 1, "b": true, "c": {"d": "x"}}',
      '{"a": 2.5, "b": false, "e": ["x", 2, true]}',
      '{"b": "true", "c": {"d": 7}}',
      '{}',
    ].map(quote),
  ],
};

/** The ways to make each kind of expression. `<kind>` stands for an expression of that kind. */
const FORMS = {
  integer: [
    '<integer> + <integer>',
    '<integer> * 3',
    '<integer> / 2',
    '<integer> % 3',
    '-(<integer>)',
    'abs(<integer>)',
    '(<numeric>)::integer',
    '(<double>)::integer',
    'length(<text>)',
    'length(<char>)',
    "position('l' IN <text>)",
    '(<array>)[1]',
    '(<array>)[<integer>]',
    'array_length(<array>, 1)',
    'cardinality(<array>)',
    '<date> - <date>',
    'coalesce(<integer>, <integer>)',
    'greatest(<integer>, <integer>)',
    'nullif(<integer>, 2)',
    'CASE WHEN <boolean> THEN <integer> ELSE 0 END',
    '(<boolean>)::integer',
    '<integer> # 5',
    'array_position(<array>, 2)',
  ],
  numeric: [
    '<numeric> + <numeric>',
    '<numeric> - <numeric>',
    '<numeric> * 100',
    '<numeric> * 1.1',
    'round(<numeric>, 1)',
    'round(<numeric> / 4, 2)',
    'floor(<numeric>)',
    '(<integer>)::numeric / 8',
    '(<numeric>)::numeric(12,1)',
    'least(<numeric>, <integer>)',
    'extract(dow FROM <time>)',
    'extract(second FROM <time>)',
    'extract(week FROM <time>)',
    "(<json> ->> 'a')::numeric",
    'extract(epoch FROM <time> - <time>)',
  ],
  double: [
    '<double> * <integer>',
    '<double> / 4',
    '(<double>) ^ 2',
    'round(<double>)',
    'ceil(<double>)',
    "date_part('hour', <time>)",
  ],
  text: [
    '<text> || <text>',
    '<text> || <integer>',
    "<char> || '|'",
    'upper(<text>)',
    'lower(<text>)',
    'trim(<text>)',
    "trim(LEADING 'a' FROM <text>)",
    'substring(<text> FROM <integer> FOR 3)',
    'substr(<text>, <integer>)',
    'left(<text>, <integer>)',
    'right(<text>, 2)',
    "replace(<text>, 'l', '--')",
    'concat(<text>, <integer>, <boolean>, <char>)',
    "concat_ws('-', <text>, <enum>)",
    '(<enum>)::text',
    '(<boolean>)::text',
    '(<date>)::text',
    'value::text',
    "<json> ->> 'a'",
    "<json> ->> 'b'",
    "<json> -> 'c' ->> 'd'",
    "<json> #>> '{c,d}'",
    "to_char(<time>, 'YYYY-MM-DD HH24:MI Dy')",
    "split_part(<text>, 'l', 2)",
    "lpad(<text>, 4, '0')",
    "CASE <enum> WHEN 'low' THEN <text> END",
    'initcap(<text>)',
    'jsonb_typeof(<json>)',
    "regexp_replace(<text>, '[a-e]+', '#', 'g')",
    'md5(<text>)',
  ],
  boolean: [
    '<integer> < <integer>',
    '<numeric> = <numeric>',
    '<numeric> >= 0.3',
    '<double> > <numeric>',
    '<integer> BETWEEN 1 AND 5',
    '<text> = <text>',
    "<text> LIKE 'A%'",
    "<text> LIKE 'a\\_b'",
    "<text> NOT ILIKE '%LD_r'",
    "<text> LIKE '%' || lower(type) || '%'",
    "<text> LIKE 'a!%%' ESCAPE '!'",
    "<text> ~ '^[a-z].+s$'",
    "<text> ~* 'ald'",
    "<char> = 'ab'",
    "<char> LIKE 'ab'",
    "<enum> >= 'medium'",
    '<enum> < <enum>',
    "<enum> IN ('low', 'high')",
    "<text> NOT IN ('alder', '12')",
    "type IN ('Alder', '')",
    '<integer> = ANY (<array>)',
    '<integer> > ALL (<array>)',
    '<integer> <> ALL (<array>)',
    "<text> LIKE ANY (ARRAY['A%', '%b'])",
    "<array> @> '{2}'",
    "<array> && '{1,10}'",
    '<boolean> AND <boolean>',
    '<boolean> OR <boolean>',
    'NOT <boolean>',
    '(<boolean>) IS NOT TRUE',
    '<integer> IS DISTINCT FROM <integer>',
    '<text> IS NULL',
    "<time> > '2024-02-01'",
    '<date> <= <time>',
    "<time> - <time> > interval '2 days'",
    "<json> ? 'c'",
    `<json> @> '{"b": true}'`,
    "(<json> ->> 'b')::boolean",
  ],
  enum: ['greatest(<enum>, <enum>)', "coalesce(<enum>, 'low')"],
  time: [
    "<time> + interval '1 month'",
    "<time> - interval '90 minutes'",
    "<time> + <integer> * interval '1 day'",
    "date_trunc('week', <time>)",
    "<time> AT TIME ZONE 'Europe/Paris'",
  ],
  date: ['<date> + (<integer>)::integer', '(<time>)::date'],
  array: ['array_append(<array>, 4)', 'ARRAY[match, 2]'],
};

const OUTPUTS = ['integer', 'numeric', 'double', 'text', 'boolean', 'enum', 'time', 'date'];
const GROUPS = ['integer', 'boolean', 'enum', 'char', 'date'];
const QUERIES = [
  'SELECT id, <any> AS a, <any> AS b FROM <table>',
  'SELECT id, <any> AS a FROM <table> WHERE <boolean>',
  'SELECT id FROM <table> ORDER BY <group> DESC, id LIMIT 4',
  'SELECT id FROM <table> ORDER BY <numeric>, id LIMIT 4',
  'SELECT <group> AS g, count(*) AS n, sum(<numeric>) AS s, round(avg(<numeric>), 3) AS a, max(<enum>) AS m, sum(<integer>) / 4 AS q FROM <table> GROUP BY 1',
  "SELECT string_agg(<text>, ',' ORDER BY <group>, id) AS a, array_agg(<integer> ORDER BY id) FILTER (WHERE <boolean>) AS b, bool_or(<boolean>) AS c FROM <table>",
  'SELECT id, rank() OVER (PARTITION BY <boolean> ORDER BY <group>) AS r, sum(<numeric>) OVER (ORDER BY id) AS s, lag(<any>) OVER (ORDER BY id) AS l FROM <table>',
  'SELECT DISTINCT ON (action) action, id FROM <table> ORDER BY action, <integer>, id',
  'SELECT <integer> AS a FROM <table> UNION SELECT <numeric> FROM <table> ORDER BY 1 LIMIT 6',
  'SELECT t.id, t.regexp, count(u.id) AS n FROM <table> t LEFT JOIN <table> u ON u.match = t.match GROUP BY t.id',
  'SELECT match, count(*) AS n FROM <table> t FULL JOIN (SELECT <integer> AS match FROM <table>) u USING (match) GROUP BY match',
  'WITH trigger AS (SELECT <integer> AS n FROM <table> WHERE <boolean>) SELECT id, match IN (SELECT n FROM trigger) AS a, match > ALL (SELECT n FROM trigger) AS b FROM <table>',
  'SELECT id, (SELECT max(<numeric>) FROM <table> u WHERE u.id < t.id) AS m FROM <table> t WHERE EXISTS (SELECT 1 FROM <table> u WHERE u.match = t.id)',
  'SELECT action, indexed, grouping(action) AS g, sum(<numeric>) AS s FROM <table> GROUP BY ROLLUP (action, indexed)',
  'SELECT DISTINCT action FROM <table> WHERE <boolean> ORDER BY action LIMIT 2',
  "SELECT id, e.value FROM <table>, jsonb_array_elements_text(key -> 'e') e",
  'SELECT id, n / 2 AS half, place FROM <table>, unnest(rows) WITH ORDINALITY AS e (n, place)',
];

export const TABLES = ['sales_ops', 'search.view'];

export function generator({ pick, chance }) {
  const columnsOf = (kind) => Object.keys(COLUMNS).filter((name) => COLUMNS[name][1] === kind);
  const expression = (kind, depth) =>
    depth === 0 || !FORMS[kind] || chance(0.15) ? pick(columnsOf(kind)) : `(${fill(pick(FORMS[kind]), depth - 1)})`;
  const fill = (form, depth = 2) =>
    form.replace(/<([a-z]+)>/g, (_, kind) => {
      if (kind === 'table') return pick(TABLES);
      return expression({ any: pick(OUTPUTS), group: pick(GROUPS) }[kind] ?? kind, depth);
    });
  const value = (name) => (chance(0.15) ? 'NULL' : `${pick(COLUMNS[name][2])}`);
  return {
    fill,
    query: () => fill(pick(QUERIES)),
    row: () => Object.keys(COLUMNS).map(value).join(', '),
    /** An expression that reads no column, with its type. */
    constant() {
      const name = pick(['match', 'value', 'weight', 'regexp', 'indexed', 'action', 'at', 'first']);
      const [type, kind] = COLUMNS[name];
      const columns = new RegExp(`\\b(${Object.keys(COLUMNS).join('|')})\\b(?! [A-Z]+ [A-Z])`, 'g');
      return [
        type,
        fill(`<${kind}>`, 1).replace(columns, (column) => `(${pick(COLUMNS[column][2])})::${COLUMNS[column][0]}`),
      ];
    },
  };
}
