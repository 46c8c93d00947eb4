import type { Awaitable } from '../../runtime/task.js';
import type { ScriptSyntax } from '../token-reader.js';
import type { ScriptTarget } from './script-target.js';
import type { SourceStatement } from './source-statement.js';

/** Describes the scripts of one database to `restore`. */
export interface ScriptFormat {
  readonly title: string;
  readonly syntax: ScriptSyntax;
  /**
   * Returns `certain` if the sample has something unique to this format. A `likely` format is used only if the script
   * does not run as Genmai's SQL.
   */
  recognise(sample: ScriptSample): 'certain' | 'likely' | undefined;
  /** Classifies a line between statements if it is a shell command, and returns `undefined` otherwise. */
  command?(line: string): 'skip' | 'readsFile' | undefined;
  /** Creates a reader for the script. Each attempt gets a new reader. */
  start(target: ScriptTarget, progress: Progress): ScriptReader;
}

export interface Progress {
  /** Whether the script is between a BEGIN and its COMMIT. */
  readonly begun: boolean;
}

/** The start of a script, split into statements using the syntax of one format. */
export interface ScriptSample {
  readonly statements: readonly SourceStatement[];
  readonly commands: readonly string[];
  /** The lines before the first statement. */
  readonly header: string;
}

export interface ScriptReader {
  /**
   * Scans the whole script, in batches of statements, before any of it runs. This does not work for scripts with COPY
   * data.
   */
  survey?(statements: AsyncIterable<readonly SourceStatement[]>): Promise<void>;
  /**
   * Restores one statement other than BEGIN, COMMIT or ROLLBACK. If data lines follow it, returns a reader for them.
   */
  statement(source: SourceStatement): Awaitable<DataReader | undefined>;
  finish?(): Promise<void>;
}

/** Consumes one line of data, and returns false when the data has ended. */
export type DataReader = (text: string, line: number) => Awaitable<boolean>;
