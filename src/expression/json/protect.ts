/**
 * Prevents SET from destroying a document by accident.
 *
 * In a query, an operator or a function that has no meaning for a document returns NULL, or concatenates the document's
 * text, so that one odd row does not fail the query. But `SET doc = doc + 1` would then overwrite the document with
 * NULL. So each such operation in an assignment is wrapped in a check, which throws if its result would replace a
 * document.
 */

import { describeValue } from '../../document/json/json.js';
import { getJsonPath, parseJsonPath, parseStepList } from '../../document/json/json-path.js';
import { getStep } from '../../document/path.js';
import type { Value } from '../../document/value.js';
import { withLiterals } from '../../parser/ast.js';
import { printExpression } from '../../parser/print/print-query.js';
import { GenmaiError } from '../../runtime/errors.js';
import { ARITHMETIC } from '../bind-operation.js';
import { signatureOf } from '../functions/definition.js';
import { SCALARS } from '../functions/functions.js';
import { isContainer } from '../json-operators.js';
import { unary } from '../operators.js';
import { type Application, application, constant, type Operation, type Term, typeOf } from '../term.js';
import { choicesOf, containerIn, isJson } from './operands.js';

const JOINS = new Set(['||', 'jsonb_concat', 'concat', 'concat_ws']);

/** These return NULL to mean "not found", which is a legitimate result. */
const LOOKUPS = new Set(['json_extract', 'jsonb_extract', 'json_type', 'json_array_length', 'array_position']);

/** Adds the checks to `value`, which will be assigned to `target`. */
export function protectDocument(value: Term, target: Term): Term {
  if (!['any', 'object', 'array', 'text'].includes(typeOf(target))) return value;
  const protect = (term: Term): Term => {
    if (term.kind === 'field' && term.withColumn !== undefined) return checkedSubquery(term, term.withColumn, target);
    if (term.kind !== 'application' || term.operation.type === 'boolean') return term;
    if (term.operation.withColumn !== undefined) return checkedSubquery(term, term.operation.withColumn, target);
    const steps = stepsOfParts(term);
    if (steps !== undefined) {
      const operands = term.operands.map((part, i) => {
        const step = steps[i];
        return step === undefined ? part : protectDocument(part, partOf(target, step));
      });
      return { ...term, operands };
    }
    const choices = choicesOf(term);
    const isChecked = choices.length === 0 && isCheckable(term.name);
    const sources = isChecked || /^(CAST|PARSED) /.test(term.name) ? sourcesOf(term) : choices;
    const operands = term.operands.map((each, i) => (sources.includes(i) ? protect(each) : protectPart(term, i)));
    const inner = { ...term, operands };
    return isChecked ? checked(inner, term.operands, target) : inner;
  };
  return protect(value);
}

/** If a term builds an object or an array, returns the name or position of each operand, where it is known. */
function stepsOfParts({ name, operands, source }: Application): readonly (string | number | undefined)[] | undefined {
  if (name === 'ARRAY' || name === 'json_array') return [...operands.keys()];
  if (source.kind === 'object' && name === JSON.stringify(source.names)) return source.names;
  if (name !== 'json_object') return undefined;
  return operands.map((_, i) => {
    const key = operands[i - 1];
    return i % 2 === 1 && key.kind === 'constant' && typeof key.value === 'string' ? key.value : undefined;
  });
}

/** A term for the document that `target` holds at a name or position. It is NULL if anything else is there. */
function partOf(target: Term, step: string | number): Term {
  const read = (value: Value): Value => {
    const part = getStep(containerIn(value) ?? null, step) ?? null;
    return isContainer(part) ? part : null;
  };
  const { source } = target;
  const named = source.kind === 'path' ? { ...source, path: [...source.path, step] } : source;
  return application(`REPLACED ${JSON.stringify(step)}`, unary('any', read), [target], named);
}

const SETTERS = new Set(['json_set', 'json_replace', 'jsonb_set']);

/** Returns an operand of a term such as `json_set`, with checks added if the operand replaces a part of a document. */
function protectPart({ name, operands }: Application, position: number): Term {
  const value = operands[position];
  if (!SETTERS.has(name) || position === 0 || position % 2 === 1 || value.kind !== 'application') return value;
  const [json, path] = [operands[0], operands[position - 1]];
  const readPart: Operation = {
    type: 'any',
    compile:
      ([readJson, readPath]) =>
      (row, context) => {
        const [document, steps] = [containerIn(readJson(row, context)), readPath(row, context)];
        if (document === undefined || steps === null) return null;
        const isSqlitePath = name !== 'jsonb_set' || (typeof steps === 'string' && steps[0] === '$');
        const part = getJsonPath(document, isSqlitePath ? parseJsonPath(steps) : parseStepList(steps)) ?? null;
        return isContainer(part) ? part : null;
      },
  };
  return protectDocument(value, application('REPLACED PART', readPart, [json, path], path.source));
}

function holdsDocument(value: Value): boolean {
  return containerIn(value) !== undefined;
}

/**
 * A subquery cannot see the target. So if its result would replace a document, it runs a second time with checks on its
 * column.
 */
function checkedSubquery(term: Term, withColumn: NonNullable<Operation['withColumn']>, target: Term): Term {
  const anyDocument: Term = { ...constant([]), source: target.source };
  const operation: Operation = {
    type: () => typeOf(term),
    compile:
      ([compute, check, readOld]) =>
      (row, context) => {
        const result = compute(row, context);
        const isSuspect = result === null || (typeof result === 'string' && !holdsDocument(result));
        if (isSuspect && holdsDocument(readOld(row, context))) check(row, context);
        return result;
      },
  };
  const check = withColumn((column) => protectDocument(column, anyDocument));
  return application('CHECKED subquery', operation, [term, check, target], term.source);
}

function isCheckable(name: string): boolean {
  return (
    (ARITHMETIC as ReadonlySet<string>).has(name) ||
    JOINS.has(name) ||
    name === 'jsonb_delete' ||
    (SCALARS.has(name) && !LOOKUPS.has(name) && !name.startsWith('sqlite.'))
  );
}

/**
 * The positions of the operands that the result is computed from, excluding values that are only inserted into a
 * document.
 */
function sourcesOf({ name, operands }: Application): number[] {
  const definition = JOINS.has(name) ? undefined : SCALARS.get(name);
  const kinds = definition === undefined ? [] : signatureOf(definition).kinds;
  return [...operands.keys()].filter((i) => i === 0 || kinds[Math.min(i, kinds.length - 1)] !== 'nullable');
}

function checked(term: Application, written: readonly Term[], target: Term): Term {
  const joins = JOINS.has(term.name);
  const areJson = written.map(isJson);
  const isGarbled = (result: Value, values: readonly Value[], old: Value): boolean => {
    // A string that merely happens to be JSON may be concatenated as text, but not with another document.
    const joinsDocument =
      (values.length > 1 && values.every(holdsDocument)) ||
      values.some((value, i) => (areJson[i] ? holdsDocument(value) : isContainer(value)));
    return joinsDocument && holdsDocument(old) && !holdsDocument(result);
  };
  const operation: Operation = {
    ...term.operation,
    type: () => typeOf(term),
    compile(all) {
      const [inputs, readOld] = [all.slice(0, -1), all[all.length - 1]];
      const compute = term.operation.compile(inputs, written);
      return (row, context) => {
        const result = compute(row, context);
        if (result !== null && !(joins && typeof result === 'string')) return result;
        const [values, old] = [inputs.map((input) => input(row, context)), readOld(row, context)];
        const destroys =
          result === null ? values.some(holdsDocument) && holdsDocument(old) : isGarbled(result, values, old);
        if (!destroys) return result;
        throw new GenmaiError(
          'TYPE',
          `${printExpression(withLiterals(term.source, context.parameters))} has no meaning for ${values.map(describeValue).join(' and ')}, and would replace the document in ${printExpression(target.source)} with ${result === null ? 'NULL' : 'text'}; cast JSON operands with ::jsonb, or leave such rows out with WHERE`,
        );
      };
    },
  };
  return application(`CHECKED ${term.name}`, operation, [...term.operands, target], term.source);
}
