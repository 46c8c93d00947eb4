/** The functions that read JSON. Each accepts an array, an object or JSON text. */

import { fromJsonText } from '../../document/cast.js';
import { toJson } from '../../document/json/json.js';
import { getJsonPath, parseJsonPath } from '../../document/json/json-path.js';
import { typeOfValue, type Value, type ValueType } from '../../document/value.js';
import { asJsonValue, extract, jsonReader } from '../json-operators.js';
import { type Documented, type FunctionDefinition, withArguments } from './definition.js';

type JsonEdit = (json: Value, ...others: Value[]) => Value | undefined;

/**
 * Defines a function whose first argument is read as JSON. With `returnsText`, the result is JSON text if that argument
 * was.
 */
export function onJson(run: JsonEdit, returnsText = false): Pick<FunctionDefinition, 'compile'> {
  return {
    compile(this: Documented, inputs, [json]) {
      const read = jsonReader(json);
      return withArguments(this, inputs, (given: Value, ...others: Value[]) => {
        const result = run(read(given), ...others);
        return returnsText && typeof given === 'string' && result !== undefined ? toJson(result) : result;
      });
    },
  };
}

/** SQLite's name for the type of a JSON value. */
export function jsonTypeOf(value: Value): string {
  const type = typeOfValue(value);
  return type === 'boolean' ? String(value) : JSON_TYPES[type];
}

const JSON_TYPES: Record<Exclude<ValueType, 'boolean'>, string> = {
  null: 'null',
  integer: 'integer',
  double: 'real',
  decimal: 'real',
  timestamp: 'text',
  text: 'text',
  blob: 'text',
  vector: 'array',
  array: 'array',
  object: 'object',
};

const POSTGRES_TYPES: Readonly<Record<string, string>> = {
  true: 'boolean',
  false: 'boolean',
  integer: 'number',
  real: 'number',
  text: 'string',
};

export const JSON_FUNCTIONS: readonly FunctionDefinition[] = [
  {
    usage: 'json(json: value)',
    aliases: ['jsonb'],
    about: 'The value parsed from JSON text. A value that is not a string is returned unchanged.',
    example: [`json('{"a": 1}')`, '{a: 1}'],
    type: 'any',
    ...onJson((json) => json),
  },
  {
    usage: 'json_extract(json: value, path: text, ...paths: text)',
    aliases: ['jsonb_extract'],
    about: 'The value at a path, like `->>`. For several paths, an array of their values.',
    example: [`json_extract('{"a": [1, 2]}', '$.a[#-1]')`, '2'],
    type: 'mixed',
    bind: (operands, source) =>
      operands.length === 2 ? extract('->>', operands[0], operands[1], source, parseJsonPath) : undefined,
    ...onJson((json, ...paths) => paths.map((path) => getJsonPath(json, parseJsonPath(path)) ?? null), true),
  },
  {
    usage: 'json_array_length(json: value, path?: value)',
    aliases: ['jsonb_array_length'],
    about: 'The number of elements in a JSON array, or 0 for any other JSON value. NULL if the path does not exist.',
    example: ["json_array_length('[1, 2]')", '2'],
    type: 'integer',
    ...onJson((json, path = 1) => {
      let value: Value | undefined;
      if (typeof path === 'string') value = getJsonPath(json, parseJsonPath(path));
      else if (path === 1) value = json;
      if (value === undefined) return null;
      return Array.isArray(value) ? value.length : 0;
    }),
  },
  {
    usage: 'json_type(json: value, path?: text)',
    about: "SQLite's name for the JSON type: null, true, false, integer, real, text, array or object.",
    example: ["json_type({a: 1.5}, '$.a')", "'real'"],
    type: 'text',
    ...onJson((json, path = '$') => {
      const value = getJsonPath(json, parseJsonPath(path));
      return value === undefined ? null : jsonTypeOf(value);
    }),
  },
  {
    usage: 'json_typeof(json: value)',
    aliases: ['jsonb_typeof'],
    about: "PostgreSQL's name for the JSON type: null, boolean, number, string, array or object.",
    example: ["json_typeof('[1]')", "'array'"],
    type: 'text',
    coerce: (operands) => operands.map(asJsonValue),
    ...onJson((json) => POSTGRES_TYPES[jsonTypeOf(json)] ?? jsonTypeOf(json)),
  },
  {
    usage: 'json_valid(json: value)',
    about: 'FALSE for a string that is not valid JSON, and otherwise TRUE.',
    example: ["json_valid('{a')", 'FALSE'],
    type: 'boolean',
    run: (json: Value) => fromJsonText(json) !== undefined,
  },
  {
    usage: 'to_jsonb(value)',
    aliases: ['row_to_json'],
    about: "The value unchanged. Pass a table's alias to get its row as an object.",
    example: ['to_jsonb([1])', '[1]'],
    type: 'any',
    run: (value: Value) => value,
  },
];
