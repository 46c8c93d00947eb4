/**
 * The functions that edit JSON, and the functions behind PostgreSQL's `#-` and `?` operators. An edit returns a
 * document if it was given a document, and JSON text if it was given JSON text.
 */

import { cast, fromJsonText, toText } from '../../document/cast.js';
import { toJson } from '../../document/json/json.js';
import { type JsonForm, PLAIN, readVerbatim } from '../../document/json/json-form.js';
import { editJsonPath, mergePatch, parseJsonPath, parseStepList } from '../../document/json/json-path.js';
import { editSteps, hasKey, textList } from '../../document/json/jsonb.js';
import type { Path } from '../../document/path.js';
import type { Value } from '../../document/value.js';
import { GenmaiError } from '../../runtime/errors.js';
import { editDocument } from '../json/document-operators.js';
import { isDecoded, isJsonNull, structureOf, withoutArrayCast } from '../json/operands.js';
import { asJsonValue, jsonReader, patternOf } from '../json-operators.js';
import { constant, type Evaluator, isApplication, type Term, typeOf } from '../term.js';
import { type Documented, type FunctionDefinition, withArguments } from './definition.js';
import { onJson } from './json.js';

/** `json` and the result are in the representation that `form` describes. The other arguments are plain values. */
type FormEdit = (form: JsonForm, json: Value, ...others: Value[]) => Value | undefined;

function compileEdit(definition: Documented, inputs: readonly Evaluator[], json: Term, edit: FormEdit): Evaluator {
  const read = jsonReader(json);
  return withArguments(definition, inputs, (given: Value, ...others: Value[]) => {
    const isPlainString = typeof given === 'string' && read(given) === given;
    return editDocument(isPlainString ? toJson(given) : given, (value, form) => edit(form, value, ...others));
  });
}

function editing(edit: FormEdit): Pick<FunctionDefinition, 'compile' | 'coerce' | 'type' | 'jsonFrom' | 'inEdition1'> {
  return {
    type: 'any',
    jsonFrom: 1,
    coerce: ([json, ...others]) => [json, ...others.map(asJsonValue)],
    compile(this: Documented, inputs, [json]) {
      return compileEdit(this, inputs, json, edit);
    },
    inEdition1: ([json]) =>
      ['object', 'array'].includes(typeOf(json)) ? undefined : onJson((...values) => edit(PLAIN, ...values), true),
  };
}

function pathIn(form: JsonForm, text: Value): Path {
  return parseJsonPath(text).map((step) => (typeof step === 'string' ? form.name(step) : step));
}

function setter(takes: (old: Value | undefined) => boolean): FormEdit {
  return (form, json, ...pairs) => {
    if (pairs.length % 2 === 1)
      throw new GenmaiError(
        'TYPE',
        'expected paths and values in pairs after the JSON, but the last path has no value',
      );
    let edited: Value | undefined = json;
    for (let i = 0; i < pairs.length; i += 2)
      edited = editJsonPath(edited, pathIn(form, pairs[i]), (old) => (takes(old) ? form.value(pairs[i + 1]) : old));
    return edited;
  };
}

const setAll = setter(() => true);

/** Parses JSON text into `form`. The verbatim form preserves how the text was written. */
function textIn(form: JsonForm, text: string): Value {
  const parsed = jsonReader(constant(''))(text);
  return form === PLAIN ? parsed : readVerbatim(text);
}

function isSqlitePath(steps: Value): boolean {
  return typeof steps === 'string' && steps[0] === '$';
}

/**
 * PostgreSQL and SQLite both have a `jsonb_set`, so this accepts either PostgreSQL's list of steps or SQLite's path.
 */
function compileJsonbSet(this: Documented, inputs: readonly Evaluator[], [json, , added]: readonly Term[]): Evaluator {
  // A value extracted from other JSON is not parsed again, and its NULL means JSON's null.
  const isValue = isDecoded(added) || (added.kind === 'application' && /^(EXTRACT value|PARSED)/.test(added.name));
  const takesNull = isJsonNull(added) || isValue;
  return compileEdit(this, inputs, json, (form, document, steps, value, createsMissing = true) => {
    if (isSqlitePath(steps)) return setAll(form, document, steps, value);
    if (value === null && !takesNull) return undefined;
    const isText = typeof value === 'string' && !isValue && fromJsonText(value) !== undefined;
    const edit = {
      kind: 'set',
      value: isText ? textIn(form, value) : form.value(value),
      createsMissing: cast(createsMissing, 'boolean') === true,
    } as const;
    return editSteps(document, textList(steps), edit, form);
  });
}

/** Defines `?`, `?|` or `?&`. `test` receives a function that says whether the JSON has a key. */
function keyTest(
  test: (has: (key: string | null) => boolean, keys: Value) => boolean,
): Pick<FunctionDefinition, 'compile' | 'coerce' | 'type'> {
  return {
    type: 'boolean',
    coerce: ([json, keys]) => [json, withoutArrayCast(keys)],
    compile(this: Documented, inputs, [json]) {
      const read = isDecoded(json) ? (value: Value): Value => value : jsonReader(json);
      return withArguments(this, inputs, (given: Value, keys: Value) =>
        test((key) => key !== null && hasKey(read(given), key), keys),
      );
    },
  };
}

export const JSON_EDITS: readonly FunctionDefinition[] = [
  {
    usage: 'json_set(json: value, ...pairs: nullable)',
    about: 'The JSON with a value set at each path. Paths and values alternate.',
    example: ["json_set({a: 1}, '$.a', 2, '$.b.c', 3)", '{a: 2, b: {c: 3}}'],
    ...editing(setAll),
  },
  {
    usage: 'json_insert(json: value, ...pairs: nullable)',
    about: 'Like `json_set`, but it sets only paths that have no value yet.',
    example: ["json_insert([1], '$[0]', 9, '$[#]', 2)", '[1, 2]'],
    ...editing(setter((old) => old === undefined)),
  },
  {
    usage: 'json_replace(json: value, ...pairs: nullable)',
    about: 'Like `json_set`, but it sets only paths that already have a value.',
    example: [`json_replace('{"a": 1}', '$.a', 2, '$.b', 3)`, `'{"a":2}'`],
    ...editing(setter((old) => old !== undefined)),
  },
  {
    usage: 'json_remove(json: value, ...paths: text)',
    about: 'The JSON without the value at each path.',
    example: ["json_remove({a: 1, b: [2, 3]}, '$.a', '$.b[0]')", '{b: [3]}'],
    ...editing((form, json, ...paths) =>
      paths.reduce<Value | undefined>(
        (edited, path) => editJsonPath(edited, pathIn(form, path), () => undefined),
        json,
      ),
    ),
  },
  {
    usage: 'json_patch(json: value, patch: value)',
    about: 'The JSON with a merge patch applied. A null in the patch removes that field.',
    example: ['json_patch({a: 1, b: {c: 2}}, {a: NULL, b: {d: 3}})', '{b: {c: 2, d: 3}}'],
    ...editing((form, json, patch) =>
      mergePatch(json, typeof patch === 'string' ? textIn(form, patch) : form.value(patch)),
    ),
  },
  {
    usage: 'jsonb_set(json: value, steps: value, new: nullable, create_missing?: value)',
    about:
      'The JSON with a value set at a list of steps, as in PostgreSQL. A string given as `new` is parsed as JSON. Only the last step is created if it is missing.',
    example: ["jsonb_set({a: [1]}, '{a,0}', '2')", '{a: [2]}'],
    type: 'any',
    revise: ([json, steps, added, ...others]) => [
      json,
      withoutArrayCast(steps),
      isApplication(added, 'CAST json') ? added.operands[0] : structureOf(added),
      ...others,
    ],
    compile: compileJsonbSet,
    inEdition1: () =>
      onJson((json, steps, value) => {
        if (value === null) return undefined;
        if (isSqlitePath(steps)) return setAll(PLAIN, json, steps, value);
        return editJsonPath(json, parseStepList(steps), () => patternOf(value));
      }, true),
  },
  {
    usage: 'jsonb_delete_path(json: value, steps: value)',
    about: 'The JSON without the value at a list of steps, like `#-`.',
    example: ["jsonb_delete_path({a: [1, 2]}, '{a,-1}')", '{a: [1]}'],
    type: 'any',
    coerce: ([json, steps]) => [json, withoutArrayCast(steps)],
    compile(this: Documented, inputs, [json]) {
      return compileEdit(this, inputs, json, (form, document, steps) =>
        editSteps(document, textList(steps), { kind: 'remove' }, form),
      );
    },
  },
  {
    usage: 'jsonb_exists(json: value, key: value)',
    about: 'Whether an object has the key, or an array contains that string, like `?`.',
    example: ["jsonb_exists({a: NULL}, 'a')", 'TRUE'],
    ...keyTest((has, key) => has(toText(key as string))),
  },
  {
    usage: 'jsonb_exists_any(json: value, keys: value)',
    about: 'Whether the JSON has any of the keys, like `?|`.',
    example: ["jsonb_exists_any({a: 1}, ['a', 'b'])", 'TRUE'],
    ...keyTest((has, keys) => textList(keys).some(has)),
  },
  {
    usage: 'jsonb_exists_all(json: value, keys: value)',
    about: 'Whether the JSON has all of the keys, like `?&`.',
    example: ["jsonb_exists_all({a: 1}, ['a', 'b'])", 'FALSE'],
    ...keyTest((has, keys) => textList(keys).every((key) => key === null || has(key))),
  },
];
