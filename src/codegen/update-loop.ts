/**
 * Compiles the inner loop of an UPDATE. It tests the conditions on a row's bytes, computes the new values, and hands them to
 * a writer, so no object and no key is made for the row. It stops at the first row that it is not specialised for.
 */

import type { Value } from '../document/value.js';
import type { Context, Row } from '../expression/context.js';
import type { Term } from '../expression/term.js';
import type { Batch } from '../storage/blocks/cursor.js';
import type { Observed } from './expressions.js';
import { RowLoop } from './row-loop.js';

export interface ValueWriter {
  /** Writes the row at `entry` with new values, or returns false. */
  tryWrite(bytes: Uint8Array, entry: number, values: readonly Value[]): boolean;
}

/**
 * Handles entries of a forward batch from `from` on, and returns the first that it has not handled. That is -1 if the
 * parameters are of other kinds this time.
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
