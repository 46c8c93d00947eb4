/**
 * Cuts SQL into statements as its lines arrive, using the tokens of its dialect.
 *
 * Each line is read once. If a line ends inside a quote or a comment, the next line is read with the same opening in front of
 * it, so a string of a million lines takes no longer than a million short strings.
 */

import type { IToken } from 'chevrotain';
import { GENMAI } from '../parser/dialect.js';
import * as T from '../parser/tokens.js';
import { GenmaiError } from '../runtime/errors.js';
import { locate } from './record.js';
import { endOf, type ScriptSyntax, TokenReader, wordOf } from './token-reader.js';

export interface StatementText {
  readonly text: string;
  /** The line, from 1, that its text starts on. */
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
 * Finds the semicolon that ends one statement. A body, such as a trigger's, has semicolons of its own. It ends at the END that
 * follows a semicolon, which the END of a CASE never does.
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
        // PostgreSQL's triggers have no body, but its functions may, and its rules list statements in parentheses.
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
  /** The statement that is under way, with its text up to the last line. */
  private current: { text: string; readonly line: number; readonly end: StatementEnd } | undefined;
  /** The opening of the quote or comment that the last line ended in. */
  private unclosed: string | undefined;

  constructor(private readonly syntax: ScriptSyntax = GENMAI) {}

  /** Whether a statement or a comment has been started and not ended. */
  get pending(): boolean {
    return this.current !== undefined || this.unclosed !== undefined;
  }

  get line(): number {
    return this.lines;
  }

  /** Returns the statements that this line ends. */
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

  /** Returns what is left as a statement, though it lacks its semicolon. */
  end(): StatementText[] {
    const { current, unclosed } = this;
    this.current = undefined;
    this.unclosed = undefined;
    if (current !== undefined) return [{ text: current.text, line: current.line }];
    // The parser decides whether a comment has to be closed.
    return unclosed === undefined ? [] : [{ text: unclosed, line: this.lines }];
  }
}

/** The message of an error without its place in the statement, and the excerpt that shows the place, if it has one. */
export function withoutPlace({ message, line, column }: GenmaiError): [problem: string, excerpt?: string] {
  return message.split(`, at line ${line}, column ${column}\n`) as [string, string?];
}

/** An error of a statement, with its line counted in the whole script. */
export function inScript(error: unknown, file: string, { line }: StatementText): unknown {
  if (!(error instanceof GenmaiError) || error.line === undefined || error.file === file)
    return locate(error, file, line);
  error.message = withoutPlace(error).join('\n');
  return locate(error, file, line + error.line - 1);
}
