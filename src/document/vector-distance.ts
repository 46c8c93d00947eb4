/**
 * The distances between vectors.
 *
 * Each metric has one loop, which reads little-endian floats through a DataView, so it can run directly on a stored
 * block. A Float32Array goes through the same loop, so every query plan returns exactly the same result.
 *
 * The sums are doubles. Each iteration adds eight numbers into two separate sums, so that the CPU can overlap the
 * additions. `| 0` removes the overflow checks on the positions. Swapping the two vectors does not change the result.
 */

import { GenmaiError } from '../runtime/errors.js';
import { vectorToBytes } from './vector.js';

export const METRICS = ['cosine', 'l2', 'innerProduct'] as const;
export type Metric = (typeof METRICS)[number];

/**
 * A vector that many others are compared with. A distance is NaN where it is undefined, such as the cosine of a zero
 * vector.
 */
export class QueryVector {
  private numbers = new Float64Array(0);
  private squaredNorm = 0;

  get length(): number {
    return this.numbers.length;
  }

  /** Replaces the vector, reusing the memory if the length is the same. */
  load(vector: Float32Array): this {
    if (vector.length !== this.length) this.numbers = new Float64Array(vector.length);
    this.numbers.set(vector);
    this.squaredNorm = this.innerProduct(viewOf(vector), 0);
    return this;
  }

  distanceTo(vector: Float32Array, metric: Metric): number {
    if (vector.length !== this.length)
      throw new GenmaiError(
        'TYPE',
        `a distance needs two vectors of the same length, and these have lengths ${vector.length} and ${this.length}`,
      );
    return this[metric](viewOf(vector), 0);
  }

  /** Like the other two metrics, this reads `length` floats of `view`, from the byte `start` on. */
  cosine(view: DataView, start: number): number {
    const { numbers } = this;
    let dot0 = 0;
    let dot1 = 0;
    let norm0 = 0;
    let norm1 = 0;
    let i = 0;
    let at = start;
    for (const end = numbers.length - 7; i < end; i = (i + 8) | 0, at = (at + 32) | 0) {
      const a = view.getFloat32(at, true);
      const b = view.getFloat32((at + 4) | 0, true);
      const c = view.getFloat32((at + 8) | 0, true);
      const d = view.getFloat32((at + 12) | 0, true);
      const e = view.getFloat32((at + 16) | 0, true);
      const f = view.getFloat32((at + 20) | 0, true);
      const g = view.getFloat32((at + 24) | 0, true);
      const h = view.getFloat32((at + 28) | 0, true);
      dot0 += a * numbers[i] + b * numbers[(i + 1) | 0] + c * numbers[(i + 2) | 0] + d * numbers[(i + 3) | 0];
      dot1 += e * numbers[(i + 4) | 0] + f * numbers[(i + 5) | 0] + g * numbers[(i + 6) | 0] + h * numbers[(i + 7) | 0];
      norm0 += a * a + b * b + c * c + d * d;
      norm1 += e * e + f * f + g * g + h * h;
    }
    for (; i < numbers.length; i++, at += 4) {
      const a = view.getFloat32(at, true);
      dot0 += a * numbers[i];
      norm0 += a * a;
    }
    const similarity = (dot0 + dot1) / Math.sqrt((norm0 + norm1) * this.squaredNorm);
    // Rounding can take the similarity just past 1 or -1.
    return 1 - Math.max(-1, Math.min(1, similarity));
  }

  l2(view: DataView, start: number): number {
    const { numbers } = this;
    let sum0 = 0;
    let sum1 = 0;
    let i = 0;
    let at = start;
    for (const end = numbers.length - 7; i < end; i = (i + 8) | 0, at = (at + 32) | 0) {
      const a = view.getFloat32(at, true) - numbers[i];
      const b = view.getFloat32((at + 4) | 0, true) - numbers[(i + 1) | 0];
      const c = view.getFloat32((at + 8) | 0, true) - numbers[(i + 2) | 0];
      const d = view.getFloat32((at + 12) | 0, true) - numbers[(i + 3) | 0];
      const e = view.getFloat32((at + 16) | 0, true) - numbers[(i + 4) | 0];
      const f = view.getFloat32((at + 20) | 0, true) - numbers[(i + 5) | 0];
      const g = view.getFloat32((at + 24) | 0, true) - numbers[(i + 6) | 0];
      const h = view.getFloat32((at + 28) | 0, true) - numbers[(i + 7) | 0];
      sum0 += a * a + b * b + c * c + d * d;
      sum1 += e * e + f * f + g * g + h * h;
    }
    for (; i < numbers.length; i++, at += 4) {
      const a = view.getFloat32(at, true) - numbers[i];
      sum0 += a * a;
    }
    return Math.sqrt(sum0 + sum1);
  }

  innerProduct(view: DataView, start: number): number {
    const { numbers } = this;
    let sum0 = 0;
    let sum1 = 0;
    let i = 0;
    let at = start;
    for (const end = numbers.length - 7; i < end; i = (i + 8) | 0, at = (at + 32) | 0) {
      const a = view.getFloat32(at, true) * numbers[i];
      const b = view.getFloat32((at + 4) | 0, true) * numbers[(i + 1) | 0];
      const c = view.getFloat32((at + 8) | 0, true) * numbers[(i + 2) | 0];
      const d = view.getFloat32((at + 12) | 0, true) * numbers[(i + 3) | 0];
      const e = view.getFloat32((at + 16) | 0, true) * numbers[(i + 4) | 0];
      const f = view.getFloat32((at + 20) | 0, true) * numbers[(i + 5) | 0];
      const g = view.getFloat32((at + 24) | 0, true) * numbers[(i + 6) | 0];
      const h = view.getFloat32((at + 28) | 0, true) * numbers[(i + 7) | 0];
      sum0 += a + b + c + d;
      sum1 += e + f + g + h;
    }
    for (; i < numbers.length; i++, at += 4) sum0 += view.getFloat32(at, true) * numbers[i];
    return sum0 + sum1;
  }
}

function viewOf(vector: Float32Array): DataView {
  const { buffer, byteOffset, length } = vectorToBytes(vector);
  return new DataView(buffer, byteOffset, length);
}
