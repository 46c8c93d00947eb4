/**
 * Measures the data during planning. No statistics are stored, so users never need to run ANALYZE. Row counts come from
 * each table's counters, the size of a key range from two descents of its tree, and the rest from a sample of rows.
 *
 * Planning is synchronous. A reading that has to wait returns `undefined` and continues in the background, while the
 * planner uses a guess. Once all pending readings have finished, the statement is planned again.
 */

import type { Table } from '../../catalog/table.js';
import type { Value } from '../../document/value.js';
import { type HashKey, hashKey } from '../../encoding/key.js';
import { compile, compilePredicate } from '../../expression/compile.js';
import { NO_ROW, type Row } from '../../expression/context.js';
import { pathsRead, someTerm, type Term } from '../../expression/term.js';
import { valuesOf } from '../../indexes/bound.js';
import type { Index, KeyRange, OrderedSearch, TypedPart } from '../../indexes/index.js';
import { GenmaiError } from '../../runtime/errors.js';
import { type Awaitable, allOf, andThen, isPromise, run } from '../../runtime/task.js';
import { estimateRange } from '../../storage/survey.js';
import type { Execution } from '../../stream/execution.js';
import { readCounters } from '../../table/counters.js';
import { type KeyCounts, keyCountsOf, sampleOf } from './samples.js';

/** An estimate that a plan depends on, with a way to measure it again for other parameters or newer data. */
export interface Probe {
  readonly value: number;
  /** Differences smaller than this do not matter to a plan. */
  readonly slack: number;
  /** Roughly how long `measure` takes, in microseconds. */
  readonly cost: number;
  readonly hasParameters: boolean;
  measure(execution: Execution): Awaitable<number | undefined>;
}

/** The readings taken for one statement. They are kept across its rounds of planning. */
export type Readings = Map<string, unknown>;

const UNKNOWN_ROWS = 1000;
/** If a search has more ranges than this, only this many are counted and the total is extrapolated. */
const RANGES_COUNTED = 6;

let distort = (estimate: number): number => estimate;

/** For tests: passes every estimate through a function, so that tiny tables can get the plans of large ones. */
export function distortEstimates(change: (estimate: number) => number = (estimate) => estimate): void {
  distort = change;
}

const hasParameter = (term: Term): boolean => someTerm(term, (part) => part.kind === 'parameter');

export class Statistics {
  /** The readings that have not finished yet. */
  readonly pending: Promise<unknown>[] = [];
  readonly sizes = new Map<Table, number>();
  readonly probes: Probe[] = [];
  /** Whether the planner had more than one plan to choose from. If not, a change in the data is no reason to replan. */
  hadChoice = false;
  /** Whether another value of a parameter could well select far more or far fewer rows. */
  isSensitive = false;
  private readonly known = new Map<unknown, number | undefined>();
  private readonly termNumbers = new Map<Term, number>();

  constructor(
    private readonly execution: Execution,
    private readonly readings: Readings,
  ) {}

  get workMemory(): number {
    return this.execution.limits.workMemory;
  }

  rowCount(table: Table): number {
    return this.once(table, () => {
      const rows = this.read(`rows ${table.space}`, () => rowCountOf(this.execution, table)) ?? UNKNOWN_ROWS;
      this.sizes.set(table, rows);
      return distort(rows);
    }) as number;
  }

  /** Counts the entries that a search reads. Its bounds must not depend on any row. */
  entriesIn(table: Table, search: OrderedSearch): number | undefined {
    return this.once(`entries ${search.index.space} ${this.nameOf(search.used)}`, () => {
      const { index, bounds } = search;
      const {
        ranges: rangesOf,
        isLookup,
        skipsFirst,
      } = search.compile() as NonNullable<ReturnType<typeof search.compile>>;
      const ranges = skipsFirst ? undefined : orUndefined(() => rangesOf(NO_ROW, this.execution));
      if (ranges === undefined) return undefined;
      const name = `ranges ${ranges.length} ${spread(ranges).map(({ start, end }) => `${start}\x80${end}`)}`;
      const value = this.read(name, () => countRanges(this.execution, index, ranges));
      if (value === undefined) return undefined;
      const hasParameters = bounds.flatMap(valuesOf).some(hasParameter);
      this.probes.push({
        value,
        slack: 24,
        cost: 3 * Math.min(ranges.length, RANGES_COUNTED) + ranges.length / 2,
        hasParameters,
        measure: (execution) => orUndefined(() => countRanges(execution, index, rangesOf(NO_ROW, execution))),
      });
      if (hasParameters && !search.unique) {
        const isByValue = isLookup || ranges.every((range) => range.point);
        const largest = isByValue
          ? this.keyCounts(table, index, search.parts.slice(0, bounds.length))?.largest
          : undefined;
        this.isSensitive ||= !isByValue || (largest ?? 0) > 200 + this.rowCount(table) / 100;
      }
      return distort(value);
    });
  }

  /** Estimates how many entries of an index share the same values in its leading `parts`. */
  keyCounts(table: Table, index: Index, parts: readonly TypedPart[]): KeyCounts | undefined {
    const rows = this.sizeOf(table);
    return this.read(`keys ${index.space} ${parts.length}`, () =>
      keyCountsOf(this.execution, table, rows, index, parts),
    );
  }

  /**
   * Estimates the fraction of a table's rows that meet `conditions`, which must read only that table and never wait.
   */
  shareMeeting(table: Table, slot: number, conditions: readonly Term[]): number | undefined {
    return this.once(`share ${this.nameOf(conditions)}`, () => {
      const sample = this.sample(table, slot, conditions);
      if (sample === undefined) return undefined;
      const test = compilePredicate(conditions);
      const countHits = (execution: Execution): number | undefined =>
        orUndefined(() => evaluateOn(sample, slot, (row) => test(row, execution)).filter(Boolean).length);
      const hits = countHits(this.execution);
      if (hits === undefined) return undefined;
      const hasParameters = conditions.some(hasParameter);
      if (hasParameters)
        this.probes.push({ value: hits, slack: 2, cost: sample.length / 10, hasParameters, measure: countHits });
      const isWhole = sample.length >= this.sizeOf(table);
      return Math.min(1, distort(isWhole ? hits / sample.length : (hits + 0.5) / (sample.length + 0.5)));
    });
  }

  /** Estimates the number of distinct values of a term among a table's rows. */
  distinctValues(table: Table, slot: number, term: Term): number | undefined {
    return this.once(term, () => {
      const sample = this.sample(table, slot, [term]);
      const input = compile(term);
      const keys = sample && orUndefined(() => evaluateOn(sample, slot, (row) => hashKey(input(row, this.execution))));
      return keys && distort(scaleDistinct(keys, this.sizeOf(table)));
    });
  }

  private sizeOf(table: Table): number {
    this.rowCount(table);
    return this.sizes.get(table) as number;
  }

  private sample(table: Table, slot: number, terms: readonly Term[]): readonly Value[] | undefined {
    if (pathsRead(terms, slot + 1).length > 0) return undefined;
    const [paths, rows] = [pathsRead(terms, slot), this.sizeOf(table)];
    const sample = this.read(`sample ${table.space} ${JSON.stringify(paths)}`, () =>
      sampleOf(this.execution, table, rows, paths),
    );
    return sample?.length ? sample : undefined;
  }

  private nameOf(terms: readonly Term[]): string {
    const { termNumbers } = this;
    return terms.map((term) => termNumbers.get(term) ?? termNumbers.set(term, termNumbers.size).size - 1).join();
  }

  private once(key: unknown, find: () => number | undefined): number | undefined {
    if (!this.known.has(key)) this.known.set(key, find());
    return this.known.get(key);
  }

  private read<Reading>(name: string, start: () => Awaitable<Reading | undefined>): Reading | undefined {
    const { readings } = this;
    if (readings.has(name)) return readings.get(name) as Reading | undefined;
    const reading = start();
    readings.set(name, isPromise(reading) ? undefined : reading);
    if (!isPromise(reading)) return reading;
    const recorded = reading.then((value) => readings.set(name, value));
    // Avoid an unhandled rejection: nobody awaits this promise if planning fails or this is its last round.
    recorded.catch(() => {});
    this.pending.push(recorded);
    return undefined;
  }
}

export function rowCountOf({ transaction }: Execution, table: Table): Awaitable<number> {
  return andThen(readCounters(transaction.unrecorded, table), ({ rows }) => rows);
}

/**
 * Ignores an expression's error on a sampled row or a parameter, because the query itself may never evaluate it there.
 */
function orUndefined<Result>(evaluate: () => Result): Result | undefined {
  try {
    return evaluate();
  } catch (error) {
    if (error instanceof GenmaiError && error.code !== 'IO' && error.code !== 'CORRUPT') return undefined;
    throw error;
  }
}

function evaluateOn<Result>(documents: readonly Value[], slot: number, evaluate: (row: Row) => Result): Result[] {
  const row: Row = new Array(slot + 1).fill(null);
  return documents.map((document) => {
    row[slot] = document;
    return evaluate(row);
  });
}

function spread(ranges: readonly KeyRange[]): readonly KeyRange[] {
  if (ranges.length <= RANGES_COUNTED) return ranges;
  return Array.from({ length: RANGES_COUNTED }, (_, i) => ranges[Math.floor((i * ranges.length) / RANGES_COUNTED)]);
}

function countRanges(
  { transaction }: Execution,
  index: Index,
  ranges: readonly KeyRange[],
): Awaitable<number | undefined> {
  if (ranges.every((range) => range.exact)) return ranges.length;
  const counted = spread(ranges);
  const counts = allOf(counted, ({ start, end }) =>
    start < end ? run(estimateRange(transaction, index.space, start, end)) : 0,
  );
  return andThen(counts, (each) =>
    each.includes(undefined)
      ? undefined
      : ((each as number[]).reduce((a, b) => a + b) * ranges.length) / counted.length,
  );
}

/**
 * Haas and Stokes' estimator, also used by PostgreSQL: the more values appear only once in the sample, the more it
 * missed.
 */
function scaleDistinct(keys: readonly HashKey[], rows: number): number {
  const counts = new Map<HashKey, number>();
  for (const key of keys) counts.set(key, (counts.get(key) ?? 0) + 1);
  const once = [...counts.values()].filter((count) => count === 1).length;
  const { length } = keys;
  return (length * counts.size) / (length - once + (once * length) / Math.max(rows, length));
}
