/**
 * Writes to standard output and standard error. Data is escaped before it reaches a terminal, so it cannot control it.
 */
import type { TextStream } from '../io/output.js';
import { GenmaiError, messageOf } from '../runtime/errors.js';

/** Matches control characters other than the line feed, and the characters that change the direction of text. */
const UNSAFE = /[^\P{Cc}\n]|[\u202a-\u202e\u2066-\u2069]/gu;
const SHORT_ESCAPES: Record<string, string> = { '\t': '\\t', '\r': '\\r' };

/** Escapes unsafe characters. It uses JSON's escapes, so valid JSON stays valid. */
export function visible(text: string): string {
  return text.replace(
    UNSAFE,
    (character) => SHORT_ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

const STYLES = { bold: 1, dim: 2, red: 31, yellow: 33, cyan: 36 };
export type Style = keyof typeof STYLES;

export function paint(stream: NodeJS.WriteStream, style: Style | undefined, text: string): string {
  const coloured = style !== undefined && stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  return coloured ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

/** The stream for results. They are escaped for a terminal, and written unchanged to a file or a pipe. */
export const results: TextStream = {
  write: (text, done) => process.stdout.write(process.stdout.isTTY ? visible(text) : text, done),
};

export function print(text: string): void {
  process.stdout.write(`${process.stdout.isTTY ? visible(text) : text}\n`);
}

/** Writes anything that is not a result, to standard error. */
export function tell(text: string, style?: Style): void {
  process.stderr.write(`${paint(process.stderr, style, visible(text))}\n`);
}

/** Whether an error means that the reader closed the pipe early, as `head` does. */
export function isClosedPipe(error: unknown): boolean {
  const { code } = ((error as Error | undefined)?.cause ?? error ?? {}) as NodeJS.ErrnoException;
  return code === 'EPIPE' || code === 'ERR_STREAM_DESTROYED';
}

export function report(error: unknown): void {
  tell(error instanceof GenmaiError ? `error (${error.code}): ${error.message}` : `error: ${messageOf(error)}`, 'red');
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

/** A line on standard error that is rewritten in place, on a terminal only. */
export class StatusLine {
  private shownAt = 0;

  show(text: () => string): void {
    if (!process.stderr.isTTY || Date.now() - this.shownAt < 100) return;
    this.shownAt = Date.now();
    process.stderr.write(
      `\r\x1b[K${visible(text())
        .replaceAll('\n', ' ')
        .slice(0, (process.stderr.columns || 80) - 1)}`,
    );
  }

  clear(): void {
    if (this.shownAt > 0) process.stderr.write('\r\x1b[K');
  }
}
