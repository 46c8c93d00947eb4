/**
 * Reads and edits the value at a path in a `Json`. If an object repeats a label, a path refers to the first occurrence.
 */

import { parseJsonPath } from '../../../document/json/json-path.js';
import type { Path, PathStep } from '../../../document/path.js';
import { GenmaiError } from '../../../runtime/errors.js';
import { DEEPEST, type Json, type JsonContainer, jsonString, type Member, stringOf } from './json-text.js';

export function readPath(text: string): Path {
  const path = parseJsonPath(text);
  if (path.length > DEEPEST) throw new GenmaiError('LIMIT', `a JSON path may have at most ${DEEPEST} steps`);
  return path;
}

/**
 * The index of the member that a step selects. If there is none, returns the number of members if one could be
 * appended, and otherwise -1.
 */
export function positionOf(json: Json, step: PathStep): number {
  if (json.type !== (typeof step === 'string' ? 'object' : 'array')) return -1;
  const { members } = json as JsonContainer;
  if (typeof step === 'string') {
    const found = members.findIndex(({ label }) => label !== undefined && stringOf(label) === step);
    return found < 0 ? members.length : found;
  }
  if (step === Number.POSITIVE_INFINITY) return members.length;
  const position = step < 0 ? members.length + step : step;
  return position < 0 || position > members.length ? -1 : position;
}

export function jsonAt(root: Json, path: Path): Json | undefined {
  let json: Json | undefined = root;
  for (const step of path) json = json && 'members' in json ? json.members[positionOf(json, step)]?.value : undefined;
  return json;
}

/**
 * Returns a copy with the value at `path` replaced by the result of `change`. For both its argument and its result,
 * `undefined` means no value.
 */
export function editJson(
  root: Json | undefined,
  path: Path,
  change: (old: Json | undefined) => Json | undefined,
): Json | undefined {
  if (path.length === 0) return change(root);
  const [step] = path;
  const json: Json = root ?? { type: typeof step === 'string' ? 'object' : 'array', members: [] };
  const position = positionOf(json, step);
  if (position < 0) return root;
  const { type, members } = json as JsonContainer;
  const old: Member | undefined = members[position];
  const value = editJson(old?.value, path.slice(1), change);
  if (value === old?.value) return root;
  if (value === undefined) return { type, members: members.toSpliced(position, 1) };
  const label = typeof step === 'string' ? (old?.label ?? jsonString(step)) : undefined;
  return { type, members: members.toSpliced(position, 1, { label, value }) };
}

/** Applies a JSON Merge Patch, as defined by RFC 7396. */
export function patchJson(target: Json | undefined, patch: Json): Json {
  if (patch.type !== 'object') return patch;
  const members = target?.type === 'object' ? [...target.members] : [];
  for (const { label, value } of patch.members) {
    const position = positionOf({ type: 'object', members }, label ? stringOf(label) : '');
    const old: Member | undefined = members[position];
    if (value.type === 'null') members.splice(position, 1);
    else members[position] = { label: old?.label ?? label, value: patchJson(old?.value, value) };
  }
  return { type: 'object', members };
}
