/**
 * The forms in which a document is edited.
 *
 * Reading JSON text into values and writing it again would change what the edit does not touch: a long number would be
 * rounded, `1.0` would become `1`, and fields named by digits would move to the front. So text is edited in a verbatim
 * form, in which each number and string is its own token, and each name starts with a dot:
 *
 *     {"2": 1.0, "a": "x"}   is edited as   {'.2': '1.0', '.a': '"x"'}
 */

import { isDocument, type Value } from '../value.js';
import { toJson } from './json.js';

export interface JsonForm {
  /** Converts a field name to this form. */
  name(name: string): string;
  /** Converts a value to this form. */
  value(value: Value): Value;
  /** The string that a value in this form stands for, if it is one. */
  stringOf(value: Value): string | undefined;
}

export const PLAIN: JsonForm = {
  name: (name) => name,
  value: (value) => value,
  stringOf: (value) => (typeof value === 'string' ? value : undefined),
};

export const VERBATIM: JsonForm = {
  name: (name) => `.${name}`,
  value: (value) => readVerbatim(toJson(value)),
  stringOf: (value) => (typeof value === 'string' && value[0] === '"' ? JSON.parse(value) : undefined),
};

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"(\s*:)?|-?\d[\d.eE+-]*/g;

/** The text must be valid JSON. */
export function readVerbatim(text: string): Value {
  return JSON.parse(text.replace(TOKEN, (token, colon) => (colon ? `".${token.slice(1)}` : JSON.stringify(token))));
}

export function writeVerbatim(value: Value): string {
  if (Array.isArray(value)) return `[${value.map(writeVerbatim).join()}]`;
  if (!isDocument(value)) return String(value);
  const fields = Object.keys(value).map((name) => `${JSON.stringify(name.slice(1))}:${writeVerbatim(value[name])}`);
  return `{${fields.join()}}`;
}
