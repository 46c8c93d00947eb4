/**
 * Prints and parses a row as editable text. The format is a SQL object literal: JSON, plus `TIMESTAMP '…'` and `X'…'`
 * for the types that JSON lacks. The text is parsed but never executed, so it can only contain values.
 */
import { negate } from '../document/arithmetic.js';
import { cast } from '../document/cast.js';
import { Decimal, fromScaled } from '../document/decimal.js';
import { toJson } from '../document/json/json.js';
import { isContainer } from '../document/kinds.js';
import { castToSized, isSizedType } from '../document/sized-types.js';
import { type Document, isDocument, isNumeric, setField, type Value } from '../document/value.js';
import type { Expression, Literal } from '../parser/ast.js';
import { parseExpression } from '../parser/parse.js';
import { printValue } from '../parser/print/print-literal.js';
import { printExpression } from '../parser/print/print-query.js';
import { GenmaiError } from '../runtime/errors.js';
import { resolveLimits } from '../runtime/limits.js';

/** An array or a nested object stays on one line if it has at most this many characters. */
const SHORT = 32;

export function printDocument(value: Value, indent = ''): string {
  if (value instanceof Date) return `TIMESTAMP '${value.toISOString()}'`;
  // In double quotes, a string that starts with \x would be read as a blob.
  if (typeof value === 'string' && value.startsWith('\\x')) return printValue(value);
  if (typeof value !== 'object' || value === null) return toJson(value);
  if (!isContainer(value)) return printValue(value);
  const inner = `${indent}  `;
  const [open, close] = Array.isArray(value) ? '[]' : '{}';
  const members = Array.isArray(value)
    ? value.map((item) => printDocument(item, inner))
    : Object.entries(value).map(([name, field]) => `${JSON.stringify(name)}: ${printDocument(field, inner)}`);
  const line = members.join(', ');
  if (indent !== '' && line.length <= SHORT && !line.includes('\n')) return open + line + close;
  return `${open}\n${inner}${members.join(`,\n${inner}`)}\n${indent}${close}`;
}

export function parseDocument(text: string): Document {
  const value = constantOf(parseExpression(text, { limits: resolveLimits(), quotes: 'text' }));
  if (isDocument(value)) return value;
  throw new GenmaiError('TYPE', 'a row must be an object, such as {"name": "Tea"}');
}

/**
 * Whether a literal is an exact decimal. `printDocument` writes a double above 2^53 with an exponent, and that text
 * must be read back as the same double.
 */
function isLongDecimal(literal: Literal): literal is Literal & { digits: string } {
  return literal.digits !== undefined && literal.digits !== toJson(literal.value);
}

function constantOf(expression: Expression): Value {
  if (expression.kind === 'literal')
    return isLongDecimal(expression) ? fromScaled(new Decimal(expression.digits)) : expression.value;
  if (expression.kind === 'cast' && expression.type === 'timestamp')
    return cast(constantOf(expression.operand), 'timestamp');
  if (expression.kind === 'cast' && isSizedType(expression.type))
    return castToSized(constantOf(expression.operand), expression.type, expression);
  if (expression.kind === 'object') {
    const document: Document = {};
    for (const [i, name] of expression.names.entries()) setField(document, name, constantOf(expression.operands[i]));
    return document;
  }
  if (expression.kind === 'operation' && expression.operator === 'ARRAY') return expression.operands.map(constantOf);
  if (expression.kind === 'operation' && expression.operator === 'NEGATE') {
    const operand = constantOf(expression.operands[0]);
    if (isNumeric(operand)) return negate(operand);
  }
  throw new GenmaiError(
    'SYNTAX',
    `expected a value but found ${printExpression(expression)}; if it is text, put it in double quotes`,
  );
}
