/**
 * Converts terms as SQLite converts operands. Each function returns the term itself if the conversion would change
 * nothing.
 */

import {
  numericPrefix,
  realToText,
  sqliteBlob,
  sqliteInteger,
  sqliteNumber,
  sqliteReal,
  sqliteText,
} from '../../document/sqlite-values.js';
import { isNumeric, truthOf, type Value } from '../../document/value.js';
import type { Expression, TypeName } from '../../parser/ast.js';
import { GenmaiError } from '../../runtime/errors.js';
import { collationOf } from '../collation.js';
import { unary } from '../operators.js';
import { type Affinity, application, askIfGiven, constant, type StaticType, type Term, typeOf } from '../term.js';
import { classOf } from './affinity.js';
import { isSureInteger, Real, tagged } from './arithmetic.js';

type SqliteConversion = (value: Exclude<Value, null>) => Value;

function orNull(convert: SqliteConversion): (value: Value) => Value {
  return (value) => (value === null ? null : convert(value));
}

/** The `AS` in the term's name tells the planner that the conversion preserves NULL and cannot fail. */
function converted(name: string, term: Term, type: StaticType, convert: SqliteConversion): Term {
  if (term.kind === 'constant') return { ...constant(orNull(convert)(term.value)), source: term.source };
  return application(`AS SQLITE ${name}`, unary(type, orNull(convert)), [term], term.source);
}

const textOf = (value: Exclude<Value, null>): string =>
  value instanceof Real ? realToText(value.number) : sqliteText(value, true);

export function asText(term: Term): Term {
  return ['text', 'null'].includes(classOf(term)) ? term : converted('TEXT', tagged(term), 'text', textOf);
}

export function asInteger(term: Term): Term {
  return isSureInteger(term) ? term : converted('INTEGER', term, 'integer', sqliteInteger);
}

/** A string or a blob is true if it starts with a number other than zero. */
export function asTruth(term: Term): Term {
  if (!['text', 'blob', 'unknown'].includes(classOf(term))) return term;
  return converted('TRUTH', term, 'boolean', (value) =>
    truthOf(typeof value === 'string' || value instanceof Uint8Array ? sqliteNumber(value) : value),
  );
}

function withNumericAffinity(value: Value): Value {
  if (typeof value !== 'string') return typeof value === 'boolean' ? Number(value) : value;
  const prefix = numericPrefix(value);
  return prefix.isWholeText ? prefix.value : value;
}

const becomesNumber = (value: Value): boolean => withNumericAffinity(value) !== value;

/**
 * Converts a term for comparison with a column that has this affinity. Unlike CAST, it leaves a value unchanged if
 * conversion would lose information.
 */
export function withAffinity(term: Term, affinity: 'numeric' | 'text'): Term {
  const storage = classOf(term);
  if (affinity === 'text') {
    if (storage !== 'unknown') return storage === 'number' || storage === 'boolean' ? asText(term) : term;
    return converted('TEXT AFFINITY', tagged(term), 'mixed', (value) =>
      isNumeric(value) || typeof value === 'boolean' || value instanceof Real ? textOf(value) : value,
    );
  }
  const changes = askIfGiven(term, becomesNumber);
  if (changes === false || (storage !== 'text' && storage !== 'unknown')) return term;
  return converted('NUMERIC AFFINITY', term, changes ? 'double' : 'mixed', withNumericAffinity);
}

interface Cast {
  readonly type: StaticType;
  readonly affinity: Affinity;
  readonly convert: SqliteConversion;
}

const CASTS: Partial<Record<TypeName, Cast>> = {
  integer: { type: 'integer', affinity: 'numeric', convert: sqliteInteger },
  double: { type: 'double', affinity: 'numeric', convert: sqliteReal },
  number: { type: 'mixed', affinity: 'numeric', convert: sqliteNumber },
  text: { type: 'text', affinity: 'text', convert: textOf },
  blob: {
    type: 'blob',
    affinity: 'blob',
    convert: (value) => sqliteBlob(value instanceof Real ? textOf(value) : value, true),
  },
};

/** The target NUMBER means SQLite's NUMERIC, and BOOLEAN means the truth of a value in a condition. */
export function bindCast(operand: Term, target: TypeName, source: Expression): Term {
  if (target === 'boolean') return asTruth(operand);
  const cast = CASTS[target];
  if (cast === undefined)
    throw new GenmaiError(
      'SYNTAX',
      `sqlite(CAST …) takes INTEGER, DOUBLE, NUMBER, TEXT, BLOB or BOOLEAN, and not ${target.toUpperCase()}`,
    );
  const type = target === 'number' && classOf(operand) === 'number' ? typeOf(operand) : cast.type;
  const operation = { ...unary(type, orNull(cast.convert)), affinity: cast.affinity, collation: collationOf(operand) };
  const input = target === 'text' || target === 'blob' ? tagged(operand) : operand;
  return application(`AS SQLITE CAST ${target}`, operation, [input], source);
}
