/**
 * The JSON functions of SQLite's dialect. They return JSON text, or JSONB if their name starts with `jsonb`. Editing a
 * native document returns a document, so that an UPDATE does not turn it into a string.
 */

import type { Path } from '../../../document/path.js';
import type { Value } from '../../../document/value.js';
import { GenmaiError } from '../../../runtime/errors.js';
import type { Context } from '../../context.js';
import { bindArrow } from '../../json-operators.js';
import { type StaticType, type Term, typeOf } from '../../term.js';
import { characters, checkTextLength } from '../text.js';
import type { NonNullArgument } from './arguments.js';
import { converting, type Exact, exactText, type SqliteFunction } from './arguments.js';
import { editJson, jsonAt, patchJson, readPath } from './json-paths.js';
import { type Json, MalformedJson, parseJsonText, printIndented, printJson } from './json-text.js';
import { asJsonText, extractJson, inFormOf, readJson, sqlValueOf } from './json-values.js';
import { decodeJsonb, encodeJsonb } from './jsonb.js';

/** Returns a `coerce` that converts the operands at the selected positions to JSON text. */
function quoting(isValue: (position: number) => boolean): SqliteFunction['coerce'] {
  return (operands) => operands.map((operand, i) => (isValue(i) ? asJsonText(operand) : operand));
}

function typeOfEdit([json]: readonly Term[]): StaticType {
  const type = json === undefined ? 'null' : typeOf(json);
  return ['any', 'mixed', 'array', 'object'].includes(type) ? 'mixed' : 'text';
}

/** Defines the `json_` and `jsonb_` versions of a function that builds JSON. */
function building(
  usage: string,
  coerce: SqliteFunction['coerce'],
  build: (...values: Exact[]) => string,
): SqliteFunction[] {
  const binary = (...values: Exact[]): Value => encodeJsonb(parseJsonText(build(...values)));
  return [
    { usage: `json${usage}`, type: 'text', coerce, ...converting(build) },
    { usage: `jsonb${usage}`, type: 'blob', coerce, ...converting(binary) },
  ];
}

/** Defines the `json_` and `jsonb_` versions of a function that edits its first argument. */
function editing(
  usage: string,
  edit: (json: Json, ...others: never[]) => Json | undefined,
  coerce?: SqliteFunction['coerce'],
): SqliteFunction[] {
  const giving = (finish: (given: Value, json: Json) => Value): Pick<SqliteFunction, 'compile'> =>
    converting((given: NonNullArgument, ...others: never[]) => {
      const edited = edit(readJson(given), ...others);
      return edited && finish(given, edited);
    });
  return [
    { usage: `json${usage}`, type: typeOfEdit, coerce, ...giving(inFormOf) },
    { usage: `jsonb${usage}`, type: 'blob', coerce, ...giving((_, json) => encodeJsonb(json)) },
  ];
}

function setting(name: string, applies: (old: Json | undefined) => boolean): SqliteFunction[] {
  const set = (json: Json, ...pairs: Exact[]): Json | undefined => {
    if (pairs.length % 2 === 1)
      throw new GenmaiError('TYPE', `json_${name} takes the JSON, and then paths and values in pairs`);
    let edited: Json | undefined = json;
    for (let i = 0; i < pairs.length; i += 2) {
      const [path, value] = [pairs[i], parseJsonText(String(pairs[i + 1]))];
      if (path !== null) edited = editJson(edited, readPath(exactText(path)), (old) => (applies(old) ? value : old));
    }
    return edited;
  };
  return editing(
    `_${name}(json: value, ...pairs: nullable)`,
    set,
    quoting((i) => i > 0 && i % 2 === 0),
  );
}

function buildObject(...pairs: Exact[]): string {
  if (pairs.length % 2 === 1) throw new GenmaiError('TYPE', 'json_object takes labels and values, in pairs');
  const members: string[] = [];
  for (let i = 0; i < pairs.length; i += 2) {
    if (typeof pairs[i] !== 'string') throw new GenmaiError('TYPE', 'the labels of json_object must be TEXT');
    members.push(`${JSON.stringify(pairs[i])}:${pairs[i + 1]}`);
  }
  return `{${members.join()}}`;
}

/** The right side of an arrow: a position, a whole path, or a label. */
function arrowPath(step: NonNullArgument): Path {
  if (typeof step === 'bigint') return [Number(step)];
  const text = exactText(step);
  if (text[0] === '$') return readPath(text);
  return readPath(/^\[.+\]$/s.test(text) ? `$${text}` : `$."${text}"`);
}

/** Our own extraction is used for a field that is declared as an object, because it can use an index on the path. */
function isOnDocument([json, ...paths]: readonly Term[]): boolean {
  return paths.length === 1 && typeOf(json) === 'object';
}

function arrow(
  name: string,
  operator: '->' | '->>',
  type: SqliteFunction['type'],
  give: (given: Value, json: Json) => Value,
): SqliteFunction {
  return {
    usage: `${name}(json: value, step: value)`,
    type,
    bind: (operands, source) => (isOnDocument(operands) ? bindArrow(operator, operands, source) : undefined),
    ...converting((given: NonNullArgument, step: NonNullArgument) => {
      const found = jsonAt(readJson(given), arrowPath(step));
      return found && give(given, found);
    }),
  };
}

function extracting(name: string, container: (given: Value, json: Json) => Value): SqliteFunction {
  return {
    usage: `${name}(json: value, ...paths: text)`,
    type: 'mixed',
    ...converting((given: NonNullArgument, ...paths: string[]) => {
      const found = extractJson(given, paths);
      return found && ('members' in found ? container : sqlValueOf)(given, found);
    }),
  };
}

/** The position of the first JSON5 syntax error, counting from 1, or 0 if there is none. */
export function errorPosition(given: NonNullArgument): number {
  try {
    readJson(given);
    return 0;
  } catch (error) {
    if (!(error instanceof MalformedJson)) throw error;
    return characters(exactText(given).slice(0, error.offset)).length + 1;
  }
}

function isPlainJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** The flags say what is accepted: 1 is JSON, 2 is JSON5, and 4 and 8 are JSONB. */
function isValid(given: NonNullArgument, flags = 1): boolean {
  if (flags < 1 || flags > 15) throw new GenmaiError('TYPE', `the flags of json_valid must be 1 to 15, not ${flags}`);
  if (given instanceof Uint8Array && decodeJsonb(given) !== undefined) return (flags & 12) !== 0;
  if ((flags & 3) === 0 || errorPosition(given) !== 0) return false;
  return (flags & 2) !== 0 || isPlainJson(exactText(given));
}

export function prettyJson(this: Context, given: NonNullArgument, indent: Exact = null): string {
  let length = 0;
  return printIndented(readJson(given), exactText(indent ?? '    '), (more) => {
    length += more;
    checkTextLength(this, length);
  });
}

export const JSON_FUNCTIONS: readonly SqliteFunction[] = [
  { usage: 'json(json: value)', type: 'text', ...converting((given: NonNullArgument) => printJson(readJson(given))) },
  {
    usage: 'jsonb(json: value)',
    type: 'blob',
    ...converting((given: NonNullArgument) => encodeJsonb(readJson(given))),
  },
  { usage: 'json_quote(value: nullable)', type: 'text', coerce: quoting(() => true), ...converting(String) },
  ...building(
    '_array(...values: nullable)',
    quoting(() => true),
    (...values) => `[${values.map(String).join()}]`,
  ),
  ...building(
    '_object(...pairs: nullable)',
    quoting((i) => i % 2 === 1),
    buildObject,
  ),
  ...setting('set', () => true),
  ...setting('insert', (old) => old === undefined),
  ...setting('replace', (old) => old !== undefined),
  ...editing('_remove(json: value, ...paths: text)', (json, ...paths: string[]) =>
    paths.reduce<Json | undefined>((edited, path) => editJson(edited, readPath(path), () => undefined), json),
  ),
  ...editing('_patch(json: value, patch: value)', (json, patch: NonNullArgument) => patchJson(json, readJson(patch))),
  { ...extracting('json_extract', inFormOf), isOrdinary: isOnDocument },
  extracting('jsonb_extract', (_, json) => encodeJsonb(json)),
  arrow('json_arrow', '->', typeOfEdit, inFormOf),
  arrow('json_long_arrow', '->>', 'mixed', sqlValueOf),
  {
    usage: 'json_type(json: value, path?: text)',
    type: 'text',
    ...converting((given: NonNullArgument, path: string = '$') => extractJson(given, [path])?.type),
  },
  {
    usage: 'json_array_length(json: value, path?: text)',
    type: 'integer',
    ...converting((given: NonNullArgument, path: string = '$') => {
      const found = extractJson(given, [path]);
      return found && (found.type === 'array' ? found.members.length : 0);
    }),
  },
  {
    usage: 'json_valid(json: value, flags?: integer)',
    type: 'integer',
    ...converting((given: NonNullArgument, flags?: number) => Number(isValid(given, flags))),
  },
];
