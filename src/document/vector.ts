/** A vector is a Float32Array. This file has its order, and its forms as text, as an array and as bytes. */

const IS_LITTLE_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;

/** Element by element, and then by length. The two zeros are equal, and NaN is equal to itself and greater than any number. */
export function compareVectors(a: Float32Array, b: Float32Array): number {
  const length = Math.min(a.length, b.length);
  for (let i = 0; i < length; i++) {
    if (a[i] === b[i]) continue;
    if (a[i] < b[i]) return -1;
    if (a[i] > b[i]) return 1;
    const order = Number(Number.isNaN(a[i])) - Number(Number.isNaN(b[i]));
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

export function isFiniteVector(vector: Float32Array): boolean {
  for (let i = 0; i < vector.length; i++) if (!Number.isFinite(vector[i])) return false;
  return true;
}

/** The number with the fewest digits that rounds to this float: 0.1, and not 0.10000000149011612. */
export function shortestFloat(float: number): number {
  if (float === 0 || !Number.isFinite(float)) return float;
  // A normal float keeps six digits, so if fewer will do, rounding to six only adds zeros.
  for (let digits = Math.abs(float) < 2 ** -126 ? 1 : 6; digits < 9; digits++) {
    const number = Number(float.toPrecision(digits));
    if (Math.fround(number) === float) return number;
  }
  return Number(float.toPrecision(9));
}

/** Converts an element of a vector to a Value. NaN becomes NULL, and negative zero becomes zero. */
export function floatToValue(float: number): number | null {
  return Number.isNaN(float) ? null : shortestFloat(float) + 0;
}

export function vectorToArray(vector: Float32Array): (number | null)[] {
  return Array.from(vector, floatToValue);
}

/** pgvector's text, such as `[1,2.5,-0]`. */
export function vectorToText(vector: Float32Array): string {
  return `[${Array.from(vector, (float) => (Object.is(float, -0) ? '-0' : shortestFloat(float))).join()}]`;
}

const ELEMENT = /^\s*[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|Infinity|NaN)\s*$/;

/** Returns `undefined` if the text is not a list of numbers in brackets. */
export function vectorFromText(text: string): Float32Array | undefined {
  const trimmed = text.trim();
  if (!trimmed.startsWith('[') || !trimmed.endsWith(']')) return undefined;
  const inside = trimmed.slice(1, -1);
  const elements = inside.trim() === '' ? [] : inside.split(',');
  return elements.every((element) => ELEMENT.test(element)) ? Float32Array.from(elements, Number) : undefined;
}

/** The floats in little-endian order, bit for bit. The result may share the vector's memory. */
export function vectorToBytes(vector: Float32Array): Uint8Array {
  const bytes = new Uint8Array(vector.buffer, vector.byteOffset, vector.byteLength);
  return IS_LITTLE_ENDIAN ? bytes : withFloatsReversed(bytes);
}

/** Copies little-endian floats. Returns `undefined` if the length is not a multiple of four. */
export function vectorFromBytes(bytes: Uint8Array): Float32Array | undefined {
  if (bytes.length % 4 !== 0) return undefined;
  return new Float32Array(new Uint8Array(IS_LITTLE_ENDIAN ? bytes : withFloatsReversed(bytes)).buffer);
}

function withFloatsReversed(bytes: Uint8Array): Uint8Array {
  return bytes.map((_, i) => bytes[i ^ 3]);
}
