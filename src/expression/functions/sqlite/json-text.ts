/**
 * The JSON parser and printer for SQLite's functions.
 *
 * Unlike our own values, a `Json` preserves how each number and string was written, and the order of an object's
 * members, including duplicates. The parser also accepts JSON5, and converts it to plain JSON.
 */

import { describeValue } from '../../../document/json/json.js';
import { GenmaiError } from '../../../runtime/errors.js';

/** `spelling` is the value as plain JSON text, including the quotes of a string. */
export interface JsonScalar {
  readonly type: 'null' | 'true' | 'false' | 'integer' | 'real' | 'text';
  readonly spelling: string;
}

export interface JsonContainer {
  readonly type: 'array' | 'object';
  readonly members: readonly Member[];
}

/** An element of an array has no label. */
export interface Member {
  readonly label?: JsonScalar | undefined;
  readonly value: Json;
}

export type Json = JsonScalar | JsonContainer;

export const JSON_NULL: JsonScalar = { type: 'null', spelling: 'null' };
export const DEEPEST = 1000;

export function jsonString(text: string): JsonScalar {
  return { type: 'text', spelling: JSON.stringify(text) };
}

export function stringOf({ spelling }: JsonScalar): string {
  return spelling.includes('\\') ? (JSON.parse(spelling) as string).toWellFormed() : spelling.slice(1, -1);
}

export class MalformedJson extends GenmaiError {
  /** `offset` is the position of the syntax error. */
  constructor(
    text: string,
    readonly offset: number,
  ) {
    super('TYPE', `malformed JSON: ${describeValue(text)} cannot be read at character ${offset + 1}`);
  }
}

const SPACE = /(?:\s+|\/\*.*?\*\/|\/\/[^\n\r\u2028\u2029]*)*/sy;
const NUMBER = /([+-]?)(?:(0x[\da-f]+)|(inf(?:inity)?)|(0|[1-9]\d*|(?=\.\d))(\.\d*)?(e[+-]?\d+)?)(?![\w.])/iy;
const WORD = /(?:true|false|null)(?![a-zA-Z\d])/y;
const NOT_A_NUMBER = /[qs]?nan(?![a-z\d])/iy;
const BARE_LABEL = /(?!\d)(?:[\w$]|[^\0-\x7f\s]|\\u[\da-fA-F]{4})+/y;
/** Characters other than quotes, the backslash and control characters. */
const PLAIN_RUN = /[ !#-&(-[\]-\uffff]*/y;
const PLAIN_ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;
const JSON5_ESCAPE = /\\(?:x([\da-fA-F]{2})|['v]|0(?!\d)|\r\n|[\n\r\u2028\u2029])/y;
const ESCAPED: Readonly<Record<string, string>> = { "\\'": "'", '\\v': '\\u000b', '\\0': '\\u0000' };

class JsonTextReader {
  private at = 0;

  constructor(private readonly text: string) {}

  whole(): Json {
    const json = this.value(1);
    if (this.next() !== undefined) this.fail();
    return json;
  }

  private fail(): never {
    throw new MalformedJson(this.text, this.at);
  }

  private match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text);
    if (found !== null) this.at = pattern.lastIndex;
    return found;
  }

  /** Skips spaces and comments, and returns the character after them. */
  private next(): string | undefined {
    const character = this.text[this.at];
    if (character <= ' ' || character === '/' || character > '~') this.match(SPACE);
    return this.text[this.at];
  }

  private accept(character: string): boolean {
    if (this.next() !== character) return false;
    this.at++;
    return true;
  }

  private value(depth: number): Json {
    const first = this.next();
    if (first === '[') return this.container('array', ']', depth);
    if (first === '{') return this.container('object', '}', depth);
    if (first === '"' || first === "'") return this.string(first);
    const word = this.match(WORD)?.[0] as 'true' | 'false' | 'null' | undefined;
    if (word !== undefined) return { type: word, spelling: word };
    return this.number() ?? (this.match(NOT_A_NUMBER) ? JSON_NULL : this.fail());
  }

  private container(type: JsonContainer['type'], close: string, depth: number): Json {
    if (depth > DEEPEST) this.fail();
    this.at++;
    const members: Member[] = [];
    while (!this.accept(close)) {
      const label = type === 'object' ? this.label() : undefined;
      members.push({ label, value: this.value(depth + 1) });
      if (!this.accept(',') && this.next() !== close) this.fail();
    }
    return { type, members };
  }

  private label(): JsonScalar {
    const first = this.next();
    const label: JsonScalar =
      first === '"' || first === "'"
        ? this.string(first)
        : { type: 'text', spelling: `"${(this.match(BARE_LABEL) ?? this.fail())[0]}"` };
    return this.accept(':') ? label : this.fail();
  }

  private number(): JsonScalar | undefined {
    const match = this.match(NUMBER);
    if (match === null) return undefined;
    const [, written, hexadecimal, infinity, whole, fraction = '', exponent = ''] = match;
    const sign = written === '-' ? written : '';
    if (infinity) return { type: 'real', spelling: `${sign}9e999` };
    if (hexadecimal) return { type: 'integer', spelling: sign + BigInt(hexadecimal) };
    const spelling = sign + (whole || '0') + (fraction === '.' ? '.0' : fraction) + exponent;
    return { type: fraction || exponent ? 'real' : 'integer', spelling };
  }

  private string(quote: string): JsonScalar {
    let spelling = '"';
    for (this.at++; ; ) {
      spelling += this.match(PLAIN_RUN)?.[0];
      const character = this.text[this.at];
      if (character === undefined || character === '\0') this.fail();
      if (character === '\\') spelling += this.escape();
      else {
        this.at++;
        if (character === quote) return { type: 'text', spelling: `${spelling}"` };
        spelling += JSON.stringify(character).slice(1, -1);
      }
    }
  }

  private escape(): string {
    const plain = this.match(PLAIN_ESCAPE);
    if (plain !== null) return plain[0];
    const [sequence, code] = this.match(JSON5_ESCAPE) ?? this.fail();
    return code === undefined ? (ESCAPED[sequence] ?? '') : `\\u00${code}`;
  }
}

/** Throws `MalformedJson` if the text is invalid. */
export function parseJsonText(text: string): Json {
  return new JsonTextReader(text).whole();
}

export function printJson(json: Json): string {
  if ('spelling' in json) return json.spelling;
  const members = json.members.map(({ label, value }) => (label ? `${label.spelling}:` : '') + printJson(value));
  return json.type === 'array' ? `[${members.join()}]` : `{${members.join()}}`;
}

/**
 * Prints each member on its own line. `reserve` is called with the length of the indentation before it is built, to
 * enforce the size limit.
 */
export function printIndented(json: Json, indent: string, reserve: (length: number) => void, margin = '\n'): string {
  if ('spelling' in json || json.members.length === 0) return printJson(json);
  reserve(json.members.length * (margin.length + indent.length));
  const inner = margin + indent;
  const lines = json.members.map(
    ({ label, value }) => inner + (label ? `${label.spelling}: ` : '') + printIndented(value, indent, reserve, inner),
  );
  return json.type === 'array' ? `[${lines.join()}${margin}]` : `{${lines.join()}${margin}}`;
}
