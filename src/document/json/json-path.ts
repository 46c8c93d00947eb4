/**
 * The paths of SQLite's and PostgreSQL's JSON functions. They are ordinary paths, except that a negative position counts
 * from the end of an array, and `PAST_THE_END` is the place after its last element.
 */

import { GenmaiError, raise } from '../../runtime/errors.js';
import { fromJsonText } from '../cast.js';
import { operandsEqual } from '../compare.js';
import { getPath, getStep, type Path, type PathStep, withoutPath, withPath } from '../path.js';
import { type Document, getField, isDocument, setField, type Value } from '../value.js';
import { describeValue } from './json.js';

const PAST_THE_END = Number.POSITIVE_INFINITY;
const STEP = /\.("(?:[^"\\]|\\.)*")|\.([^.["][^.[]*)|\[(\d+)\]|\[#(-\d+)?\]/y;

/** Reads `$.a."odd name"[0][#-1]`. */
export function parseJsonPath(text: Value): Path {
  const bad = (): GenmaiError =>
    new GenmaiError('TYPE', `${describeValue(text)} is not a JSON path; write it as '$.a.b[0]'`);
  if (typeof text !== 'string' || text[0] !== '$') throw bad();
  const path: PathStep[] = [];
  for (STEP.lastIndex = 1; STEP.lastIndex < text.length; ) {
    const [, quoted, name, position, fromEnd] = STEP.exec(text) ?? raise(bad());
    if (quoted !== undefined) path.push((fromJsonText(quoted) as string | undefined) ?? quoted.slice(1, -1));
    else path.push(name ?? (position === undefined ? Number(fromEnd) || PAST_THE_END : Number(position)));
  }
  return path;
}

/** Reads PostgreSQL's `{a,b,0}`, or an array of steps. */
export function parseStepList(list: Value): Path {
  const isBraced = typeof list === 'string' && /^\{.*\}$/s.test(list);
  if (!isBraced && !Array.isArray(list))
    throw new GenmaiError('TYPE', `${describeValue(list)} is not a list of steps; write it as '{a,b,0}'`);
  const steps = Array.isArray(list)
    ? list.map(String)
    : Array.from(
        (list as string).slice(1, -1).matchAll(/\s*(?:"([^"]*)"|([^,]+))/g),
        ([, quoted, bare]) => quoted ?? bare.trim(),
      );
  return steps.map((step) => (/^-?\d+$/.test(step) ? Number(step) : step));
}

function positionIn(array: readonly Value[], step: number): number {
  if (step === PAST_THE_END) return array.length;
  return step < 0 ? array.length + step : step;
}

export function getJsonPath(root: Value, path: Path): Value | undefined {
  let value: Value | undefined = root;
  for (const step of path)
    value = typeof step === 'number' && Array.isArray(value) ? value[positionIn(value, step)] : getStep(value, step);
  return value;
}

/**
 * Returns a copy of `root` in which the value at a path is replaced by the result of `change`, or removed if that
 * result is `undefined`. Missing containers along the path are created. A path that cannot exist changes nothing.
 */
export function editJsonPath(
  root: Value | undefined,
  path: Path,
  change: (old: Value | undefined) => Value | undefined,
): Value | undefined {
  if (path.length === 0) return change(root);
  const [step] = path;
  let container = root;
  if (container === undefined) container = typeof step === 'string' ? {} : [];
  if (typeof step === 'string' ? !isDocument(container) : !Array.isArray(container)) return root;
  const place = typeof step === 'string' ? step : positionIn(container as Value[], step);
  if (typeof place === 'number' && (place < 0 || place > (container as Value[]).length)) return root;
  const old = getStep(container, place);
  const value = editJsonPath(old, path.slice(1), change);
  if (value === old) return root;
  return value === undefined ? withoutPath(container, [place]) : withPath(container, [place], value);
}

/** A JSON Merge Patch, as RFC 7396 defines it. */
export function mergePatch(target: Value | undefined, patch: Value): Value {
  if (!isDocument(patch)) return patch;
  const merged: Document = isDocument(target) ? { ...target } : {};
  for (const [name, value] of Object.entries(patch)) {
    if (value === null) delete merged[name];
    else setField(merged, name, mergePatch(getField(merged, name), value));
  }
  return merged;
}

/** PostgreSQL's `@>`: each field of the pattern is in the value, and each of its elements is in some element. */
export function containsJson(value: Value | undefined, pattern: Value): boolean {
  if (Array.isArray(pattern))
    return Array.isArray(value) && pattern.every((wanted) => value.some((element) => containsJson(element, wanted)));
  if (isDocument(pattern))
    return (
      isDocument(value) && Object.keys(pattern).every((name) => containsJson(getField(value, name), pattern[name]))
    );
  return (
    value !== undefined && (value === null || pattern === null ? value === pattern : operandsEqual(value, pattern))
  );
}

/** Returns the value at a path in each element of an array. Elements where it is missing or NULL are skipped. */
export function valuesWithin(array: Value, path: Path): Value[] | null {
  if (!Array.isArray(array)) return null;
  return path.length === 0
    ? array
    : array.map((element) => getPath(element, path) ?? null).filter((value) => value !== null);
}
