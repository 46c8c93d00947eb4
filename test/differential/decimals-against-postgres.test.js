import { PGlite } from '@electric-sql/pglite';
import { Decimal } from 'genmai';
import { expect, onTestFinished, test } from 'vitest';
import { database, rounds, SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';

const OVERFLOW = '22003';
const FIELDS = { a: [6, 2], b: [15, 4], c: [18, 2], d: [38, 18], e: [5, -2] };

/** Normalises a number to its digits, because PostgreSQL keeps trailing zeros and Genmai does not. */
function digitsOf(value) {
  if (value === null || typeof value === 'boolean') return value;
  // A TEXT result starts with `=`. It is left as it is, so that its trailing zeros are compared too.
  return String(value).startsWith('=') ? value : String(new Decimal(value));
}

function generator({ pick, below, chance, oneOf }) {
  let parameters = [];
  const digits = (count) => Array.from({ length: count }, () => pick([0, 5, 9, below(10), below(10)])).join('');
  const numeral = (whole, places) => `${pick(['', '', '-'])}${BigInt(digits(whole) || 0)}.${digits(places) || 0}`;
  const short = () => numeral(below(3), 1 + below(3));
  const literal = () => `(${oneOf(short, short, () => numeral(below(20), below(20)))})`;
  const parameter = () => {
    const text = chance(0.5) ? short() : numeral(below(20), below(12));
    const isShort = text.length < 15 && !Number.isInteger(Number(text));
    parameters.push(isShort ? Number(text) : new Decimal(text.replace(/$/, '1')));
    return `@${parameters.length}`;
  };
  const field = () => pick(Object.keys(FIELDS));
  const sign = () => pick(['+', '-', '*']);
  /** An expression that reads no DECIMAL field. */
  const plain = () =>
    oneOf(
      literal,
      parameter,
      () => 'n',
      () => `(${literal()} ${sign()} ${oneOf(literal, parameter, () => 'n')})`,
    );
  const decimal = (depth = 2) => {
    if (depth === 0) return field();
    const inner = () => decimal(depth - 1);
    const other = () => oneOf(inner, plain);
    return oneOf(
      field,
      () => `(${inner()} ${sign()} ${other()})`,
      () => `(${other()} ${sign()} ${inner()})`,
      () => `(${other()} % nullif(${inner()}, 0))`,
      () => `${pick(['abs', 'floor', 'ceil', '-'])}(${inner()})`,
      () => `${pick(['round', 'trunc'])}(${inner()}, ${below(7) - 2})`,
      () => `${pick(['coalesce', 'greatest', 'least'])}(${inner()}, ${other()})`,
      () => `CASE WHEN ${inner()} > ${other()} THEN ${other()} ELSE ${inner()} END`,
      () => `CAST(${other()} AS DECIMAL(${pick([12, 90])}, ${below(6)}))`,
    );
  };
  const fitting = ([precision, scale]) =>
    chance(0.1) ? 'NULL' : numeral(below(precision - scale), Math.max(0, scale + below(3) - 1));
  const rows = Array.from({ length: 12 }, (_, i) => `(${i}, ${below(9) - 2}, ${Object.values(FIELDS).map(fitting)})`);
  const each = (expression) => `SELECT ${expression} FROM t ORDER BY id`;
  const comparison = () => pick(['<', '<=', '=', '!=', '>']);
  const makers = [
    () => each(decimal()),
    () => each(decimal(3)),
    () => `SELECT id FROM t WHERE ${decimal(below(2))} ${comparison()} ${oneOf(plain, decimal)} ORDER BY id`,
    () => `SELECT ${pick(['sum', 'min', 'max'])}(${pick(['', 'DISTINCT '])}${decimal()}) FROM t GROUP BY n ORDER BY n`,
    () => each(`sum(${decimal(1)}) OVER (ORDER BY id ROWS BETWEEN 2 PRECEDING AND 1 FOLLOWING)`),
    () => each(`count(*) OVER (ORDER BY ${field()} RANGE ${short().replace('-', '')} PRECEDING)`),
    () => each(`'=' || (${field()} ${sign()} ${oneOf(field, () => 'n')}), CAST(a AS INTEGER)`),
    () => `SELECT x * 3 FROM (SELECT ${decimal(1)} AS x FROM t UNION SELECT ${literal()}) AS u ORDER BY 1 NULLS FIRST`,
    () => `UPDATE t SET ${field()} = ${oneOf(plain, () => decimal(1))} WHERE id = ${below(12)} RETURNING a, b, c, d, e`,
  ];
  const columns = Object.entries(FIELDS).map(([name, size]) => `${name} NUMERIC(${size})`);
  return {
    schema: `CREATE TABLE t (id INT, n INT, ${columns}); CREATE INDEX ON t (a); CREATE INDEX ON t (d DESC); INSERT INTO t VALUES ${rows}`,
    statement(i) {
      parameters = [];
      return { text: makers[i % makers.length](), parameters };
    },
  };
}

async function bothWith(schema) {
  const [theirs, ours] = [await PGlite.create(), await database()];
  onTestFinished(() => theirs.close());
  await theirs.exec(schema);
  await ours.exec(schema);
  const digitsIn = (rows) => rows.map((row) => row.map(digitsOf));
  return {
    theirs: (text, values = []) =>
      theirs.query(text, values, { rowMode: 'array' }).then(
        ({ rows }) => digitsIn(rows),
        (error) => (error.code === OVERFLOW ? 'overflow' : error.message),
      ),
    ours: (text, values = []) =>
      ours
        .query(text, ...values)
        .scan()
        .then(digitsIn, (error) => (error.code === 'TYPE' && /does not fit/.test(error.message) ? 'overflow' : error)),
  };
}

/** Returns SQL that makes PostgreSQL follow Genmai's rule for division, by rounding a much more precise quotient. */
function quotient(dividend, divisor, scale) {
  const long = `(round(${dividend}, 200) / nullif(${divisor}, 0))`;
  const wholeDigits = `length(trunc(abs(${long}) * 1e100)::text) - 100`;
  return `round(${long}, greatest(15 - (${wholeDigits}), ${Math.max(scale, 0) + 4}))`;
}

test('decimals give what PostgreSQL gives, and quotients follow the stated rule', async () => {
  const generate = generator(seeded(SEED));
  const { theirs, ours } = await bothWith(generate.schema);
  const reached = { answered: 0, overflow: 0, long: 0 };
  const count = rounds('QUERIES', 600);
  for (let i = 0; i < count; i++) {
    const { text, parameters } = generate.statement(i);
    const wanted = await theirs(text.replace(/@(\d+)/g, '$$$1::numeric'), parameters.map(String));
    expect(await ours(text.replaceAll('@', '$'), parameters), `${text} with ${parameters.join(' ')}`).toEqual(wanted);
    reached[wanted === 'overflow' ? wanted : 'answered']++;
    if (/\d{17}/.test(String(wanted))) reached.long++;
  }
  expect(reached.answered).toBeGreaterThan(count / 2);
  expect(Math.min(reached.overflow, reached.long)).toBeGreaterThan(0);

  for (const [x, [, xScale]] of Object.entries(FIELDS)) {
    const mean = quotient(`sum(${x})`, `count(${x})`, xScale);
    expect(await ours(`SELECT avg(${x}) FROM t`)).toEqual(await theirs(`SELECT ${mean} FROM t`));
    for (const [y, [, yScale]] of Object.entries(FIELDS))
      expect(await ours(`SELECT ${x} / ${y} FROM t ORDER BY id`), `${x} / ${y}`).toEqual(
        await theirs(`SELECT ${quotient(x, y, Math.max(xScale, yScale))} FROM t ORDER BY id`),
      );
  }
});
