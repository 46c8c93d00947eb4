/** Samples a table's rows and index keys. Samples are cached until the table has grown or shrunk by a quarter. */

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
/** These limit the memory used by one table's samples. */
const MOST_SAMPLES = 24;
const MOST_SAMPLE_BYTES = 128 * 1024;

export interface KeyCounts {
  /** The average number of entries per distinct value. */
  readonly typical: number;
  /** The number of entries of the most common value in the sample. */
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

/** Returns documents from across a table, with only the given paths decoded. A small table is returned whole. */
export function sampleOf(execution: Execution, table: Table, rows: number, paths: readonly Path[]): Awaitable<Value[]> {
  return cached(table, rows, JSON.stringify(paths), function* () {
    const batches = yield* sampleSpace(execution.transaction, table.space, rows, SAMPLED_LEAVES);
    const projection = Projection.of(paths);
    const step = Math.max(1, batches.reduce((sum, batch) => sum + batch.count, 0) / SAMPLED_ROWS);
    const documents: Value[] = [];
    let [at, bytes] = [0, 0];
    for (const batch of batches) {
      // Give each batch an equal byte budget, so that large values shrink the sample but leave it spread over the
      // table.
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

/**
 * Picks a few index entries, and counts the entries that equal each in `parts`. Skips NULLs, since they equal nothing.
 */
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
    // Common values are more likely to be picked. The harmonic mean corrects for that bias.
    return { typical: counts.length / counts.reduce((sum, count) => sum + 1 / count, 0), largest: Math.max(...counts) };
  });
}
