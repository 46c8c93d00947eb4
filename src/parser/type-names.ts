/** Resolves the name of a type, together with the numbers in parentheses after it. */

import { MAX_PRECISION } from '../document/sized-types.js';
import { didYouMean } from '../runtime/suggest.js';
import type { WrittenType } from './ast.js';
import { TYPE_NAMES } from './keywords.js';

export const DECIMAL_NAMES = ['DECIMAL', 'NUMERIC', 'DEC'];

/** `name` must be in upper case. Only DECIMAL and VECTOR use their sizes. Others, as in VARCHAR(20), are ignored. */
export function resolveType(name: string, sizes: readonly number[], fail: (problem: string) => never): WrittenType {
  if (name === 'VECTOR') return vectorType(sizes, fail);
  if (DECIMAL_NAMES.includes(name)) return sizes.length < 2 ? { type: 'double' } : decimalType(sizes, fail);
  if (name === 'BIGDECIMAL')
    return sizes.length === 0 ? { type: 'decimal' } : fail('BIGDECIMAL takes no size; use DECIMAL(precision, scale)');
  const type = TYPE_NAMES.get(name);
  if (type !== undefined) return { type };
  const hint = didYouMean(name, [...TYPE_NAMES.keys(), 'VECTOR']);
  return fail(`there is no type ${name}${hint.replace(/; (.*)/, ' ($1)')}`);
}

function decimalType(sizes: readonly number[], fail: (problem: string) => never): WrittenType {
  const [precision, scale] = sizes;
  if (sizes.length > 2) fail(`DECIMAL takes a precision and a scale, not ${sizes.length} numbers`);
  if (!Number.isInteger(precision) || precision < 1 || precision > MAX_PRECISION)
    fail(`the precision of a DECIMAL must be a whole number from 1 to ${MAX_PRECISION}, not ${precision}`);
  if (!Number.isInteger(scale) || Math.abs(scale) > MAX_PRECISION)
    fail(`the scale of a DECIMAL must be a whole number from -${MAX_PRECISION} to ${MAX_PRECISION}, not ${scale}`);
  return { type: 'decimal', precision, scale };
}

function vectorType(sizes: readonly number[], fail: (problem: string) => never): WrittenType {
  if (sizes.length === 0) return { type: 'vector' };
  const [dimensions] = sizes;
  if (sizes.length > 1 || !Number.isSafeInteger(dimensions) || dimensions < 1)
    fail(`the length of a VECTOR must be a single positive whole number, not ${sizes.join(', ')}`);
  return { type: 'vector', dimensions };
}
