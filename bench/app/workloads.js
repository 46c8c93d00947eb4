/**
 * Puts reads, Drizzle queries and writes into one form. `onSqlite` and `onGenmai` take a database, and return a function
 * that runs a list of inputs and returns their answers. A workload without a `count` only reads.
 */
import { DRIZZLE_QUERIES, drizzleOnGenmai, drizzleOnSqlite } from './drizzle.js';
import { READS } from './reads.js';
import { user } from './tables.js';
import { WRITES } from './writes.js';

const oneByOne = (run) => async (inputs) => {
  const answers = [];
  for (const input of inputs) answers.push(await run(input));
  return answers;
};

function read([name, [sql, draw = () => []]]) {
  const isOrdered = /ORDER BY[^)]*$/.test(sql);
  return {
    name,
    sql,
    draw: () => draw(),
    normalize: (rows) => (isOrdered ? rows : rows.map((row) => JSON.stringify(row)).sort()),
    onSqlite(sqlite) {
      const statement = sqlite.prepare(sql).raw();
      return (inputs) => inputs.map((input) => statement.all(input));
    },
    onGenmai(genmai) {
      const statement = genmai.prepare(sql);
      return oneByOne((input) => statement.query(...input).scan());
    },
  };
}

function drizzleQuery([name, query]) {
  const on = (db) => oneByOne((id) => query(db, id));
  return {
    name,
    draw: user,
    onSqlite: (sqlite) => on(drizzleOnSqlite(sqlite)),
    onGenmai: (genmai) => on(drizzleOnGenmai(genmai)),
  };
}

function write([name, { steps, fresh, ...rest }]) {
  return {
    name,
    ...rest,
    onSqlite(sqlite) {
      const statements = new Map();
      const transaction = sqlite.transaction((input) => {
        const [answers, running] = [[], steps(input)];
        for (let step = running.next(); !step.done; step = running.next(answers.at(-1))) {
          const [sql, ...parameters] = step.value;
          const statement = statements.get(sql) ?? sqlite.prepare(sql);
          if (!fresh) statements.set(sql, statement);
          if (!statement.reader) statement.run(parameters);
          answers.push(statement.reader ? statement.raw().all(parameters) : []);
        }
        return answers;
      });
      return (inputs) => inputs.map((input) => transaction(input));
    },
    onGenmai: (genmai) =>
      oneByOne((input) =>
        genmai.update(async (tx) => {
          const [answers, running] = [[], steps(input)];
          for (let step = running.next(); !step.done; step = running.next(answers.at(-1)))
            answers.push(await tx.query(...step.value).scan());
          return answers;
        }),
      ),
  };
}

export const WORKLOADS = [
  ...Object.entries(READS).map(read),
  ...Object.entries(DRIZZLE_QUERIES).map(drizzleQuery),
  ...Object.entries(WRITES).map(write),
];
