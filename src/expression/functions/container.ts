/** The functions for arrays and objects. Positions in an array count from 0, as they do in a path. */

import { compareValues, operandsEqual } from '../../document/compare.js';
import { parseJson, toJson } from '../../document/json/json.js';
import { getStep } from '../../document/path.js';
import { type Document, isNumeric, setField, type Value } from '../../document/value.js';
import { hashKey } from '../../encoding/key.js';
import { asCoded, GenmaiError } from '../../runtime/errors.js';
import { asJsonValue } from '../json-operators.js';
import type { FunctionDefinition } from './definition.js';
import { INTEGER_SERIES, seriesArray } from './series.js';
import { joinValues } from './text.js';

function positionIn(array: readonly Value[], value: Value): number {
  return array.findIndex((element) => same(element, value));
}

function same(a: Value, b: Value): boolean {
  return a === null || b === null ? a === b : operandsEqual(a, b);
}

export function fieldName(name: Value): string {
  if (typeof name === 'string' || isNumeric(name)) return String(name);
  throw new GenmaiError('TYPE', 'the name of a field must be text or a number');
}

function buildObject(...pairs: Value[]): Document {
  if (pairs.length % 2 === 1)
    throw new GenmaiError('TYPE', 'expected names and values in pairs for an object, but the last name has no value');
  const document: Document = {};
  for (let i = 0; i < pairs.length; i += 2) setField(document, fieldName(pairs[i]), pairs[i + 1]);
  return document;
}

export const ARRAY_FUNCTIONS: readonly FunctionDefinition[] = [
  {
    usage: 'array_length(array, dimension?: integer)',
    aliases: ['cardinality'],
    about: 'The number of elements. NULL if `dimension` is not 1.',
    example: ['array_length([1, 2])', '2'],
    type: 'integer',
    run: (array: Value[], dimension: number = 1) => (dimension === 1 ? array.length : null),
  },
  {
    usage: 'array_contains(array, element: nullable)',
    about: 'Whether the array contains the element, which may be NULL.',
    example: ['array_contains([1, 2], 2)', 'TRUE'],
    type: 'boolean',
    run: (array: Value[], value: Value) => positionIn(array, value) >= 0,
  },
  {
    usage: 'array_position(array, element: nullable)',
    about: 'The position of the first matching element, counting from 0, or NULL if there is none.',
    example: ["array_position(['a', 'b'], 'b')", '1'],
    type: 'integer',
    run(array: Value[], value: Value) {
      const position = positionIn(array, value);
      return position < 0 ? null : position;
    },
  },
  {
    usage: 'array_append(array: nullable, element: nullable)',
    about: 'The array with the element added at the end. A NULL array counts as empty.',
    example: ['array_append([1], 2)', '[1, 2]'],
    type: 'array',
    run: (array: Value, value: Value) => (array === null || Array.isArray(array) ? [...(array ?? []), value] : null),
  },
  {
    usage: 'array_prepend(element: nullable, array: nullable)',
    about: 'The array with the element added at the start. A NULL array counts as empty.',
    example: ['array_prepend(0, [1])', '[0, 1]'],
    type: 'array',
    run: (value: Value, array: Value) => (array === null || Array.isArray(array) ? [value, ...(array ?? [])] : null),
  },
  {
    usage: 'array_concat(...arrays: array)',
    aliases: ['array_cat'],
    about: 'The arrays joined into one, as by `||`.',
    example: ['array_concat([1], [2])', '[1, 2]'],
    type: 'array',
    run: (...arrays: Value[][]) => arrays.flat(),
  },
  {
    usage: 'array_remove(array, element: nullable)',
    about: 'The array without any occurrence of the element.',
    example: ['array_remove([1, 2, 1], 1)', '[2]'],
    type: 'array',
    run: (array: Value[], value: Value) => array.filter((element) => !same(element, value)),
  },
  {
    usage: 'array_slice(array, from: integer, before?: integer)',
    about:
      'The elements from position `from` up to, but not including, `before`. Positions count from 0, or from the end if negative.',
    example: ['array_slice([1, 2, 3], 1)', '[2, 3]'],
    type: 'array',
    run: (array: Value[], from: number, before?: number) => array.slice(from, before),
  },
  {
    usage: 'array_sort(array)',
    about: 'The array sorted in the order of ORDER BY.',
    example: ['array_sort([2, 1])', '[1, 2]'],
    type: 'array',
    run: (array: Value[]) => array.toSorted(compareValues),
  },
  {
    usage: 'array_distinct(array)',
    about: 'The array without duplicates.',
    example: ['array_distinct([1, 1, 2])', '[1, 2]'],
    type: 'array',
    run: (array: Value[]) => [...new Map(array.map((element) => [hashKey(element), element])).values()],
  },
  {
    usage: 'array_to_string(array, separator: text)',
    aliases: ['array_join'],
    about: 'The elements joined into one string. NULLs are skipped.',
    example: ["array_to_string([1, 2], '-')", "'1-2'"],
    type: 'text',
    run(array: Value[], separator: string) {
      return joinValues(this, array, separator);
    },
  },
  {
    usage: 'generate_series(first: integer, last: integer, step?: integer)',
    about:
      'An array of the integers from `first` to `last`, or of times if the step is an INTERVAL. In FROM it returns a row for each value, with no limit on their number.',
    example: ['generate_series(1, 5, 2)', '[1, 3, 5]'],
    ...seriesArray(INTEGER_SERIES),
  },
  {
    usage: 'json_array(...elements: nullable)',
    aliases: ['json_build_array', 'jsonb_build_array', 'jsonb_array'],
    jsonFrom: 0,
    coerce: (operands) => operands.map(asJsonValue),
    about: 'An array of the arguments, like `[…]`.',
    example: ["json_array(1, 'a')", "[1, 'a']"],
    type: 'array',
    run: (...values: Value[]) => values,
  },
];

export const OBJECT_FUNCTIONS: readonly FunctionDefinition[] = [
  {
    usage: 'fields(object)',
    aliases: ['object_keys'],
    about: "An array of the object's field names.",
    example: ['objects.fields({a: 1, b: 2})', "['a', 'b']"],
    type: 'array',
    run: (object: Document) => Object.keys(object),
  },
  {
    usage: 'object_values(object)',
    about: "An array of the object's values.",
    example: ['object_values({a: 1, b: 2})', '[1, 2]'],
    type: 'array',
    run: (object: Document) => Object.values(object),
  },
  {
    usage: 'object_entries(object)',
    about: 'An array with a `{key, value}` object for each field, for use with UNNEST.',
    example: ['object_entries({a: 1})', "[{key: 'a', value: 1}]"],
    type: 'array',
    run: (object: Document) => Object.entries(object).map(([key, value]) => ({ key, value })),
  },
  {
    usage: 'has_field(container: nullable, step: value)',
    about: 'Whether an object has the field, or an array has the position, even if the value there is NULL.',
    example: ["has_field({a: NULL}, 'a')", 'TRUE'],
    type: 'boolean',
    run: (container: Value, step: Value) =>
      (typeof step === 'string' || typeof step === 'number') && getStep(container, step) !== undefined,
  },
  {
    usage: 'object_merge(...objects: object)',
    about: 'An object with the fields of all the objects. If a name is repeated, the last value wins.',
    example: ['object_merge({a: 1}, {a: 2, b: 3})', '{a: 2, b: 3}'],
    type: 'object',
    run: (...objects: Document[]) => Object.fromEntries(objects.flatMap((object) => Object.entries(object))),
  },
  {
    usage: 'object_remove(object, ...names: text)',
    about: 'The object without the named fields.',
    example: ["object_remove({a: 1, b: 2}, 'a')", '{b: 2}'],
    type: 'object',
    run: (object: Document, ...names: string[]) =>
      Object.fromEntries(Object.entries(object).filter(([name]) => !names.includes(name))),
  },
  {
    usage: 'json_object(...pairs: nullable)',
    aliases: ['json_build_object', 'jsonb_build_object', 'jsonb_object'],
    jsonFrom: 0,
    coerce: (operands) => operands.map(asJsonValue),
    about: 'An object built from alternating names and values. Unlike in `{…}`, the names can be computed.',
    example: ["json_object('a' || 1, 2)", '{a1: 2}'],
    type: 'object',
    run: buildObject,
  },
  {
    usage: 'to_json(value: nullable)',
    aliases: ['json_quote'],
    about: 'The value as JSON text.',
    example: ['to_json({a: [1]})', `'{"a":[1]}'`],
    type: 'text',
    run: (value: Value) => toJson(value),
  },
  {
    usage: 'from_json(text)',
    about: 'The value parsed from JSON text. Invalid JSON is an error.',
    example: [`from_json('{"a": 1}')`, '{a: 1}'],
    type: 'any',
    run(text: string) {
      try {
        return parseJson(text);
      } catch (error) {
        throw asCoded(error, 'TYPE', 'the text is not JSON');
      }
    },
  },
];
