import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

export const HISTORY_SIZE = 1000;

/** The lines typed in earlier shells. The shell works without it where its file cannot be used. */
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
