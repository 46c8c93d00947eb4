/**
 * Reads and changes the value at a path, such as `address.lines[0]`. A change returns a copy, and shares the unchanged
 * parts.
 */

import { GenmaiError } from '../runtime/errors.js';
import { Decimal } from './decimal.js';
import type { ValueOfKind } from './kinds.js';
import { type Document, getField, isDocument, setField, typeOfValue, type Value } from './value.js';
import { floatToValue } from './vector.js';

/** A field name or an array position. */
export type PathStep = string | number;
export type Path = readonly PathStep[];

export function getStep(value: Value | undefined, step: PathStep): Value | undefined {
  if (typeof step === 'number') {
    if (Array.isArray(value)) return value[step];
    return value instanceof Float32Array && value[step] !== undefined ? floatToValue(value[step]) : undefined;
  }
  return isDocument(value) ? getField(value, step) : undefined;
}

/** The value at a path, or `undefined` where there is none. */
export function getPath(root: Value | undefined, path: Path): Value | undefined {
  let value = root;
  for (let i = 0; i < path.length; i++) value = getStep(value, path[i]);
  return value;
}

const SAMPLES: Omit<ValueOfKind, 'null' | 'object'> = {
  boolean: true,
  number: 0,
  bigint: 0n,
  decimal: new Decimal(0),
  timestamp: new Date(0),
  text: '',
  blob: new Uint8Array(0),
  vector: new Float32Array(0),
  array: [],
};
const NON_DOCUMENTS: readonly object[] = Object.values(SAMPLES).map(Object);

/** Whether `value[name]` is safe for every kind of value, because no built-in property has this name. */
export function isPlainName(step: PathStep): step is string {
  return typeof step === 'string' && !/^\d/.test(step) && NON_DOCUMENTS.every((sample) => !(step in sample));
}

/** Returns a function that reads the value at a path, or NULL. For common paths it is faster than `getPath`. */
export function pathReader(path: Path): (root: Value) => Value {
  if (path.length === 0 || path.length > 2 || !path.every(isPlainName)) return (root) => getPath(root, path) ?? null;
  const [first, second] = path;
  if (path.length === 1) return (root) => (root as Document | null)?.[first] ?? null;
  return (root) => ((root as Document | null)?.[first] as Document | null)?.[second] ?? null;
}

/** Returns a copy of `root` with a value set at the path. Missing objects along the path are created. */
export function withPath(root: Value | undefined, path: Path, value: Value, at = 0): Value {
  if (at === path.length) return value;
  const step = path[at];
  if (typeof step === 'string' && (root === undefined || root === null || isDocument(root))) {
    const copy: Document = { ...root };
    setField(copy, step, withPath(getField(copy, step), path, value, at + 1));
    return copy;
  }
  if (typeof step === 'number' && Array.isArray(root) && step <= root.length) {
    const copy = root.slice();
    copy[step] = withPath(root[step], path, value, at + 1);
    return copy;
  }
  const found = Array.isArray(root) ? `an array of ${root.length}` : typeOfValue(root ?? null).toUpperCase();
  throw new GenmaiError('TYPE', `cannot set ${formatPath(path)}: ${formatPath(path.slice(0, at))} is ${found}`, {
    path: formatPath(path),
  });
}

/** A copy of `root` without the field or element at the path. */
export function withoutPath(root: Value, path: Path): Value {
  if (getPath(root, path) === undefined) return root;
  const parentPath = path.slice(0, -1);
  const parent = getPath(root, parentPath);
  const last = path[path.length - 1];
  if (parent instanceof Float32Array)
    throw new GenmaiError('TYPE', `cannot remove ${formatPath(path)}: a vector can only be replaced whole`, {
      path: formatPath(path),
    });
  if (Array.isArray(parent)) return withPath(root, parentPath, parent.toSpliced(last as number, 1));
  const { [last]: _removed, ...rest } = parent as Document;
  return withPath(root, parentPath, rest);
}

export function startsWithPath(path: Path, prefix: Path): boolean {
  return prefix.length <= path.length && prefix.every((step, i) => step === path[i]);
}

export function samePath(a: Path, b: Path): boolean {
  return a.length === b.length && startsWithPath(a, b);
}

/** Formats a path for messages and column names. */
export function formatPath(path: Path): string {
  return path
    .map((step, i) => {
      if (typeof step === 'number') return `[${step}]`;
      if (i === 0) return step;
      return /^[\p{L}_][\p{L}\p{N}_]*$/u.test(step) ? `.${step}` : `[${JSON.stringify(step)}]`;
    })
    .join('');
}
