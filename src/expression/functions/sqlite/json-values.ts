/**
 * Values into JSON and out of it.
 *
 * SQLite tags a text that one of its JSON functions has made, and such a text goes into other JSON as a structure, where
 * any other text goes in as a string. Our values have no tags, so `asJsonText` tells the two apart by where a term comes from.
 */

import { describeValue, parseJson } from '../../../document/json.js';
import { numericPrefix, realToText } from '../../../document/sqlite-values.js';
import type { Value } from '../../../document/value.js';
import type { Expression } from '../../../parser/ast.js';
import { GenmaiError, raise } from '../../../runtime/errors.js';
import { choicesOf } from '../../json/operands.js';
import { isContainer } from '../../json-operators.js';
import { binary, unary } from '../../operators.js';
import { application, type Operation, type Term } from '../../term.js';
import { lastOf } from '../pattern.js';
import { converting, type Exact, exact, exactText, givesIntegers, keepingReals } from './arguments.js';
import { jsonAt, readPath } from './json-paths.js';
import { JSON_NULL, type Json, parseJsonText, printJson, stringOf } from './json-text.js';
import { decodeJsonb } from './jsonb.js';

/** Several calls often read the same text of a row. */
const parseRemembering = lastOf(parseJsonText);
const LONGEST_REMEMBERED = 65_536;

/** Reads an argument that must be JSON: a text, JSONB, a number, or one of our own documents. */
export function readJson(value: Exclude<Exact, null>): Json {
  const binaryJson = value instanceof Uint8Array ? decodeJsonb(value) : undefined;
  if (binaryJson !== undefined) return binaryJson;
  const text = exactText(value);
  return text.length > LONGEST_REMEMBERED ? parseJsonText(text) : parseRemembering(text);
}

/** A container as JSON text, or as a document if that is what it came out of. */
export function inFormOf(given: Value, json: Json): Value {
  return isContainer(given) ? parseJson(printJson(json)) : printJson(json);
}

/** The SQL value of a part of the JSON `given`. True and false are 1 and 0. */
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

/** `json_extract` on the way into other JSON. A scalar passes through its SQL value, so `true` becomes 1. */
const EXTRACTED_JSON: Operation = {
  type: 'text',
  compile: (inputs, operands) =>
    converting((given: Exclude<Exact, null>, ...paths: string[]) => {
      const json = extractJson(given, paths);
      if (json === undefined) return null;
      return 'members' in json ? printJson(json) : quoted(exact(sqlValueOf(given, json), json.type !== 'real'));
    }).compile.call({ usage: 'json_extract(json: value, ...paths: text)' }, inputs, operands),
};

/** For the `value` of `json_each`, whose second operand tells whether a text is the JSON of a container. */
const STRUCTURE_OR_STRING: Operation = {
  type: 'text',
  compile: (inputs) =>
    binary(
      (value, structure) => (typeof value === 'string' && isContainer(structure) ? value : quoted(exact(value, true))),
      inputs,
    ),
};

const JSON_OR_DOCUMENT = unary('text', (value) => (typeof value === 'string' ? value : quoted(exact(value, true))));

/** A term that gives the JSON text of another, or NULL for NULL. */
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
  const integers = givesIntegers(operands[0]);
  return application(
    'JSON QUOTED',
    unary('text', (value) => quoted(exact(value, integers))),
    operands,
    source,
  );
}
