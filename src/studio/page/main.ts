/**
 * The studio's page: a sidebar, and either a table or the SQL editor. It uses the plain DOM, with no framework. The
 * visible rows arrive over one streaming response, and the list of tables is polled. A hidden tab stops both, since a
 * browser allows only six connections to a server.
 */
import type { Overview } from '../protocol.js';
import { adoptToken, call, failureOf } from './api.js';
import { h, show } from './dom.js';
import { type Memory, memoryFor } from './memory.js';
import { restoreTheme, Sidebar, type SidebarChoice } from './sidebar.js';
import { SqlView } from './sql-view.js';
import { TableView } from './table-view.js';
import { announce, button, emptyState, errorBox, icon, toasts } from './widgets.js';

const POLL_MILLISECONDS = 1000;

const READ_ONLY_NOTES = {
  readOnly: 'Read-only: the studio was started with --read-only.',
  snapshot: 'Read-only: another process has this database open, so you are looking at a snapshot.',
};

function explainFailure(error: unknown): HTMLElement {
  if (!failureOf(error).code.startsWith('AUTH_')) return errorBox(error);
  return emptyState('This tab has no valid token', 'Open the whole address that "genmai studio" printed.');
}

class Studio {
  private readonly sidebar: Sidebar;
  private readonly sqlView: SqlView;
  private readonly problem = h('div');
  private readonly stage = h('div', { class: 'content' });
  private readonly memory: Memory;
  private tableView: TableView | undefined;

  constructor(private overview: Overview) {
    const { name, access, tables } = overview;
    this.memory = memoryFor(overview, sessionStorage);
    this.sidebar = new Sidebar(name, (place) => this.go(place));
    this.sqlView = new SqlView(
      overview,
      () => this.overview.tables,
      () => this.reload(),
    );
    const refresh = button('Refresh', () => this.takeSnapshot());
    const note =
      access !== 'writable' &&
      h(
        'div',
        { class: 'note', role: 'note' },
        icon('lock'),
        h('span', { class: 'grow' }, READ_ONLY_NOTES[access]),
        refresh,
      );
    show(document.body, this.sidebar.element, h('main', {}, note, this.problem, this.stage), toasts);
    const remembered: SidebarChoice | false = JSON.parse(this.memory.getItem('place') ?? 'false');
    this.go(remembered === false ? (tables[0]?.name ?? null) : remembered);

    addEventListener('keydown', (event) => this.onKey(event));
    addEventListener('beforeunload', (event) => this.tableView?.inspector.hasUnsavedEdit && event.preventDefault());
    document.addEventListener('visibilitychange', () =>
      document.hidden ? this.tableView?.pause() : this.tableView?.resume(),
    );
  }

  async poll(): Promise<never> {
    for (;;) {
      await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
      if (!document.hidden) await this.reload();
    }
  }

  private get place(): SidebarChoice {
    return this.tableView?.table.name ?? null;
  }

  private go(place: SidebarChoice): void {
    if (this.tableView?.inspector.leave() === false) return;
    this.tableView?.pause();
    const { tables, access, name } = this.overview;
    const table = tables.find((each) => each.name === place);
    this.tableView = table && new TableView(table, access === 'writable');
    show(this.stage, (this.tableView ?? this.sqlView).element);
    if (table === undefined) this.sqlView.focus();
    this.sidebar.show(this.overview, this.place);
    this.memory.setItem('place', JSON.stringify(this.place));
    document.title = `${this.place ?? 'SQL editor'} · ${name} · Genmai Studio`;
  }

  private async reload(): Promise<void> {
    try {
      const fresh = await call('overview', {});
      const isSame = JSON.stringify(fresh.tables) === JSON.stringify(this.overview.tables);
      this.overview = isSame ? { ...fresh, tables: this.overview.tables } : fresh;
    } catch (error) {
      if (!this.problem.hasChildNodes()) show(this.problem, explainFailure(error));
      return;
    }
    if (this.problem.hasChildNodes()) this.tableView?.resume();
    show(this.problem);
    this.sidebar.show(this.overview, this.place);
    this.tableView?.update(this.overview.tables.find(({ name }) => name === this.place));
  }

  private async takeSnapshot(): Promise<void> {
    this.tableView?.pause();
    await call('refresh', {}).then(
      () => announce('Refreshed'),
      (error) => announce(failureOf(error).message),
    );
    this.tableView?.resume();
    await this.reload();
  }

  private onKey(event: KeyboardEvent): void {
    const target = event.target as HTMLElement;
    const isTyping = target.isContentEditable || target.matches('input, select');
    if (event.key === 'k' && (event.ctrlKey || event.metaKey)) this.sidebar.focus();
    else if (event.key === '/' && !isTyping) (this.tableView ?? this.sqlView).focus();
    else return;
    event.preventDefault();
  }
}

restoreTheme();
adoptToken();
// Pasting a new address into this tab changes only the URL fragment, which does not reload the page by itself.
addEventListener('hashchange', () => location.reload());
call('overview', {}).then(
  (overview) => new Studio(overview).poll(),
  (error) => show(document.body, h('main', {}, explainFailure(error))),
);
