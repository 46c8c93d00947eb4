import { createInterface } from 'node:readline';
import { StatementSplitter } from '../io/split-statements.js';
import { hasCode } from '../runtime/errors.js';
import { complete } from './complete.js';
import { HISTORY_SIZE, History } from './history.js';
import { perform, readLine } from './script.js';
import { isClosedPipe, report, tell } from './terminal.js';
import type { Workspace } from './workspace.js';

/** The interactive shell. Its prompts go to standard error, so that results can be redirected. */
export async function runShell(workspace: Workspace, version: string): Promise<void> {
  workspace.talkative = true;
  tell(`Genmai ${version}. End a statement with ";". Type .help for the commands.`, 'dim');
  if (workspace.target === ':memory:') tell('This database is in memory; .save keeps it.', 'dim');
  await workspace
    .database(false)
    .catch((error: unknown) =>
      hasCode(error, 'NOT_FOUND') ? tell(`${error.message} yet; the first write creates it.`) : Promise.reject(error),
    );

  const history = new History();
  const splitter = new StatementSplitter();
  let typed = '';
  let running: AbortController | undefined;
  /** Lines that were pasted or typed ahead are dropped by Ctrl-C, with the statement that it stops. */
  let [received, dropped] = [0, 0];
  const terminal = createInterface({
    input: process.stdin,
    output: process.stderr,
    history: history.load(),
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
  terminal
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
        history.add(line);
        typed = splitter.pending ? `${typed}${line} ` : `${line} `;
        running = new AbortController();
        try {
          for (const step of readLine(splitter, line)) if (!(await perform(step, workspace, running.signal))) return;
        } catch (error) {
          if (isClosedPipe(error)) throw error;
          if (hasCode(error, 'ABORTED')) tell('cancelled');
          else report(error);
        }
        running = undefined;
        if (!splitter.pending) typed = '';
      }
      if (taken >= dropped) prompt();
    }
    process.stderr.write('\n');
  } finally {
    process.off('SIGINT', interrupt);
    terminal.close();
    if (workspace.inTransaction) tell('the open transaction was rolled back');
  }
}
