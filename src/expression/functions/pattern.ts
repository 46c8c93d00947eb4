/**
 * Matches LIKE and glob patterns.
 *
 * A pattern is split at each `%` or `*` into pieces of fixed length: `a_c%x%z` becomes `a_c`, `x` and `z`. The first
 * piece must match at the start and the last at the end, and each other piece takes its earliest match. There is no
 * backtracking, so no pattern takes exponential time.
 */
import { GenmaiError } from '../../runtime/errors.js';

export interface Pattern {
  test(text: string): boolean;
  /** The literal text before the first wildcard. */
  readonly prefix: string;
}

const LONGEST_PATTERN = 20_000;

export class PatternBuilder {
  private readonly pieces = [''];
  private prefix = '';
  private inPrefix = true;

  constructor(pattern: string) {
    if (pattern.length > LONGEST_PATTERN)
      throw new GenmaiError('LIMIT', `a pattern may have at most ${LONGEST_PATTERN} characters`);
  }

  literal(character: string): void {
    if (this.inPrefix) this.prefix += character;
    this.pieces[this.pieces.length - 1] += escapeCharacter(character);
  }

  oneOf(expression: string): void {
    this.inPrefix = false;
    this.pieces[this.pieces.length - 1] += expression;
  }

  anyRun(): void {
    this.inPrefix = false;
    this.pieces.push('');
  }

  build(flags: string): Pattern {
    const last = this.pieces.length - 1;
    const matchers = this.pieces.flatMap((piece, i) =>
      piece === '' && last > 0 ? [] : new RegExp(i === last ? `${piece}$` : piece, `${flags}su${i === 0 ? 'y' : 'g'}`),
    );
    const test = (text: string): boolean => {
      let at = 0;
      for (const matcher of matchers) {
        matcher.lastIndex = at;
        if (!matcher.test(text)) return false;
        at = matcher.lastIndex;
      }
      return true;
    };
    return { test, prefix: this.prefix };
  }
}

export function escapeCharacter(character: string): string {
  return /\w/.test(character) ? character : `\\u{${(character.codePointAt(0) as number).toString(16)}}`;
}

/**
 * The match ignores case. Without ESCAPE, a backslash escapes a wildcard or another backslash, and is an ordinary
 * character elsewhere.
 */
export function likePattern(pattern: string, escaper?: string): Pattern {
  if (escaper !== undefined && [...escaper].length > 1) throw new GenmaiError('TYPE', 'ESCAPE takes one character');
  const builder = new PatternBuilder(pattern);
  const characters = [...pattern];
  for (let i = 0; i < characters.length; i++) {
    const [character, next] = [characters[i], characters[i + 1]];
    if (character === escaper && next === undefined)
      throw new GenmaiError('TYPE', 'a LIKE pattern must not end with its escape character');
    if (character === escaper || (escaper === undefined && character === '\\' && '%_\\'.includes(next)))
      builder.literal(characters[++i]);
    else if (character === '%') builder.anyRun();
    else if (character === '_') builder.oneOf('.');
    else builder.literal(character);
  }
  return builder.build('i');
}

/**
 * The match is case-sensitive. `*` matches any characters, `?` one character, and `[a-z]` or `[^a-z]` one character of
 * a set.
 */
export function globPattern(pattern: string): Pattern {
  const builder = new PatternBuilder(pattern);
  const characters = [...pattern];
  for (let i = 0; i < characters.length; i++) {
    const character = characters[i];
    const negated = characters[i + 1] === '^' || characters[i + 1] === '!';
    const close = character === '[' ? characters.indexOf(']', i + (negated ? 3 : 2)) : -1;
    if (close > 0) {
      builder.oneOf(`[${negated ? '^' : ''}${characterSet(characters.slice(i + (negated ? 2 : 1), close))}]`);
      i = close;
    } else if (character === '*') builder.anyRun();
    else if (character === '?') builder.oneOf('.');
    else builder.literal(character);
  }
  return builder.build('');
}

function characterSet(members: readonly string[]): string {
  let set = '';
  for (let i = 0; i < members.length; i++) {
    const low = members[i];
    const isRange = members[i + 1] === '-' && i + 2 < members.length;
    if (isRange) i += 2;
    if ((low.codePointAt(0) as number) <= (members[i].codePointAt(0) as number))
      set += `${escapeCharacter(low)}-${escapeCharacter(members[i])}`;
  }
  return set;
}

const MOST_SPELLINGS = 16;
/** The Kelvin sign and the long s are the only non-ASCII characters that equal an ASCII letter when case is ignored. */
const ODD_CASES: Record<string, string> = { k: '\u212a', s: '\u017f' };

/**
 * Returns a few prefixes to search an index for. Every string that starts with `prefix`, ignoring case, starts with one
 * of them.
 */
export function caseVariants(prefix: string): string[] {
  let variants = [''];
  for (const character of prefix) {
    const [lower, upper] = [character.toLowerCase(), character.toUpperCase()];
    const spellings = lower === upper ? [character] : [upper, lower, ...(ODD_CASES[lower] ?? '')];
    if ((lower !== upper && character > '\x7f') || variants.length * spellings.length > MOST_SPELLINGS) break;
    variants = variants.flatMap((variant) => spellings.map((spelling) => variant + spelling));
  }
  return variants;
}

/** Caches the most recent result of `make`, since a pattern is usually the same for every row. */
export function lastOf<Result>(
  make: (text: string, option?: string) => Result,
): (text: string, option?: string) => Result {
  let last: { text: string; option: string | undefined; result: Result } | undefined;
  return (text, option) => {
    if (last?.text !== text || last.option !== option) last = { text, option, result: make(text, option) };
    return last.result;
  };
}
