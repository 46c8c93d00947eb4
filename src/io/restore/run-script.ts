/** Reads a script line by line, and passes its statements and its COPY data to the reader for its format. */

import { GenmaiError } from '../../runtime/errors.js';
import { type Awaitable, isPromise } from '../../runtime/task.js';
import type { Input } from '../input.js';
import { badRecord } from '../record.js';
import { inScript, linesOf, StatementSplitter, type StatementText } from '../split-statements.js';
import type { DataReader, Progress, ScriptFormat, ScriptReader, ScriptSample } from './script-format.js';
import type { ScriptTarget } from './script-target.js';
import { SourceStatement } from './source-statement.js';

const READS_FILE = 'this command reads another file; remove it, and restore or import that file separately';

/** A splitter that also recognises shell commands, such as `.read` in sqlite3 and `\connect` in psql. */
class ScriptSplitter extends StatementSplitter {
  constructor(private readonly format: ScriptFormat) {
    super(format.syntax);
  }

  commandAt(line: string): 'skip' | 'readsFile' | undefined {
    return this.pending ? undefined : this.format.command?.(line);
  }

  /** Returns the statements that these lines complete, and skips shell commands. */
  statementsIn(lines: readonly string[]): SourceStatement[] {
    const statements: StatementText[] = [];
    for (const line of lines)
      for (const statement of this.push(this.commandAt(line) === undefined ? line : '')) statements.push(statement);
    return this.sources(statements);
  }

  sources(statements: readonly StatementText[]): SourceStatement[] {
    return statements.map((statement) => new SourceStatement(statement, this.format.syntax));
  }
}

export function sampleOf(text: string, format: ScriptFormat): ScriptSample {
  const splitter = new ScriptSplitter(format);
  const lines = text.split('\n');
  const commands: string[] = [];
  const statements: SourceStatement[] = [];
  for (const line of lines) {
    if (splitter.commandAt(line) !== undefined) commands.push(line);
    for (const statement of splitter.statementsIn([line])) statements.push(statement);
  }
  statements.push(...splitter.sources(splitter.end()));
  return { statements, commands, header: lines.slice(0, (statements[0]?.line ?? lines.length) - 1).join('\n') };
}

async function* statementsOf(input: Input, format: ScriptFormat): AsyncGenerator<SourceStatement[]> {
  const splitter = new ScriptSplitter(format);
  for await (const lines of linesOf(input.text())) yield splitter.statementsIn(lines);
  yield splitter.sources(splitter.end());
}

export class ScriptRun implements Progress {
  begun = false;
  private count = 0;
  private data: DataReader | undefined;
  private readonly reader: ScriptReader;

  constructor(
    private readonly input: Input,
    private readonly format: ScriptFormat,
    target: ScriptTarget,
  ) {
    this.reader = format.start(target, this);
  }

  async run(): Promise<void> {
    const { input, format, reader } = this;
    await reader.survey?.(statementsOf(input, format));
    const splitter = new ScriptSplitter(format);
    for await (const lines of linesOf(input.text())) {
      for (const line of lines) {
        if (this.data !== undefined) {
          splitter.push('');
          const goesOn = this.data(line, splitter.line);
          if (!(isPromise(goesOn) ? await goesOn : goesOn)) this.data = undefined;
          continue;
        }
        const command = splitter.commandAt(line);
        for (const statement of splitter.push(command === undefined ? line : '')) {
          const done = this.carry(statement);
          if (isPromise(done)) await done;
        }
        if (command === 'readsFile') throw badRecord(input.name, splitter.line, READS_FILE);
      }
    }
    for (const statement of splitter.end()) await this.carry(statement);
    const problem = this.problemAtEnd();
    if (problem !== undefined) throw new GenmaiError('SYNTAX', `${input.name} ${problem}; nothing was restored`);
    await reader.finish?.();
  }

  private problemAtEnd(): string | undefined {
    if (this.data !== undefined) return 'ends inside a COPY, so it has been cut short';
    if (this.begun) return 'ends before its COMMIT, so it has been cut short';
    return this.count === 0 ? 'holds no statements' : undefined;
  }

  private carry(statement: StatementText): Awaitable<void> {
    const fail = (error: unknown): never => {
      throw inScript(error, this.input.name, statement);
    };
    const started = (data: DataReader | undefined): void => {
      this.data = data;
    };
    this.count++;
    try {
      const source = new SourceStatement(statement, this.format.syntax);
      const data = this.isControl(source) ? undefined : this.reader.statement(source);
      return isPromise(data) ? data.then(started, fail) : started(data);
    } catch (error) {
      return fail(error);
    }
  }

  /**
   * Handles BEGIN, COMMIT and ROLLBACK, and returns false for anything else. They are not run, since the restore is
   * already one transaction. They only show whether the script is complete.
   */
  private isControl(source: SourceStatement): boolean {
    const word = source.word(0);
    if (word === 'ROLLBACK' && !source.has('TO'))
      throw new GenmaiError(
        'SYNTAX',
        'the script rolls back, which means that the program that wrote it failed; create the dump again',
      );
    if (word === 'BEGIN' || word === 'START') this.begun = true;
    else if (word === 'COMMIT' || word === 'END') this.begun = false;
    else return false;
    return true;
  }
}
