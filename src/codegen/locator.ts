/**
 * Finds where the fields of a packed row start, without decoding anything.
 *
 * A row stores its values one after another, and its *shape* lists their names. Generated code asks the locator how
 * many values to skip to reach each wanted field, and skips the simple values itself:
 *
 *     shape    id   name   age   city
 *     wanted               age   city
 *     skips                2     1
 *
 * So the generated code does not depend on shapes, and one function serves a table whose rows have many shapes.
 */

import { FIXED_LENGTHS, statedLength, unsigned } from '../encoding/packed-lengths.js';
import {
  DEFINITION,
  ESCAPED,
  FIRST_OWN_SHAPE,
  FIRST_SHAPE,
  FIXEXT_1,
  plainForm,
  type Shapes,
} from '../encoding/packer.js';
import type { ValueCodec } from '../encoding/value-codec.js';

/** Used in place of a position when the row has no such field. */
export const ABSENT = -1;
/** Used in place of a position when the value cannot be read directly from the bytes, so the codec must decode it. */
export const ASK_CODEC = -2;

/** A field's name, with a cache of its index in each shared shape. */
export class FieldName {
  readonly bytes: Uint8Array;
  positions: (number | undefined)[] = [];

  constructor(readonly name: string) {
    this.bytes = new TextEncoder().encode(name);
  }

  /** Whether the packed string at [start, end) is this name. */
  isAt(bytes: Uint8Array, start: number, end: number): boolean {
    const own = this.bytes;
    const first = bytes[start] < 0xc0 ? start + 1 : start + 1 + 2 ** (bytes[start] - 0xd9);
    if (end - first !== own.length) return false;
    for (let i = 0; i < own.length; i++) if (bytes[first + i] !== own[i]) return false;
    return true;
  }
}

export class Locator {
  /** After `locate`, the position of each wanted field. */
  readonly found: Int32Array;
  /**
   * True if the row uses one shape number for two different shapes, so that the number's meaning depends on where it
   * appears. Such a row can only be read from front to back: after a call of `child`, no position in it can be trusted.
   */
  isAmbiguous = false;
  /** A bit for each shape that the current row has defined. */
  private defined = 0;
  private codec: ValueCodec | undefined = undefined;
  private shapes: Shapes = [];
  private readonly skips = new Map<number, Int32Array | undefined>();
  private readonly positions = new Map<number, readonly number[] | undefined>();
  private readonly fieldCounts = new Int32Array(0x80);
  /** For each shape that the row defines, the position of the shape's names. */
  private readonly definitions = new Int32Array(0x80);

  /**
   * `wanted` lists top-level fields, in the order in which most rows store them. `nested` lists the names read inside
   * those fields.
   */
  constructor(
    private readonly wanted: readonly FieldName[],
    private readonly nested: readonly FieldName[],
  ) {
    this.found = new Int32Array(wanted.length);
  }

  /** Call this before the rows of each batch. */
  use(codec: ValueCodec): void {
    if (codec === this.codec && codec.shapes === this.shapes) return;
    this.codec = codec;
    this.shapes = codec.shapes;
    this.skips.clear();
    this.positions.clear();
    for (const name of this.nested) name.positions = [];
    for (const [i, names] of this.shapes.entries()) this.fieldCounts[FIRST_SHAPE + i] = names.length;
  }

  startRow(): void {
    this.defined = 0;
    this.isAmbiguous = false;
  }

  /**
   * For rows whose first two bytes are `head`, returns the number of values to skip from each wanted field to the next.
   * An entry may be ABSENT or ASK_CODEC instead. Returns `undefined` if such rows need `locate`.
   */
  skipsFor(head: number): Int32Array | undefined {
    if (!this.skips.has(head)) this.skips.set(head, this.countSkips(this.positionsFor(head >> 8, head & 0xff)));
    return this.skips.get(head);
  }

  /** Fills `found` for the row at `start`. Returns false if the row must be interpreted, as an escaped row must. */
  locate(bytes: Uint8Array, start: number): boolean {
    const { wanted, found } = this;
    const form = bytes[start];
    if (bytes[start + 1] === FIXEXT_1 && form === plainForm((this.codec as ValueCodec).version)) {
      for (let i = 0; i < wanted.length; i++) found[i] = this.child(bytes, start + 1, wanted[i]);
      return !this.isAmbiguous;
    }
    const head = (form << 8) | bytes[start + 1];
    if (!this.positions.has(head)) this.positions.set(head, this.positionsFor(form, bytes[start + 1]));
    const positions = this.positions.get(head);
    if (positions === undefined) return false;
    for (let i = 0; i < wanted.length; i++)
      found[i] = positions[i] < 0 ? positions[i] : this.skip(bytes, start + 2, positions[i]);
    return !this.isAmbiguous;
  }

  /** The position of a field of the object at `at`. */
  child(bytes: Uint8Array, at: number, field: FieldName): number {
    if (at < 0) return at;
    if (this.isAmbiguous) return ASK_CODEC;
    const token = bytes[at];
    if (token >= FIRST_SHAPE && token < FIRST_OWN_SHAPE) {
      const shape = token - FIRST_SHAPE;
      field.positions[shape] ??= this.shapes[shape].indexOf(field.name);
      const index = field.positions[shape];
      return index < 0 ? ABSENT : this.skip(bytes, at + 1, index);
    }
    if (token >= FIRST_OWN_SHAPE && token < 0x80) return this.ownField(bytes, token, at + 1, field);
    if (token !== FIXEXT_1 || bytes[at + 1] !== DEFINITION) return ABSENT;
    const shape = bytes[at + 2];
    return this.ownField(bytes, shape, this.skip(bytes, this.define(bytes, at), this.fieldCounts[shape]), field);
  }

  /** Returns the position after `count` values. An array or an object adds its contents to the number left to skip. */
  skip(bytes: Uint8Array, start: number, count: number): number {
    let at = start;
    for (let left = count; left > 0; left--) {
      const token = bytes[at];
      const length = FIXED_LENGTHS[token];
      if (length > 0) at += length;
      else if (token < 0x80) {
        left += this.fieldCounts[token];
        at++;
      } else if (token >= 0x90 && token < 0xa0) {
        left += token - 0x90;
        at++;
      } else if (token === 0xdc || token === 0xdd) {
        const width = token === 0xdc ? 2 : 4;
        left += unsigned(bytes, at + 1, width);
        at += 1 + width;
      } else if (token === FIXEXT_1 && bytes[at + 1] === DEFINITION) {
        const shape = bytes[at + 2];
        at = this.define(bytes, at);
        left += 2 * this.fieldCounts[shape];
      } else at += statedLength(bytes, at);
    }
    return at;
  }

  private ownField(bytes: Uint8Array, shape: number, firstValue: number, field: FieldName): number {
    for (let i = 0, name = this.definitions[shape]; i < this.fieldCounts[shape]; i++) {
      const end = this.skip(bytes, name, 1);
      if (field.isAt(bytes, name, end)) return this.skip(bytes, firstValue, i);
      name = end;
    }
    return ABSENT;
  }

  /** Records the definition of a shape, and returns the position of its first name. */
  private define(bytes: Uint8Array, at: number): number {
    const shape = bytes[at + 2];
    const isShort = bytes[at + 3] < 0xa0;
    const names = at + (isShort ? 4 : 6);
    const bit = 1 << (shape - FIRST_OWN_SHAPE);
    if ((this.defined & bit) !== 0 && this.definitions[shape] !== names) this.isAmbiguous = true;
    this.defined |= bit;
    this.fieldCounts[shape] = isShort ? bytes[at + 3] - 0x90 : unsigned(bytes, at + 4, 2);
    this.definitions[shape] = names;
    return names;
  }

  private positionsFor(form: number, shape: number): number[] | undefined {
    const layout = form & ESCAPED ? undefined : this.codec?.layoutOf(form, shape);
    return (
      layout &&
      this.wanted.map(({ name }) => {
        const field = layout.fields.find((each) => each.name === name);
        if (field?.kind === 'stored') return field.position;
        return field === undefined || field.value === null ? ABSENT : ASK_CODEC;
      })
    );
  }

  private countSkips(positions: readonly number[] | undefined): Int32Array | undefined {
    let previous = 0;
    const skips: number[] = [];
    for (const position of positions ?? []) {
      if (position >= 0 && position < previous) return undefined;
      skips.push(position < 0 ? position : position - previous);
      previous = Math.max(previous, position);
    }
    return positions && Int32Array.from(skips);
  }
}
