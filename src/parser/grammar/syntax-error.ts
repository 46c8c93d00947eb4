import { EOF, type IParserErrorMessageProvider, type IToken, type TokenType } from 'chevrotain';
import { GenmaiError } from '../../runtime/errors.js';
import { didYouMean } from '../../runtime/suggest.js';
import { KEYWORDS, RESERVED } from '../keywords.js';
import { dialectHint } from '../unsupported.js';

const EXCERPT_RADIUS = 60;

/** Creates a SYNTAX error that shows the offending line, with a caret under `offset`. */
export function syntaxError(text: string, offset: number, problem: string): GenmaiError {
  const before = text.slice(0, offset).split(/\r\n?|\n/);
  const [line, head] = [before.length, before[before.length - 1]];
  const column = head.length + 1;
  const tail = text.slice(offset, offset + EXCERPT_RADIUS).split(/[\r\n]/)[0];
  const lead = head.length > EXCERPT_RADIUS ? `...${head.slice(-EXCERPT_RADIUS)}` : head;
  const excerpt = `${lead}${tail}`.replace(/\p{Cc}/gu, ' ').toWellFormed();
  const message = `${problem}${dialectHint(text, offset)}, at line ${line}, column ${column}\n  ${excerpt}\n  ${' '.repeat(lead.length)}^`;
  return new GenmaiError('SYNTAX', message, { line, column });
}

export function describeBadCharacter(text: string, offset: number): string {
  if (text.startsWith('/*', offset)) return 'this comment is never closed';
  if (`'"\``.includes(text[offset])) return `this ${text[offset]} is never closed`;
  if (/\d/.test(text[offset])) return 'this is not a number, and a name that starts with a digit needs backticks';
  return `unexpected character ${JSON.stringify(String.fromCodePoint(text.codePointAt(offset) as number))}`;
}

function expected(what: string, actual: IToken): string {
  if (actual.tokenType === EOF) return `expected ${what} but the text ends`;
  const word = actual.image.toUpperCase();
  const found = `expected ${what} but found ${JSON.stringify(actual.image.slice(0, 40))}`;
  if (what === 'a name' && (RESERVED as readonly string[]).includes(word))
    return `${found}, a reserved word that needs backticks to be a name`;
  const mayBeMisspelled = actual.tokenType.name === 'Identifier' && word.length > 3;
  return mayBeMisspelled ? found + didYouMean(word, KEYWORDS).replace(/; (.*)/, ' ($1)') : found;
}

function oneOf(paths: TokenType[][]): string {
  const labels = [...new Set(paths.map(([first]) => first.LABEL ?? first.name))];
  return labels.length === 1 ? labels[0] : `${labels.slice(0, -1).join(', ')} or ${labels.at(-1)}`;
}

export const PLAIN_MESSAGES: IParserErrorMessageProvider = {
  buildMismatchTokenMessage: ({ expected: type, actual }) => expected(oneOf([[type]]), actual),
  buildNotAllInputParsedMessage: ({ firstRedundant }) => expected('the end of the statement', firstRedundant),
  buildNoViableAltMessage: ({ expectedPathsPerAlt, actual, customUserDescription }) =>
    expected(customUserDescription ?? oneOf(expectedPathsPerAlt.flat()), actual[0]),
  buildEarlyExitMessage: ({ expectedIterationPaths, actual, customUserDescription }) =>
    expected(customUserDescription ?? oneOf(expectedIterationPaths), actual[0]),
};
