/**
 * What the binder knows of a term that may be JSON. A value does not say whether it is a string or JSON text, or whether
 * it is a number or a JSON number, so that is told from where the term comes from.
 */

import { fromJsonText } from '../../document/cast.js';
import type { Container } from '../../document/jsonb.js';
import type { Value } from '../../document/value.js';
import { asJsonValue, isContainer } from '../json-operators.js';
import { unary } from '../operators.js';
import { type Application, application, isApplication, type Term, typeOf } from '../term.js';

/** The functions and operators that edit a document, and give JSON text when they are given it. */
const EDITS = /^jsonb?_(set|insert|replace|remove|patch|concat|delete|delete_path)$/;

/** The positions of the operands that a term chooses its value from. Most terms have none. */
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

/** Whether the term is JSON by its spelling or by the schema, as opposed to a value that merely may be a document. */
export function isJson(term: Term): boolean {
  if (isCastToJson(term)) return true;
  if (term.kind === 'field') return term.json === true || term.type === 'object' || term.type === 'array';
  if (term.kind !== 'application') return false;
  if (term.name === 'EXTRACT ->' || term.operation.json === true) return true;
  // The operators are also arithmetic and the joining of texts.
  if (term.name === 'jsonb_concat' || term.name === 'jsonb_delete') return term.operands.some(isJson);
  return EDITS.test(term.name) || someChoice(term, isJson);
}

export function isGivenText(term: Term): boolean {
  return (term.kind === 'constant' || term.kind === 'parameter') && typeOf(term) === 'text';
}

/** Whether a string that the term gives is known to be a JSON string, and not JSON text. */
export function isDecoded(term: Term): boolean {
  return isCastToJson(term) && !isApplication(term, 'CAST json');
}

/** `'null'::jsonb` is SQL's NULL everywhere but in an operand that goes into a document. */
export function isJsonNull(term: Term): boolean {
  const { source } = term;
  if (term.kind !== 'constant' || term.value !== null || source.kind !== 'cast') return false;
  return source.type === 'json' && source.operand.kind === 'literal' && source.operand.value !== null;
}

/** The object or array that a value is, or spells in JSON. */
export function containerIn(value: Value): Container | undefined {
  const parsed = typeof value === 'string' && /^\s*[[{]/.test(value) ? fromJsonText(value) : value;
  return parsed !== undefined && isContainer(parsed) ? (parsed as Container) : undefined;
}

/** `text::text[]` is the text itself to whatever reads PostgreSQL's array text. */
export function withoutArrayCast(term: Term): Term {
  return isApplication(term, 'CAST array') && typeOf(term.operands[0]) === 'text' ? term.operands[0] : term;
}

const STRUCTURE = 'STRUCTURE';

/** Whether it is the structure of its first operand. The second operand is then the same for equal values of the first. */
export function isStructure(term: Term): boolean {
  return isApplication(term, STRUCTURE);
}

/** Whether `structureOf` would give another term. */
export function mayBeJsonText(term: Term): boolean {
  if (term.kind === 'field') return term.structure !== undefined;
  if (term.kind !== 'application') return false;
  if (term.operation.structure !== undefined || EDITS.test(term.name) || term.name === 'CAST json') return true;
  return asJsonValue(term) !== term || someChoice(term, mayBeJsonText);
}

/** A term that goes into a document. JSON text that came out of other JSON goes in as the structure that it spells. */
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
