/**
 * PostgreSQL's jsonb operators. The operators that edit a document take their operands in a form from `json-form.ts`.
 */

import { GenmaiError } from '../../runtime/errors.js';
import { parseArrayText } from '../array-text.js';
import { fromJsonText, toText } from '../cast.js';
import { withoutPath, withPath } from '../path.js';
import { type Document, getField, isDocument, type Value } from '../value.js';
import { describeValue } from './json.js';
import type { JsonForm } from './json-form.js';

export type Container = Value[] | Document;

/** Reads a list of keys or steps, which may be an array or a string that represents one. */
export function textList(list: Value): (string | null)[] {
  const elements = typeof list === 'string' ? (parseArrayText(list) ?? fromJsonText(list)) : list;
  if (Array.isArray(elements)) return elements.map((element) => (element === null ? null : toText(element)));
  throw new GenmaiError('TYPE', `${describeValue(list)} is not a list of steps or keys; write it as '{a,b,0}'`);
}

/** `a || b`. Two objects are merged at their top level. Otherwise whatever is not an array counts as an array of one. */
export function joinJson(a: Value, b: Value): Value {
  return isDocument(a) && isDocument(b) ? { ...a, ...b } : [a, b].flat();
}

/** `json - keys`: without these fields, or without the elements that are these strings. */
export function withoutKeys(json: Container, keys: readonly (string | null)[], form: JsonForm): Container {
  const unwanted = new Set<string | undefined>(keys.filter((key) => key !== null));
  if (Array.isArray(json)) return json.filter((element) => !unwanted.has(form.stringOf(element)));
  const names = new Set([...unwanted].map((key) => form.name(key as string)));
  return Object.fromEntries(Object.entries(json).filter(([name]) => !names.has(name)));
}

/** `array - position`. A negative position counts from the end. */
export function withoutElement(array: Value[], position: number): Value[] {
  return position < -array.length ? array : array.toSpliced(position, 1);
}

/** `json ? key`: whether it is a field's name, a string in the array, or the string itself. */
export function hasKey(json: Value, key: string): boolean {
  if (Array.isArray(json)) return json.includes(key);
  return isDocument(json) ? Object.hasOwn(json, key) : json === key;
}

export type PathEdit =
  { readonly kind: 'remove' } | { readonly kind: 'set'; readonly value: Value; readonly createsMissing: boolean };

/**
 * `jsonb_set` and `#-`. A step is a name in an object and a position in an array. Only the last step can be created, and
 * a position beyond either end of an array adds an element at that end.
 */
export function editSteps(json: Value, steps: readonly (string | null)[], edit: PathEdit, form: JsonForm): Value {
  if (!Array.isArray(json) && !isDocument(json))
    throw new GenmaiError('TYPE', 'a path can only be edited in an object or an array, but this JSON is a scalar');
  const creates = edit.kind === 'set' && edit.createsMissing;
  if (!creates && Object.keys(json).length === 0) return json;
  const visit = (holder: Value, depth: number): Value => {
    const step = steps[depth];
    if (step === null) throw new GenmaiError('TYPE', `step ${depth + 1} of the path is NULL`);
    if (!Array.isArray(holder) && !isDocument(holder)) return holder;
    const place = Array.isArray(holder) ? positionOf(step, holder) : form.name(step);
    const old = Array.isArray(holder) ? holder[place as number] : getField(holder, place as string);
    if (depth < steps.length - 1) return old === undefined ? holder : withPath(holder, [place], visit(old, depth + 1));
    if (edit.kind === 'remove') return withoutPath(holder, [place]);
    if (old === undefined && !creates) return holder;
    if (old !== undefined || !Array.isArray(holder)) return withPath(holder, [place], edit.value);
    return (place as number) < 0 ? [edit.value, ...holder] : [...holder, edit.value];
  };
  return steps.length === 0 ? json : visit(json, 0);
}

function positionOf(step: string, array: readonly Value[]): number {
  if (!/^\s*[+-]?\d+$/.test(step))
    throw new GenmaiError('TYPE', `a step into an array must be a whole number, not ${describeValue(step)}`);
  const position = Number(step);
  return position < 0 ? array.length + position : position + 0;
}
