/**
 * Converts an imported value to the declared type of its field. Unlike CAST, it throws rather than drop part of the
 * value.
 */

import { cannotCast, nearbyWhole, numberFromText, tryCast } from '../../document/cast.js';
import { Decimal, parseDecimal } from '../../document/decimal.js';
import { describeValue } from '../../document/json/json.js';
import { isContainer } from '../../document/kinds.js';
import type { DeclaredType, Value } from '../../document/value.js';
import type { Field } from '../../parser/schema-ast.js';
import { GenmaiError } from '../../runtime/errors.js';
import { type DateOrder, type DecimalMark, orderShownBy, readTime, respell } from './cells.js';
import { holdsDecimals, parseAsDecimals, parseKeepingDigits, withExactDecimals } from './json-numbers.js';

export interface Conventions {
  readonly mark: DecimalMark;
  /** Whether numbers may contain thousands separators. */
  readonly grouped: boolean;
  readonly order: DateOrder | undefined;
}

const TRUTHS = new Map([
  ['true', true],
  ['t', true],
  ['yes', true],
  ['y', true],
  ['1', true],
  ['false', false],
  ['f', false],
  ['no', false],
  ['n', false],
  ['0', false],
]);

/** Finds the field with this name. Case is ignored, unless several fields differ only in case. */
export function matchField(fields: readonly Field[], name: string): Field | undefined {
  const alike = fields.filter((field) => field.name.toLowerCase() === name.toLowerCase());
  return alike.length === 1 ? alike[0] : alike.find((field) => field.name === name);
}

export function isNumberType(type: DeclaredType): boolean {
  return type === 'integer' || type === 'double' || type === 'decimal';
}

/** Parses a cell that holds a JSON array or object. Any other text is returned unchanged. */
function fromJsonCell(text: string, field: Pick<Field, 'type' | 'shape'>): Value {
  try {
    const value = parseKeepingDigits(text);
    if (!isContainer(value)) return text;
    return holdsDecimals(field) ? withExactDecimals(value, parseAsDecimals(text), field) : value;
  } catch (error) {
    if (error instanceof SyntaxError) return text;
    throw error;
  }
}

/** A DECIMAL keeps all its digits here. It is rounded to the field's scale when the row is inserted. */
export function convert(
  value: Value,
  { name, type, shape }: Pick<Field, 'name' | 'type' | 'shape'>,
  { mark, grouped, order }: Conventions,
): Value {
  if (value === null || type === 'any' || type === 'text') return value;
  const refuse = (problem: string): GenmaiError => new GenmaiError('TYPE', `${problem}, in ${name}`, { path: name });
  let given: Value = value;
  if (typeof value === 'string') {
    const text = isNumberType(type) ? value.trim().replace(/^\u2212/, '-') : value.trim();
    if (text === '') return null;
    if (type === 'boolean') given = TRUTHS.get(text.toLowerCase()) ?? text;
    if (type === 'integer' || type === 'double') given = numberFromText(respell(text, mark, grouped) ?? '') ?? text;
    if (type === 'decimal') given = parseDecimal(respell(text, mark, grouped) ?? '') ?? text;
    if (type === 'array' || type === 'object') given = fromJsonCell(value, { type, shape });
    if (typeof given === 'string' && isNumberType(type) && /^[-+]?\d[\d.,' ]*$/.test(text)) {
      throw refuse(
        `${describeValue(text)} is not a number with "${mark}" as its decimal mark; specify the mark with --decimal`,
      );
    }
    if (type === 'timestamp' && order === undefined && orderShownBy(text) !== undefined) {
      throw refuse(
        `the date ${text} is ambiguous, as the day or the month may be first; specify the order with --date-format dmy or --date-format mdy`,
      );
    }
    if (type === 'timestamp') given = readTime(text, order ?? 'dmy') ?? text;
  }
  if (type === 'vector' && Array.isArray(given))
    given = given.map((each) => (typeof each === 'string' ? (numberFromText(each) ?? each) : each));
  if (type === 'integer' && given instanceof Decimal) given = given.toNumber();
  if (type === 'integer' && typeof given === 'number') given = nearbyWhole(given) ?? given;
  if (type === 'integer' && typeof given === 'number' && !Number.isSafeInteger(given))
    throw refuse(`${describeValue(value)} is not an exact INTEGER`);
  const converted = tryCast(given, type);
  if (converted === undefined) throw refuse(cannotCast(given, type));
  return converted;
}
