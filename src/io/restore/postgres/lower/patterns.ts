/** LIKE and regular expressions. */

import { type Expression, literal, operation } from '../../../../parser/ast.js';
import { call, constantText, refuse, type Typed } from './typed.js';

/** Characters that Unicode never assigns hold the escaped wildcards while the others are replaced. */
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

/** Our LIKE ignores case, so PostgreSQL's becomes GLOB. */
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

/** A pattern with another escape character, as one with a backslash. */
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

/** What PostgreSQL and RE2 read alike. That leaves out `\w`, `\b`, named classes, backreferences and lookaround. */
const SHARED_SYNTAX = /^(?:\\[dsStnr]|\\[^\w\s]|\(\?:|\((?!\?)|\[(?![:.=])|\{(?!,)|[^\\([{])*$/;

/** A pattern for RE2, in which a dot matches a newline as it does in PostgreSQL. */
export function regularExpression(pattern: Typed, ignoresCase: boolean): Expression {
  const text = constantText(pattern, 'a regular expression');
  if (!SHARED_SYNTAX.test(text) || text.startsWith('***')) refuse(`the regular expression '${text}'`);
  return literal(`(?s${ignoresCase ? 'i' : ''})${text}`);
}
