/**
 * Renames a call to `sqlite.name` if SQLite's function behaves differently from ours. The binder falls back to the
 * plain name if the program has registered a function with that name, or if the two functions agree for the types of
 * the arguments.
 */

import { type Call, type Expression, type From, literal, operation } from '../../parser/ast.js';
import type { SyntaxNode } from '../../parser/rewrite-upwards.js';
import { asCondition } from './expressions.js';

const JSON_MAKERS = ['', '_array', '_object', '_set', '_insert', '_replace', '_remove', '_patch', '_extract'];

/** The functions that differ. SQLite's versions are in expression/functions/sqlite/. */
const DIFFERENT: ReadonlySet<string> = new Set([
  ...'typeof nullif length octet_length lower upper trim ltrim rtrim substr substring replace instr hex'.split(' '),
  ...'unicode char concat concat_ws printf format date time datetime julianday unixepoch strftime'.split(' '),
  ...'abs sign round ceil ceiling floor trunc sqrt exp ln log log10 log2 power pow mod random'.split(' '),
  ...'sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh degrees radians'.split(' '),
  ...'sum total avg group_concat string_agg json_quote json_type json_array_length json_valid'.split(' '),
  ...[...JSON_MAKERS, '_group_array', '_group_object'].flatMap((name) => [`json${name}`, `jsonb${name}`]),
]);

export function lowerFunctions(node: SyntaxNode): SyntaxNode {
  switch (node.kind) {
    case 'call':
      return lowerCall(node);
    case 'operation':
      if (node.operator === '->') return call('sqlite.json_arrow', node.operands);
      return node.operator === '->>' ? call('sqlite.json_long_arrow', node.operands) : node;
    case 'function':
      if (node.name !== 'json_each' && node.name !== 'json_tree') return node;
      return { ...node, name: `sqlite_${node.name}`, alias: node.alias ?? node.name };
    case 'unnest':
      return lowerSeries(node);
    default:
      return node;
  }
}

function call(name: string, operands: readonly Expression[]): Call {
  return { kind: 'call', name, operands };
}

function lowerCall(node: Call): Call {
  const { name, operands } = node;
  if (name === 'count' && operands.length === 0) return { ...node, operands: [{ kind: 'star' }] };
  if (name === 'iif' || name === 'if') {
    const isCondition = (i: number): boolean => i % 2 === 0 && i < operands.length - 1;
    return { ...node, operands: operands.map((operand, i) => (isCondition(i) ? asCondition(operand) : operand)) };
  }
  // With one argument, `min` and `max` are aggregates, which are the same as ours.
  const differs = name === 'min' || name === 'max' ? operands.length > 1 : DIFFERENT.has(name);
  return differs ? { ...node, name: `sqlite.${name}` } : node;
}

/** SQLite's generate_series is a table with a column named `value`. Its default end is 2^32 - 1. */
function lowerSeries(node: Extract<From, { kind: 'unnest' }>): From {
  const { array, columns } = node;
  if (array.kind !== 'call' || array.name !== 'generate_series' || columns !== undefined) return node;
  const operands = array.operands.length === 1 ? [...array.operands, literal(0xffffffff)] : array.operands;
  return { ...node, array: { ...array, operands }, alias: node.alias ?? array.name, columns: ['value'] };
}

/** Undoes `lowerFunctions` for an expression, by returning our function or JSON arrow of the same name. */
export function withOurFunction(node: SyntaxNode): SyntaxNode {
  if (node.kind !== 'call' || !node.name.startsWith('sqlite.')) return node;
  const name = node.name.slice('sqlite.'.length);
  if (name === 'json_arrow') return operation('->', ...node.operands);
  return name === 'json_long_arrow' ? operation('->>', ...node.operands) : { ...node, name };
}
