/** SQLite's LIKE and GLOB. Both convert their operands to text. */

import type { Expression } from '../../parser/ast.js';
import { GenmaiError } from '../../runtime/errors.js';
import { NOCASE, withoutCollate } from '../collation.js';
import { escapeCharacter, lastOf, type Pattern, PatternBuilder } from '../functions/pattern.js';
import { application, type Evaluator, type Operation, SQLITE, type Term } from '../term.js';
import { asText } from './operands.js';

const NO_MATCH: Pattern = { test: () => false, prefix: '' };

const lowerAscii = (text: string): string => NOCASE.fold?.(text) as string;

/** Ignores the case of ASCII letters only. There is no escape character unless ESCAPE names one. */
export function sqliteLikePattern(pattern: string, escaper?: string): Pattern {
  if (escaper !== undefined && [...escaper].length !== 1) throw new GenmaiError('TYPE', 'ESCAPE takes one character');
  const builder = new PatternBuilder(pattern);
  const characters = [...pattern];
  for (let i = 0; i < characters.length; i++) {
    const character = characters[i];
    if (character === escaper) {
      if (++i === characters.length) return NO_MATCH;
      builder.literal(lowerAscii(characters[i]));
    } else if (character === '%') builder.anyRun();
    else if (character === '_') builder.oneOf('.');
    else builder.literal(lowerAscii(character));
  }
  const { test, prefix } = builder.build('');
  return { test: (text) => test(lowerAscii(text)), prefix };
}

/** Only `^` negates a set. A pattern with an unclosed set matches nothing. */
function sqliteGlobPattern(pattern: string): Pattern {
  const builder = new PatternBuilder(pattern);
  const characters = [...pattern];
  for (let i = 0; i < characters.length; i++) {
    const character = characters[i];
    if (character === '[') {
      const negation = characters[i + 1] === '^' ? '^' : '';
      const start = i + 1 + negation.length;
      i = characters.indexOf(']', start + 1);
      if (i < 0) return NO_MATCH;
      builder.oneOf(`[${negation}${characterSet(characters.slice(start, i))}]`);
    } else if (character === '*') builder.anyRun();
    else if (character === '?') builder.oneOf('.');
    else builder.literal(character);
  }
  return builder.build('');
}

/** The first character of a range is in the set even if the range is reversed. A leading `]` does not start a range. */
function characterSet(members: readonly string[]): string {
  let set = '';
  for (let i = 0; i < members.length; i++) {
    const [low, dash, high] = members.slice(i, i + 3);
    set += escapeCharacter(low);
    if (low === ']' || dash !== '-' || high === undefined) continue;
    if ((low.codePointAt(0) as number) < (high.codePointAt(0) as number)) set += `-${escapeCharacter(high)}`;
    i += 2;
  }
  return set;
}

function matching(
  make: typeof sqliteLikePattern,
  input: Evaluator,
  pattern: Evaluator,
  escaper?: Evaluator,
): Evaluator {
  const patternOf = lastOf(make);
  return (row, context) => {
    const [text, source, character] = [input(row, context), pattern(row, context), escaper?.(row, context)];
    if (text === null || source === null || character === null) return null;
    return patternOf(source as string, character as string | undefined).test(text as string);
  };
}

const LIKE: Operation = {
  type: 'boolean',
  compile: ([text, pattern, escaper]) => matching(sqliteLikePattern, text, pattern, escaper),
};
const GLOB: Operation = { type: 'boolean', compile: ([pattern, text]) => matching(sqliteGlobPattern, text, pattern) };

/**
 * The operands are in the same order as in our dialect: LIKE takes the text first, and `glob` takes the pattern first.
 */
export function bindPattern(name: 'LIKE' | 'glob', operands: readonly Term[], source: Expression): Term {
  const texts = operands.map((operand) => asText(withoutCollate(operand)));
  return application(SQLITE + name, name === 'LIKE' ? LIKE : GLOB, texts, source);
}
