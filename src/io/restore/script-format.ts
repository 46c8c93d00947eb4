import type { Awaitable } from '../../runtime/task.js';
import type { ScriptSyntax } from '../token-reader.js';
import type { ScriptTarget } from './script-target.js';
import type { SourceStatement } from './source-statement.js';

/** What `restore` knows of one database's scripts. */
export interface ScriptFormat {
  readonly title: string;
  readonly syntax: ScriptSyntax;
  /** `certain` if the sample has what only its scripts have. `likely` counts only for a script that does not run as ours. */
  recognise(sample: ScriptSample): 'certain' | 'likely' | undefined;
  /** Whether a line between two statements is a command to its shell. */
  command?(line: string): 'skip' | 'readsFile' | undefined;
  /** Starts on a script. It is called again for each attempt. */
  start(target: ScriptTarget, progress: Progress): ScriptReader;
}

export interface Progress {
  /** The script is between a BEGIN and its COMMIT. */
  readonly begun: boolean;
}

/** The start of a script, split in the syntax of one format. */
export interface ScriptSample {
  readonly statements: readonly SourceStatement[];
  readonly commands: readonly string[];
  /** The lines before the first statement. */
  readonly header: string;
}

export interface ScriptReader {
  /** Looks through the whole script before any of it is run. The statements come in batches. It cannot skip COPY's data. */
  survey?(statements: AsyncIterable<readonly SourceStatement[]>): Promise<void>;
  /** Carries over one statement, other than BEGIN, COMMIT or ROLLBACK. It may return a reader for the lines that follow. */
  statement(source: SourceStatement): Awaitable<DataReader | undefined>;
  finish?(): Promise<void>;
}

/** Takes lines as data, until it returns false. */
export type DataReader = (text: string, line: number) => Awaitable<boolean>;
