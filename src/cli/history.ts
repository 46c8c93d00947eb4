import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

export const HISTORY_SIZE = 1000;

/** Rewrites a multi-line statement as one equivalent line, because readline's history only holds single lines. */
export function asOneLine(text: string): string {
  return text
    .trim()
    .replace(
      /\b[eE]'(?:[^'\\]|\\.|'')*'|'(?:[^']|'')*'|"(?:[^"\\]|\\.)*"|`[^`]*`|\/\*.*?\*\/|--([^\n]*)\s*|[ \t]*\n\s*/gs,
      (piece, comment?: string) => {
        if (comment !== undefined) return `/*${comment.replaceAll('*/', '* /')} */ `;
        if (!piece.includes('\n')) return piece;
        if (piece[0] === "'") return `E${piece.replaceAll('\\', '\\\\').replaceAll('\n', '\\n')}`;
        return /^[eE"]/.test(piece) ? piece.replaceAll('\n', '\\n') : piece.replace(/\s+/g, ' ');
      },
    );
}

/** The statements typed in earlier sessions. Errors with the file are ignored, since the shell works without it. */
export class History {
  private readonly path = process.env.GENMAI_HISTORY ?? join(homedir(), '.genmai_history');

  /** Newest first. */
  load(): string[] {
    try {
      const lines = readFileSync(this.path, 'utf8').split('\n').filter(Boolean);
      if (lines.length > 2 * HISTORY_SIZE) writeFileSync(this.path, `${lines.slice(-HISTORY_SIZE).join('\n')}\n`);
      return lines.slice(-HISTORY_SIZE).reverse();
    } catch {
      return [];
    }
  }

  add(line: string): void {
    try {
      if (line.trim() !== '') appendFileSync(this.path, `${line}\n`, { mode: 0o600 });
    } catch {}
  }
}
