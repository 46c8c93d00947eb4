/** Samples of a table's rows and of its indexes' keys. They are kept until the table has grown or shrunk by a quarter. */

import type { Table } from '../../catalog/table.js';
import type { Path } from '../../document/path.js';
import { sizeOf } from '../../document/size.js';
import type { Value } from '../../document/value.js';
import { encodeKey, pastValues } from '../../encoding/key.js';
import { leadingValues } from '../../encoding/key-decoder.js';
import { Projection } from '../../encoding/projection.js';
import type { Index, TypedPart } from '../../indexes/index.js';
import { type Awaitable, allOf, andThen, run, type Task, wait } from '../../runtime/task.js';
import { estimateRange, sampleSpace } from '../../storage/survey.js';
import type { Execution } from '../../stream/execution.js';

const SAMPLED_ROWS = 256;
const SAMPLED_LEAVES = 32;
const SAMPLED_KEYS = 8;
/** Bounds the memory that one table's samples hold. */
const MOST_SAMPLES = 24;
const MOST_SAMPLE_BYTES = 128 * 1024;

export interface KeyCounts {
  /** The entries of a value that is picked at random among the different values. */
  readonly typical: number;
  /** The entries of the most common value that was seen. */
  readonly largest: number;
}

const kept = new WeakMap<Table, { readonly rows: number; readonly samples: Map<string, unknown> }>();

export function forgetSamples(table: Table): void {
  kept.delete(table);
}

function cached<Sample>(table: Table, rows: number, name: string, take: () => Task<Sample>): Awaitable<Sample> {
  let entry = kept.get(table);
  if (entry === undefined || Math.abs(rows - entry.rows) > entry.rows / 4 || entry.samples.size >= MOST_SAMPLES) {
    entry = { rows, samples: new Map() };
    kept.set(table, entry);
  }
  const { samples } = entry;
  if (samples.has(name)) return samples.get(name) as Sample;
  return andThen(run(take()), (sample) => {
    samples.set(name, sample);
    return sample;
  });
}

/** Documents from all over a table, with only the given paths. A small table gives all its rows. */
export function sampleOf(execution: Execution, table: Table, rows: number, paths: readonly Path[]): Awaitable<Value[]> {
  return cached(table, rows, JSON.stringify(paths), function* () {
    const batches = yield* sampleSpace(execution.transaction, table.space, rows, SAMPLED_LEAVES);
    const projection = Projection.of(paths);
    const step = Math.max(1, batches.reduce((sum, batch) => sum + batch.count, 0) / SAMPLED_ROWS);
    const documents: Value[] = [];
    let [at, bytes] = [0, 0];
    for (const batch of batches) {
      // Large values make the sample smaller, and still leave it spread over the table.
      const room = bytes + MOST_SAMPLE_BYTES / batches.length;
      for (; at < batch.count; at += step) {
        if (bytes > room || bytes > 2 * MOST_SAMPLE_BYTES) continue;
        documents.push(batch.valueAt(Math.floor(at), projection));
        bytes += sizeOf(documents[documents.length - 1]);
      }
      at -= batch.count;
    }
    return documents;
  });
}

/** Picks a few entries, and counts those that have the same first values as each. NULLs are left out, as they equal nothing. */
export function keyCountsOf(
  { transaction }: Execution,
  table: Table,
  rows: number,
  { space }: Index,
  parts: readonly TypedPart[],
): Awaitable<KeyCounts | undefined> {
  return cached(table, rows, `${space} ${parts.length}`, function* () {
    const batches = (yield* sampleSpace(transaction, space, rows, SAMPLED_KEYS)).filter((batch) => batch.count > 0);
    const perBatch = Math.ceil(SAMPLED_KEYS / batches.length);
    const nulls = space + encodeKey(null, parts[0].descending);
    const prefixes = batches
      .flatMap((batch) =>
        Array.from({ length: perBatch }, (_, i) => batch.keyAt(Math.floor(((i + 0.5) * batch.count) / perBatch))),
      )
      .flatMap((key) => (key.startsWith(nulls) ? [] : (leadingValues(key, parts) ?? [])));
    const found = yield* wait(
      allOf(prefixes, (prefix) => run(estimateRange(transaction, space, prefix, pastValues(prefix)))),
    );
    const counts = found.flatMap((count) => (count === undefined ? [] : Math.max(1, count)));
    if (counts.length === 0) return undefined;
    // A value is picked in proportion to its entries, which the harmonic mean corrects for.
    return { typical: counts.length / counts.reduce((sum, count) => sum + 1 / count, 0), largest: Math.max(...counts) };
  });
}
