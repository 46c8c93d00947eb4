/**
 * Shows one table or view. The Rows tab is live, and can be filtered, sorted and paged. The other tab shows the
 * structure.
 */
import type { PageCursor, PageRequest, RowPage, RowSelection, Structure, TableSummary } from '../protocol.js';
import { call, Latest, watchRows } from './api.js';
import { completeFilter } from './completion.js';
import { h, show } from './dom.js';
import { Editor } from './editor.js';
import { Grid } from './grid.js';
import { Inspector } from './inspector.js';
import { rowTemplate, structureView } from './structure-view.js';
import { button, counted, downloadButtons, duration, emptyState, errorBox, icon, iconButton, Tabs } from './widgets.js';

export class TableView {
  readonly element: HTMLElement;
  readonly inspector: Inspector;
  private readonly grid: Grid;
  private readonly filterEditor: Editor;
  private readonly tabs: Tabs<'Rows' | 'Structure'>;
  private readonly rowsPanel: HTMLElement;
  private readonly content = h('div', { class: 'content' });
  private readonly scroller = h('div', { class: 'scroll' });
  private readonly notice = h('div');
  private readonly problem = h('div');
  private readonly range = h('span', { role: 'status' });
  private readonly timing = h('span', { class: 'hint grow' });
  private readonly live = h('span', { class: 'live', hidden: true }, 'Live');
  private readonly previous = iconButton('previous', 'Previous page', () => this.turn(-1));
  private readonly next = iconButton('next', 'Next page', () => this.turn(1));
  private readonly requests = { rows: new Latest(), count: new Latest(), structure: new Latest() };

  private structure: Structure | undefined;
  private isDropped = false;
  private filter = '';
  private sort: PageRequest['sort'];
  /** The start of each page up to the one that is shown. */
  private cursors: PageCursor[] = [{ offset: 0 }];
  private page: RowPage | undefined;
  /** The number of rows that match the filter, once they have been counted. */
  private matches: number | undefined;
  private counting: 'idle' | 'running' | 'outdated' = 'idle';

  constructor(
    public table: TableSummary,
    private readonly isWritable: boolean,
  ) {
    const { name } = table;
    this.inspector = new Inspector({ table: name, isWritable, onClose: () => this.grid.focus() });
    this.grid = new Grid(`Rows of ${name}`, {
      open: (row) => this.inspector.open(row, true),
      move: (row) => this.inspector.follow(row),
      sort: (field) => this.sortBy(field),
    });
    this.filterEditor = new Editor({
      label: 'Filter',
      placeholder: "Filter with a condition, such as price > 10 AND name LIKE '%tea%'",
      isOneLine: true,
      keys: { Enter: () => this.applyFilter(), Escape: () => this.grid.focus() },
      complete: completeFilter(() => this.structure),
      onChange: (text) => text === '' && this.filter !== '' && this.applyFilter(),
    });
    show(this.scroller, this.grid.element, this.notice);
    this.rowsPanel = this.makeRowsPanel();
    show(this.content, this.rowsPanel, this.inspector.element);

    this.tabs = new Tabs('Parts of the table', ['Rows', 'Structure'], (tab) => {
      if (tab === 'Rows') show(this.content, this.rowsPanel, this.inspector.element);
      else show(this.content, this.structure && structureView(this.structure));
      this.loadStructure();
    });
    const add = (): void => {
      this.tabs.select('Rows');
      this.inspector.add(name, rowTemplate(this.structure));
    };
    const header = h(
      'header',
      {},
      h('h1', {}, name),
      this.tabs.element,
      h('span', { class: 'grow' }),
      ...downloadButtons(
        name,
        () => this.selection,
        (error) => show(this.problem, errorBox(error)),
      ),
      isWritable && table.type === 'table' && button('Add row', add, 'primary', 'add'),
    );
    this.element = h('section', { class: 'view' }, header, this.content);
    this.loadStructure();
    this.resume();
  }

  private get selection(): RowSelection {
    return { table: this.table.name, filter: this.filter };
  }

  focus(): void {
    this.filterEditor.focus();
  }

  /** Receives the table's latest summary, or `undefined` if the table has been dropped. */
  update(table: TableSummary | undefined): void {
    const wasDropped = this.isDropped;
    this.isDropped = table === undefined;
    if (table === undefined) return;
    const isRedefined = wasDropped || table.sql !== this.table.sql;
    const hasChanged = table.rows !== this.table.rows;
    this.table = table;
    if (isRedefined) this.startOver();
    if (hasChanged) this.count();
    this.showRange();
  }

  pause(): void {
    for (const request of Object.values(this.requests)) request.stop();
    this.counting = 'idle';
  }

  /** Shows the rows of the current filter, sort and cursor, and keeps them up to date. */
  resume(): void {
    const request = { ...this.selection, sort: this.sort, cursor: this.cursors[this.cursors.length - 1] };
    const started = performance.now();
    this.rowsPanel.ariaBusy = 'true';
    const watch = async (signal: AbortSignal): Promise<void> => {
      let isUpdate = false;
      for await (const page of watchRows(request, signal)) {
        if (!isUpdate) this.timing.textContent = duration(performance.now() - started);
        this.page = page;
        this.showPage(isUpdate);
        this.inspector.update(page.rows);
        this.count();
        isUpdate = true;
      }
    };
    void this.requests.rows.start(watch, (error) => {
      this.rowsPanel.ariaBusy = 'false';
      this.live.hidden = true;
      this.scroller.classList.add('stale');
      this.filterEditor.markError(error);
      show(this.problem, errorBox(error));
    });
  }

  /** Resets the view after a schema change, since the columns, the sort and the cursors may refer to dropped fields. */
  private startOver(): void {
    this.structure = undefined;
    this.sort = undefined;
    this.loadStructure();
    this.goTo([{ offset: 0 }]);
  }

  private makeRowsPanel(): HTMLElement {
    return h(
      'div',
      { class: 'panel', role: 'tabpanel', 'aria-label': 'Rows' },
      h(
        'div',
        { class: 'filter' },
        icon('filter'),
        this.filterEditor.element,
        h('kbd', { 'aria-hidden': 'true' }, '/'),
      ),
      this.problem,
      this.scroller,
      h('footer', {}, this.range, this.timing, this.live, this.previous, this.next),
    );
  }

  private loadStructure(): void {
    const isWanted = (): boolean => this.tabs.current === 'Structure';
    const load = async (signal: AbortSignal): Promise<void> => {
      const isFirst = this.structure === undefined;
      this.structure = await call('structure', { table: this.table.name }, signal);
      if (isWanted()) show(this.content, structureView(this.structure));
      if (isFirst) this.showGrid(false);
    };
    void this.requests.structure.start(load, (error) => isWanted() && show(this.content, errorBox(error)));
  }

  private applyFilter(): void {
    this.filter = this.filterEditor.text.trim() && this.filterEditor.text;
    this.matches = undefined;
    this.requests.count.stop();
    this.counting = 'idle';
    this.goTo([{ offset: 0 }]);
  }

  /** Cycles through ascending order, descending order and key order. */
  private sortBy(field: string): void {
    if (this.sort?.field !== field) this.sort = { field, descending: false };
    else this.sort = this.sort.descending ? undefined : { field, descending: true };
    this.goTo([{ offset: 0 }]);
  }

  private turn(direction: 1 | -1): void {
    if (direction < 0 && this.cursors.length > 1) this.goTo(this.cursors.slice(0, -1));
    else if (direction > 0 && this.page?.next) this.goTo([...this.cursors, this.page.next]);
  }

  private goTo(cursors: PageCursor[]): void {
    this.cursors = cursors;
    this.page = undefined;
    this.scroller.scrollTop = 0;
    this.resume();
  }

  /** Counting may scan the table, so only one count runs at a time. Changes during a count trigger one more. */
  private count(): void {
    if (this.filter === '' && this.table.rows !== null) return;
    if (this.counting !== 'idle') {
      this.counting = 'outdated';
      return;
    }
    const count = async (signal: AbortSignal): Promise<void> => {
      do {
        this.counting = 'running';
        this.matches = await call('count', this.selection, signal);
        this.showRange();
      } while (this.counting !== 'running');
      this.counting = 'idle';
    };
    void this.requests.count.start(count, () => (this.counting = 'idle'));
  }

  private showPage(isUpdate: boolean): void {
    this.rowsPanel.ariaBusy = 'false';
    this.live.hidden = !this.isWritable;
    this.scroller.classList.remove('stale');
    // Use aria-disabled, because a disabled button would lose the keyboard focus on the last page.
    this.previous.ariaDisabled = String(this.cursors.length === 1);
    this.next.ariaDisabled = String(!this.page?.next);
    show(this.problem);
    show(this.notice, this.page?.rows.length === 0 && this.emptyNotice());
    this.showGrid(isUpdate);
    this.showRange();
  }

  private showGrid(isUpdate: boolean): void {
    if (this.page === undefined) return;
    const declared = (this.structure?.fields ?? []).filter(({ declared }) => declared !== null);
    const columns = declared.flatMap(({ name }) => name ?? []);
    const keyColumns = declared.flatMap(({ name, isKey }) => (isKey && name) || []);
    const { sort, page } = this;
    // Keep the sorted column even if no row on this page has it, since its header is the only way to change the sort.
    const lacksSorted = sort && !page.rows.some(({ fields }) => fields.some(([name]) => name === sort.field));
    this.grid.show({
      rows: page.rows,
      columns: lacksSorted ? [...columns, sort.field] : columns,
      keyColumns,
      sort,
      isUpdate,
    });
  }

  private emptyNotice(): HTMLElement {
    if (this.cursors.length > 1) return emptyState('This page is empty', 'Its rows are gone. Go back a page.');
    if (this.filter !== '')
      return emptyState('No row matches', 'Text goes in single quotes, and a path that a row lacks is NULL.');
    const canAdd = this.isWritable && this.table.type === 'table';
    return emptyState('No rows yet', canAdd && 'Add one here, or load a file with "genmai import".');
  }

  private showRange(): void {
    if (this.page === undefined) return;
    const { offset } = this.cursors[this.cursors.length - 1];
    const total = (this.filter === '' ? this.table.rows : null) ?? this.matches;
    const shown = `${(offset + 1).toLocaleString('en')}–${(offset + this.page.rows.length).toLocaleString('en')}`;
    const of = total === undefined ? '' : ` of ${counted(total, 'row')}`;
    const text = this.page.rows.length === 0 ? 'No rows' : shown + of;
    if (this.range.textContent !== text) this.range.textContent = text;
  }
}
