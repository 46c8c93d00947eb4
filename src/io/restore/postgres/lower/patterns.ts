/** Lowers LIKE and regular expressions. */

import { type Expression, literal, operation } from '../../../../parser/ast.js';
import { call, constantText, refuse, type Typed } from './typed.js';

/**
 * Replacements, applied in order. Unicode noncharacters stand in for escaped wildcards while the others are replaced.
 */
const LIKE_TO_GLOB = [
  ['\\\\', '\ufdd0'],
  ['\\%', '\ufdd1'],
  ['\\_', '\ufdd2'],
  ['\\', ''],
  ['[', '[[]'],
  ['*', '[*]'],
  ['?', '[?]'],
  ['%', '*'],
  ['_', '?'],
  ['\ufdd0', '\\'],
  ['\ufdd1', '%'],
  ['\ufdd2', '_'],
];

/** Genmai's LIKE ignores case, so ILIKE becomes LIKE, and PostgreSQL's case-sensitive LIKE becomes GLOB. */
export function like(text: Expression, pattern: Expression, ignoresCase: boolean): Expression {
  if (ignoresCase) return operation('LIKE', text, pattern, literal('\\'));
  if (pattern.kind === 'literal' && typeof pattern.value === 'string')
    return call(
      'glob',
      LIKE_TO_GLOB.reduce((glob, [old, next]) => glob.replaceAll(old, next), pattern.value),
      text,
    );
  return call(
    'glob',
    LIKE_TO_GLOB.reduce((glob, [old, next]) => call('replace', glob, old, next), pattern),
    text,
  );
}

/** Rewrites a LIKE pattern to use a backslash as its escape character. */
export function withBackslashes(pattern: string, escaper: string): string {
  let [result, isEscaped] = ['', false];
  for (const character of pattern) {
    const escapes: boolean = !isEscaped && character === escaper;
    if (escapes) result += '\\';
    else result += character === '\\' && !isEscaped ? '\\\\' : character;
    isEscaped = escapes;
  }
  return result;
}

/**
 * The syntax that PostgreSQL and RE2 agree on. It excludes `\w`, `\b`, named classes, backreferences and lookaround.
 */
const SHARED_SYNTAX = /^(?:\\[dsStnr]|\\[^\w\s]|\(\?:|\((?!\?)|\[(?![:.=])|\{(?!,)|[^\\([{])*$/;

/** Converts a pattern for RE2, with the flag that lets a dot match a newline as it does in PostgreSQL. */
export function regularExpression(pattern: Typed, ignoresCase: boolean): Expression {
  const text = constantText(pattern, 'a regular expression');
  if (!SHARED_SYNTAX.test(text) || text.startsWith('***')) refuse(`the regular expression '${text}'`);
  return literal(`(?s${ignoresCase ? 'i' : ''})${text}`);
}
