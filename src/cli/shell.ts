/** The interactive shell: reads lines with readline, and runs each statement once its semicolon has been typed. */

import { createInterface } from 'node:readline';
import { StatementSplitter } from '../io/split-statements.js';
import { hasCode } from '../runtime/errors.js';
import { complete } from './complete.js';
import { asOneLine, HISTORY_SIZE, History } from './history.js';
import { perform, readLine } from './script.js';
import { isClosedPipe, report, tell } from './terminal.js';
import type { Workspace } from './workspace.js';

/** Runs the shell until the user exits. Prompts go to standard error, so that results can be redirected. */
export async function runShell(workspace: Workspace, version: string): Promise<void> {
  workspace.talkative = true;
  tell(`Genmai ${version}. End a statement with ";". Type .help for the commands.`, 'dim');
  if (workspace.target === ':memory:') tell('This database is in memory; use .save to keep a copy.', 'dim');
  await workspace
    .database(false)
    .catch((error: unknown) =>
      hasCode(error, 'NOT_FOUND') ? tell(`${error.message} yet; the first write creates it.`) : Promise.reject(error),
    );
  workspace.keyring.mayAsk = false;

  const history = new History();
  let recalled = history.load();
  const splitter = new StatementSplitter(workspace.dialect);
  let typed = '';
  let running: AbortController | undefined;
  /** Counts lines, so that Ctrl-C can discard the pasted or typed-ahead lines along with the running statement. */
  let [received, dropped] = [0, 0];
  const terminal = createInterface({
    input: process.stdin,
    output: process.stderr,
    history: recalled,
    historySize: HISTORY_SIZE,
    completer: (line: string, done: (error: null, result: [string[], string]) => void) =>
      void complete(workspace, line, typed + terminal.line).then((result) => done(null, result)),
  });
  let closed = false;
  const prompt = (): void => {
    terminal.setPrompt(splitter.pending ? '   ...> ' : `genmai${workspace.inTransaction ? '*' : ''}> `);
    if (!closed) terminal.prompt();
  };
  const interrupt = (): void => {
    dropped = received;
    splitter.end();
    running?.abort();
    if (running !== undefined) return;
    terminal.write('', { ctrl: true, name: 'e' });
    terminal.write('', { ctrl: true, name: 'u' });
    process.stderr.write('^C\n');
    prompt();
  };
  // Readline adds each line to its history. Undo that, and add the whole statement once it is complete.
  let remembered = [...recalled];
  const showHistory = (): void => void recalled.splice(0, recalled.length, ...remembered);
  const remember = (text: string): void => {
    if (text === '' || text === remembered[0]) return;
    // Statements contain names and data, so the history of an encrypted database is never written to disk.
    if (!workspace.keyring.isEncrypted) history.add(text);
    remembered = [text, ...remembered].slice(0, HISTORY_SIZE);
    showHistory();
  };
  terminal
    .on('history', (lines) => {
      recalled = lines;
      showHistory();
    })
    .on('line', () => received++)
    .on('close', () => {
      closed = true;
    })
    .on('SIGINT', interrupt);
  process.on('SIGINT', interrupt);

  prompt();
  try {
    let taken = 0;
    for await (const line of terminal) {
      if (++taken > dropped) {
        typed = `${splitter.pending ? typed : ''}${line}\n`;
        running = new AbortController();
        try {
          const steps = readLine(splitter, line);
          if (!splitter.pending) remember(asOneLine(typed));
          for (const step of steps) if (!(await perform(step, workspace, running.signal))) return;
        } catch (error) {
          if (isClosedPipe(error)) throw error;
          if (hasCode(error, 'ABORTED')) tell('cancelled');
          else report(error);
        }
        running = undefined;
        if (!splitter.pending) typed = '';
      }
      // Skip the prompt while pasted lines are waiting, or it would appear between their results.
      if (taken === received) prompt();
    }
    process.stderr.write('\n');
  } finally {
    process.off('SIGINT', interrupt);
    terminal.close();
    if (workspace.inTransaction) tell('the open transaction was rolled back');
  }
}
