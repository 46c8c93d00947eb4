/** The sidebar: the list of tables and views, a link to the SQL editor, and the theme switch. */
import type { Overview, TableSummary } from '../protocol.js';
import { h, show } from './dom.js';
import { counted, icon, iconButton, shortNumber } from './widgets.js';

/** A table's name, or `null` for the SQL editor. */
export type SidebarChoice = string | null;

export function restoreTheme(): void {
  const theme = localStorage.getItem('theme');
  if (theme !== null) document.documentElement.dataset.theme = theme;
}

function switchTheme(): void {
  const { theme } = document.documentElement.dataset;
  const isDark = theme ? theme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
  localStorage.setItem('theme', isDark ? 'light' : 'dark');
  restoreTheme();
}

function sizeOf(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${(bytes / 1000 ** power).toFixed(power > 1 ? 1 : 0)} ${['bytes', 'kB', 'MB', 'GB'][power]} on disk`;
}

export class Sidebar {
  readonly element: HTMLElement;
  private readonly list = h('div', { class: 'scroll' });
  private readonly size = h('span', { class: 'hint grow' });
  private readonly search = h('input', { type: 'search', placeholder: 'Find a table', 'aria-label': 'Find a table' });
  private readonly sqlLink = h(
    'button',
    { class: 'link', click: () => this.onChoose(null) },
    icon('sql'),
    'SQL editor',
  );
  private tables: readonly TableSummary[] = [];
  private place: SidebarChoice = null;

  constructor(
    name: string,
    private readonly onChoose: (place: SidebarChoice) => void,
  ) {
    this.search.addEventListener('input', () => this.showList());
    const title = h('div', {}, h('strong', {}, 'Genmai Studio'), h('span', { class: 'hint', title: name }, name));
    this.element = h(
      'nav',
      { 'aria-label': 'Database', keydown: (event: KeyboardEvent) => this.onKey(event) },
      h('div', { class: 'brand' }, icon('grain'), title),
      this.search,
      this.sqlLink,
      this.list,
      h('footer', {}, this.size, iconButton('theme', 'Switch between light and dark', switchTheme)),
    );
  }

  show({ tables, diskBytes }: Overview, place: SidebarChoice): void {
    this.size.textContent = diskBytes === null ? '' : sizeOf(diskBytes);
    if (tables === this.tables && place === this.place) return;
    this.tables = tables;
    this.place = place;
    this.sqlLink.ariaCurrent = place === null ? 'page' : null;
    this.showList();
  }

  focus(): void {
    this.search.select();
  }

  private get links(): HTMLElement[] {
    return [...this.list.querySelectorAll('button')];
  }

  private showList(): void {
    const focused = this.links.find((link) => link === document.activeElement)?.title;
    const found = this.tables.filter(({ name }) => name.toLowerCase().includes(this.search.value.toLowerCase()));
    const group = (type: TableSummary['type'], heading: string): HTMLElement[] => {
      const links = found.filter((table) => table.type === type).map((table) => this.link(table));
      return links.length === 0 ? [] : [h('h2', {}, heading), ...links];
    };
    const nothing =
      this.tables.length === 0 ? 'No tables yet. Create one in the SQL editor.' : 'No table has that name.';
    show(this.list, ...group('table', 'Tables'), ...group('view', 'Views'), found.length === 0 && h('p', {}, nothing));
    this.links.find((link) => link.title === focused)?.focus();
  }

  private link({ name, type, rows }: TableSummary): HTMLElement {
    return h(
      'button',
      {
        class: 'link',
        title: name,
        'aria-label': rows === null ? name : `${name}, ${counted(rows, 'row')}`,
        'aria-current': name === this.place && 'page',
        click: () => this.onChoose(name),
      },
      icon(type),
      h('span', { class: 'grow' }, name),
      rows !== null && h('small', {}, shortNumber(rows)),
    );
  }

  private onKey(event: KeyboardEvent): void {
    if (event.key === 'Enter' && event.target === this.search) {
      event.preventDefault();
      this.links[0]?.click();
    }
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step === undefined) return;
    event.preventDefault();
    const stops = [this.search, this.sqlLink, ...this.links];
    stops[stops.indexOf(event.target as HTMLElement) + step]?.focus();
  }
}
