/**
 * Reads JSON arrays of objects, JSON Lines and concatenated objects. It only finds where each record starts and ends,
 * and then calls JSON.parse, which is many times faster than a streaming parser.
 */
import type { Document } from '../../document/value.js';
import { messageOf } from '../../runtime/errors.js';
import { type Limits, limitError } from '../../runtime/limits.js';
import { badRecord, type DataRecord, locate } from '../record.js';
import { parseKeepingDigits } from './json-numbers.js';

const [LINE_FEED, RETURN, QUOTE, BACKSLASH, OPEN_BRACE, CLOSE_BRACE] = Array.from('\n\r"\\{}', (character) =>
  character.charCodeAt(0),
);

/** The position between records, which decides what may come next. */
type FinderState = 'outside' | 'first' | 'afterRecord' | 'afterComma';

const MOVES: Record<FinderState, Record<string, FinderState>> = {
  // The Hare database overwrites a deleted record with a line of Xs.
  outside: { '{': 'outside', '[': 'first', X: 'outside' },
  first: { '{': 'afterRecord', ']': 'outside' },
  afterRecord: { ',': 'afterComma', ']': 'outside' },
  afterComma: { '{': 'afterRecord' },
};

class RecordFinder {
  private place: FinderState = 'outside';
  private depth = 0;
  private inString = false;
  private escaped = false;
  private previous = 0;
  private line = 1;
  private startLine = 1;
  private partial = '';
  /** Whether every record so far has been on a single line. */
  private byLines = true;

  constructor(
    private readonly file: string,
    private readonly limits: Limits,
  ) {}

  *read(text: string): Generator<DataRecord> {
    const lastBreak = text.lastIndexOf('\n');
    let start = 0;
    for (let at = 0; at < text.length; ) {
      if (this.depth === 0) {
        start = at;
        this.between(text[at++]);
        const record = this.depth > 0 && this.byLines && start < lastBreak ? this.restOfLine(text, start) : undefined;
        if (record === undefined) continue;
        at = start + record.size;
        yield record;
        continue;
      }
      at = this.inside(text, at);
      if (this.depth === 0) yield this.parse(this.partial + text.slice(start, at));
    }
    if (this.depth > 0) this.partial += text.slice(start);
    if (this.partial.length > this.limits.documentSize) {
      throw locate(
        limitError(
          this.limits,
          'documentSize',
          'the record is too large, or is never closed; if the records are inside it, specify where with --path',
        ),
        this.file,
        this.startLine,
      );
    }
  }

  end(): void {
    if (this.depth > 0) throw badRecord(this.file, this.startLine, 'this record is never closed');
    if (this.place !== 'outside')
      throw badRecord(this.file, this.line, 'the file ends before its array does; was it cut short?');
  }

  private between(character: string): void {
    this.countLine(character.charCodeAt(0));
    // `\s` also skips byte-order marks, which concatenated files have in the middle. Old editors end a file with
    // Ctrl-Z.
    if (/\s/.test(character) || character === '\x1a') return;
    const next = MOVES[this.place][character];
    if (next === undefined) {
      const expected = this.place === 'afterRecord' ? '"," or "]" after a record' : 'a record, which is a JSON object';
      throw badRecord(this.file, this.line, `expected ${expected}, but found ${JSON.stringify(character)}`);
    }
    this.place = next;
    if (character === '{') [this.depth, this.startLine, this.partial] = [1, this.line, ''];
  }

  /**
   * Guesses that the record ends at the last brace on its line, to avoid scanning it. JSON.parse verifies the guess.
   */
  private restOfLine(text: string, start: number): DataRecord | undefined {
    const guess = text.slice(start, text.lastIndexOf('}', text.indexOf('\n', start)) + 1);
    try {
      if (!guess.includes('\r')) {
        const record = this.recordOf(guess);
        this.depth = 0;
        return record;
      }
    } catch {
      // Wrong guess. The full scan will find the end of the record, or report what is wrong with it.
    }
    this.byLines = false;
    return undefined;
  }

  /** Scans to the end of the record or of the text, and returns that offset. */
  private inside(text: string, from: number): number {
    let { depth, inString, escaped } = this;
    let at = from;
    while (at < text.length && depth > 0) {
      const code = text.charCodeAt(at++);
      if (code <= RETURN) {
        if (inString) throw badRecord(this.file, this.line, 'a string is not closed, or holds a raw control character');
        this.countLine(code);
      } else if (inString) {
        inString = escaped || code !== QUOTE;
        escaped = !escaped && code === BACKSLASH;
      } else {
        this.previous = code;
        if (code === QUOTE) inString = true;
        else if (code === OPEN_BRACE) depth++;
        else if (code === CLOSE_BRACE) depth--;
      }
    }
    Object.assign(this, { depth, inString, escaped });
    return at;
  }

  private countLine(code: number): void {
    if (code === RETURN || (code === LINE_FEED && this.previous !== RETURN)) this.line++;
    this.previous = code;
  }

  private recordOf(text: string): DataRecord {
    let hasDecimal = false;
    const document = parseKeepingDigits(text, () => {
      hasDecimal = true;
    }) as Document;
    const hasDollar = text.includes('$') && text.includes('"$');
    return { document, line: this.startLine, size: text.length, hasDollar, hasDecimal, json: text };
  }

  private parse(text: string): DataRecord {
    this.partial = '';
    try {
      return this.recordOf(text);
    } catch (error) {
      const [position, problem] = faultOf(text, messageOf(error));
      const line = this.startLine + text.slice(0, position).split(/\r\n?|\n/).length - 1;
      throw badRecord(this.file, line, `the record is not valid JSON: ${problem}`);
    }
  }
}

/** Finds the position and the cause of a JSON syntax error. V8's message has no position for an unexpected token. */
function faultOf(text: string, message: string): [position: number, problem: string] {
  const position = /position (\d+)/.exec(message)?.[1];
  if (position !== undefined) return [Number(position), message.replace(/ (in JSON )?at position.*/s, '')];
  let previous = '';
  for (const { 0: token, index } of text.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\],:]|[^\s{}[\],:"]+/gs)) {
    const lacksValue = /^(,\]|[:,[][,:]|:[}\]])$/.test(previous + token);
    if (lacksValue) return [index, `a value is missing before "${token}"`];
    if (!/^(["{}[\],:]|-?\d|(true|false|null)$)/.test(token))
      return [index, `${token.slice(0, 40)} is not a JSON value${token === 'NaN' ? '; write null in its place' : ''}`];
    previous = token;
  }
  return [0, message.split('\n')[0]];
}

/** Yields the records in batches. All the records before a bad one are yielded before the error is thrown. */
export async function* readJson(
  texts: AsyncIterable<string>,
  file: string,
  limits: Limits,
): AsyncGenerator<Iterable<DataRecord>> {
  const finder = new RecordFinder(file, limits);
  for await (const text of texts) yield finder.read(text);
  finder.end();
}
