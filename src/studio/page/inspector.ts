/**
 * The panel beside a grid. It shows one row as a tree, and can edit, add or delete a row. An edit remembers the version
 * that it started from, even if live updates arrive, so the server can reject it if the row has changed.
 */
import type { RowAddress, StudioRow, StudioStoredRow } from '../protocol.js';
import { call, failureOf, Latest } from './api.js';
import { type DomChild, h, show } from './dom.js';
import { Editor } from './editor.js';
import { textOf, tree } from './values.js';
import { announce, button, emptyState, errorBox, iconButton } from './widgets.js';

interface InspectorOptions {
  readonly table?: string;
  readonly isWritable?: boolean;
  readonly onClose: () => void;
}

export class Inspector {
  readonly element = h('aside', {
    class: 'inspector',
    'aria-label': 'Row',
    tabindex: -1,
    hidden: true,
    keydown: (event: KeyboardEvent) => event.key === 'Escape' && !event.defaultPrevented && this.close(),
  });
  private readonly problem = h('div');
  private readonly reading = new Latest();
  private shown: { address: RowAddress; version: string | undefined } | undefined;
  private draft: { editor: Editor; original: string } | undefined;

  constructor(private readonly options: InspectorOptions) {}

  get hasUnsavedEdit(): boolean {
    return this.draft !== undefined && this.draft.editor.text !== this.draft.original;
  }

  /** Ends any edit in progress. Returns false if the user chooses to keep editing. */
  leave(): boolean {
    if (this.hasUnsavedEdit && !confirm('Discard the changes to this row?')) return false;
    this.endDraft();
    this.reading.stop();
    this.shown = undefined;
    return true;
  }

  async open({ key, fields }: StudioRow, takesFocus: boolean): Promise<void> {
    if (!this.leave()) return;
    const { table } = this.options;
    if (key === undefined || table === undefined) this.render('Row', tree(fields));
    else await this.load({ table, key });
    if (takesFocus) this.element.focus();
  }

  /** Shows the row that the arrow keys moved to, if the panel is open and no edit is in progress. */
  follow(row: StudioRow): void {
    if (!this.element.hidden && this.draft === undefined) void this.open(row, false);
  }

  /** Reloads the row if the latest page does not contain the version that is shown. */
  update(rows: readonly StudioRow[]): void {
    const { shown } = this;
    if (shown && !this.draft && !rows.some(({ version }) => version === shown.version)) void this.load(shown.address);
  }

  add(table: string, template: string): void {
    if (!this.leave()) return;
    const insert = async (text: string): Promise<RowAddress> => ({ table, key: await call('insert', { table, text }) });
    this.edit('New row', template, insert, undefined);
  }

  close(): void {
    if (!this.leave()) return;
    this.element.hidden = true;
    this.options.onClose();
  }

  private endDraft(): void {
    if (this.draft?.editor.element.contains(document.activeElement)) this.element.focus();
    this.draft?.editor.destroy();
    this.draft = undefined;
  }

  private load(address: RowAddress): Promise<void> {
    const title = `${address.table} ${address.key.map(textOf).join(', ')}`;
    const read = async (signal: AbortSignal): Promise<void> => {
      const row = await call('read', address, signal);
      this.endDraft();
      this.shown = { address, version: row?.version };
      if (row === null) this.render(title, emptyState('This row is gone', 'It was deleted, or its key was changed.'));
      else this.view(title, address, row);
    };
    return this.reading.start(read, (error) => this.render(title, errorBox(error)));
  }

  private view(title: string, address: RowAddress, row: StudioStoredRow): void {
    const { version } = row;
    const update = async (text: string): Promise<RowAddress> => ({
      table: address.table,
      key: await call('update', { ...address, version, text }),
    });
    const remove = async (): Promise<void> => {
      await call('delete', { ...address, version });
      announce('Row deleted');
      this.close();
    };
    const askToDelete = (): void => {
      const keep = button('Keep', () => this.view(title, address, row));
      const confirmed = button('Delete row', () => remove().catch((error) => this.fail(error, address)), 'danger');
      this.render(title, tree(row.fields), h('span', { class: 'grow' }, 'Delete permanently?'), keep, confirmed);
      keep.focus();
    };
    const copy = (): Promise<void> => navigator.clipboard.writeText(row.text).then(() => announce('Copied'));
    const { isWritable } = this.options;
    this.render(
      title,
      tree(row.fields),
      isWritable && button('Edit', () => this.edit(title, row.text, update, address)),
      button('Copy', copy),
      h('span', { class: 'grow' }),
      isWritable && button('Delete', askToDelete, 'quiet risky'),
    );
  }

  private edit(
    title: string,
    original: string,
    write: (text: string) => Promise<RowAddress>,
    address: RowAddress | undefined,
  ): void {
    let isSaving = false;
    const save = async (): Promise<void> => {
      if (isSaving) return;
      isSaving = true;
      try {
        await this.load(await write(editor.text));
        announce('Row saved');
      } catch (error) {
        editor.markError(error);
        this.fail(error, address);
      }
      isSaving = false;
    };
    const cancel = (): void => {
      if (address === undefined) this.close();
      else if (this.leave()) void this.load(address).then(() => this.element.focus());
    };
    const editor = new Editor({
      label: 'Row as text',
      text: original,
      isRow: true,
      keys: { 'Mod-Enter': save, Escape: cancel },
    });
    this.reading.stop();
    this.draft = { editor, original };
    const hint = h('span', { class: 'grow hint' }, "JSON, with TIMESTAMP '…' and X'…'");
    this.render(title, editor.element, button('Save', save, 'primary'), button('Cancel', cancel), hint);
    editor.focus();
  }

  private fail(error: unknown, address: RowAddress | undefined): void {
    const reload =
      address && failureOf(error).code === 'CONFLICT' && button('Load the newest', () => this.load(address));
    show(this.problem, errorBox(error, reload));
  }

  private render(title: string, body: HTMLElement, ...actions: DomChild[]): void {
    const hadFocus = this.element.contains(document.activeElement);
    show(this.problem);
    show(
      this.element,
      h(
        'header',
        {},
        h('h2', {}, title),
        iconButton('close', 'Close the row', () => this.close()),
      ),
      h('div', { class: 'scroll' }, body),
      this.problem,
      actions.length > 0 && h('footer', {}, ...actions),
    );
    this.element.hidden = false;
    if (hadFocus) this.element.focus();
  }
}
