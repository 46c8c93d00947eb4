/**
 * Converts between values and the bytes of block entries. `RowCodec` handles the rows of a table, and chooses between
 * the fast reader and writer and msgpackr. `INDEX_CODEC` handles the entries of an index.
 */

import type { Value } from '../document/value.js';
import { shortcut } from '../runtime/shortcuts.js';
import { entryEnd, keyEnd, keyStart, valueStart } from './block.js';
import type { BlockBuilder } from './block-builder.js';
import { asciiText, copyBytes } from './byte-strings.js';
import type { Shapes } from './packer.js';
import { areFull, isSharedShape, Packer } from './packer.js';
import type { Projection } from './projection.js';
import { type LayoutChange, MOST_FIELD_CHANGES, type RowLayout } from './row-layout.js';
import { RowPatch } from './row-patch.js';
import { RowReader } from './row-reader.js';
import { PackedRow, RowWriter } from './row-writer.js';
import { SPACE_LENGTH } from './spaces.js';

const ROW_WRITER = shortcut('row writer');
const PATCHED_ROWS = shortcut('patched rows');

/** Turns the values of one table or index into the bytes of entries, and back. */
export interface ValueCodec {
  /** The shapes that its values refer to. They must be stored no later than those values. */
  readonly shapes: Shapes;
  /** The number of changes to the table's fields that this codec includes. */
  readonly version: number;
  /** What has to be stored for its values to be read. */
  readonly record: CodecRecord;
  encode(into: BlockBuilder, key: string, value: Value): void;
  /** With a `projection`, a row may lack the fields that are not in it. */
  decode(bytes: Uint8Array, entry: number, projection?: Projection): Value;
  /**
   * Returns the top-level fields of any row that starts with these two bytes, or `undefined` if the row has no shared
   * shape. The result is valid for the life of this codec. The stored values follow the two bytes, and can be read in
   * place unless `form` has the `ESCAPED` bit.
   */
  layoutOf(form: number, shape: number): RowLayout | undefined;
}

/** What ALTER TABLE has done to a table since its rows were last rewritten. */
export interface FieldHistory {
  readonly changes: readonly LayoutChange[];
  /** Whether a scan has found a shared shape on every row. A later row without one adds the shape `UNSHAPED_ROWS`. */
  readonly scanned: boolean;
}

/** The record of a table under `form/`. */
export type CodecRecord = Shapes | ({ readonly shapes: Shapes } & FieldHistory);

const NO_HISTORY: FieldHistory = { changes: [], scanned: false };

/** A shape with this name says that some row has no shared shape, so that the shapes do not list every field name. */
const UNSHAPED_ROWS = '\0unshaped';

/** The shapes of one table, which grow as rows are packed. The codecs of all its versions share them. */
export class SharedShapes {
  readonly packer: Packer;
  private writer: RowWriter | undefined = undefined;
  private last: RowCodec | undefined = undefined;

  constructor(public list: Shapes) {
    this.packer = new Packer(list, (grown) => {
      this.list = grown;
      this.writer = undefined;
    });
  }

  /** Returns the codec for a stored history. A history only grows, so its number of changes identifies it. */
  codecAt({ changes, scanned }: FieldHistory = NO_HISTORY): RowCodec {
    if (this.last?.version !== changes.length) this.last = new RowCodec(this, { changes, scanned });
    return this.last;
  }

  get rowWriter(): RowWriter {
    this.writer ??= new RowWriter(this.list);
    return this.writer;
  }
}

/** The rows of a table at one version. It writes rows of that version, and reads older rows as if they had been rewritten. */
export class RowCodec implements ValueCodec {
  readonly version: number;
  private reader: RowReader | undefined = undefined;

  constructor(
    private readonly shared: SharedShapes,
    private readonly history = NO_HISTORY,
  ) {
    this.version = history.changes.length;
  }

  get shapes(): Shapes {
    return this.shared.list;
  }

  get rowWriter(): RowWriter {
    return this.shared.rowWriter;
  }

  get record(): CodecRecord {
    return this.version === 0 ? this.shapes : { shapes: this.shapes, ...this.history };
  }

  /**
   * Rows of a new version need a new shape. If there is no room for it, every row would have to store its field names.
   */
  get hasRoomForChange(): boolean {
    return this.version < MOST_FIELD_CHANGES && !areFull(this.shapes);
  }

  /** The codec of the next version. `scanned` says that every row has just been seen to have a shared shape. */
  withChange(change: LayoutChange, scanned: boolean): RowCodec {
    const { history } = this;
    return new RowCodec(this.shared, { changes: [...history.changes, change], scanned: scanned || history.scanned });
  }

  /** If this is false, no row has an undeclared top-level field of this name. If it is true, only a scan can tell. */
  mayHaveField(name: string): boolean {
    const { shapes, history } = this;
    return (
      !history.scanned ||
      areFull(shapes) ||
      shapes.some((names) => names.includes(name) || names.includes(UNSHAPED_ROWS)) ||
      history.changes.some((change) => change.kind === 'rename' && change.to === name)
    );
  }

  encode(into: BlockBuilder, key: string, value: Value | RowPatch | PackedRow): void {
    if (value instanceof PackedRow) value.addTo(into, key, this.version);
    else if (!(value instanceof RowPatch)) this.encodeWhole(into, key, value);
    else if (!this.tryPatch(into, key, value)) this.encodeWhole(into, key, value.wholeRow());
  }

  private tryPatch(into: BlockBuilder, key: string, patch: RowPatch): boolean {
    const { bytes, entry } = patch.source;
    const start = valueStart(bytes, entry);
    const outline = PATCHED_ROWS.enabled ? this.rowReader().outline(bytes, start) : undefined;
    return (
      outline !== undefined &&
      this.shared.rowWriter.tryAddPatched(into, key, patch, start, outline) &&
      PATCHED_ROWS.take()
    );
  }

  private encodeWhole(into: BlockBuilder, key: string, value: Value): void {
    const { shared, version } = this;
    if (ROW_WRITER.take() && shared.rowWriter.tryAdd(into, key, value, version)) return;
    const packed = shared.packer.pack(value, 0, version);
    into.add(key, packed);
    if (this.history.scanned && !isSharedShape(packed[1])) shared.packer.pack({ [UNSHAPED_ROWS]: null }, 0);
  }

  decode(bytes: Uint8Array, entry: number, projection?: Projection): Value {
    return this.rowReader().read(bytes, entry, projection);
  }

  layoutOf(form: number, shape: number): RowLayout | undefined {
    return this.rowReader().layoutOf(form, shape);
  }

  private rowReader(): RowReader {
    const { list } = this.shared;
    if (this.reader?.shapes !== list) this.reader = new RowReader(list, this.history.changes);
    return this.reader;
  }
}

const SUFFIX = 0x80;

/**
 * Adds an index entry for the stored row at `entry`, without creating a string for the row's key. `head` is the encoded
 * index values, without the prefix of the space. Unless `isDistinct` is set, the row's key is appended to it.
 */
export function addIndexEntry(
  into: BlockBuilder,
  head: string,
  isDistinct: boolean,
  bytes: Uint8Array,
  entry: number,
): void {
  const from = keyStart(bytes, entry);
  const to = keyEnd(bytes, entry);
  const isSuffix = !isDistinct && to - from < SUFFIX;
  const at = into.beginJoined(head, bytes, from, isDistinct ? from : to, isSuffix ? 1 : to - from);
  if (isSuffix) into.bytes[at] = SUFFIX + to - from;
  else copyBytes(bytes, from, to, into.bytes, at);
}

/**
 * The value of an index entry is ASCII text, usually the row's primary key. If the entry's key ends with the same text,
 * the value is stored as a single byte: 0x80 plus its length.
 */
export const INDEX_CODEC: ValueCodec = {
  shapes: [],
  version: 0,
  record: [],
  layoutOf: () => undefined,
  encode(into, key, value) {
    const text = value as string;
    const start = key.length - text.length;
    const isSuffix = text.length < SUFFIX && start >= SPACE_LENGTH && key.slice(start) === text;
    const at = into.begin(key, isSuffix ? 1 : text.length);
    if (isSuffix) into.bytes[at] = SUFFIX + text.length;
    else for (let i = 0; i < text.length; i++) into.bytes[at + i] = text.charCodeAt(i);
  },
  decode(bytes, entry) {
    const start = valueStart(bytes, entry);
    const end = entryEnd(bytes, entry);
    if (start === end || bytes[start] < SUFFIX) return asciiText(bytes, start, end);
    return asciiText(bytes, start - 1 - (bytes[start] - SUFFIX), start - 1);
  },
};
