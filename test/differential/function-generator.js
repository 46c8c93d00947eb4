/**
 * Random calls of SQLite's functions, with arguments of every storage class. The math functions are left out, because
 * sql.js has different ones.
 */

const INTEGERS = ['0', '1', '2', '3', '-1', '-2', '-5', '7', '65', '233', '1000'];
const LARGE = ['9223372036854775807', '-9007199254740993'];
const REALS = ['1.0', '2.5', '-0.5', '-3.75', '0.125', '100.0', '1.5e30'];
const TEXTS = ["''", "'abc'", "'Éa bé'", "'  ab a '", "'12'", "'-3.5x'", "' 7 '", "'1.25'", "'a😀b'", "'it''s'", "'a'"];
const BLOBS = ["x'616263'", "x'3132'", "x'62'"];
const COLUMNS = ['i', 'r', 's', 'b'];

const TIMES = [
  ...["'2024-02-29'", "'2023-01-31 10:20'", "'2023-12-31T23:59:59.987'", "'2021-03-04 05:06:07+02:30'", "'12:34:56'"],
  ...["'2023-02-31'", "'1969-07-20 20:17:40Z'", "'2023-13-01'", "'soon'", "'2023'", '2460000.25', '1700000000', 'NULL'],
];
const MODIFIERS = [
  ...['+1 day', '-36 hours', '1.5 minutes', '+1 month', '-13 months', '+1 year', '0.5 years', '+90.5 seconds'],
  ...['start of month', 'start of year', 'START OF DAY', 'weekday 0', 'weekday 3', 'weekday 7', 'floor', 'ceiling'],
  ...['unixepoch', 'auto', 'julianday', 'subsec', '+01:30', '-0001-02-03', '+0000-01-30 04:05:06', '+1 week', ''],
].map((modifier) => `'${modifier}'`);
const TIME_FORMATS = ['%Y-%m-%d %H:%M:%f', '%j %w %u %W %U', '%G %V', '%s', '%e|%k|%l|%I %p %P', '%F %T %R%%', '%q'];
const FORMATS = ['%d|%s', '%5.2f|%-6s|', '%05d %x', '%q %Q', '%,d', '%.3e', '%g', '%+d %%', '%z'];

const DOCUMENTS = [
  '{"a": 1, "b": [1, 2.50, {"c": null}], "2": true, "a b": "x\\ny"}',
  '[1, "two", [3, [4]], false, {"a": {"b": 0.5}}]',
  '{a: 0x1F, "b": [+1, .5,], /* note */ c: "\\u00e9"}',
  '{"a": 1, "a": 2}',
  ...['{}', '[]', '"text"', '12', 'null', '[1,,]', '{"a"}'],
].map((text) => `'${text}'`);
const PATHS = [
  '$',
  '$.a',
  '$.b',
  '$.b[1]',
  '$.b[#-1].c',
  '$[0]',
  '$[#]',
  '$[2][1]',
  '$."a b"',
  '$.x.y',
  '$.2',
  '$[4].a',
];

export function functionGenerator({ pick, oneOf, some, chance }) {
  const quoted = (choices) => `'${pick(choices)}'`;
  const call = (names, ...operands) => `${pick(names.split(' '))}(${operands.flat().join(', ')})`;
  const small = () => pick(chance(0.8) ? INTEGERS : ['NULL', "'2'", '1.5']);
  const plain = () => pick(pick([INTEGERS, REALS, TEXTS, TEXTS, BLOBS, COLUMNS, ['NULL', ...LARGE]]));
  const value = () => (chance(0.15) ? text() : plain());
  const text = () =>
    oneOf(
      () => call('length octet_length lower upper hex unicode typeof quote trim', value()),
      () => call('trim ltrim rtrim instr', value(), value()),
      () => call('substr substring', value(), some(1, 2, small)),
      () => call('replace', pick(TEXTS), value(), value()),
      () =>
        call(
          'concat concat_ws',
          some(2, 4, () => pick([...INTEGERS, ...REALS, "'ab'", 'NULL'])),
        ),
      () =>
        call(
          'char',
          some(0, 3, () => pick(['65', '233', '128512', "'66'"])),
        ),
    );
  const other = () =>
    oneOf(
      () => call('abs likely', plain()),
      () => call('round', pick([...REALS, ...TEXTS, ...INTEGERS, '2.675', '1.005']), some(0, 1, small)),
      () => call('nullif', plain(), plain()),
      () =>
        call(
          'min max',
          some(2, 3, () => pick([...INTEGERS, ...TEXTS, ...BLOBS, 'NULL'])),
        ),
      () =>
        call(
          'unhex',
          quoted(['4869', '48 69', '4 869', '', 'xy', '486']),
          some(0, 1, () => "' '"),
        ),
      () => call('zeroblob', small()),
      () =>
        call(
          'printf format',
          quoted(FORMATS),
          some(0, 2, () => pick([...INTEGERS, '2.5', '1.0', "'12x'", 'NULL'])),
        ),
    );
  const time = () =>
    oneOf(
      () =>
        call(
          'date time datetime julianday unixepoch',
          pick(TIMES),
          some(0, 3, () => pick(MODIFIERS)),
        ),
      () =>
        call(
          'strftime',
          quoted(TIME_FORMATS),
          pick(TIMES),
          some(0, 2, () => pick(MODIFIERS)),
        ),
      () => call('timediff', pick(TIMES), pick(TIMES)),
    );
  const path = () => quoted(PATHS);
  const json = () => (chance(0.2) ? built() : pick(DOCUMENTS));
  const element = () =>
    oneOf(
      () => pick([...INTEGERS, ...REALS, ...TEXTS, ...DOCUMENTS, 'NULL', 'i', 'r', 's']),
      () =>
        pick([
          `json(${pick(DOCUMENTS)})`,
          `json_extract(${pick(DOCUMENTS)}, ${path()})`,
          `${pick(DOCUMENTS)} -> ${path()}`,
        ]),
      () => pick(['coalesce(NULL, json_array(1))', "CASE WHEN i > 0 THEN json_object('a', r) ELSE s END"]),
    );
  const built = () =>
    oneOf(
      () => call('json_array jsonb_array', some(0, 3, element)),
      () =>
        call(
          'json_object jsonb_object',
          some(0, 2, () => `${pick(TEXTS)}, ${element()}`),
        ),
      () => call('json_set json_insert json_replace jsonb_set', json(), path(), element()),
      () => call('json_remove', json(), some(0, 2, path)),
      () => call('json_patch jsonb_patch', json(), json()),
    );
  const reading = () =>
    oneOf(
      () => call('json json_pretty', built()),
      () => call('json json_valid json_type', json()),
      () => call('json_valid', json(), pick(['1', '2', '6'])),
      () => call('json_extract', json(), some(1, 2, path)),
      () => call('json_type json_array_length', json(), path()),
      () => call('json_quote', element()),
      () => `${json()} ${pick(['->', '->>'])} ${oneOf(path, () => pick(['1', "'a'", "'a b'", "'[0]'"]))}`,
    );
  const aggregate = () =>
    oneOf(
      () => call('sum total avg group_concat', pick(COLUMNS)),
      () => call('group_concat string_agg', pick(COLUMNS), plain()),
      () => call('json_group_array', element()),
      () => call('json_group_object', "'k'", element()),
    );
  const rows = () => {
    const source = call(
      'json_each json_tree',
      pick(DOCUMENTS.filter((each) => !each.includes('0x'))),
      some(0, 1, path),
    );
    return `SELECT value, type, atom, id, fullkey, json_array(value) FROM ${source}`;
  };
  const selecting = (make) => () => `SELECT ${make()} FROM t`;
  return {
    schema: `CREATE TABLE t (i INTEGER, r REAL, s TEXT, b BLOB);
      INSERT INTO t VALUES (3, 2.0, '12', x'3132'), (-4, 0.25, 'É 1.5', x'61'), (NULL, NULL, NULL, NULL), (0, -1.5, '2.5', NULL)`,
    queries: {
      text: selecting(text),
      other: selecting(other),
      time: () => `SELECT ${time()}`,
      json: selecting(reading),
      aggregate: selecting(aggregate),
      rows,
    },
  };
}
