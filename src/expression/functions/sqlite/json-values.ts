/**
 * Converts between SQL values and JSON in SQLite's dialect.
 *
 * SQLite tags each string that one of its JSON functions returns. A tagged string is inserted into other JSON as a
 * structure, and any other string is inserted as a JSON string:
 *
 *     json_array('[1]')         ["[1]"]
 *     json_array(json('[1]'))   [[1]]
 *
 * Our values have no tags, so `asJsonText` tells the two apart during binding, by looking at where the term comes from.
 */

import { describeValue, parseJson } from '../../../document/json/json.js';
import { numericPrefix, realToText } from '../../../document/sqlite-values.js';
import type { Value } from '../../../document/value.js';
import type { Expression } from '../../../parser/ast.js';
import { GenmaiError, raise } from '../../../runtime/errors.js';
import { choicesOf } from '../../json/operands.js';
import { isContainer } from '../../json-operators.js';
import { binary, unary } from '../../operators.js';
import { application, type Operation, type Term } from '../../term.js';
import { lastOf } from '../pattern.js';
import { converting, type Exact, exact, exactText, keepingReals, returnsIntegers } from './arguments.js';
import { jsonAt, readPath } from './json-paths.js';
import { JSON_NULL, type Json, parseJsonText, printJson, stringOf } from './json-text.js';
import { decodeJsonb } from './jsonb.js';

/** Caches the last result, because several calls often parse the same string from one row. */
const parseRemembering = lastOf(parseJsonText);
const LONGEST_REMEMBERED = 65_536;

/** Reads an argument that must be JSON: a string, JSONB, a number or a native document. */
export function readJson(value: Exclude<Exact, null>): Json {
  const binaryJson = value instanceof Uint8Array ? decodeJsonb(value) : undefined;
  if (binaryJson !== undefined) return binaryJson;
  const text = exactText(value);
  return text.length > LONGEST_REMEMBERED ? parseJsonText(text) : parseRemembering(text);
}

/** Returns `json` as a native document if `given` was one, and otherwise as JSON text. */
export function inFormOf(given: Value, json: Json): Value {
  return isContainer(given) ? parseJson(printJson(json)) : printJson(json);
}

/** Converts `json`, which is a part of `given`, to an SQL value. True and false become 1 and 0. */
export function sqlValueOf(given: Value, json: Json): Value {
  switch (json.type) {
    case 'null':
      return null;
    case 'true':
    case 'false':
      return Number(json.type === 'true');
    case 'integer':
    case 'real':
      return numericPrefix(json.spelling).value;
    case 'text':
      return stringOf(json);
    case 'array':
    case 'object':
      return inFormOf(given, json);
  }
}

/** A plain value as JSON text. */
function quoted(value: Exact): string | null {
  if (value === null) return null;
  if (typeof value === 'number') return realToText(value).replace('Inf', '9.0e+999');
  if (typeof value === 'string' || value instanceof Date) return JSON.stringify(value);
  if (!(value instanceof Uint8Array)) return exactText(value);
  return printJson(
    decodeJsonb(value) ??
      raise(new GenmaiError('TYPE', `JSON cannot hold the BLOB ${describeValue(value)}; convert it with hex()`)),
  );
}

const MAKES_JSON =
  /^sqlite\.json(_(array|object|quote|set|insert|replace|remove|patch|arrow|group_array|group_object))?$/;

function alwaysMakesJson(source: Expression): boolean {
  if (source.kind === 'call') return MAKES_JSON.test(source.name);
  const body = source.kind === 'subquery' && source.mode === 'scalar' ? source.query.body : undefined;
  return body?.kind === 'select' && alwaysMakesJson(body.items[0].expression);
}

/** What `json_extract` finds: the value at one path, or an array of the values at several. */
export function extractJson(given: Exclude<Exact, null>, paths: readonly string[]): Json | undefined {
  const json = readJson(given);
  if (paths.length <= 1) return paths.length === 0 ? undefined : jsonAt(json, readPath(paths[0]));
  return { type: 'array', members: paths.map((path) => ({ value: jsonAt(json, readPath(path)) ?? JSON_NULL })) };
}

/**
 * `json_extract` when its result is inserted into other JSON. A scalar passes through its SQL value, so `true` becomes
 * 1.
 */
const EXTRACTED_JSON: Operation = {
  type: 'text',
  compile: (inputs, operands) =>
    converting((given: Exclude<Exact, null>, ...paths: string[]) => {
      const json = extractJson(given, paths);
      if (json === undefined) return null;
      return 'members' in json ? printJson(json) : quoted(exact(sqlValueOf(given, json), json.type !== 'real'));
    }).compile.call({ usage: 'json_extract(json: value, ...paths: text)' }, inputs, operands),
};

/**
 * Converts the `value` column of `json_each`. The second operand shows whether a string is the JSON text of a
 * container.
 */
const STRUCTURE_OR_STRING: Operation = {
  type: 'text',
  compile: (inputs) =>
    binary(
      (value, structure) => (typeof value === 'string' && isContainer(structure) ? value : quoted(exact(value, true))),
      inputs,
    ),
};

const JSON_OR_DOCUMENT = unary('text', (value) => (typeof value === 'string' ? value : quoted(exact(value, true))));

/** Returns a term that evaluates to the JSON text of `term`, or to NULL if `term` is NULL. */
export function asJsonText(term: Term): Term {
  const { source } = term;
  if (alwaysMakesJson(source)) return application('JSON TEXT', JSON_OR_DOCUMENT, [term], source);
  const { withColumn, structure } = term.kind === 'application' ? term.operation : {};
  if (withColumn !== undefined) return withColumn(asJsonText);
  const structureOf = term.kind === 'field' ? term.structure : structure;
  if (structureOf !== undefined) return application('JSON OF', STRUCTURE_OR_STRING, [term, structureOf()], source);
  if (term.kind === 'application') {
    if (term.name === 'sqlite.json_extract')
      return application('JSON EXTRACTED', EXTRACTED_JSON, term.operands, source);
    const choices = term.name === 'nullif' ? [] : choicesOf(term);
    const operands = term.operands.map((operand, i) => (choices.includes(i) ? asJsonText(operand) : operand));
    if (choices.length > 0) return { ...term, operands };
  }
  const operands = keepingReals([term]);
  const integers = returnsIntegers(operands[0]);
  return application(
    'JSON QUOTED',
    unary('text', (value) => quoted(exact(value, integers))),
    operands,
    source,
  );
}
