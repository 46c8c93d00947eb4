import { Packr, RESERVE_START_SPACE, Unpackr } from 'msgpackr/pack';
import type { Value } from '../document/value.js';
import { escapeValue, needsEscaping, unescapeValue } from './escape.js';

/** The lists of field names that packed objects refer to by number. Shapes are only ever added. */
export type Shapes = readonly (readonly string[])[];

const SCRATCH_BYTES = 4096;
const PLAIN = 0;
const ESCAPED = 1;

/** msgpackr keeps its own state on these arrays. */
function copyShapes(shapes: Shapes): string[][] {
  return shapes.map((names) => [...names]);
}

/** Packs a value as one byte that tells its form, then MessagePack. */
export class Packer {
  private readonly packr: Packr;
  private grown: Shapes | undefined;

  /** Without `shapes`, every value carries its own field names. */
  constructor(shapes?: Shapes) {
    const saveStructures = (structures: object): void => {
      this.grown = copyShapes(structures as Shapes);
    };
    this.packr = new Packr(shapes === undefined ? {} : { structures: copyShapes(shapes), saveStructures });
  }

  /** `room` bytes are left free at the start. */
  pack(value: Value, room: number): Uint8Array {
    const escaped = needsEscaping(value);
    const bytes = this.packr.pack(escaped ? escapeValue(value) : value, RESERVE_START_SPACE | (room + 1));
    bytes[room] = escaped ? ESCAPED : PLAIN;
    return bytes;
  }

  /** All the shapes, if packing has added any since the last call. They must be stored with the values. */
  takeGrownShapes(): Shapes | undefined {
    const shapes = this.grown;
    this.grown = undefined;
    return shapes;
  }
}

/** msgpackr makes a DataView of each new source, which costs more than copying a row to one that it knows. */
const scratch = globalThis.Buffer?.alloc(SCRATCH_BYTES) ?? new Uint8Array(SCRATCH_BYTES);

export class Unpacker {
  private readonly unpackr: Unpackr;

  constructor(readonly shapes: Shapes = []) {
    this.unpackr = new Unpackr({ structures: copyShapes(shapes), mapsAsObjects: false });
  }

  unpack(bytes: Uint8Array, start: number): Value {
    const form = bytes[start];
    if (form !== PLAIN && form !== ESCAPED) throw new Error(`unknown form ${form}`);
    let source = bytes;
    if (bytes.length <= scratch.length) {
      scratch.set(bytes);
      source = scratch;
    }
    const value: unknown = this.unpackr.unpack(source, { start: start + 1, end: bytes.length });
    return form === ESCAPED ? unescapeValue(value) : (value as Value);
  }
}
