/**
 * Compiles the inner loop of an UPDATE. The loop tests the conditions on a row's bytes, computes the new values and
 * passes them to a writer, without creating an object or a key for the row. It stops at the first row that it cannot
 * handle.
 */

import type { Value } from '../document/value.js';
import type { Context, Row } from '../expression/context.js';
import type { Term } from '../expression/term.js';
import type { Batch } from '../storage/blocks/cursor.js';
import type { Observed } from './invariants.js';
import { RowLoop } from './row-loop.js';

export interface ValueWriter {
  /** Writes the row at `entry` with the new values. Returns false if it cannot. */
  tryWrite(bytes: Uint8Array, entry: number, values: readonly Value[]): boolean;
}

/**
 * Processes the entries of a forward batch starting at `from`, and returns the index of the first entry that it did not
 * handle. Returns -1 if the parameters are not of the kinds it was generated for.
 */
export type UpdateLoop = (
  batch: Batch,
  from: number,
  to: number,
  seed: Row,
  context: Context,
  writer: ValueWriter,
) => number;

export function compileUpdateLoop(
  slot: number,
  conditions: readonly Term[],
  values: readonly Term[],
  observed: Observed,
): UpdateLoop | undefined {
  const loop = RowLoop.of(slot, [...conditions, ...values], [], observed);
  if (loop === undefined) return undefined;
  loop.require(conditions);
  for (const [i, term] of values.entries()) {
    const value = loop.expressions.value(term);
    loop.lines.push(`values[${i}] = ${value};`);
  }

  const code = `function updateLoop(batch, from, to, seed, context, writer) {
  ${loop.beforeRows()}
  const values = [${values.map(() => 'null').join(', ')}];
  for (let i = from; i < to; i++) {
    inline: {
      const entry = offsets[batch.from + i];
      ${loop.eachRow()}
      if (writer.tryWrite(bytes, entry, values)) continue;
    }
    return i;
  }
  return to;
}`;
  return loop.source.compile([], code);
}
