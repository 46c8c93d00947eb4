import { PGlite } from '@electric-sql/pglite';
import { expect, onTestFinished, test } from 'vitest';
import { database, rounds, SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';

const NUMERIC = 1700;

/** Moments at which the clocks changed. In São Paulo midnight was skipped, and in Havana it came twice. */
const CHANGES = [
  ['America/New_York', '2024-03-10T07:00Z'],
  ['America/New_York', '2024-11-03T06:00Z'],
  ['Europe/London', '2024-03-31T01:00Z'],
  ['Australia/Lord_Howe', '2024-04-06T15:00Z'],
  ['Australia/Lord_Howe', '2024-10-05T15:30Z'],
  ['America/Sao_Paulo', '2017-10-15T03:00Z'],
  ['America/Havana', '2023-11-05T05:00Z'],
  ['Asia/Kathmandu', '2024-01-31T18:15Z'],
];
const UNITS = ['minute', 'hour', 'hour', 'day', 'day', 'week', 'month', 'quarter', 'year'];
const STEPS = ['1 day', '7 hours', '1 month', '1 month 2 days', '1 year', '90 minutes'];
const LENGTHS = ['1 hour', '-30 minutes', '1 day', '0 seconds', '1 month', '36 hours'];

function generator({ pick, below, oneOf }) {
  const near = (moment, hours) =>
    new Date(Date.parse(moment) + (below(8 * hours) - 4 * hours) * 900_000 + below(2) * 1500);
  const literal = (date) => `CAST('${date.toISOString()}' AS TIMESTAMPTZ)`;
  const time = (hours) => literal(near('2024-01-31T00:00Z', hours));
  const interval = () => `INTERVAL '${pick(LENGTHS)}'`;
  const distance = () => pick(['b - a', 'a - c', `${time(50)} - a`, `b - ${time(50)}`]);
  const scaled = () => oneOf(distance, () => pick([`(${distance()}) * 2`, `${distance()} + INTERVAL '1 hour'`]));
  const sign = () => pick(['<', '<=', '=', '!=', '>']);
  const each = (expression) => `SELECT ${expression} FROM t ORDER BY id`;
  const rows = Array.from({ length: 8 }, (_, i) => `(${i}, ${time(50)}, ${i === 3 ? 'NULL' : time(50)}, ${time(900)})`);
  const makers = [
    () => {
      const [zone, moment] = pick(CHANGES);
      return `SELECT ${UNITS.map((unit) => `date_trunc('${unit}', ${literal(near(moment, pick([1, 2, 30])))}, '${zone}')`)}`;
    },
    () => {
      const step = pick(STEPS);
      const hours = /month|year/.test(step) ? 9000 : 50;
      return `SELECT x FROM generate_series(${time(20)}, ${time(hours)}, ${pick(['', '-'])}INTERVAL '${step}') AS x`;
    },
    () => each(`extract(epoch FROM ${scaled()})`),
    () => each(`extract(${pick(['day', 'hour', 'minute', 'second'])} FROM ${distance()})`),
    () => each(`${scaled()} ${sign()} ${oneOf(interval, distance, () => `'${pick(LENGTHS)}'`)}`),
    () => each(`${distance()} BETWEEN ${interval()} AND ${interval()}`),
    () => each(pick([`c + (${scaled()})`, `c - (${distance()})`, `${distance()} + c`])),
    () => `SELECT extract(epoch FROM ${pick(['sum', 'min', 'max'])}(${distance()})) FROM t`,
    () => `SELECT avg(${distance()}) ${sign()} ${interval()}, extract(epoch FROM max(c) - min(a)) FROM t`,
    () => each('extract(epoch FROM a - lag(a) OVER (ORDER BY id))'),
  ];
  return {
    schema: `CREATE TABLE t (id INT, a TIMESTAMPTZ, b TIMESTAMPTZ, c TIMESTAMPTZ); INSERT INTO t VALUES ${rows}`,
    query: (i) => makers[i % makers.length](),
  };
}

test('series of times, distances and date_trunc in a zone give what PostgreSQL gives', async () => {
  const [theirs, ours] = [await PGlite.create({ parsers: { [NUMERIC]: Number } }), await database()];
  onTestFinished(() => theirs.close());
  const generate = generator(seeded(SEED));
  await theirs.exec(`SET TIME ZONE 'UTC'; ${generate.schema}`);
  await ours.exec(generate.schema);
  const count = rounds('QUERIES', 200);
  let answered = 0;
  for (let i = 0; i < count; i++) {
    const query = generate.query(i);
    const { rows } = await theirs.query(query, [], { rowMode: 'array' });
    expect(await ours.query(query).scan().catch(String), query).toEqual(rows);
    if (rows.length > 0) answered++;
  }
  expect(answered).toBeGreaterThan(count * 0.9);
});
