/**
 * The JSON operators `->`, `->>`, `#>`, `#>>` and `@>`, and the path step `[*]`.
 *
 * The operators accept native arrays and objects, and also strings, which they parse as JSON. An extraction from a
 * string follows SQLite: `->` returns JSON text, and `->>` returns a plain value, or JSON text for an array or an
 * object.
 */

import { fromJsonText, toText } from '../document/cast.js';
import { describeValue, toJson } from '../document/json/json.js';
import { containsJson, getJsonPath, parseJsonPath, parseStepList, valuesWithin } from '../document/json/json-path.js';
import { isContainer } from '../document/kinds.js';
import type { Path } from '../document/path.js';
import type { Value } from '../document/value.js';
import type { Expression, JsonOperator } from '../parser/ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { lastOf } from './functions/pattern.js';
import { binary, unary } from './operators.js';
import {
  type Application,
  application,
  constant,
  type FieldTerm,
  isApplication,
  type Operation,
  type Term,
  typeOf,
} from './term.js';

/** The form `value` never returns JSON text. It is used when the result goes straight into other JSON. */
type Form = '->' | '->>' | 'value';

const EXTRACT = 'EXTRACT ';

export function isExtracted(term: Term): term is Application & { name: `EXTRACT ${Form}` } {
  return term.kind === 'application' && term.name.startsWith(EXTRACT);
}

/**
 * Returns a function that parses the term's string values as JSON. Invalid JSON is an error if the term's type is TEXT.
 * For any other type, the string is returned unchanged.
 */
export function jsonReader(term: Term): (value: Value) => Value {
  const isText = typeOf(term) === 'text';
  const parse = lastOf((text): Value => {
    const parsed = fromJsonText(text);
    if (parsed === undefined && isText) throw new GenmaiError('TYPE', `the text ${describeValue(text)} is not JSON`);
    return parsed === undefined ? text : parsed;
  });
  return (value) => (typeof value === 'string' ? parse(value) : value);
}

export { isContainer };

/** The first operand is the JSON. The others are paths, which are followed one after another. */
function extraction(form: Form): Operation {
  return {
    type: 'mixed',
    compile([input, ...paths], [root]) {
      const read = jsonReader(root);
      return (row, context) => {
        const given = input(row, context);
        let value: Value | undefined = read(given);
        for (let i = 0; i < paths.length && value !== undefined; i++) {
          const path = paths[i](row, context) as Path | null;
          value = path === null ? undefined : getJsonPath(value, path);
        }
        if (value === undefined || typeof given !== 'string' || form === 'value') return value ?? null;
        return form === '->' || isContainer(value) ? toJson(value) : value;
      };
    },
  };
}

/** The right side of an arrow: a position, a name, or a whole path. */
function arrowPath(step: Value): Path {
  if (typeof step === 'number') return [step];
  const text = toText(step as string);
  if (/^\$($|[.[])/.test(text)) return parseJsonPath(text);
  return /^\[(\d+|#-\d+)\]$/.test(text) ? parseJsonPath(`$${text}`) : [text];
}

/**
 * Binds an extraction. A chain such as `doc -> 'a' -> 'b'` is merged into one path, so that it means the same as
 * `doc.a.b`.
 */
export function extract(form: Form, json: Term, step: Term, source: Expression, parse = arrowPath): Term {
  const toPath = (value: Value): Value => (value === null ? null : [...parse(value)]);
  let path: Term =
    step.kind === 'constant'
      ? constant(toPath(step.value))
      : application(`PATH ${parse.name}`, unary('array', toPath), [step], step.source);
  const earlier = isApplication(json, `${EXTRACT}->`) ? [...json.operands] : [json];
  const last = earlier[earlier.length - 1];
  if (
    earlier.length > 1 &&
    last.kind === 'constant' &&
    path.kind === 'constant' &&
    Array.isArray(last.value) &&
    Array.isArray(path.value)
  ) {
    path = constant([...last.value, ...path.value]);
    earlier.pop();
  }
  return application(EXTRACT + form, extraction(form), [...earlier, path], source);
}

export function bindArrow(operator: JsonOperator, [json, step]: readonly Term[], source: Expression): Term {
  return extract(
    operator.endsWith('>>') ? '->>' : '->',
    json,
    step,
    source,
    operator[0] === '#' ? parseStepList : arrowPath,
  );
}

/** If a term extracts a constant path from a field, returns that field and the full path from the top of the row. */
export function extractedField(term: Term): { root: FieldTerm; path: Path } | undefined {
  const [root, steps, ...others] = isExtracted(term) ? term.operands : [];
  if (root?.kind !== 'field' || steps.kind !== 'constant' || !Array.isArray(steps.value) || others.length > 0)
    return undefined;
  return steps.value.length === 0 ? undefined : { root, path: [...root.path, ...(steps.value as Path)] };
}

const EDITS = /^json_(set|insert|replace|remove|patch)( in edition 1)?$/;

/**
 * Prepares a term for insertion into JSON. The result of a JSON function is inserted as a structure, not as a string.
 */
export function asJsonValue(term: Term): Term {
  if (isExtracted(term)) return application(`${EXTRACT}value`, extraction('value'), term.operands, term.source);
  if (term.kind !== 'application' || !EDITS.test(term.name)) return term;
  return application(
    'PARSED',
    unary('any', (value) => fromJsonText(value) ?? value),
    [term],
    term.source,
  );
}

/** Parses the right side of `@>` if it is JSON text. */
export function patternOf(value: Value): Value {
  const parsed = fromJsonText(value);
  return parsed === undefined ? value : parsed;
}

export const CONTAINS: Operation = {
  type: 'boolean',
  compile(inputs, [json]) {
    const [read, parse] = [jsonReader(json), lastOf(patternOf)];
    return binary((given, wanted) => {
      if (given === null || wanted === null) return null;
      const [value, pattern] = [read(given), typeof wanted === 'string' ? parse(wanted) : wanted];
      // As in PostgreSQL, an array contains each of its scalar elements: `[1, 2] @> 1` is true.
      return containsJson(value, Array.isArray(value) && !isContainer(pattern) ? [pattern] : pattern);
    }, inputs);
  },
};

/** Binds `array[*].path`. With nested steps, as in `a[*].b[*]`, the result is one flat array of the inner elements. */
export function eachElement(array: Term, path: Path, source: Expression): Term {
  if (isEachElement(array)) {
    const flat = application(
      'FLAT',
      unary('array', (lists) => (Array.isArray(lists) ? lists.filter(Array.isArray).flat() : null)),
      [array],
      array.source,
    );
    return eachElement(flat, path, source);
  }
  return application(
    `EACH ${JSON.stringify(path)}`,
    unary('array', (value) => valuesWithin(value, path)),
    [array],
    source,
  );
}

export function isEachElement(term: Term): boolean {
  return term.kind === 'application' && term.name.startsWith('EACH ');
}
