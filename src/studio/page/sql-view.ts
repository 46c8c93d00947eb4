/** The SQL editor, with its result as rows, as a chart or as a plan, and its history. */

import type { Overview, StatementOutcome, TableSummary } from '../protocol.js';
import { call, Latest } from './api.js';
import { chartView } from './chart.js';
import { completeSql } from './completion.js';
import { h, show } from './dom.js';
import { Editor } from './editor.js';
import { Grid } from './grid.js';
import { StatementHistory } from './history.js';
import { Inspector } from './inspector.js';
import { memoryFor } from './memory.js';
import { planView } from './plan.js';
import { button, counted, downloadButtons, duration, emptyState, errorBox, Tabs } from './widgets.js';

const RUN_KEYS = navigator.userAgent.includes('Mac') ? '⌘ Enter' : 'Ctrl Enter';

function summaryOf(outcome: StatementOutcome): string {
  switch (outcome.kind) {
    case 'changes':
      return `${counted(outcome.changes, 'row')} changed`;
    case 'plan':
      return counted(outcome.lines.length, 'step');
    case 'rows':
      return (outcome.hasMore ? 'The first ' : '') + counted(outcome.rows.length, 'row');
  }
}

export class SqlView {
  readonly element: HTMLElement;
  private readonly editor: Editor;
  private readonly history: StatementHistory;
  private readonly output = h('div', { class: 'scroll', role: 'tabpanel', 'aria-label': 'Output' });
  private readonly status = h('span', { class: 'hint grow', role: 'status' });
  private readonly downloads = h('span');
  private readonly tabs = new Tabs('Output', ['Result', 'Chart', 'Plan', 'History'], () => this.showOutput());
  private readonly stopButton = button('Stop', () => this.stop());
  private readonly inspector = new Inspector({ onClose: () => this.grid.focus() });
  private readonly grid: Grid = new Grid('Result', {
    open: (row) => this.inspector.open(row, true),
    move: (row) => this.inspector.follow(row),
  });
  private readonly running = new Latest();
  private readonly explaining = new Latest();
  private result: StatementOutcome | { readonly kind: 'failure'; readonly error: unknown } | undefined;

  constructor(
    overview: Overview,
    tables: () => readonly TableSummary[],
    private readonly onRun: () => void,
  ) {
    const { name, dialect } = overview;
    const draft = memoryFor(overview, sessionStorage);
    this.history = new StatementHistory(name, memoryFor(overview, localStorage));
    this.editor = new Editor({
      label: 'SQL',
      text: draft.getItem('sql') ?? '',
      placeholder: `SELECT * FROM ${tables()[0]?.quoted ?? 'a_table'} LIMIT 10`,
      keys: { 'Mod-Enter': () => this.run(), 'Shift-Mod-Enter': () => this.tabs.select('Plan') },
      complete: completeSql(tables),
      onChange: (text) => draft.setItem('sql', text),
    });
    const header = h(
      'header',
      {},
      h('h1', {}, 'SQL editor'),
      h('span', { class: 'hint grow' }, dialect === 'sqlite' && "in SQLite's dialect"),
      h('kbd', {}, RUN_KEYS),
      this.stopButton,
      button('Run', () => this.run(), 'primary', 'run'),
    );
    this.element = h(
      'section',
      { class: 'view' },
      header,
      h('div', { class: 'sql' }, this.editor.element),
      h('header', { class: 'lower' }, this.tabs.element, this.status, this.downloads),
      h('div', { class: 'content' }, h('div', { class: 'panel' }, this.output), this.inspector.element),
    );
    this.setRunning(false);
    this.showOutput();
  }

  focus(): void {
    this.editor.focus();
  }

  private setRunning(isRunning: boolean): void {
    this.stopButton.hidden = !isRunning;
    this.output.parentElement?.setAttribute('aria-busy', String(isRunning));
  }

  private stop(): void {
    this.running.stop();
    this.setRunning(false);
    this.status.textContent = 'Stopped';
    this.focus();
  }

  private run(): void {
    const sql = this.editor.chosen;
    if (sql.trim() === '') return;
    this.history.add(sql);
    this.setRunning(true);
    this.status.textContent = 'Running…';
    show(this.downloads);
    const finish = (result: SqlView['result'], status: string): void => {
      this.result = result;
      this.status.textContent = status;
      this.setRunning(false);
      this.tabs.select(this.tabs.current === 'Chart' ? 'Chart' : 'Result');
      this.onRun();
    };
    const run = async (signal: AbortSignal): Promise<void> => {
      const outcome = await call('run', { sql }, signal);
      if (outcome.kind === 'rows') this.grid.show(outcome);
      if (outcome.kind === 'rows' && !outcome.wrote)
        show(
          this.downloads,
          ...downloadButtons(
            'result',
            () => ({ sql }),
            (error) => show(this.output, errorBox(error)),
          ),
        );
      finish(outcome, `${summaryOf(outcome)} in ${duration(outcome.ms)}`);
    };
    void this.running.start(run, (error) => {
      if (sql === this.editor.text) this.editor.markError(error);
      finish({ kind: 'failure', error }, '');
    });
  }

  private showOutput(): void {
    this.explaining.stop();
    this.inspector.element.hidden = true;
    const choose = (sql: string): void => {
      this.editor.text = sql;
      this.focus();
    };
    if (this.tabs.current === 'Plan') this.explain();
    else show(this.output, this.tabs.current === 'History' ? this.history.view(choose) : this.resultView());
  }

  private resultView(): HTMLElement {
    const { result } = this;
    switch (result?.kind) {
      case undefined:
        return emptyState('Run a statement', h('kbd', {}, RUN_KEYS), ' runs the text, or the part that is selected.');
      case 'failure':
        return errorBox(result.error);
      case 'changes':
        return emptyState('Done', `${summaryOf(result)}.`);
      case 'plan':
        return planView(result.lines);
      case 'rows':
        if (this.tabs.current === 'Chart') return chartView(result.rows);
        return h('div', {}, this.grid.element, result.rows.length === 0 && emptyState('No rows'));
    }
  }

  private explain(): void {
    const sql = this.editor.chosen;
    const explain = async (signal: AbortSignal): Promise<void> => {
      const outcome = await call('explain', { sql }, signal);
      if (outcome.kind === 'plan') show(this.output, planView(outcome.lines));
    };
    if (sql.trim() === '') show(this.output, emptyState('No plan', 'Write a statement to see how it would be run.'));
    else void this.explaining.start(explain, (error) => show(this.output, errorBox(error)));
  }
}
