/**
 * One run of the simulation. It drives a real database on a simulated disk (disk.js) and a simple in-memory model
 * (model.js) with the same random workload, and checks that they agree.
 *
 *     workload --+--> database --> disk, which may fail a flush or lose power
 *                |       | compare
 *                +-->  model
 *
 * A run has STEPS steps. Each step is a method of `Simulation`, picked by STEP_WEIGHTS. Without faults, the model
 * predicts exactly one outcome and one next state.
 *
 * A fault makes several states legal. Suppose that commits A and B were acknowledged, only A was flushed, and the power
 * is cut during C:
 *
 *     A (flushed) --> B (acknowledged) --> C (in flight)
 *
 * The database may reopen in the state after A, B or C, but never with part of a commit, or with C and without B. With
 * `sync`, acknowledging B flushes it, so only B and C are legal. `#conclude` and `#recover` list the legal states,
 * `#stateWith` finds the one that the database is in, and the run continues from there.
 *
 * The seed decides everything, so a failure can be replayed (run-seed.js).
 */
import assert from 'node:assert/strict';
import { open } from 'genmai';
import { keyOf } from '../support/encrypted.js';
import { Client, hasTables, requireSame, surprise } from './client.js';
import { contentsOf, readContents } from './contents.js';
import { decimalOf, isDecimal } from './decimals.js';
import { Disk } from './disk.js';
import { predict, rowsOf, typeOf } from './model.js';
import { reshape } from './row-changes.js';
import { drawMix, drawOptions } from './settings.js';
import { StoredData } from './stored-rows.js';
import { compare, difference, identical, kindOf, show } from './values.js';
import { Workload } from './workload.js';

const STEPS = 25;
const STEP_WEIGHTS = {
  statement: 12,
  transaction: 6,
  reshapeBlocks: 4,
  stagedSchemaChange: 2,
  concurrentWriters: 3,
  queries: 6,
  openReader: 2,
  finishReader: 1,
  idle: 1,
  compact: 1,
  reopen: 1,
  cutPower: 1,
  verify: 1,
};

const sameContents = (a, b) => a === b || identical(contentsOf(a), contentsOf(b));
const turn = () => new Promise(setImmediate);

export class Simulation {
  /** The committed state of the model. */
  state = {};
  /** The states that a power cut could go back to, each with the disk's version when its commit was acknowledged. */
  history = [{ state: this.state, version: 0 }];
  /** For each open snapshot or iterator, the function that reads it and ends it. */
  readers = [];
  /**
   * The numbers of the keys that may open an encrypted database. If a fault interrupts a key change, either key may be
   * the right one.
   */
  keys = [0];

  constructor(random, diskRandom, settings, record) {
    Object.assign(this, { random, settings, record });
    this.disk = new Disk(diskRandom, settings, record);
    this.workload = new Workload(random, settings);
    this.client = new Client(random, this.workload, record);
  }

  async run() {
    const nextStep = drawMix(this.random, { ...STEP_WEIGHTS, ...(this.settings.encrypted && { changeKey: 3 }) });
    await this.#open();
    for (let i = 0; i < STEPS; i++) {
      const step = hasTables(this.state) ? nextStep() : 'statement';
      this.record.note(`step ${i}: ${step}`);
      await this[step]();
    }
    await this.reopen();
    await this.#close();
  }

  async statement() {
    const statement = this.workload.change(this.state);
    this.#planFault();
    const outcome = await this.client.send(this.db, statement);
    await this.#conclude([{ statement, outcome }]);
  }

  /**
   * With a small `transactionSize`, a new table or index is written in several commits, and a fault may interrupt any
   * of them.
   */
  async stagedSchemaChange() {
    await this.#close();
    await this.#open({ transactionSize: 3000 });
    const [{ version }, statement] = [this.disk, this.workload.schemaChange(this.state)];
    this.#planFault();
    const outcome = await this.client.send(this.db, statement);
    // A single row may exceed that limit. The statement must then have changed nothing.
    await this.#conclude(outcome.code === 'LIMIT' ? [] : [{ statement, outcome }]);
    if (this.disk.version > version + 2) this.record.count('changes of schema in several commits');
    await this.#close();
    await this.#open();
  }

  transaction() {
    return this.#inTransaction((tx) => this.client.transact(tx, this.state));
  }

  reshapeBlocks() {
    const table = this.workload.table(this.state);
    const stored = this.#stored();
    const { leaves } = stored.read(stored.tables()[table.name].space);
    const blocks = leaves.map((rows) => rows.map(({ id }) => (isDecimal(id) ? decimalOf(id) : id)));
    if (blocks.length < 3) return this.statement();
    return this.#inTransaction(async (tx) => {
      let { state } = this;
      for (const statement of reshape(this.workload, table, blocks, this.options.blockSize))
        state = await this.client.change(tx, state, { kind: 'reshape', ...statement });
      return state;
    });
  }

  /** `work` returns the state that a commit would leave. */
  async #inTransaction(work) {
    const { random, record } = this;
    const commits = random.chance(0.85);
    let [tx, next] = [undefined, this.state];
    this.#planFault();
    try {
      tx = await this.db.begin();
      const state = await work(tx);
      record.note(commits ? 'COMMIT' : 'ROLLBACK');
      record.count(commits ? 'commits' : 'rollbacks');
      if (commits) next = state;
      await (commits ? tx.commit() : tx.rollback());
    } catch (error) {
      if (error.code !== 'IO') throw error;
      await tx?.rollback();
      return this.#conclude([{ statement: { apply: () => ({ state: next }) }, outcome: { error, code: 'IO' } }]);
    }
    await this.#conclude([{ statement: { apply: () => ({ state: next }) }, outcome: {} }]);
  }

  /**
   * Starts several writers at once. They commit in order of arrival and share flushes. A concurrent reader must see a
   * prefix of their writes that includes every acknowledged write.
   */
  async concurrentWriters() {
    const { random, client, db } = this;
    const mayFail = this.#planFault();
    const [states, sent] = [[this.state], []];
    let [acknowledged, reading] = [0, undefined];
    for (let left = 2 + random.below(6); left > 0; left--) {
      // A schema change that fails would invalidate the statements after it, so only change rows if a fault is planned.
      const statement = mayFail ? this.workload.rowChange(this.state) : this.workload.change(states.at(-1));
      const position = states.push(predict(states.at(-1), statement).state) - 1;
      const acknowledge = (outcome) => {
        if (outcome.changes > 0) acknowledged = Math.max(acknowledged, position);
        return { statement, outcome };
      };
      sent.push(client.send(db, statement).then(acknowledge));
      while (random.chance(0.3)) await turn();
      if (!mayFail && random.chance(0.2))
        reading ??= Promise.all([acknowledged, db.view(readContents).catch((error) => error)]);
    }
    const writes = await Promise.all(sent);
    if (reading !== undefined) {
      const [least, contents] = await reading;
      if (contents instanceof Error) throw contents;
      this.#stateWith(contents, states.slice(least));
      this.record.count('reads among writers');
    }
    await this.#conclude(writes);
  }

  async queries() {
    for (let i = 0; i < 3; i++) await this.client.query(this.db, this.state);
  }

  async openReader() {
    const { client, state } = this;
    if (this.random.chance(0.5)) return this.readers.push(await client.startIterator(this.db, state));
    const tx = await this.db.begin(false);
    await client.query(tx, state);
    this.readers.push(async () => {
      this.record.note('read an old snapshot');
      await client.query(tx, state);
      requireSame(await readContents(tx), contentsOf(state));
      await tx.rollback();
      if (state !== this.state) this.record.count('old snapshots');
    });
  }

  async finishReader() {
    await this.readers.shift()?.();
  }

  /** Gives the housekeeper time to work, possibly with a fault. */
  async idle() {
    this.#planFault();
    for (let i = 0; i < 8; i++) await turn();
    await this.#conclude([]);
  }

  async compact() {
    const mayFail = this.#planFault();
    await this.db.compact().catch((error) => {
      if (error.code !== 'IO' || this.disk.struck === undefined) throw error;
    });
    if (!mayFail) assert.deepEqual(this.#stored().strayData(), [], 'compact() left the data of something dropped');
    this.record.count('compactions');
    await this.#conclude([]);
  }

  /** Once a change has succeeded, the new key must open the database, even after a power cut without `sync`. */
  async changeKey() {
    const next = Math.max(...this.keys) + 1;
    this.record.note(`change to key ${next}`);
    this.#planFault();
    try {
      await this.db.changePassphrase(keyOf(next));
      this.keys = [next];
      this.record.count('keys changed');
    } catch (error) {
      if (error.code !== 'IO' || this.disk.struck === undefined) throw error;
      this.keys.push(next);
      this.record.count('key changes with a fault');
    }
    await this.#conclude([]);
  }

  async reopen() {
    await this.#close();
    await this.#open();
    await this.verify();
    this.record.count('reopenings');
  }

  async cutPower() {
    while (this.readers.length > 0) await this.finishReader();
    this.disk.struck = { kind: 'power cut' };
    await this.#conclude([]);
  }

  async verify() {
    requireSame(await readContents(this.db), contentsOf(this.state));
    await this.client.check(this.db);
    this.#verifyStoredRows();
  }

  #stored() {
    return new StoredData(this.disk.plainData, this.settings.codec);
  }

  #verifyStoredRows() {
    const { record } = this;
    record.note('read the disk with plain msgpackr');
    const stored = this.#stored();
    for (const [name, { space }] of Object.entries(stored.tables())) {
      const { leaves, height, shapes } = stored.read(space);
      const rows = leaves.flat();
      const table = this.state[name];
      // The format does not promise that ALTER TABLE rewrites rows, so only the fields that it never alters are compared.
      const comparable = (row) => (table.altered ? [row.id, row.n] : row);
      requireSame(rows.sort((a, b) => compare(a.id, b.id)).map(comparable), rowsOf(table).map(comparable));
      if (!table.altered) record.count('rows read with plain msgpackr', rows.length);
      this.#countKinds(table);
      if (height > 1) record.count('trees of three levels or more');
      if (shapes >= 32) record.count('tables out of shared shapes');
    }
  }

  #countKinds(table) {
    const indexed = table.indexes.flatMap(({ fields }) => fields);
    for (const [name, value] of rowsOf(table).flatMap(Object.entries)) {
      if (!isDecimal(value) && kindOf(value) !== 'VECTOR') continue;
      const kind = isDecimal(value) ? 'long decimals' : 'vectors';
      this.record.count(`${kind} in ${name === 'id' ? 'primary keys' : `${typeOf(table, name)} fields`}`);
      if (indexed.includes(name)) this.record.count(`${kind} in indexes`);
    }
  }

  async #open(limits) {
    const options = drawOptions(this.random, this.settings, limits);
    this.record.note(`open with ${show(options)}`);
    if (options.cacheSize === 0) this.record.count('openings with no cache');
    this.options = options;
    this.db = await (this.settings.encrypted ? this.#unlock(options) : open(this.disk.engine(), options));
  }

  async #unlock(options) {
    this.record.count('encrypted openings');
    for (const key of this.keys) {
      try {
        return await open(this.disk.engine(), { ...options, encryption: keyOf(key) });
      } catch (error) {
        if (error.code !== 'PASSPHRASE') throw error;
      }
    }
    throw new Error(`none of the keys ${this.keys} opens the database`);
  }

  async #close() {
    while (this.readers.length > 0) await this.finishReader();
    await this.db.close();
    assert.equal(this.disk.snapshots, 0, 'close() left snapshots of the engine open');
  }

  /** Randomly plans a fault for one of the next commits. Returns whether it did. */
  #planFault() {
    const { random, disk } = this;
    if (!random.chance(this.settings.faultRate)) return false;
    const kind = random.pick(['failed flush', 'failed flush', 'power cut']);
    disk.planned = { kind, after: random.pick([0, 0, 0, 1, 2]), lands: random.chance(0.5) };
    return true;
  }

  /** Ends a step that wrote: checks the outcomes of its writes, and brings the model to the state that they left. */
  async #conclude(writes) {
    const { disk } = this;
    const fault = disk.struck;
    disk.planned = undefined;
    const failed = writes.filter(({ outcome }) => outcome.code === 'IO');
    if (fault === undefined && failed.length > 0) throw failed[0].outcome.error;
    // Only the first few failed writes were in the commit that failed, and only they can be on the disk. Try each
    // prefix.
    const landings = fault?.lands ? failed.length + 1 : 1;
    const replays = Array.from({ length: landings }, (_, count) => this.#replay(writes, failed.slice(0, count)));
    const possible = replays.filter(({ problem }) => problem === undefined);
    if (possible.length === 0) throw new Error(replays[0].problem);

    if (fault?.kind === 'power cut') return this.#recover(possible);
    disk.struck = undefined;
    let [{ states }] = possible;
    if (fault !== undefined) {
      const ends = possible.map((replay) => replay.states.at(-1));
      this.state = this.#stateWith(await readContents(this.db), ends);
      states = possible.flatMap((replay) => replay.states);
    } else this.state = states.at(-1);
    // With `sync`, an acknowledged write means that all earlier commits are flushed too. A failed flush guarantees
    // nothing.
    const flushed = possible[0].acknowledged > 0 && failed.length === 0;
    if (this.settings.sync && flushed) this.history = [];
    else this.history.push(...states.map((state) => ({ state, version: Infinity })));
    this.history.push({ state: this.state, version: disk.version });
  }

  /** Runs writes on the model. A write that failed with IO is skipped unless it is in `landed`. */
  #replay(writes, landed) {
    const states = [this.state];
    let acknowledged = 0;
    for (const write of writes) {
      const hasFailed = write.outcome.code === 'IO';
      if (hasFailed && !landed.includes(write)) continue;
      const predicted = predict(states.at(-1), write.statement);
      const problem = hasFailed ? undefined : surprise(write.outcome, predicted);
      if (problem !== undefined) return { problem: `${write.statement.sql}: ${problem}` };
      // A write that changes nothing does not commit, so its success does not prove that anything was flushed.
      const wrote = !hasFailed && (predicted.changes > 0 || !sameContents(predicted.state, states.at(-1)));
      states.push(predicted.state);
      if (wrote) acknowledged = states.length - 1;
    }
    return { states, acknowledged };
  }

  async #recover(replays) {
    const { disk, history } = this;
    this.readers = [];
    await this.db.close().catch(() => {});
    disk.restart();
    const lastKept = history.findLastIndex(({ version }) => version <= disk.version);
    const older = history.slice(Math.max(lastKept, 0)).map(({ state }) => state);
    const allowed = replays.flatMap(({ states, acknowledged }) =>
      this.settings.sync && acknowledged > 0 ? states.slice(acknowledged) : [...older, ...states],
    );
    await this.#open();
    const before = this.state;
    this.state = this.#stateWith(await readContents(this.db), allowed);
    this.history = [{ state: this.state, version: disk.version }];
    this.record.count('power cuts');
    if (this.state !== before && older.includes(this.state)) this.record.count('power cuts that lost writes');
    await this.client.check(this.db);
    this.#verifyStoredRows();
  }

  /** The newest of the allowed states that has these contents. */
  #stateWith(contents, allowed) {
    const state = allowed.findLast((each) => identical(contents, contentsOf(each)));
    if (state !== undefined) return state;
    const problem = difference(contents, contentsOf(allowed.at(-1)));
    throw new Error(`the database is in none of the ${allowed.length} allowed states. Against the newest, ${problem}`);
  }
}
