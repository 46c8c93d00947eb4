/** Configures CodeMirror for editing SQL, a filter or a row. The colours are in the CSS. */
import { acceptCompletion, autocompletion, type CompletionSource, closeBrackets } from '@codemirror/autocomplete';
import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { SQLDialect } from '@codemirror/lang-sql';
import { bracketMatching, HighlightStyle, syntaxHighlighting } from '@codemirror/language';
import { EditorState, type Extension, StateEffect, StateField } from '@codemirror/state';
import { Decoration, EditorView, keymap, lineNumbers, placeholder, tooltips } from '@codemirror/view';
import { tags } from '@lezer/highlight';
import { failureOf } from './api.js';

/** Only keywords that are rarely used as field names, so that fields are not highlighted as keywords. */
export const KEYWORDS =
  'add all alter analyze and as asc begin between by cascade case cast check column commit conflict constraint create ' +
  'cross default delete desc distinct do drop else end except exists explain filter foreign from full glob group having ' +
  'if in index inner insert intersect into is join left like limit match not nothing offset on or order outer over ' +
  'partition pragma primary recursive references rename replace returning right rollback select set table then trigger ' +
  'truncate union unique unnest unset update using values view when where window with';

const SYNTAX = {
  keywords: KEYWORDS,
  types: 'any array bigint blob boolean double int integer object real serial text timestamp',
  identifierQuotes: '`',
  doubleQuotedStrings: true,
};
const SQL = SQLDialect.define(SYNTAX).language;
/** The strings in a row are JSON strings, in which a backslash escapes a quote. */
const ROW = SQLDialect.define({ ...SYNTAX, backslashEscapes: true }).language;

const COLOURS = HighlightStyle.define([
  { tag: [tags.keyword, tags.typeName], class: 'keyword' },
  { tag: tags.string, class: 'string' },
  { tag: tags.number, class: 'value-number' },
  { tag: [tags.bool, tags.null], class: 'value-boolean' },
  { tag: tags.comment, class: 'value-null' },
]);

const markError = StateEffect.define<{ from: number; to: number }>();

/** Underlines the position of an error until the next edit. */
const errorMark = StateField.define({
  create: () => Decoration.none,
  update(marks, { effects, docChanged }) {
    const range = effects.find((effect) => effect.is(markError))?.value;
    if (range) return Decoration.set(Decoration.mark({ class: 'mistake' }).range(range.from, range.to));
    return docChanged ? Decoration.none : marks;
  },
  provide: (field) => EditorView.decorations.from(field),
});

interface EditorOptions {
  readonly label: string;
  readonly text?: string;
  readonly placeholder?: string;
  readonly isOneLine?: boolean;
  readonly isRow?: boolean;
  readonly keys: Readonly<Record<string, () => unknown>>;
  readonly complete?: CompletionSource;
  readonly onChange?: (text: string) => void;
}

export class Editor {
  private readonly view: EditorView;

  constructor({ label, text = '', isOneLine, keys, complete, onChange, ...options }: EditorOptions) {
    const bindings = Object.entries(keys).map(([key, action]) => ({
      key,
      run: () => {
        action();
        return true;
      },
    }));
    const oneLine = EditorState.transactionFilter.of((change) => {
      if (change.newDoc.lines === 1) return change;
      const insert = change.newDoc.toString().replaceAll('\n', ' ');
      return { changes: { from: 0, to: change.startState.doc.length, insert }, selection: change.newSelection };
    });
    const extensions: Extension[] = [
      EditorView.cspNonce.of(document.querySelector<HTMLElement>('link[nonce]')?.nonce ?? ''),
      EditorView.contentAttributes.of({ 'aria-label': label, 'aria-multiline': String(!isOneLine) }),
      EditorView.updateListener.of(({ docChanged }) => docChanged && onChange?.(this.text)),
      // Tab accepts a completion if one is showing. Otherwise it moves the focus, as in any form field.
      keymap.of([...bindings, { key: 'Tab', run: acceptCompletion }, ...defaultKeymap, ...historyKeymap]),
      isOneLine ? oneLine : [lineNumbers(), EditorView.lineWrapping],
      complete ? autocompletion({ override: [complete], icons: false }) : [],
      options.placeholder ? placeholder(options.placeholder) : [],
      tooltips({ position: 'fixed' }),
      options.isRow ? ROW : SQL,
      [syntaxHighlighting(COLOURS), history(), bracketMatching(), closeBrackets(), errorMark],
    ];
    this.view = new EditorView({ doc: text, extensions });
  }

  get element(): HTMLElement {
    return this.view.dom;
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  set text(insert: string) {
    this.view.dispatch({ changes: { from: 0, to: this.view.state.doc.length, insert } });
  }

  /** The selected text, or all of it if none is selected. */
  get chosen(): string {
    const { from, to } = this.view.state.selection.main;
    return this.view.state.sliceDoc(from, to) || this.text;
  }

  focus(): void {
    this.view.focus();
  }

  destroy(): void {
    this.view.destroy();
  }

  /** Underlines the word at an error's position, if the error has a position. */
  markError(error: unknown): void {
    const { line, column } = failureOf(error);
    const { state } = this.view;
    if (line === undefined || column === undefined || line > state.doc.lines || state.doc.length === 0) return;
    const from = Math.min(state.doc.line(line).from + column - 1, state.doc.length - 1);
    const to = Math.max(from + 1, state.wordAt(from)?.to ?? 0);
    this.view.dispatch({ effects: [markError.of({ from, to }), EditorView.scrollIntoView(from)] });
  }
}
