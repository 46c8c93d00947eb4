/**
 * Compiles the inner loop of an UPDATE. It tests the conditions on a row's bytes, computes the new values, and hands them to
 * a writer, so no object and no key is made for the row. It stops at the first row that it is not specialised for.
 */

import { isPlainName } from '../document/path.js';
import type { Value } from '../document/value.js';
import { valueStart } from '../encoding/block.js';
import type { Context, Row } from '../expression/context.js';
import { pathsRead, type Term } from '../expression/term.js';
import type { Batch } from '../storage/blocks/cursor.js';
import { canGenerate, ExpressionWriter, type Observed } from './expressions.js';
import { FieldReader } from './fields.js';
import { Source } from './source.js';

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
  const terms = [...conditions, ...values];
  if (!terms.every(canGenerate)) return undefined;
  const order = Object.keys(observed.documents[0] ?? {});
  const names = [...new Set(pathsRead(terms, slot).flatMap(([first]) => (isPlainName(first) ? first : [])))];
  names.sort((a, b) => order.indexOf(a) - order.indexOf(b));

  const [source, setup, lines]: [Source, string[], string[]] = [new Source(), [], []];
  const fields = new FieldReader(source, lines, names);
  const expressions = new ExpressionWriter(source, setup, lines, fields, slot, observed);
  for (const condition of conditions) {
    const { isTrue } = expressions.truth(condition);
    lines.push(`if (!${isTrue}) continue;`);
  }
  for (const [i, term] of values.entries()) {
    const value = expressions.value(term);
    lines.push(`values[${i}] = ${value};`);
  }

  const code = `function updateLoop(batch, from, to, seed, context, writer) {
  ${setup.join('\n  ')}
  const locator = ${source.constant('locator', fields.locator)};
  const { bytes, offsets } = batch.block;
  const values = [${values.map(() => 'null').join(', ')}];
  let head = -1, skips, left, length, value;
  locator.use(batch.codec);
  for (let i = from; i < to; i++) {
    inline: {
      const entry = offsets[batch.from + i];
      let at = ${source.constant('valueStart', valueStart)}(bytes, entry);
      if (head !== (head = bytes[at] << 8 | bytes[at + 1])) skips = locator.skipsFor(head);
      locator.startRow();
      if (skips === undefined && !locator.locate(bytes, at)) break inline;
      at += 2;
      ${lines.join('\n      ')}
      if (writer.tryWrite(bytes, entry, values)) continue;
    }
    return i;
  }
  return to;
}`;
  return source.compile([], code);
}
