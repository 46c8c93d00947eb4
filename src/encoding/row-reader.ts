/**
 * Decodes a packed row in place. It reads either the whole row, or some fields while it skips the others without
 * building them. It understands the common parts of the format in `packer.ts`, and leaves rare values to msgpackr.
 */

import { cloneValue, type Document, type Value } from '../document/value.js';
import { raise } from '../runtime/errors.js';
import { shortcut } from '../runtime/shortcuts.js';
import { entryEnd, valueStart } from './block.js';
import { utf8Text } from './byte-strings.js';
import { unescapeValue } from './escape.js';
import { ObjectMaker } from './object-maker.js';
import { FIXED_LENGTHS, statedLength, unsigned } from './packed-lengths.js';
import {
  DEFINITION,
  ESCAPED,
  FIRST_OWN_SHAPE,
  FIRST_SHAPE,
  FIXEXT_1,
  isSharedShape,
  plainForm,
  type Shapes,
  Unpacker,
  undecodable,
  versionOf,
} from './packer.js';
import { type FieldSteps, type LayoutSteps, type Projection, stepsFor, stepsForLayout } from './projection.js';
import { arrange, type LayoutChange, layoutAfter, type RowLayout } from './row-layout.js';
import { type CarriedRow, RowOutline, RowSource, SOURCE } from './row-patch.js';

const ROW_READER = shortcut('row reader');
const PROJECTION = shortcut('projection');
const CARRIED_FIELDS = shortcut('carried fields');

const double = new Float64Array(1);
const doubleBytes = new Uint8Array(double.buffer);
const IS_LITTLE_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;

/**
 * Recently read field names, by a hash of their bytes. V8 sets a field much faster with a string that it has used as a
 * name.
 */
const recentNames: string[] = new Array(1024).fill('');

/** Decodes a short field name. Returns `undefined` for a long one. */
function fieldName(bytes: Uint8Array, start: number, end: number): string | undefined {
  if (bytes[start] >= 0xc0) return undefined;
  let hash = 0;
  for (let at = start + 1; at < end; at++) hash = (hash * 31 + bytes[at]) & (recentNames.length - 1);
  const known = recentNames[hash];
  let isSame = known.length === end - start - 1;
  for (let i = 0; isSame && i < known.length; i++)
    isSame = known.charCodeAt(i) === bytes[start + 1 + i] && bytes[start + 1 + i] < 0x80;
  if (!isSame) recentNames[hash] = utf8Text(bytes, start + 1, end);
  return recentNames[hash];
}

/** Larger rows that are read in full go to msgpackr. It starts more slowly, but decodes many strings in one call. */
const READ_WHOLE_MOST = 512;

/** Returned when the row must be unpacked by msgpackr instead. */
const GIVE_UP = Symbol('give up');

export class RowReader {
  private readonly unpacker: Unpacker;
  /** The object maker for each of the table's shapes. */
  private readonly makers: ObjectMaker[] = [];
  private readonly fieldCounts = new Int32Array(0x80);
  /** For each shape that the row has defined so far, the offset of its names. */
  private readonly definitions = new Int32Array(0x80);
  private definitionCount = 0;
  private ownShapesUsed = 0;
  /** The masks of `RowOutline`, for the values that have been skipped. */
  private definedMask = 0;
  private usedMask = 0;
  private readonly lastOutline = new RowOutline();
  private at = 0;

  /** The form of a plain row that was written after all the changes. */
  private readonly currentForm: number;
  /**
   * Layouts are numbered in the order in which they are met. This finds the number from a row's form byte and shape.
   */
  private readonly layoutNumbers: (number[] | undefined)[] = [];
  private readonly layouts: RowLayout[] = [];
  private readonly wholeSteps: (LayoutSteps | undefined)[] = [];

  constructor(
    readonly shapes: Shapes,
    private readonly changes: readonly LayoutChange[] = [],
  ) {
    this.currentForm = plainForm(changes.length);
    this.unpacker = new Unpacker(shapes);
    for (const [i, names] of shapes.entries()) this.fieldCounts[FIRST_SHAPE + i] = names.length;
  }

  read(bytes: Uint8Array, entry: number, projection: Projection | undefined): Value {
    const start = valueStart(bytes, entry);
    const projects =
      projection !== undefined && PROJECTION.enabled && (!projection.carriesRest || CARRIED_FIELDS.take());
    if (
      bytes[start] === this.currentForm &&
      (projects || entryEnd(bytes, entry) - start <= READ_WHOLE_MOST) &&
      ROW_READER.take()
    ) {
      this.at = start + 1;
      this.definitionCount = 0;
      const value = projects && PROJECTION.take() ? this.readFields(bytes, projection, true) : this.readValue(bytes);
      if (value !== GIVE_UP) {
        if (projects && projection.carriesRest) (value as CarriedRow)[SOURCE] = new RowSource(this, bytes, entry);
        return value;
      }
    }
    const { length: version } = this.changes;
    if (versionOf(bytes[start]) < version)
      return this.readOlder(bytes, entry, start, projects && !projection.carriesRest ? projection : undefined);
    return this.unpacker.unpack(bytes, start, entryEnd(bytes, entry), version);
  }

  /**
   * Outlines the row at `start`, unless it is escaped or of an older version. The result is valid until the next call.
   */
  outline(bytes: Uint8Array, start: number): RowOutline | undefined {
    const token = bytes[start + 1];
    if (bytes[start] !== this.currentForm) return undefined;
    const outline = this.lastOutline;
    this.definedMask = this.usedMask = 0;
    this.at = start + 2;
    if (isSharedShape(token)) outline.names = this.namesOf(token);
    else if (token === FIXEXT_1 && bytes[start + 2] === DEFINITION) {
      this.at = this.define(bytes, start + 1);
      const names: string[] = new Array(this.fieldCounts[bytes[start + 3]]);
      for (let i = 0; i < names.length; i++) {
        const nameAt = this.at;
        this.at = this.skip(bytes, nameAt, 1);
        names[i] = this.nameAt(bytes, nameAt, this.at);
      }
      outline.names = names;
    } else return undefined;
    outline.definedAtTop = this.definedMask;
    const { names, starts, defined } = outline;
    let { at } = this;
    for (let i = 0; i < names.length; i++) {
      starts[i] = at;
      this.definedMask = 0;
      const length = FIXED_LENGTHS[bytes[at]];
      at = length > 0 ? at + length : this.skip(bytes, at, 1);
      defined[i] = this.definedMask;
    }
    starts[names.length] = at;
    outline.used = this.usedMask;
    return outline;
  }

  /** See `ValueCodec.layoutOf`. */
  layoutOf(form: number, token: number): RowLayout | undefined {
    if (!isSharedShape(token) || versionOf(form) > this.changes.length) return undefined;
    return this.layouts[this.layoutNumber(form, token)];
  }

  private layoutNumber(form: number, token: number): number {
    const known = this.layoutNumbers[form]?.[token - FIRST_SHAPE];
    if (known !== undefined) return known;
    const names = form & ESCAPED ? (unescapeValue(this.namesOf(token)) as string[]) : this.namesOf(token);
    const number = this.layouts.push(layoutAfter(names, this.changes.slice(versionOf(form)))) - 1;
    this.layoutNumbers[form] ??= [];
    this.layoutNumbers[form][token - FIRST_SHAPE] = number;
    return number;
  }

  /** Reads a row that was written before the last change of the table's fields. */
  private readOlder(bytes: Uint8Array, entry: number, start: number, projection: Projection | undefined): Value {
    const form = bytes[start];
    const token = bytes[start + 1];
    if (!(form & ESCAPED) && isSharedShape(token) && ROW_READER.take()) {
      this.at = start + 2;
      this.definitionCount = 0;
      const row = this.readLayout(bytes, this.olderSteps(this.layoutNumber(form, token), projection));
      if (row !== GIVE_UP) return row;
    }
    const stored = this.unpacker.unpack(bytes, start, entryEnd(bytes, entry), this.changes.length) as Document;
    const layout = this.layoutOf(form, token) ?? layoutAfter(Object.keys(stored), this.changes.slice(versionOf(form)));
    return arrange(stored, layout);
  }

  private olderSteps(layout: number, projection: Projection | undefined): LayoutSteps {
    if (projection !== undefined) this.adopt(projection);
    const steps = projection?.olderSteps ?? this.wholeSteps;
    steps[layout] ??= stepsForLayout(projection, this.layouts[layout]);
    return steps[layout];
  }

  private readLayout(bytes: Uint8Array, { wanted, copied, values, maker }: LayoutSteps): Value | typeof GIVE_UP {
    for (let i = 0; i < wanted.length; i++) {
      const { skip, inner, slot } = wanted[i];
      if (skip > 0) this.at = this.skip(bytes, this.at, skip);
      const value =
        inner === undefined ? this.readValue(bytes) : this.readFields(bytes, inner, i === wanted.length - 1);
      if (value === GIVE_UP) return value;
      values[slot] = value;
    }
    for (let i = 0; i < copied.length; i++) values[copied[i].slot] = cloneValue(copied[i].value);
    return maker.make(values);
  }

  /** Clears the steps that another reader has left in a projection. */
  private adopt(projection: Projection): void {
    if (projection.reader !== this) [projection.reader, projection.steps, projection.olderSteps] = [this, [], []];
  }

  /** Set `stopsEarly` if nothing is read after this object. Reading then stops at its last wanted field. */
  private readFields(bytes: Uint8Array, projection: Projection, stopsEarly: boolean): Value | typeof GIVE_UP {
    const token = bytes[this.at];
    let steps: FieldSteps;
    if (token >= FIRST_SHAPE && token < FIRST_OWN_SHAPE) {
      this.at++;
      steps = (projection.reader === this && projection.steps[token - FIRST_SHAPE]) || this.prepare(projection, token);
    } else if ((token >= FIRST_OWN_SHAPE && token < 0x80) || (token === FIXEXT_1 && bytes[this.at + 1] === DEFINITION))
      return this.readOwnObject(bytes, projection);
    else return this.readValue(bytes);

    const { wanted, rest, values } = steps;
    for (let i = 0; i < wanted.length; i++) {
      const { skip, inner } = wanted[i];
      if (skip > 0) this.at = this.skip(bytes, this.at, skip);
      const value =
        inner === undefined
          ? this.readValue(bytes)
          : this.readFields(bytes, inner, stopsEarly && i === wanted.length - 1);
      if (value === GIVE_UP) return value;
      values[i] = value;
    }
    if (!stopsEarly && rest > 0) this.at = this.skip(bytes, this.at, rest);
    return steps.maker.make(values);
  }

  private prepare(projection: Projection, token: number): FieldSteps {
    const names = this.namesOf(token);
    this.adopt(projection);
    const steps = stepsFor(projection, names);
    projection.steps[token - FIRST_SHAPE] = steps;
    return steps;
  }

  private namesOf(token: number): readonly string[] {
    return this.shapes[token - FIRST_SHAPE] ?? raise(undecodable(new Error(`there is no shape ${token}`)));
  }

  private readObject(bytes: Uint8Array, token: number): Value | typeof GIVE_UP {
    const shape = token - FIRST_SHAPE;
    this.makers[shape] ??= new ObjectMaker(this.namesOf(token));
    // A nested object may have the same shape, so the array of values cannot be reused.
    const values = this.readList(bytes, this.fieldCounts[token]);
    return values === GIVE_UP ? values : this.makers[shape].make(values);
  }

  /** Reads the values that follow the first byte of an array or an object. */
  private readList(bytes: Uint8Array, count: number): Value[] | typeof GIVE_UP {
    const values: Value[] = new Array(count);
    this.at++;
    for (let i = 0; i < count; i++) {
      const value = this.readValue(bytes);
      if (value === GIVE_UP) return value;
      values[i] = value;
    }
    return values;
  }

  /** Reads an object whose shape the row defines, here or earlier. */
  private readOwnObject(bytes: Uint8Array, projection: Projection | undefined): Value | typeof GIVE_UP {
    const defines = bytes[this.at] === FIXEXT_1;
    const shape = bytes[defines ? this.at + 2 : this.at];
    this.at = defines ? this.skip(bytes, this.define(bytes, this.at), this.fieldCounts[shape]) : this.at + 1;
    const document: Document = {};
    for (let left = this.fieldCounts[shape], nameAt = this.definitions[shape]; left > 0; left--) {
      const nameEnd = this.skip(bytes, nameAt, 1);
      const name = this.nameAt(bytes, nameAt, nameEnd);
      nameAt = nameEnd;
      if (projection !== undefined && !projection.fields.has(name)) {
        this.at = this.skip(bytes, this.at, 1);
        continue;
      }
      const inner = projection?.fields.get(name);
      const value = inner === undefined ? this.readValue(bytes) : this.readFields(bytes, inner, false);
      if (value === GIVE_UP) return value;
      document[name] = value;
    }
    return document;
  }

  private nameAt(bytes: Uint8Array, start: number, end: number): string {
    return fieldName(bytes, start, end) ?? String(this.unpacker.unpackPart(bytes, start, end));
  }

  /** Records the definition of a shape, and returns the offset of its first name. */
  private define(bytes: Uint8Array, at: number): number {
    const [shape, token] = [bytes[at + 2], bytes[at + 3]];
    const isShort = token >= 0x90 && token < 0xa0;
    if (!(shape >= FIRST_OWN_SHAPE && shape < 0x80) || !(isShort || token === 0xdc))
      throw undecodable(new Error('a row has an invalid shape definition'));
    this.definitionCount++;
    this.definedMask |= 1 << (shape - FIRST_OWN_SHAPE);
    this.fieldCounts[shape] = isShort ? token - 0x90 : unsigned(bytes, at + 4, 2);
    this.definitions[shape] = at + (isShort ? 4 : 6);
    return this.definitions[shape];
  }

  private readValue(bytes: Uint8Array): Value | typeof GIVE_UP {
    const { at } = this;
    const token = bytes[at];
    this.at = at + FIXED_LENGTHS[token];
    if (token < FIRST_SHAPE) return token;
    if (token >= 0xa0 && token < 0xc0) return utf8Text(bytes, at + 1, this.at);
    if (token < FIRST_OWN_SHAPE) return this.readObject(bytes, token);
    if (token >= 0x90 && token < 0xa0) return this.readList(bytes, token - 0x90);
    if (token >= 0xe0) return token - 0x100;
    if (token < 0x80 || (token === FIXEXT_1 && bytes[at + 1] === DEFINITION)) {
      this.at = at;
      return this.readOwnObject(bytes, undefined);
    }
    switch (token) {
      case 0xc0:
        return null;
      case 0xc2:
        return false;
      case 0xc3:
        return true;
      case 0xcb:
        for (let i = 0; i < 8; i++) doubleBytes[IS_LITTLE_ENDIAN ? 7 - i : i] = bytes[at + 1 + i];
        return double[0];
      case 0xcc:
        return bytes[at + 1];
      case 0xcd:
        return (bytes[at + 1] << 8) | bytes[at + 2];
      case 0xce:
        return unsigned(bytes, at + 1, 4);
      case 0xd9:
      case 0xda: {
        const start = at + (token === 0xd9 ? 2 : 3);
        this.at = start + unsigned(bytes, at + 1, start - at - 1);
        return utf8Text(bytes, start, this.at);
      }
      case 0xd7:
        return new Date(
          (unsigned(bytes, at + 2, 4) >>> 2) / 1e6 +
            ((bytes[at + 5] & 3) * 2 ** 32 + unsigned(bytes, at + 6, 4)) * 1000,
        );
      default: {
        const { definitionCount, ownShapesUsed } = this;
        this.at = this.skip(bytes, at, 1);
        // msgpackr would not know a shape that was defined before this value.
        if (definitionCount > 0 && this.ownShapesUsed !== ownShapesUsed) return GIVE_UP;
        return this.unpacker.unpackPart(bytes, at, this.at);
      }
    }
  }

  /** Returns the offset after `count` values. An array or an object adds its contents to the number left to skip. */
  private skip(bytes: Uint8Array, start: number, count: number): number {
    let at = start;
    for (let left = count; left > 0; left--) {
      const token = bytes[at];
      const length = FIXED_LENGTHS[token];
      if (length > 0) at += length;
      else if (token < 0x80) {
        if (token >= FIRST_OWN_SHAPE) {
          this.ownShapesUsed = (this.ownShapesUsed + 1) & 0x3fffffff;
          this.usedMask |= 1 << (token - FIRST_OWN_SHAPE);
        }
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
}
