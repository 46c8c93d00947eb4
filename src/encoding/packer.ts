/**
 * The layout of a row, and the general way to pack and unpack one, which uses msgpackr.
 *
 * A row is one *form* byte followed by MessagePack. Field names are not repeated in each row. A table keeps a list of
 * *shapes*, each of which is a list of field names, and an object starts with the number of its shape:
 *
 *     the table's shapes   40: id, name, address      41: city
 *     the row              { id: 7, name: 'Al', address: { city: 'Rio' } }
 *
 *     00     40      07   A2 41 6C   41      A3 52 69 6F
 *     form   shape   7    'Al'       shape   'Rio'
 *
 * The form byte has a flag for escaped values (`escape.ts`), and the row's version (`row-layout.ts`).
 *
 * A table can share 32 shapes, numbered 40 to 5F. After that, a row defines its *own* shapes, numbered 60 to 7F, where
 * it first uses them: D4 72, the number, and an array of the names.
 *
 * `row-writer.ts` and `row-reader.ts` handle the same format faster for ordinary rows.
 */

import { Packr, RESERVE_START_SPACE } from 'msgpackr/pack';
import { Unpackr } from 'msgpackr/unpack';
// @ts-expect-error `read` reads the next value. This file exports it, but the package's entry points and types do not.
import { read } from '../../node_modules/msgpackr/unpack.js';
import type { Value } from '../document/value.js';
import type { GenmaiError } from '../runtime/errors.js';
import { asCoded } from '../runtime/errors.js';
import { copyBytes } from './byte-strings.js';
import { escapeValue, needsEscaping, unescapeValue } from './escape.js';
import { registerExtensions } from './extensions.js';
import { ObjectMaker } from './object-maker.js';

registerExtensions();

/** The lists of field names that packed objects refer to by number. Shapes are only ever added. */
export type Shapes = readonly (readonly string[])[];

const SCRATCH_BYTES = 4096;
/** The first byte of an object of the first shape. */
export const FIRST_SHAPE = 0x40;
/** Shapes from this number upwards are defined inside the row that uses them, and not by the table. */
export const FIRST_OWN_SHAPE = 0x60;
/** The two bytes that start such a definition. */
export const FIXEXT_1 = 0xd4;
export const DEFINITION = 0x72;
/** The bit of the form byte that marks an escaped value. The bits above it are a row's version: see `row-layout.ts`. */
export const ESCAPED = 1;

export function plainForm(version: number): number {
  return version << 1;
}

export function versionOf(form: number): number {
  return form >> 1;
}

export function isSharedShape(token: number): boolean {
  return token >= FIRST_SHAPE && token < FIRST_OWN_SHAPE;
}

/** Whether a table has all the shapes that it can share, so that any other is defined in its row. */
export function areFull(shapes: Shapes): boolean {
  return shapes.length >= FIRST_OWN_SHAPE - FIRST_SHAPE;
}

/** msgpackr stores its own state on these arrays, so it gets a copy. */
function copyShapes(shapes: Shapes): string[][] {
  return shapes.map((names) => [...names]);
}

/** Packs a value as a form byte followed by MessagePack. */
export class Packer {
  private readonly packr: Packr;

  /**
   * Without `shapes`, every value carries its own field names. `onGrowth` receives all the shapes whenever one is
   * added.
   */
  constructor(shapes?: Shapes, onGrowth?: (shapes: Shapes) => void) {
    const saveStructures = (structures: object): void => onGrowth?.(copyShapes(structures as Shapes));
    this.packr = new Packr(shapes === undefined ? {} : { structures: copyShapes(shapes), saveStructures });
  }

  /** `room` bytes are left free at the start. */
  pack(value: Value, room: number, version = 0): Uint8Array {
    const escaped = needsEscaping(value);
    const bytes = this.packr.pack(escaped ? escapeValue(value) : value, RESERVE_START_SPACE | (room + 1));
    bytes[room] = plainForm(version) | (escaped ? ESCAPED : 0);
    return bytes;
  }
}

/** msgpackr creates a DataView for each new input buffer. Copying a row into a buffer that it knows is cheaper. */
const scratch = globalThis.Buffer?.alloc(SCRATCH_BYTES) ?? new Uint8Array(SCRATCH_BYTES);

/**
 * msgpackr would compile a reader for each shape from its field names. The build switches that off (see scripts/build.js),
 * and a table's shapes get their readers here.
 */
function withReader(names: readonly string[]): string[] {
  const maker = new ObjectMaker(names);
  return Object.assign([...names], { read: () => maker.makeFrom(read) });
}

export class Unpacker {
  private readonly unpackr: Unpackr;

  constructor(shapes: Shapes = []) {
    this.unpackr = new Unpackr({ structures: shapes.map(withReader), mapsAsObjects: false });
  }

  /** Returns the value as it was stored. It throws if the row's version is greater than `lastVersion`. */
  unpack(bytes: Uint8Array, start: number, end: number, lastVersion = 0): Value {
    const form = bytes[start];
    if (form === undefined || versionOf(form) > lastVersion) throw undecodable(new Error(`unknown form ${form}`));
    const value = this.unpackPart(bytes, start + 1, end);
    return form & ESCAPED ? unescapeValue(value) : value;
  }

  /** Reads bare MessagePack. */
  unpackPart(bytes: Uint8Array, start: number, end: number): Value {
    const length = end - start;
    try {
      if (length > SCRATCH_BYTES) return this.unpackr.unpack(bytes.subarray(start, end));
      copyBytes(bytes, start, end, scratch, 0);
      return this.unpackr.unpack(scratch, length);
    } catch (error) {
      throw undecodable(error);
    }
  }
}

export function undecodable(cause: unknown): GenmaiError {
  return asCoded(cause, 'CORRUPT', 'a stored value cannot be decoded (if there is a codec, is its key the right one?)');
}
