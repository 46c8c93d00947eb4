/**
 * Splits SQL into statements as its lines arrive, using the tokenizer of its dialect.
 *
 * Each line is tokenized once. If a line ends inside a quote or a comment, the opening quote or `/*` is put in front of
 * the next line. So a string of a million lines takes no longer than a million short strings.
 */

import type { IToken } from 'chevrotain';
import { GENMAI } from '../parser/dialect.js';
import * as T from '../parser/tokens.js';
import { GenmaiError } from '../runtime/errors.js';
import { locate } from './record.js';
import { endOf, type ScriptSyntax, TokenReader, wordOf } from './token-reader.js';

export interface StatementText {
  readonly text: string;
  /** The line on which the statement starts, counting from 1. */
  readonly line: number;
}

export async function* linesOf(texts: AsyncIterable<string>): AsyncGenerator<string[]> {
  let rest = '';
  for await (const text of texts) {
    rest += text;
    if (!text.includes('\n')) continue;
    const lines = rest.split('\n');
    rest = lines.pop() as string;
    yield lines;
  }
  if (rest !== '') yield [rest];
}

const BEFORE_KIND = new Set(['TEMP', 'TEMPORARY', 'FORCE', 'OR', 'REPLACE']);

/**
 * Finds the semicolon that ends one statement. A body, such as a trigger's, contains more semicolons. The body ends at
 * the first END that directly follows a semicolon, which cannot be the END of a CASE.
 */
class StatementEnd {
  private state: 'start' | 'create' | 'head' | 'body' | 'plain' = 'start';
  private previous = '';
  private depth = 0;

  constructor(private readonly isPostgres: boolean) {}

  isAt(token: IToken): boolean {
    const isSemicolon = token.tokenType === T.Semicolon;
    if (this.state === 'plain') return isSemicolon;
    const [previous, word] = [this.previous, wordOf(token)];
    this.previous = word;
    switch (this.state) {
      case 'start':
        this.state = word === 'CREATE' ? 'create' : 'plain';
        return isSemicolon;
      case 'create':
        if (!BEFORE_KIND.has(word)) this.state = word === 'TRIGGER' || this.isPostgres ? 'head' : 'plain';
        return isSemicolon;
      case 'head':
        // In PostgreSQL a trigger has no body, but a function may have one (BEGIN ATOMIC), and CREATE RULE lists
        // statements in parentheses.
        if (this.isPostgres ? previous === 'BEGIN' && word === 'ATOMIC' : word === 'BEGIN') {
          this.state = 'body';
          if (this.isPostgres) this.previous = ';';
        } else if (this.isPostgres) this.depth += Number(word === '(') - Number(word === ')');
        return isSemicolon && this.depth <= 0;
      case 'body':
        if (previous === ';' && word === 'END') this.state = 'plain';
        return false;
    }
  }
}

export class StatementSplitter {
  private lines = 0;
  /** The unfinished statement, with its text so far. */
  private current: { text: string; readonly line: number; readonly end: StatementEnd } | undefined;
  /** If the last line ended inside a quote or a comment, the text that opened it. */
  private unclosed: string | undefined;

  constructor(private readonly syntax: ScriptSyntax = GENMAI) {}

  /** Whether a statement or a comment is unfinished. */
  get pending(): boolean {
    return this.current !== undefined || this.unclosed !== undefined;
  }

  get line(): number {
    return this.lines;
  }

  /** Adds a line, and returns the statements that it completes. */
  push(content: string): StatementText[] {
    this.lines++;
    if (content === '' && !this.pending) return [];
    const reopened = this.unclosed === undefined ? '' : `${this.unclosed}\n`;
    const line = reopened + content;
    const reader = new TokenReader(line, this.syntax);
    const ended: StatementText[] = [];
    let from = reopened.length;
    for (let token = reader.next(); token !== undefined; token = reader.next()) {
      if (this.current === undefined) {
        if (token.tokenType === T.Semicolon) continue;
        this.current = { text: '', line: this.lines, end: new StatementEnd(this.syntax.name === 'postgres') };
        from = token.startOffset;
      }
      if (!this.current.end.isAt(token)) continue;
      ended.push({ text: this.current.text + line.slice(from, endOf(token)), line: this.current.line });
      this.current = undefined;
    }
    if (this.current !== undefined) this.current.text += `${line.slice(from)}\n`;
    this.unclosed = reader.unclosed;
    return ended;
  }

  /** Ends the input, and returns the remaining text as a statement even though it has no semicolon. */
  end(): StatementText[] {
    const { current, unclosed } = this;
    this.current = undefined;
    this.unclosed = undefined;
    if (current !== undefined) return [{ text: current.text, line: current.line }];
    // Pass an unclosed comment on, so that the parser decides whether it is an error.
    return unclosed === undefined ? [] : [{ text: unclosed, line: this.lines }];
  }
}

/** Splits an error's message into the problem and the excerpt of SQL, if any, and drops the line and column. */
export function withoutPlace({ message, line, column }: GenmaiError): [problem: string, excerpt?: string] {
  return message.split(`, at line ${line}, column ${column}\n`) as [string, string?];
}

/** Converts the line number of a statement's error to a line number in the whole script. */
export function inScript(error: unknown, file: string, { line }: StatementText): unknown {
  if (!(error instanceof GenmaiError) || error.line === undefined || error.file === file)
    return locate(error, file, line);
  error.message = withoutPlace(error).join('\n');
  return locate(error, file, line + error.line - 1);
}
