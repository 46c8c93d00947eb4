import type { Value } from '../document/value.js';
import { shortcut } from '../runtime/shortcuts.js';
import { entryEnd, valueStart } from './block.js';
import type { BlockBuilder } from './block-builder.js';
import { asciiText } from './byte-strings.js';
import type { Shapes } from './packer.js';
import { Packer } from './packer.js';
import type { Projection } from './projection.js';
import { RowReader } from './row-reader.js';
import { RowWriter } from './row-writer.js';
import { SPACE_LENGTH } from './spaces.js';

const ROW_WRITER = shortcut('row writer');

/** Turns the values of one table or index into the bytes of entries, and back. */
export interface ValueCodec {
  /** The shapes that its values refer to. They must be stored no later than those values. */
  readonly shapes: Shapes;
  encode(into: BlockBuilder, key: string, value: Value): void;
  /** With a `projection`, a row may lack the fields that are not in it. */
  decode(bytes: Uint8Array, entry: number, projection?: Projection): Value;
}

/** The rows of a table, which share its shapes. */
export class RowCodec implements ValueCodec {
  private readonly packer: Packer;
  private reader: RowReader | undefined = undefined;
  private writer: RowWriter | undefined = undefined;

  constructor(public shapes: Shapes) {
    this.packer = new Packer(shapes, (grown) => {
      this.shapes = grown;
      this.reader = this.writer = undefined;
    });
  }

  encode(into: BlockBuilder, key: string, value: Value): void {
    this.writer ??= new RowWriter(this.shapes);
    if (ROW_WRITER.take() && this.writer.tryAdd(into, key, value)) return;
    this.reader ??= new RowReader(this.shapes);
    into.add(key, this.packer.pack(this.reader.unpacked(value), 0));
  }

  decode(bytes: Uint8Array, entry: number, projection?: Projection): Value {
    this.reader ??= new RowReader(this.shapes);
    return this.reader.read(bytes, entry, projection);
  }
}

const SUFFIX = 0x80;

/**
 * The values of an index are ASCII text, most often a pointer that the key ends with too. Such a value is stored as one
 * byte: 0x80 plus its length.
 */
export const INDEX_CODEC: ValueCodec = {
  shapes: [],
  encode(into, key, value) {
    const text = value as string;
    const start = key.length - text.length;
    let isSuffix = text.length < SUFFIX && start >= SPACE_LENGTH;
    for (let i = 0; isSuffix && i < text.length; i++) isSuffix = key.charCodeAt(start + i) === text.charCodeAt(i);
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
