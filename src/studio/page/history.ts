/** The statements that were run on a database, newest first. They are stored in the browser, never on the server. */
import { h } from './dom.js';
import type { Memory } from './memory.js';
import { button, emptyState } from './widgets.js';

const MOST_ENTRIES = 100;
const LONGEST_ENTRY = 20_000;

export class StatementHistory {
  private readonly key: string;

  constructor(
    database: string,
    private readonly memory: Memory,
  ) {
    this.key = `history ${database}`;
  }

  get entries(): string[] {
    try {
      return JSON.parse(this.memory.getItem(this.key) ?? '[]').map(String);
    } catch {
      return [];
    }
  }

  add(sql: string): void {
    if (sql.length > LONGEST_ENTRY) return;
    const entries = [sql, ...this.entries.filter((each) => each !== sql)].slice(0, MOST_ENTRIES);
    try {
      this.memory.setItem(this.key, JSON.stringify(entries));
    } catch {
      // Ignore the error: full browser storage must not stop the statement from running.
    }
  }

  view(onChoose: (sql: string) => void): HTMLElement {
    const empty = emptyState('No history yet', 'The statements that you run are listed here.');
    const items = this.entries.map((sql) => h('li', {}, h('button', { click: () => onChoose(sql) }, sql)));
    const clear = (): void => {
      this.memory.removeItem(this.key);
      list.replaceWith(empty);
    };
    const list = h('ul', { class: 'history' }, ...items, h('li', {}, button('Clear history', clear, 'quiet')));
    return items.length > 0 ? list : empty;
  }
}
