import { FieldName, Locator } from '../../codegen/locator.js';
import type { ValueWriter } from '../../codegen/update-loop.js';
import type { Value } from '../../document/value.js';
import { valueStart } from '../../encoding/block.js';
import { BlockBuilder } from '../../encoding/block-builder.js';
import { FIXED_LENGTHS } from '../../encoding/packed-lengths.js';
import { type ScalarSpan, tryAddWithScalars } from '../../encoding/row-writer.js';
import type { ValueCodec } from '../../encoding/value-codec.js';
import type { RowRules } from '../../table/row-rules.js';

const STRING_8 = 0xd9;
const STRING_16 = 0xda;

/**
 * Copies stored rows, replacing scalar values at any depth. That leaves the row's shape unchanged, so only the field's
 * type needs checking. `tryWrite` returns false for any other change, and for a value that would need converting.
 */
export class ScalarWriter implements ValueWriter {
  /** The rows written so far. */
  readonly output = new BlockBuilder();
  private readonly locator: Locator;
  private readonly targets: readonly { readonly below: readonly FieldName[]; fits(value: Value): boolean }[];
  private readonly spans: ScalarSpan[];

  /** Rows larger than `mostBytes` are rejected. */
  constructor(
    rules: RowRules,
    paths: readonly (readonly string[])[],
    private readonly mostBytes: number,
  ) {
    this.targets = paths.map((path) => ({
      below: path.slice(1).map((name) => new FieldName(name)),
      fits: rules.fitsAt(path),
    }));
    this.spans = paths.map(() => ({ start: 0, end: 0, value: null }));
    this.locator = new Locator(
      paths.map(([name]) => new FieldName(name)),
      this.targets.flatMap(({ below }) => below),
    );
  }

  /** Call this before writing the rows of each batch. */
  use(codec: ValueCodec): void {
    this.locator.use(codec);
  }

  tryWrite(bytes: Uint8Array, entry: number, values: readonly Value[]): boolean {
    const { locator, targets, spans } = this;
    locator.startRow();
    if (!locator.locate(bytes, valueStart(bytes, entry))) return false;
    for (let i = 0; i < targets.length; i++) {
      const { below, fits } = targets[i];
      let start = locator.found[i];
      for (let depth = 0; depth < below.length; depth++) start = locator.child(bytes, start, below[depth]);
      if (start < 0 || locator.isAmbiguous || !fits(values[i])) return false;
      const token = bytes[start];
      if (FIXED_LENGTHS[token] === 0 && token !== STRING_8 && token !== STRING_16) return false;
      // Keep the spans sorted by their position in the row.
      const span = spans[i];
      let at = i;
      for (; at > 0 && spans[at - 1].start > start; at--) spans[at] = spans[at - 1];
      spans[at] = span;
      span.start = start;
      span.end = FIXED_LENGTHS[token] > 0 ? start + FIXED_LENGTHS[token] : locator.skip(bytes, start, 1);
      span.value = values[i];
    }
    return tryAddWithScalars(this.output, bytes, entry, spans, this.mostBytes);
  }
}
