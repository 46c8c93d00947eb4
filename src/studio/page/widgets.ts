/** The small components that every view uses: icons, buttons, tabs, empty states and error boxes. */
import type { RowSelection } from '../protocol.js';
import { download, failureOf } from './api.js';
import { type DomChild, h, show, svg } from './dom.js';

const ICONS = {
  table: 'M2.5 3h11v10h-11zM2.5 6.5h11M6.5 6.5V13',
  view: 'M1.5 8Q8 -.5 14.5 8Q8 16.5 1.5 8M6.5 8a1.5 1.5 0 1 0 3 0a1.5 1.5 0 1 0-3 0',
  sql: 'M3 4.5L6.5 8L3 11.5M8.5 12H13',
  filter: 'M2.5 4h11M4.5 8h7M6.5 12h3',
  add: 'M8 3v10M3 8h10',
  close: 'M4 4l8 8M12 4l-8 8',
  previous: 'M10 3.5L5.5 8l4.5 4.5',
  next: 'M6 3.5L10.5 8L6 12.5',
  up: 'M8 13V3M4.5 6.5L8 3l3.5 3.5',
  down: 'M8 3v10M4.5 9.5L8 13l3.5-3.5',
  download: 'M8 2.5V10M5 7l3 3l3-3M3 13h10',
  run: 'M5 3.5v9L12.5 8z',
  key: 'M2 8a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0M7 8h7M12 8v2.5',
  theme: 'M2.5 8a5.5 5.5 0 1 0 11 0a5.5 5.5 0 1 0-11 0M8 2.5v11M8 6h5M8 10h5',
  lock: 'M3.5 7h9v6.5h-9zM5.5 7V5a2.5 2.5 0 0 1 5 0v2',
  grain: 'M3 13C2 6 7 2 13 3C14 10 9 14 3 13M3 13l6-6',
};

export type IconName = keyof typeof ICONS;

export function icon(name: IconName): SVGElement {
  return svg('svg', { class: 'icon', viewBox: '0 0 16 16', 'aria-hidden': 'true' }, svg('path', { d: ICONS[name] }));
}

export function button(label: string, click: () => unknown, look = '', picture?: IconName): HTMLButtonElement {
  return h('button', { type: 'button', class: `button ${look}`, click }, picture && icon(picture), label);
}

export function iconButton(picture: IconName, label: string, click: () => unknown): HTMLButtonElement {
  return h(
    'button',
    { type: 'button', class: 'button quiet', 'aria-label': label, title: label, click },
    icon(picture),
  );
}

/** `what` is called on each click, since the filter may change after the buttons are created. */
export function downloadButtons(
  name: string,
  what: () => RowSelection | { sql: string },
  onError: (error: unknown) => void,
): HTMLElement[] {
  return (['csv', 'json'] as const).map((format) => {
    const save = (): Promise<void> => download({ ...what(), format }, name).catch(onError);
    const made = button(format.toUpperCase(), save, 'quiet', 'download');
    made.ariaLabel = `Download as ${format.toUpperCase()}`;
    return made;
  });
}

export function emptyState(title: string, ...advice: DomChild[]): HTMLElement {
  return h('div', { class: 'empty' }, h('h2', {}, title), h('p', {}, ...advice));
}

export function errorBox(error: unknown, ...actions: DomChild[]): HTMLElement {
  const { code, message } = failureOf(error);
  return h('div', { class: 'error', role: 'alert' }, h('strong', {}, code), h('pre', {}, message), ...actions);
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

export function shortNumber(number: number): string {
  return number.toLocaleString('en', { notation: Math.abs(number) < 10_000 ? 'standard' : 'compact' });
}

export function duration(ms: number): string {
  return ms < 1000 ? `${ms.toFixed(ms < 10 ? 1 : 0)} ms` : `${(ms / 1000).toFixed(1)} s`;
}

export const toasts = h('div', { class: 'toast', role: 'status' });

/** Shows a short message briefly. Screen readers announce it. */
export function announce(message: string): void {
  const note = h('span', {}, message);
  show(toasts, note);
  setTimeout(() => note.remove(), 3000);
}

/** A row of tabs with one tab stop. The left and right arrows move between them. */
export class Tabs<Name extends string> {
  readonly element: HTMLElement;
  private readonly buttons: HTMLElement[];
  current: Name;

  constructor(
    label: string,
    private readonly names: readonly Name[],
    private readonly onSelect: (name: Name) => void,
  ) {
    this.current = names[0];
    this.buttons = names.map((name) => h('button', { role: 'tab', click: () => this.select(name) }, name));
    const keydown = (event: KeyboardEvent): void => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (step === undefined) return;
      const position = (names.indexOf(this.current) + step + names.length) % names.length;
      this.buttons[position].focus();
      this.select(names[position]);
    };
    this.element = h('div', { class: 'tabs', role: 'tablist', 'aria-label': label, keydown }, ...this.buttons);
    this.mark(this.current);
  }

  select(name: Name): void {
    this.mark(name);
    this.onSelect(name);
  }

  private mark(name: Name): void {
    this.current = name;
    for (const [i, tab] of this.buttons.entries()) {
      tab.ariaSelected = String(this.names[i] === name);
      tab.tabIndex = this.names[i] === name ? 0 : -1;
    }
  }
}
