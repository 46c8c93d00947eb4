/**
 * Lets an UPDATE change a few fields without decoding and encoding the whole row. Its scan decodes only the fields that
 * the statement reads, and records where the row is stored. The new row is a copy of the old bytes, with the changed
 * top-level values replaced. A row starts with a byte for its form and one for its shape (see docs/storage-format.md):
 *
 *     stored   form shape [id] [name] [age]  [address] [tags]
 *     new      ---- copied ---------- [age'] --- copied -----
 */

import { type Document, setField, type Value } from '../document/value.js';
import type { Projection } from './projection.js';

interface EntryReader {
  read(bytes: Uint8Array, entry: number, projection: Projection | undefined): Value;
}

/** Where a row is stored. */
export class RowSource {
  constructor(
    private readonly reader: EntryReader,
    readonly bytes: Uint8Array,
    readonly entry: number,
  ) {}

  read(projection?: Projection): Document {
    return this.reader.read(this.bytes, this.entry, projection) as Document;
  }
}

export const SOURCE = Symbol('source');

/** A row that was read with `Projection.carrying`. If it has no source, it has all its fields. */
export type CarriedRow = Document & { [SOURCE]?: RowSource };

/** A stored row with new values for some top-level fields. A value of `undefined` removes its field. */
export class RowPatch {
  constructor(
    readonly source: RowSource,
    readonly names: readonly string[],
    readonly values: readonly (Value | undefined)[],
  ) {}

  /** Changes `document` in place, and returns it. */
  applyTo(document: Document): Document {
    for (let i = 0; i < this.names.length; i++) {
      const value = this.values[i];
      if (value === undefined) delete document[this.names[i]];
      else setField(document, this.names[i], value);
    }
    return document;
  }

  wholeRow(): Document {
    return this.applyTo(this.source.read());
  }
}

/**
 * The offsets of the top-level values of a stored row. A row may define its own shapes, and a shape's number stays
 * valid until the row redefines it. Sets of those numbers are kept here as bit masks.
 */
export class RowOutline {
  names: readonly string[] = [];
  /** Where each value starts, and then where the last one ends. */
  readonly starts: number[] = [];
  /** The shapes that are defined before the first value, and inside each value. */
  definedAtTop = 0;
  readonly defined: number[] = [];
  /**
   * The shapes that the row refers to anywhere. A patch must keep their definitions, and must not reuse their numbers.
   */
  used = 0;
}
