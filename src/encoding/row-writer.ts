/**
 * Writes an ordinary row in one pass, in the format of `packer.ts`. That takes a fifth of the time needed to check for
 * values to escape and then call msgpackr. It gives up on a new shape, a rare type or a large row, and leaves those to
 * msgpackr.
 *
 * Rows are written into the one buffer of `packing-buffer.ts`, and then copied into a block. A patched row (`row-patch.ts`)
 * writes only its new values there, as *pieces*, which are spliced into a copy of the stored row.
 */

import type { Decimal } from '../document/decimal.js';
import { kindOf } from '../document/kinds.js';
import type { Document, Value } from '../document/value.js';
import { entryEnd, keyEnd, keyStart, valueStart } from './block.js';
import type { BlockBuilder } from './block-builder.js';
import { copyBytes } from './byte-strings.js';
import { isAwkwardName, MAX_SHAPE_FIELDS } from './escape.js';
import { extensionOf, extensionsWritten, packedLengthOf, writeExtension } from './extensions.js';
import { areFull, DEFINITION, FIRST_OWN_SHAPE, FIRST_SHAPE, FIXEXT_1, plainForm, type Shapes } from './packer.js';
import { bytes, GIVEN_UP, LAST_START, view, writeNumber, writeScalar, writeText } from './packing-buffer.js';
import type { RowOutline, RowPatch } from './row-patch.js';

/** Up to this many bytes, a loop copies a row faster than a native call does. */
const SHORT_ROW = 16;
/** A row with more shapes of its own probably repeats them, and msgpackr would define each only once. */
const MOST_OWN_SHAPES = 4;
/**
 * Three numbers for each piece of a patched row: the start and end of the stored bytes that it replaces, and its end in
 * `bytes`.
 */
const pieces: number[] = [];
/** Counts the rows that have been written to `bytes`. */
let rowsBegun = 0;
/** The value of `extensionsWritten()` when the last `PackedRow` was begun. */
let extensionsAtBegin = 0;
/** A cached view of the start of `bytes` for each length. Creating a view costs more than copying a short row. */
const rowViews: (Uint8Array | undefined)[] = new Array(256).fill(undefined);

/** A node of a trie of the shapes, by their field names. */
class ShapeNode {
  /** The first byte of an object whose names are exactly the path to this node, or 0 if that is not a shape. */
  token = 0;
  /** The last child that was looked up. Most nodes have only one, which is then found without the Map. */
  name: string | undefined = undefined;
  next: ShapeNode | undefined = undefined;
  readonly children = new Map<string, ShapeNode>();

  add(name: string): ShapeNode {
    const child = this.children.get(name) ?? new ShapeNode();
    this.children.set(name, child);
    return child;
  }
}

/** A row that generated code has packed. It is still in the shared buffer, so packing the next row overwrites it. */
export class PackedRow {
  readonly hasExtension = extensionsWritten() !== extensionsAtBegin;
  private readonly rowsBegun = rowsBegun;

  private constructor(private readonly end: number) {}

  /** Returns `undefined` if the writer has given up on the row. */
  static endingAt(end: number): PackedRow | undefined {
    return end < GIVEN_UP ? new PackedRow(end) : undefined;
  }

  /** Whether no other row has overwritten it. */
  get isIntact(): boolean {
    return this.rowsBegun === rowsBegun;
  }

  addTo(into: BlockBuilder, key: string, version: number): void {
    bytes[0] = plainForm(version);
    addWritten(into, key, this.end);
  }
}

export class RowWriter {
  private readonly root = new ShapeNode();
  /** The table can gain no more shapes, so any other is defined in its row. */
  private readonly isFull: boolean;
  private ownShapes = 0;
  /** A mask of the numbers that a new definition must not take. */
  private takenShapes = 0;
  /** The names that were last passed to `begin`, and the token of their shape, or 0. */
  private begun: { readonly names: readonly string[]; readonly token: number } | undefined = undefined;

  constructor(shapes: Shapes) {
    this.isFull = areFull(shapes);
    for (const [i, names] of shapes.entries())
      names.reduce((node, name) => node.add(name), this.root).token = FIRST_SHAPE + i;
  }

  /** Adds an entry for a row. Returns false if the writer gives up. */
  tryAdd(into: BlockBuilder, key: string, row: Value, version = 0): boolean {
    rowsBegun++;
    bytes[0] = plainForm(version);
    this.ownShapes = this.takenShapes = 0;
    const end = this.write(row, 1);
    if (end >= GIVEN_UP) return false;
    addWritten(into, key, end);
    return true;
  }

  /**
   * Starts a `PackedRow`, and returns the offset of its first value. It gives up unless the names are a shared shape.
   */
  begin(names: readonly string[]): number {
    rowsBegun++;
    extensionsAtBegin = extensionsWritten();
    if (this.begun?.names !== names) this.begun = { names, token: this.tokenOf(names) };
    this.ownShapes = this.takenShapes = 0;
    bytes[1] = this.begun.token;
    return this.begun.token === 0 ? GIVEN_UP : 2;
  }

  /** Adds a copy of the stored row at `start`, with some values replaced. Returns false if the writer gives up. */
  tryAddPatched(into: BlockBuilder, key: string, patch: RowPatch, start: number, outline: RowOutline): boolean {
    rowsBegun++;
    const count = this.writePieces(patch, start, outline);
    if (count < 0) return false;
    const { bytes: stored } = patch.source;
    const end = outline.starts[outline.names.length];
    const at = into.begin(key, end - start + growthOf(count));
    joinPieces(stored, start, end, count, into.bytes, at);
    return true;
  }

  /**
   * Writes the new parts of a patched row, in the row's order. Returns how many numbers `pieces` has, or -1 to give up.
   */
  private writePieces(patch: RowPatch, start: number, outline: RowOutline): number {
    const { names, values } = patch;
    const { names: stored, starts, defined, used } = outline;
    this.ownShapes = 0;
    this.takenShapes = used;
    let keepsShape = true;
    for (let i = 0; i < names.length; i++) keepsShape &&= stored.includes(names[i]) === (values[i] !== undefined);
    let at = 0;
    let count = 0;
    if (!keepsShape) {
      if (outline.definedAtTop & used) return -1;
      at = this.writeShape(namesAfter(stored, patch), at);
      count = notePiece(count, start + 1, starts[0], at);
    }
    for (let position = 0; position < stored.length; position++) {
      for (let i = 0; i < names.length; i++) {
        if (names[i] !== stored[position]) continue;
        if (defined[position] & used) return -1;
        if (values[i] !== undefined) at = this.write(values[i] as Value, at);
        count = notePiece(count, starts[position], starts[position + 1], at);
      }
    }
    if (!keepsShape) {
      for (let i = 0; i < names.length; i++)
        if (values[i] !== undefined && !stored.includes(names[i])) at = this.write(values[i] as Value, at);
      count = notePiece(count, starts[stored.length], starts[stored.length], at);
    }
    return at < GIVEN_UP ? count : -1;
  }

  /** Writes what comes before the values of an object with these names. */
  private writeShape(names: readonly string[], at: number): number {
    const token = this.tokenOf(names);
    if (token === 0) return this.writeDefinition(names, at);
    bytes[at] = token;
    return at + 1;
  }

  private tokenOf(names: readonly string[]): number {
    let node: ShapeNode | undefined = this.root;
    for (let i = 0; i < names.length && node !== undefined; i++) node = node.children.get(names[i]);
    return node?.token ?? 0;
  }

  /** Returns the offset after the value. */
  write(value: Value, at: number): number {
    if (at > LAST_START) return GIVEN_UP;
    if (typeof value !== 'object' || value === null) return writeScalar(value, at);
    switch (kindOf(value)) {
      case 'object':
        return this.writeObject(value as Document, at);
      case 'array':
        return this.writeArray(value as Value[], at);
      case 'vector':
      case 'decimal': {
        const extension = extensionOf(value as Float32Array | Decimal);
        return at + packedLengthOf(extension) > LAST_START ? GIVEN_UP : writeExtension(extension, bytes, at);
      }
      case 'blob':
        return GIVEN_UP;
      case 'null':
      case 'boolean':
      case 'number':
      case 'bigint':
      case 'timestamp':
      case 'text':
        return writeScalar(value, at);
    }
  }

  private writeArray(array: readonly Value[], start: number): number {
    const { length } = array;
    bytes[start] = length < 16 ? 0x90 + length : 0xdc;
    if (length >= 16) view.setUint16(start + 1, length);
    let at = start + (length < 16 ? 1 : 3);
    for (let i = 0; i < length && at < GIVEN_UP; i++) at = this.write(array[i], at);
    return at;
  }

  private writeObject(document: Document, start: number): number {
    let node = this.root;
    let at = start + 1;
    for (const name in document) {
      if (name !== node.name) {
        node.next = node.children.get(name);
        node.name = name;
      }
      if (node.next === undefined) return this.writeWithNames(document, start);
      node = node.next;
      const value = document[name];
      if (at > LAST_START) return GIVEN_UP;
      // `write` is recursive, so V8 does not inline it.
      if (typeof value === 'number') at = writeNumber(value, at);
      else at = typeof value === 'string' ? writeText(value, at) : this.write(value, at);
    }
    bytes[start] = node.token;
    return node.token === 0 ? this.writeWithNames(document, start) : at;
  }

  private writeWithNames(document: Document, start: number): number {
    const names = Object.keys(document);
    let at = this.writeDefinition(names, start);
    for (let i = 0; i < names.length && at < GIVEN_UP; i++) at = this.write(document[names[i]], at);
    return at;
  }

  private writeDefinition(names: readonly string[], start: number): number {
    const lowestFree = ~this.takenShapes & (this.takenShapes + 1);
    if (!this.isFull || lowestFree === 0 || this.ownShapes === MOST_OWN_SHAPES) return GIVEN_UP;
    if (names.length > MAX_SHAPE_FIELDS || names.some(isAwkwardName)) return GIVEN_UP;
    this.ownShapes++;
    this.takenShapes |= lowestFree;
    bytes[start] = FIXEXT_1;
    bytes[start + 1] = DEFINITION;
    bytes[start + 2] = FIRST_OWN_SHAPE + 31 - Math.clz32(lowestFree);
    return this.writeArray(names, start + 3);
  }
}

/** Adds an entry for the row at the start of `bytes`. */
function addWritten(into: BlockBuilder, key: string, end: number): void {
  const at = into.begin(key, end);
  if (end <= SHORT_ROW || end >= rowViews.length) copyBytes(bytes, 0, end, into.bytes, at);
  else {
    rowViews[end] ??= bytes.subarray(0, end);
    into.bytes.set(rowViews[end], at);
  }
}

/** A range of a stored row that holds one scalar, and what replaces it. */
export interface ScalarSpan {
  start: number;
  end: number;
  value: Value;
}

/**
 * Adds a copy of an entry with some scalars replaced. The spans must be in order. Returns false if the writer gives up.
 */
export function tryAddWithScalars(
  into: BlockBuilder,
  stored: Uint8Array,
  entry: number,
  spans: readonly ScalarSpan[],
  mostBytes: number,
): boolean {
  rowsBegun++;
  let written = 0;
  let count = 0;
  let keepsLengths = true;
  for (let i = 0; i < spans.length; i++) {
    const { start, end, value } = spans[i];
    const from = written;
    written = from > LAST_START ? GIVEN_UP : writeScalar(value, from);
    keepsLengths &&= written - from === end - start;
    count = notePiece(count, start, end, written);
  }
  const start = valueStart(stored, entry);
  const end = entryEnd(stored, entry);
  const length = end - start + growthOf(count);
  if (written >= GIVEN_UP || length > mostBytes) return false;
  if (keepsLengths) {
    const shift = into.size - entry;
    into.addNextEntry(stored, entry);
    for (let i = 0, from = 0; i < count; from = pieces[i + 2], i += 3)
      copyBytes(bytes, from, pieces[i + 2], into.bytes, pieces[i] + shift);
    return true;
  }
  const at = into.beginJoined('', stored, keyStart(stored, entry), keyEnd(stored, entry), length);
  joinPieces(stored, start, end, count, into.bytes, at);
  return true;
}

/** How many bytes longer the pieces make a row. */
function growthOf(count: number): number {
  let growth = count > 0 ? pieces[count - 1] : 0;
  for (let i = 0; i < count; i += 3) growth -= pieces[i + 1] - pieces[i];
  return growth;
}

/** Copies the stored bytes [start, end), and substitutes each piece for the range that it replaces. */
function joinPieces(
  stored: Uint8Array,
  start: number,
  end: number,
  count: number,
  target: Uint8Array,
  to: number,
): void {
  let at = to;
  let copied = start;
  let written = 0;
  for (let i = 0; i < count; i += 3) {
    copyBytes(stored, copied, pieces[i], target, at);
    at += pieces[i] - copied;
    copyBytes(bytes, written, pieces[i + 2], target, at);
    at += pieces[i + 2] - written;
    copied = pieces[i + 1];
    written = pieces[i + 2];
  }
  copyBytes(stored, copied, end, target, at);
}

function notePiece(count: number, from: number, to: number, end: number): number {
  pieces[count] = from;
  pieces[count + 1] = to;
  pieces[count + 2] = end;
  return count + 3;
}

/** The names of a row after a patch. New fields go last. */
function namesAfter(stored: readonly string[], { names, values }: RowPatch): string[] {
  const after = stored.filter((name) => !names.includes(name) || values[names.indexOf(name)] !== undefined);
  for (let i = 0; i < names.length; i++)
    if (values[i] !== undefined && !stored.includes(names[i])) after.push(names[i]);
  return after;
}
