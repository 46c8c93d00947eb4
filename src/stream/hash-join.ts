import { sizeOf } from '../document/size.js';
import { parseTimestamp } from '../document/timestamp.js';
import type { Value } from '../document/value.js';
import { type HashKey, hashKey, hashKeyOfAll } from '../encoding/key.js';
import { compile, compilePredicate, type Predicate } from '../expression/compile.js';
import { eachRow, evaluateAll } from '../expression/context.js';
import type { Row, Term } from '../expression/term.js';
import type { Task } from '../runtime/task.js';
import type { Execution } from './execution.js';
import { BATCH_ROWS, describeTerms, drain, inBatches, type Operator, type RowStream } from './operator.js';
import { Partitions, type RowBuffer } from './row-buffer.js';

export interface HashJoinOptions {
  /** Streams past. */
  readonly probe: Operator;
  /** Is held in a hash table. */
  readonly build: Operator;
  readonly buildSlots: readonly number[];
  /** Pairs of terms that must be equal, one of each side. With none, every row meets every row. */
  readonly keys: readonly (readonly [probe: Term, build: Term])[];
  /** The whole condition. Equal hash keys only make a pair worth testing. */
  readonly conditions: readonly Term[];
  readonly keepsProbe: boolean;
  readonly keepsBuild: boolean;
}

/** `undefined` for a row with a NULL key, which matches nothing. */
type KeyMaker = (row: Row, execution: Execution) => HashKey | undefined;

/** A text equals the TIMESTAMP that it spells, so the two must hash alike. */
function asTime(value: Value): Value {
  return typeof value === 'string' ? (parseTimestamp(value) ?? value) : value;
}

function compileKey(terms: readonly Term[]): KeyMaker {
  const inputs = terms.map(compile);
  return (row, execution) => {
    if (inputs.length === 1) return hashKey(asTime(inputs[0](row, execution))) ?? undefined;
    const values = evaluateAll(inputs, row, execution);
    return values.includes(null) ? undefined : hashKeyOfAll(values.map(asTime));
  };
}

/** Rows of one key are chained through `next`, in the order in which they came. */
class HashTable {
  readonly rows: Row[] = [];
  readonly matched: boolean[] = [];
  /** The last row of a key. Its `next` is the first. */
  readonly last = new Map<HashKey | undefined, number>();
  readonly next: number[] = [];
  bytes = 0;

  add(key: HashKey | undefined, row: Row): void {
    const at = this.rows.push(row) - 1;
    const previous = this.last.get(key);
    this.next.push(previous === undefined ? at : this.next[previous]);
    if (previous !== undefined) this.next[previous] = at;
    if (key !== undefined) this.last.set(key, at);
    this.matched.push(false);
    this.bytes += sizeOf(row) + 64;
  }
}

/** If the build side outgrows memory, both sides are partitioned on disk and joined a part at a time. */
export class HashJoin implements Operator {
  private readonly probeKey: KeyMaker;
  private readonly buildKey: KeyMaker;
  private readonly test: Predicate;

  constructor(private readonly options: HashJoinOptions) {
    this.probeKey = compileKey(options.keys.map(([probe]) => probe));
    this.buildKey = compileKey(options.keys.map(([, build]) => build));
    this.test = compilePredicate(options.conditions);
  }

  *run(execution: Execution, seed: Row): RowStream {
    const { probe, build, keepsProbe } = this.options;
    const rows = build.run(execution, seed);
    let table = new HashTable();
    if (yield* this.fill(execution, table, rows)) {
      if (table.rows.length > 0 || keepsProbe)
        yield* this.probe(execution, table, probe.run(execution, seed), new Set(), true);
      return;
    }
    const [builds, probes] = [new Partitions(execution, 0), new Partitions(execution, 0)];
    yield* this.partition(execution, inBatches(execution, table.rows), this.buildKey, builds);
    table = new HashTable();
    yield* this.partition(execution, rows, this.buildKey, builds);
    yield* this.partition(execution, probe.run(execution, seed), this.probeKey, probes);
    for (const [i, part] of builds.parts.entries()) yield* this.joinPart(execution, part, probes.parts[i]);
  }

  /** Reads until the rows end, which it reports, or memory is full. */
  private *fill(execution: Execution, table: HashTable, rows: RowStream): Task<boolean> {
    const add = (row: Row): void => table.add(this.buildKey(row, execution), row);
    while (table.bytes <= execution.limits.workMemory) {
      const { done, value: batch } = rows.next();
      if (done) return true;
      if (batch instanceof Promise) yield batch;
      else yield* eachRow(execution, batch, add);
    }
    return false;
  }

  private partition(execution: Execution, rows: RowStream, keyOf: KeyMaker, into: Partitions): Task<void> {
    return drain(rows, (batch) => eachRow(execution, batch, (row) => into.add(keyOf(row, execution), row)));
  }

  /** A part that is still too large, as one very common key makes it, takes several passes. */
  private *joinPart(execution: Execution, builds: RowBuffer, probes: RowBuffer): RowStream {
    const rows = builds.stream();
    const matchedEarlier = new Set<number>();
    for (let lastPass = false; !lastPass; ) {
      const table = new HashTable();
      lastPass = yield* this.fill(execution, table, rows);
      yield* this.probe(execution, table, probes.stream(), matchedEarlier, lastPass);
    }
  }

  private *probe(
    execution: Execution,
    table: HashTable,
    rows: RowStream,
    matchedEarlier: Set<number>,
    lastPass: boolean,
  ): RowStream {
    const { keepsProbe, keepsBuild } = this.options;
    let passed = 0;
    for (const batch of rows) {
      if (batch instanceof Promise) {
        yield batch;
        continue;
      }
      const matched = batch.map(() => false);
      yield* this.match(execution, table, batch, matched);
      if (keepsProbe && !lastPass) matched.forEach((found, i) => void (found && matchedEarlier.add(passed + i)));
      const lonely =
        keepsProbe && lastPass ? batch.filter((_, i) => !matched[i] && !matchedEarlier.has(passed + i)) : [];
      if (lonely.length > 0) yield lonely;
      passed += batch.length;
    }
    if (keepsBuild)
      yield* inBatches(
        execution,
        table.rows.filter((_, i) => !table.matched[i]),
      );
  }

  private *match(execution: Execution, table: HashTable, batch: Row[], matched: boolean[]): RowStream {
    const lasts: (number | undefined)[] = [];
    yield* eachRow(execution, batch, (row) => void lasts.push(table.last.get(this.probeKey(row, execution))));
    const pairs = new Pairs(table, lasts);
    while (pairs.fill()) {
      const joined: Row[] = [];
      let at = 0;
      yield* eachRow(execution, pairs.probes, (probeAt) => {
        const buildAt = pairs.builds[at];
        const row = this.combine(batch[probeAt], table.rows[buildAt]);
        if (this.test(row, execution)) {
          joined.push(row);
          matched[probeAt] = true;
          table.matched[buildAt] = true;
        }
        at++;
      });
      if (joined.length > 0) yield joined;
      if (execution.pacer.due()) yield execution.pacer.pause();
    }
  }

  private combine(probe: Row, build: Row): Row {
    const { buildSlots } = this.options;
    const row = probe.slice();
    for (let i = 0; i < buildSlots.length; i++) row[buildSlots[i]] = build[buildSlots[i]];
    return row;
  }

  describe(): string {
    const { probe, build, keys, conditions, keepsProbe, keepsBuild } = this.options;
    const side = keepsProbe ? (keepsBuild ? 'Full' : 'Left') : keepsBuild ? 'Right' : '';
    const on = conditions.length === 0 ? '' : `, ${describeTerms(conditions, ' AND ')}`;
    return `${probe.describe()} | join.${side}${keys.length > 0 ? 'Hash' : 'Loop'}(${build.describe()}${on})`;
  }
}

/** The positions of probe and build rows whose keys are equal, a batch at a time. */
class Pairs {
  probes: number[] = [];
  builds: number[] = [];
  private probeAt = 0;
  private buildAt: number | undefined;

  constructor(
    private readonly table: HashTable,
    private readonly lasts: readonly (number | undefined)[],
  ) {}

  fill(): boolean {
    const { lasts, table } = this;
    this.probes = [];
    this.builds = [];
    while (this.probeAt < lasts.length && this.probes.length < BATCH_ROWS) {
      const last = lasts[this.probeAt];
      if (last !== undefined) {
        this.buildAt = table.next[this.buildAt ?? last];
        this.probes.push(this.probeAt);
        this.builds.push(this.buildAt);
        if (this.buildAt !== last) continue;
      }
      this.probeAt++;
      this.buildAt = undefined;
    }
    return this.probes.length > 0;
  }
}
