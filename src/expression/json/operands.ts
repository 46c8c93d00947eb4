/**
 * What the binder knows about a term that may be JSON.
 *
 * A value alone does not say whether '[1]' is a string or JSON text, or whether 1 is an SQL number or a JSON number. So
 * these functions decide from where the term comes from: a cast, a JSON function or a declared field.
 */

import { fromJsonText } from '../../document/cast.js';
import type { Container } from '../../document/json/jsonb.js';
import type { Value } from '../../document/value.js';
import { asJsonValue, isContainer } from '../json-operators.js';
import { unary } from '../operators.js';
import { type Application, application, isApplication, type Term, typeOf } from '../term.js';

/** The functions and operators that edit a document. They return JSON text if they are given JSON text. */
const EDITS = /^jsonb?_(set|insert|replace|remove|patch|concat|delete|delete_path)$/;

/** The positions of the operands that a term picks its value from, as CASE does. Empty for most terms. */
export function choicesOf({ name, operands }: Application): number[] {
  const positions = [...operands.keys()];
  if (name === 'coalesce' || name === 'ifnull') return positions;
  if (name === 'nullif') return [0];
  if (name === 'iif' || name === 'if') return positions.filter((i) => i % 2 === 1 || i === operands.length - 1);
  if (name !== 'CASE' && name !== 'CASE OF') return [];
  const otherwise = operands.length - (name === 'CASE' ? 1 : 2);
  return positions.filter((i) => i === otherwise || (i < otherwise && i % 2 === 1));
}

export function someChoice(term: Term, test: (choice: Term) => boolean): boolean {
  return term.kind === 'application' && choicesOf(term).some((i) => test(term.operands[i]));
}

/** Whether the term is written as JSON: it is cast to JSON, or is a call of `json` or `to_jsonb`. */
export function isCastToJson(term: Term): boolean {
  if (term.kind === 'constant') return term.source.kind === 'cast' && term.source.type === 'json';
  return term.kind === 'application' && ['CAST json', 'json', 'jsonb', 'to_jsonb'].includes(term.name);
}

/**
 * Whether the statement or the schema says that a term is JSON. It is not enough that its value might be a document.
 */
export function isJson(term: Term): boolean {
  if (isCastToJson(term)) return true;
  if (term.kind === 'field') return term.json === true || term.type === 'object' || term.type === 'array';
  if (term.kind !== 'application') return false;
  if (term.name === 'EXTRACT ->' || term.operation.json === true) return true;
  // These operators also do concatenation and subtraction, so they are JSON only if an operand is.
  if (term.name === 'jsonb_concat' || term.name === 'jsonb_delete') return term.operands.some(isJson);
  return EDITS.test(term.name) || someChoice(term, isJson);
}

export function isGivenText(term: Term): boolean {
  return (term.kind === 'constant' || term.kind === 'parameter') && typeOf(term) === 'text';
}

/**
 * Whether the term's JSON has already been parsed, so that a string from it is a JSON string and must not be parsed
 * again.
 */
export function isDecoded(term: Term): boolean {
  return isCastToJson(term) && !isApplication(term, 'CAST json');
}

/**
 * Whether a term is `'null'::jsonb`. That is JSON's null when it is inserted into a document, and SQL's NULL everywhere
 * else.
 */
export function isJsonNull(term: Term): boolean {
  const { source } = term;
  if (term.kind !== 'constant' || term.value !== null || source.kind !== 'cast') return false;
  return source.type === 'json' && source.operand.kind === 'literal' && source.operand.value !== null;
}

/** Returns the value if it is an object or an array, or parses it if it is the JSON text of one. */
export function containerIn(value: Value): Container | undefined {
  const parsed = typeof value === 'string' && /^\s*[[{]/.test(value) ? fromJsonText(value) : value;
  return parsed !== undefined && isContainer(parsed) ? (parsed as Container) : undefined;
}

/** Removes the cast from `text::text[]`, for callers that parse PostgreSQL's array syntax themselves. */
export function withoutArrayCast(term: Term): Term {
  return isApplication(term, 'CAST array') && typeOf(term.operands[0]) === 'text' ? term.operands[0] : term;
}

const STRUCTURE = 'STRUCTURE';

/**
 * Whether a term is the parsed structure of its first operand. Equal values of the first operand then imply equal
 * values of the second.
 */
export function isStructure(term: Term): boolean {
  return isApplication(term, STRUCTURE);
}

/** Whether `structureOf` would change the term. */
export function mayBeJsonText(term: Term): boolean {
  if (term.kind === 'field') return term.structure !== undefined;
  if (term.kind !== 'application') return false;
  if (term.operation.structure !== undefined || EDITS.test(term.name) || term.name === 'CAST json') return true;
  return asJsonValue(term) !== term || someChoice(term, mayBeJsonText);
}

/**
 * Prepares a term for insertion into a document. JSON text that came from other JSON is parsed, so that it is inserted
 * as a structure.
 */
export function structureOf(term: Term): Term {
  if (!mayBeJsonText(term)) return term;
  if (term.kind === 'field') {
    const structure = term.structure?.() as Term;
    return application(STRUCTURE, { type: 'mixed', compile: ([, input]) => input }, [term, structure], term.source);
  }
  const computed = term as Application;
  const direct = computed.operation.structure?.() ?? asJsonValue(term);
  if (direct !== term) return direct;
  const choices = choicesOf(computed);
  if (computed.name === 'nullif' || computed.name === 'jsonb_concat' || computed.name === 'jsonb_delete')
    return parsed(term, 'CONTAINER', containerIn);
  if (choices.length === 0) return parsed(term, 'VALUE', fromJsonText);
  return {
    ...computed,
    operands: computed.operands.map((operand, i) => (choices.includes(i) ? structureOf(operand) : operand)),
  };
}

function parsed(term: Term, name: string, parse: (value: Value) => Value | undefined): Term {
  const read = (value: Value): Value => {
    const result = parse(value);
    return result === undefined ? value : result;
  };
  return application(`PARSED ${name}`, unary('any', read), [term], term.source);
}
