/** A grid of rows. The arrow keys move from row to row, and the whole body is a single tab stop. */
import type { Encoded, StudioRow } from '../protocol.js';
import { h, show } from './dom.js';
import { preview, typeOf } from './values.js';
import { icon } from './widgets.js';

/** Without a limit, documents that all have different fields would produce thousands of columns. */
const MOST_COLUMNS = 100;

export interface GridContents {
  readonly rows: readonly StudioRow[];
  /** The columns to show first. Any other fields of the rows come after them. */
  readonly columns: readonly string[];
  readonly keyColumns?: readonly string[];
  readonly sort?: { readonly field: string; readonly descending: boolean } | undefined;
  /** Whether to highlight the rows that are new or have changed since the previous contents. */
  readonly isUpdate?: boolean;
}

interface GridActions {
  /** A row was clicked, or Enter was pressed on it. */
  open(row: StudioRow): void;
  /** The arrow keys moved to a row. */
  move(row: StudioRow): void;
  sort?(field: string): void;
}

export function columnsOf(rows: readonly StudioRow[], first: readonly string[] = []): string[] {
  return [...new Set([...first, ...rows.flatMap(({ fields }) => fields.map(([name]) => name))])];
}

export class Grid {
  readonly element: HTMLElement;
  private readonly head = h('tr');
  private readonly body = h('tbody', { keydown: (event: KeyboardEvent) => this.onKey(event) });
  private rows: readonly StudioRow[] = [];
  private selected = -1;

  constructor(
    label: string,
    private readonly actions: GridActions,
  ) {
    this.element = h(
      'table',
      { class: 'grid', role: 'grid', 'aria-label': label },
      h('thead', {}, this.head),
      this.body,
    );
  }

  /** Redraws the grid. It preserves the selection and the focus, since a live update can call this at any moment. */
  show(contents: GridContents): void {
    const { rows, isUpdate } = contents;
    const names = columnsOf(rows, contents.columns).slice(0, MOST_COLUMNS);
    const documents = rows.map(({ fields }) => new Map(fields));
    const numeric = names.map((name) => isNumeric(documents.map((each) => each.get(name) ?? null)));
    const focusedHeader = [...this.head.children].findIndex((each) => each.contains(document.activeElement));
    const hadFocus = this.body.contains(document.activeElement);
    const selectedKey = JSON.stringify(this.rows[this.selected]?.key);
    const versions = new Set(this.rows.map(({ version }) => version));

    show(this.head, ...names.map((name, i) => this.header(name, numeric[i], contents)), h('td', { role: 'none' }));
    const lines = rows.map((row, position) => {
      const cells = names.map((name, i) => {
        const value = documents[position].get(name);
        return h('td', { class: numeric[i] && 'numeric' }, value !== undefined && preview(value));
      });
      const click = (): void => {
        this.select(position);
        this.actions.open(row);
      };
      const isChanged = isUpdate && !versions.has(row.version);
      return h('tr', { class: isChanged && 'changed', tabindex: -1, click }, ...cells, h('td', { role: 'none' }));
    });
    show(this.body, ...lines);
    this.rows = rows;
    this.select(rows.findIndex(({ key }) => key !== undefined && JSON.stringify(key) === selectedKey));
    if (hadFocus) this.focus({ preventScroll: true });
    this.head.children[focusedHeader]?.querySelector('button')?.focus({ preventScroll: true });
  }

  focus(options?: FocusOptions): void {
    this.body.rows[Math.max(0, this.selected)]?.focus(options);
  }

  private header(name: string, isRightAligned: boolean, { sort, keyColumns }: GridContents): HTMLElement {
    const direction = sort?.descending ? 'descending' : 'ascending';
    const isSorted = sort?.field === name;
    const label = [keyColumns?.includes(name) && icon('key'), name, isSorted && icon(sort.descending ? 'down' : 'up')];
    const { sort: sortBy } = this.actions;
    return h(
      'th',
      { scope: 'col', class: isRightAligned && 'numeric', 'aria-sort': isSorted && direction },
      sortBy ? h('button', { click: () => sortBy(name) }, ...label) : h('span', {}, ...label),
    );
  }

  private select(position: number): void {
    this.selected = position;
    for (const [i, line] of [...this.body.rows].entries()) {
      line.ariaSelected = String(i === position);
      line.tabIndex = i === Math.max(0, position) ? 0 : -1;
    }
  }

  private onKey(event: KeyboardEvent): void {
    const at = Math.max(0, this.selected);
    const last = this.rows.length - 1;
    const moves = {
      ArrowDown: at + 1,
      ArrowUp: at - 1,
      PageDown: at + 20,
      PageUp: at - 20,
      Home: 0,
      End: last,
      Enter: at,
    };
    const target = moves[event.key as keyof typeof moves];
    if (target === undefined) return;
    event.preventDefault();
    this.select(Math.max(0, Math.min(last, target)));
    this.focus();
    if (event.key === 'Enter') this.actions.open(this.rows[this.selected]);
    else this.actions.move(this.rows[this.selected]);
  }
}

export function isNumeric(values: readonly Encoded[]): boolean {
  const present = values.filter((value) => value !== null);
  return present.length > 0 && present.every((value) => typeOf(value) === 'number');
}
