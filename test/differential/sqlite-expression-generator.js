/** Seeded expressions in SQLite's dialect, over a table with a column of each affinity and collation. */

export const TABLE = `CREATE TABLE t (id INTEGER PRIMARY KEY, i INT, r REAL, s TEXT, c TEXT COLLATE NOCASE,
  p TEXT COLLATE RTRIM, n NUMERIC, x, y BLOB)`;
export const COLUMNS = ['i', 'r', 's', 'c', 'p', 'n', 'x', 'y'];

const INTEGERS = ['0', '1', '2', '3', '-1', '-7', '10', '64', '9223372036854775807', '-9223372036854775808'];
const FRACTIONS = ['0.5', '1.5', '-2.25', '2.5'];
const WHOLE_REALS = ['0.0', '1.0', '2.0', '1e20'];
const WORDS = ["''", "'a'", "'A'", "'a '", "'ab'", "'B'", "'é'", "'É'", "'3x'", "'1.5e'", "'a\\b'", "'a%'"];
const NUMERALS = ["'1'", "'2'", "'10'", "' 2 '", "'1.0'", "'2.5'", "'1e1'", "'-0'"];
const BLOBS = ["x''", "x'31'", "x'61'", "x'322e35'"];
const PATTERNS = [
  "'a%'",
  "'%b'",
  "'_'",
  "'1%'",
  "'é'",
  "'a\\%'",
  "'%.%'",
  "'a*'",
  "'[a-b]*'",
  "'[!a]'",
  "'[^1]?'",
  "'['",
];

/** A typeless column does not remember that a whole number was a REAL, so none is stored in one. */
const ANYTHING = [...INTEGERS, ...FRACTIONS, ...WORDS, ...NUMERALS, ...BLOBS];
const TEXTS = [...WORDS, ...NUMERALS];
const STORED = {
  i: INTEGERS,
  r: [...FRACTIONS, ...WHOLE_REALS],
  s: TEXTS,
  c: TEXTS,
  p: TEXTS,
  n: [...INTEGERS, ...FRACTIONS, ...WORDS, ...BLOBS],
  x: ANYTHING,
  y: ANYTHING,
};
const LITERALS = [...ANYTHING, ...WHOLE_REALS, 'NULL', 'TRUE', 'FALSE'];
const COMPARISONS = ['=', '!=', '<', '<=', '>', '>=', 'IS', 'IS NOT'];
const TYPES = ['INTEGER', 'REAL', 'TEXT', 'BLOB', 'NUMERIC', 'VARCHAR(5)', 'DATETIME', 'UNSIGNED BIG INT'];

export function expressionGenerator({ below, pick }) {
  const not = () => pick(['', '', 'NOT ']);
  const leaf = () => (below(5) < 3 ? pick(COLUMNS) : pick(LITERALS));

  function value(depth) {
    if (depth <= 0) return leaf();
    const inner = () => value(depth - 1 - below(2));
    return pick([
      () => `(${inner()} ${pick(['+', '-', '*', '/', '/', '%'])} ${inner()})`,
      () => `(${inner()} ${pick(['+', '*', '/', '||'])} ${inner()} ${pick(['-', '/', '||'])} ${inner()})`,
      () => `(${inner()} ${pick(['&', '|', '<<', '>>', '||', '||'])} ${inner()})`,
      () => `(${pick(['-', '+', '~'])} ${inner()})`,
      () => `CAST(${inner()} AS ${pick(TYPES)})`,
      () => `(${leaf()} COLLATE ${pick(['BINARY', 'NOCASE', 'RTRIM'])})`,
      () => `CASE ${inner()} WHEN ${inner()} THEN ${inner()} WHEN ${leaf()} THEN ${leaf()} END`,
      () => `CASE WHEN ${inner()} THEN ${inner()} ELSE ${inner()} END`,
      () => `(${condition(depth)})`,
    ])();
  }

  function condition(depth) {
    const inner = () => value(depth - 1 - below(2));
    const row = () => `(${inner()}, ${leaf()})`;
    const comparison = () => `${inner()} ${pick(COMPARISONS)} ${inner()}`;
    return pick([
      comparison,
      comparison,
      comparison,
      () => `${inner()} ${not()}BETWEEN ${inner()} AND ${inner()}`,
      () => `${inner()} ${not()}IN (${inner()}, ${leaf()}, ${leaf()})`,
      () => `${inner()} ${not()}IN (SELECT ${pick(COLUMNS)} FROM t WHERE id < 6)`,
      () => `${inner()} ${pick(COMPARISONS)} (SELECT ${pick(COLUMNS)} FROM t WHERE id = 2)`,
      () => `${inner()} ${not()}${pick(['LIKE', 'GLOB'])} ${pick(PATTERNS)}`,
      () => `${inner()} LIKE ${pick(PATTERNS)} ESCAPE ${pick(["'\\'", "'%'"])}`,
      () => `${row()} ${pick(COMPARISONS)} ${row()}`,
      () => `${inner()} ${pick(['IS TRUE', 'IS NOT FALSE', 'NOT NULL', 'ISNULL'])}`,
      () => `${not()}${inner()} ${pick(['AND', 'OR'])} ${comparison()}`,
    ])();
  }

  const storedRow = (id) => `(${id}, ${COLUMNS.map((name) => (below(8) === 0 ? 'NULL' : pick(STORED[name]))).join()})`;
  const rows = (count) => `INSERT INTO t VALUES ${Array.from({ length: count }, (_, i) => storedRow(i + 1)).join()}`;
  return { value, condition, rows };
}
