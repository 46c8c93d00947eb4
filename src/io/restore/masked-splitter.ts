/** Cuts SQL into statements as its lines arrive. It knows only quotes and comments, and leaves the rest to the parser. */
import { GenmaiError } from '../../runtime/errors.js';
import { locate } from '../record.js';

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

/** How a dialect quotes texts and names. */
export interface Quoting {
  /** Finds a semicolon, or the start of a comment or of something quoted. */
  readonly opener: RegExp;
  /** Finds the end of what a mark opens, as its first group. Any other match is an escape to step over. */
  closerOf(mark: string): RegExp;
}

const CLOSERS: Record<string, RegExp> = {
  "'": /''|(')/g,
  '`': /``|(`)/g,
  '"': /""|(")/g,
  '[': /(\])/g,
  '/*': /(\*\/)/g,
  '--': /(\r|\n)/g,
};
const ESCAPING_CLOSERS: Record<string, RegExp> = { "'": /\\.|''|(')/gs, '"': /\\.|""|(")/gs };

/** The closer of a quote in which a backslash is ordinary, or with `escapes` is not. */
export function closerOf(mark: string, escapes: boolean): RegExp {
  return (escapes ? ESCAPING_CLOSERS[mark.slice(-1)] : undefined) ?? CLOSERS[mark];
}

const OWN_QUOTING: Quoting = {
  opener: /(?<![\w$])[eE]'|['"`;]|--|\/\*/g,
  closerOf: (mark) => closerOf(mark, mark !== "'"),
};

const GAP = String.raw`(?:\s|--[^\n]*\n|/\*(?:[^*]|\*(?!/))*\*/)`;
/** PostgreSQL's triggers call a function, and have no BEGIN. */
const TRIGGER = new RegExp(
  String.raw`^\s*CREATE${GAP}+(?:(?:TEMP|TEMPORARY|FORCE)${GAP}+)*TRIGGER\b[^]*?\bBEGIN\b`,
  'i',
);
const TRIGGER_END = new RegExp(`^${GAP}*END${GAP}*;$`, 'i');

export class StatementSplitter {
  private text = '';
  private lines = 0;
  private startLine = 0;
  private lastSemicolon = 0;
  /** The quote or comment that the last line ended in. */
  private open: string | undefined;

  constructor(private readonly quoting = OWN_QUOTING) {}

  /** Whether a statement has been started and not ended. */
  get pending(): boolean {
    return this.startLine > 0 || this.open !== undefined;
  }

  get line(): number {
    return this.lines;
  }

  /** Gives the statements that this line ends. */
  push(content: string): StatementText[] {
    const line = `${content}\n`;
    const ended: StatementText[] = [];
    this.lines++;
    for (let at = 0; at < line.length; ) {
      const pattern = this.open === undefined ? this.quoting.opener : this.quoting.closerOf(this.open);
      pattern.lastIndex = at;
      const [mark, closer] = pattern.exec(line) ?? [];
      const piece = line.slice(at, mark === undefined ? undefined : pattern.lastIndex);
      const isCode =
        this.open === undefined &&
        /\S/.test(mark === undefined || !/^(;|--|\/\*)$/.test(mark) ? piece : piece.slice(0, -mark.length));
      if (isCode) this.startLine ||= this.lines;
      if (this.startLine > 0) this.text += piece;
      at += piece.length;
      if (this.open !== undefined) this.open = closer === undefined ? this.open : undefined;
      else if (mark !== ';') this.open = mark;
      else if (!this.isInsideTrigger()) ended.push(...this.end());
    }
    return ended;
  }

  /** The statements of a trigger have semicolons of their own, up to one that is followed by END. */
  private isInsideTrigger(): boolean {
    const part = this.text.slice(this.lastSemicolon);
    this.lastSemicolon = this.text.length;
    return TRIGGER.test(this.text) && !TRIGGER_END.test(part);
  }

  /** Gives what is left as a statement, though it lacks its semicolon. */
  end(): StatementText[] {
    const { text, startLine, open } = this;
    this.text = '';
    this.startLine = 0;
    this.lastSemicolon = 0;
    this.open = undefined;
    if (startLine > 0) return [{ text, line: startLine }];
    return open === '/*' ? [{ text: open, line: this.lines }] : [];
  }
}

/** An error of a statement, with its line counted in the whole script. */
export function inScript(error: unknown, file: string, { line }: StatementText): unknown {
  if (!(error instanceof GenmaiError) || error.line === undefined) return locate(error, file, line);
  error.message = error.message.replace(/, at line \d+, column \d+\n/, '\n');
  return locate(error, file, line + error.line - 1);
}
