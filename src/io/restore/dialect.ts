import type { Awaitable } from '../../runtime/task.js';
import type { Lexicon, MaskedSql } from './masked-sql.js';
import type { ScriptTarget } from './masked-target.js';

/** What `restore` knows of another database's scripts. */
export interface Dialect {
  readonly title: string;
  readonly lexicon: Lexicon;
  /** What only its scripts have. */
  readonly signs: RegExp;
  /** What suggests it, in a script that is no good as our own SQL. */
  readonly hints: RegExp;
  /** A line that is a command to its shell. */
  readonly command?: RegExp;
  /** Starts on a script. */
  start(target: ScriptTarget): ScriptReader;
}

export interface ScriptReader {
  /** Carries one statement over. It may give a function that takes the next lines as data, until that gives false. */
  statement(sql: MaskedSql, line: number): Promise<DataReader | undefined>;
}

export type DataReader = (text: string, line: number) => Awaitable<boolean>;
