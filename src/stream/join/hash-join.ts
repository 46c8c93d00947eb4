import type { Value } from '../../document/value.js';
import { type HashKey, hashKey } from '../../encoding/key.js';
import { compile, compilePredicate, type Predicate } from '../../expression/compile.js';
import { eachRow, evaluateAll } from '../../expression/context.js';
import { describeTerms } from '../../expression/describe.js';
import { asTime, equalityKey } from '../../expression/row-values.js';
import type { Evaluator, Row, Term } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import type { Task } from '../../runtime/task.js';
import { isPromise } from '../../runtime/task.js';
import type { Execution } from '../execution.js';
import type { Operator, RowStream } from '../operator.js';
import { drain } from '../operator.js';
import { Partitions, type RowBuffer } from '../row-buffer.js';
import { JoinTable, Pairs } from './join-table.js';
import { HeldKeys, type KeyFilter } from './key-filter.js';

const JOIN_IN_PLACE = shortcut('hash join in place');
const MIXED_KEYS = shortcut('one number for the keys of a join');

export interface HashJoinOptions {
  /** The side that is streamed. */
  readonly probe: Operator;
  /** The side that is held in a hash table. */
  readonly build: Operator;
  readonly buildSlots: readonly number[];
  /** Pairs of terms that must be equal, one from each side. If there are none, every pair of rows is tested. */
  readonly keys: readonly (readonly [probe: Term, build: Term])[];
  /** The complete join condition. Equal hash keys do not prove a match, so pairs are tested against this. */
  readonly conditions: readonly Term[];
  readonly keepsProbe: boolean;
  readonly keepsBuild: boolean;
  /** Returns only the probe rows that have a match (SEMI) or have none (ANTI). The conditions must never wait. */
  readonly filters?: 'SEMI' | 'ANTI' | undefined;
  readonly keyFilter?: KeyFilter | undefined;
}

/** Returns a row's hash key, or `undefined` if the key contains a NULL and so matches nothing. */
type KeyMaker = (row: Row, execution: Execution) => HashKey | undefined;

export function compileKey(terms: readonly Term[]): KeyMaker {
  const inputs = terms.map(compile);
  return (row, execution) => {
    if (inputs.length === 1) return hashKey(asTime(inputs[0](row, execution))) ?? undefined;
    const values = evaluateAll(inputs, row, execution);
    return mixIntegers(values) ?? (values.includes(null) ? undefined : equalityKey(values));
  };
}

/** Hashes several small integers to one number, which avoids building a string. Different lists may collide. */
function mixIntegers(values: readonly Value[]): number | undefined {
  let mixed = 0;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (typeof value !== 'number' || (value | 0) !== value) return undefined;
    mixed = (Math.imul(mixed, 0x2c9277b5) + value) | 0;
  }
  return MIXED_KEYS.take() ? mixed : undefined;
}

/**
 * Loads the build side into a hash table, then looks up each probe row in it. If the build side does not fit in memory,
 * both sides are partitioned on disk by key, and each pair of partitions is joined separately.
 */
export class HashJoin implements Operator {
  private readonly probeKey: KeyMaker;
  private readonly buildKey: KeyMaker;
  private readonly heldKey: Evaluator | undefined;
  private readonly test: Predicate;
  /** The join's only condition is its only key, so rows whose keys are equal numbers match without a test. */
  private readonly keysSuffice: boolean;
  private readonly isInner: boolean;

  constructor(private readonly options: HashJoinOptions) {
    this.probeKey = compileKey(options.keys.map(([probe]) => probe));
    this.buildKey = compileKey(options.keys.map(([, build]) => build));
    this.keysSuffice = options.keys.length === 1 && options.conditions.length === 1;
    this.isInner = !options.keepsProbe && !options.keepsBuild && options.filters === undefined;
    this.heldKey = options.keyFilter && compile(options.keyFilter.held);
    this.test = compilePredicate(options.conditions);
  }

  *run(execution: Execution, seed: Row): RowStream {
    const { probe, build, keepsProbe } = this.options;
    const rows = build.run(execution, seed);
    let table = new JoinTable(this.options.buildSlots);
    const held = this.heldKey && new HeldKeys();
    const isInMemory = yield* this.fill(execution, table, rows, held);
    this.options.keyFilter?.set(execution, isInMemory ? held : undefined);
    if (isInMemory) {
      if (table.size > 0 && table.isUnique && this.isInner && JOIN_IN_PLACE.take())
        yield* this.probeInPlace(execution, table, probe.run(execution, seed));
      else if (table.size > 0 || keepsProbe || this.options.filters === 'ANTI')
        yield* this.probe(execution, table, probe.run(execution, seed), new Set(), true);
      if (this.options.keepsBuild) yield* table.unmatched(execution, seed);
      return;
    }
    const [builds, probes] = [new Partitions(execution, 0), new Partitions(execution, 0)];
    yield* this.partition(execution, table.unmatched(execution, seed), this.buildKey, builds);
    table = new JoinTable(this.options.buildSlots);
    yield* this.partition(execution, rows, this.buildKey, builds);
    yield* this.partition(execution, probe.run(execution, seed), this.probeKey, probes);
    for (const [i, part] of builds.parts.entries()) yield* this.joinPart(execution, seed, part, probes.parts[i]);
  }

  /** Loads rows into the table. Returns true if the rows ran out, and false if memory filled up first. */
  private *fill(execution: Execution, table: JoinTable, rows: RowStream, held?: HeldKeys): Task<boolean> {
    const add = (row: Row): void => {
      table.add(this.buildKey(row, execution), row);
      held?.add((this.heldKey as Evaluator)(row, execution));
    };
    while (table.bytes <= execution.limits.workMemory) {
      const { done, value: batch } = rows.next();
      if (done) return true;
      if (isPromise(batch)) yield batch;
      else yield* eachRow(execution, batch, add);
    }
    return false;
  }

  private partition(execution: Execution, rows: RowStream, keyOf: KeyMaker, into: Partitions): Task<void> {
    return drain(rows, (batch) => eachRow(execution, batch, (row) => into.add(keyOf(row, execution), row)));
  }

  /**
   * Joins one pair of partitions. If the build side is still too large, as with one very common key, it takes several
   * passes.
   */
  private *joinPart(execution: Execution, seed: Row, builds: RowBuffer, probes: RowBuffer): RowStream {
    const rows = builds.stream();
    const matchedEarlier = new Set<number>();
    for (let lastPass = false; !lastPass; ) {
      const table = new JoinTable(this.options.buildSlots);
      lastPass = yield* this.fill(execution, table, rows);
      yield* this.probe(execution, table, probes.stream(), matchedEarlier, lastPass);
      if (this.options.keepsBuild) yield* table.unmatched(execution, seed);
    }
  }

  private *probe(
    execution: Execution,
    table: JoinTable,
    rows: RowStream,
    matchedEarlier: Set<number>,
    lastPass: boolean,
  ): RowStream {
    const { filters } = this.options;
    const givesAlone = this.options.keepsProbe || filters !== undefined;
    let passed = 0;
    for (const batch of rows) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      const matched = batch.map(() => false);
      if (filters === undefined) yield* this.match(execution, table, batch, matched);
      else yield* this.findMatches(execution, table, batch, matched);
      if (givesAlone && !lastPass) matched.forEach((found, i) => void (found && matchedEarlier.add(passed + i)));
      const isGiven = (_: Row, i: number): boolean =>
        (matched[i] || matchedEarlier.has(passed + i)) === (filters === 'SEMI');
      const alone = givesAlone && lastPass ? batch.filter(isGiven) : [];
      if (alone.length > 0) yield alone;
      passed += batch.length;
    }
  }

  /** If a probe row has at most one match, it can be filled in to become the joined row, without a copy. */
  private *probeInPlace(execution: Execution, table: JoinTable, rows: RowStream): RowStream {
    for (const batch of rows) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      const keys: (HashKey | undefined)[] = [];
      yield* eachRow(execution, batch, (row) => void keys.push(this.probeKey(row, execution)));
      const candidates: Row[] = [];
      let needsTest = !this.keysSuffice;
      const found = keys.map((key) => table.find(key));
      table.touch(found);
      for (let i = 0; i < batch.length; i++) {
        const at = found[i];
        if (at === undefined) continue;
        candidates.push(table.fillIn(batch[i], at));
        needsTest ||= typeof keys[i] !== 'number';
      }
      const joined = needsTest ? [] : candidates;
      if (needsTest)
        yield* eachRow(execution, candidates, (row) => void (this.test(row, execution) && joined.push(row)));
      if (joined.length > 0) yield joined;
      if (execution.pacer.due()) yield execution.pacer.pause();
    }
  }

  /** Sets `matched` for each row of the batch, stopping at the row's first match. */
  private *findMatches(execution: Execution, table: JoinTable, batch: Row[], matched: boolean[]): Task<void> {
    let tests = 0;
    for (let i = 0; i < batch.length; i++) {
      const key = this.probeKey(batch[i], execution);
      const last = table.find(key);
      for (let at = last; at !== undefined && !matched[i]; at = at === last ? undefined : at) {
        at = table.next[at];
        matched[i] = (this.keysSuffice && typeof key === 'number') || this.test(table.combine(batch[i], at), execution);
        if (++tests % 1024 === 0 && execution.pacer.due()) yield execution.pacer.pause();
      }
    }
  }

  private *match(execution: Execution, table: JoinTable, batch: Row[], matched: boolean[]): RowStream {
    const keys: (HashKey | undefined)[] = [];
    yield* eachRow(execution, batch, (row) => void keys.push(this.probeKey(row, execution)));
    const lasts = keys.map((key) => table.find(key));
    table.touch(lasts);
    const pairs = new Pairs(table, lasts);
    while (pairs.fill()) {
      table.touch(pairs.builds);
      // Combining rows in a separate loop lets the CPU fetch many build rows from memory at once.
      const candidates = pairs.builds.map((buildAt, i) => table.combine(batch[pairs.probes[i]], buildAt));
      const joined: Row[] = [];
      let at = 0;
      yield* eachRow(execution, candidates, (row) => {
        const probeAt = pairs.probes[at];
        if ((this.keysSuffice && typeof keys[probeAt] === 'number') || this.test(row, execution)) {
          joined.push(row);
          matched[probeAt] = true;
          if (this.options.keepsBuild) table.matched.add(pairs.builds[at]);
        }
        at++;
      });
      if (joined.length > 0) yield joined;
      if (execution.pacer.due()) yield execution.pacer.pause();
    }
  }

  describe(): string {
    const { probe, build, keys, conditions, keepsProbe, keepsBuild, filters } = this.options;
    const outer = ['', 'Left', 'Right', 'Full'][Number(keepsProbe) + 2 * Number(keepsBuild)];
    const side = filters ? { SEMI: 'Semi', ANTI: 'Anti' }[filters] : outer;
    const on = conditions.length === 0 ? '' : `, ${describeTerms(conditions, ' AND ')}`;
    return `${probe.describe()} | join.${side}${keys.length > 0 ? 'Hash' : 'Loop'}(${build.describe()}${on})`;
  }
}
