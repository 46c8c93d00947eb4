/** Sends statements and queries to a database or a transaction, and compares each answer with the model's. */
import assert from 'node:assert/strict';
import { predict } from './model.js';
import { wholeTable } from './queries.js';
import { difference } from './values.js';

export function requireSame(found, expected, same) {
  const problem = difference(found, expected, same);
  if (problem !== undefined) throw new Error(problem);
}

export const hasTables = (state) => Object.keys(state).length > 0;

/** Describes how the outcome of a statement differs from the prediction, or returns `undefined`. */
export function surprise(outcome, predicted) {
  if (outcome.code !== predicted.code)
    return `the statement ended with ${outcome.error?.stack ?? 'success'}, but the model has ${predicted.code ?? 'success'}`;
  if (predicted.changes !== undefined && outcome.changes !== predicted.changes)
    return `the statement changed ${outcome.changes} rows, but the model changed ${predicted.changes}`;
  return undefined;
}

export class Client {
  constructor(random, workload, record) {
    this.random = random;
    this.workload = workload;
    this.record = record;
  }

  /** Never rejects: the outcome has either `changes`, or an `error` and its `code`. */
  async send(handle, { kind, sql, parameters }) {
    this.record.note(sql, parameters);
    try {
      const { changes } = await handle.exec(sql, ...parameters);
      this.record.count(kind);
      return { changes };
    } catch (error) {
      this.record.note(`  ${error.code}`);
      this.record.count(`error ${error.code}`);
      return { error, code: error.code ?? 'an error without a code' };
    }
  }

  /** Runs a statement, and returns the model's next state. A failure of the disk is thrown to the caller. */
  async change(handle, state, statement) {
    const [outcome, predicted] = [await this.send(handle, statement), predict(state, statement)];
    if (outcome.code === 'IO') throw outcome.error;
    const problem = surprise(outcome, predicted);
    if (problem !== undefined) throw new Error(problem);
    return predicted.state;
  }

  async query(handle, state) {
    if (!hasTables(state)) return;
    const { kind, sql, parameters, expected, same } = this.workload.query(state);
    this.record.note(sql, parameters);
    requireSame(await handle.query(sql, ...parameters), expected, same);
    if (expected.length > 0) this.record.count(kind);
  }

  /**
   * Starts to read a table, and returns a function that reads the rest. The iterator must not see writes made in
   * between.
   */
  async startIterator(handle, state) {
    const { sql, expected } = wholeTable(this.workload.table(state));
    this.record.note(`open an iterator: ${sql}`);
    const iterator = handle.query(sql)[Symbol.asyncIterator]();
    const first = await iterator.next();
    return async () => {
      this.record.note(`finish the iterator: ${sql}`);
      const rows = [];
      for (let step = first; !step.done; step = await iterator.next()) rows.push(step.value);
      requireSame(rows, expected);
      this.record.count('iterators');
    };
  }

  /** Does random work in an open transaction, and returns the state that a commit would leave. */
  async transact(tx, start) {
    const { random, record } = this;
    const [savepoints, iterators] = [[], []];
    let state = start;
    const command = (sql, kind) => {
      record.note(sql);
      record.count(kind);
      return tx.exec(sql);
    };
    for (let left = 1 + random.below(9); left > 0; left--) {
      const action = random.pick(['change', 'change', 'change', 'change', 'query', 'savepoint', 'undo', 'iterate']);
      if (action === 'query') await this.query(tx, state);
      else if (action === 'savepoint') await command(`SAVEPOINT s${savepoints.push(state) - 1}`, 'savepoints');
      else if (action === 'iterate' && hasTables(state)) iterators.push(await this.startIterator(tx, state));
      else if (action === 'undo' && savepoints.length > 0) {
        const [at, releases] = [random.below(savepoints.length), random.chance(0.25)];
        if (releases) await command(`RELEASE s${at}`, 'savepoints released');
        else await command(`ROLLBACK TO s${at}`, 'savepoints rolled back');
        if (!releases) state = savepoints[at];
        savepoints.length = releases ? at : at + 1;
      } else state = await this.change(tx, state, this.workload.change(state));
    }
    for (const finish of iterators) await finish();
    return state;
  }

  async check(db) {
    this.record.note('check()');
    assert.deepEqual((await db.check()).problems, []);
    this.record.count('checks');
  }
}
