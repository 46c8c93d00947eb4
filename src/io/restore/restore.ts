/**
 * Restores a SQL script from Genmai, SQLite, PostgreSQL, Genji or Chai, in one transaction.
 *
 *     lines ──> splitter ──> statements ──> the format's reader ──> Genmai trees and rows ──> ScriptTarget
 *
 * Every row is kept. Each view, CHECK, index, default and trigger either keeps its meaning or is reported in a note.
 *
 * The script may be run several times, and every attempt but the last is rolled back. There are two loops:
 *
 *     for each candidate format (attemptByContent)
 *     │
 *     │   ┌──> run the script in a transaction (attempt)
 *     │   │      ├── success: commit, and return the notes
 *     │   └──────┼── StartAgain: roll back, and keep the EarlierFindings
 *     │          └── another error: roll back
 *     │                    │
 *     └────────────────────┘ if another dialect might explain the error
 *
 * The outer loop is needed only if neither the `from` option nor the script identifies the format.
 *
 * The inner loop exists because column types are chosen before the rows are seen. Suppose that a SQLite DATETIME column
 * becomes a TIMESTAMP, and a later row holds 'soon'. The attempt records that the column must be ANY. It then reads on
 * without inserting, to find all such columns at once, and starts again. The other reason to retry is to find the line
 * of a row that violates a foreign key. Each retry adds a finding, so the loop ends.
 */

import { sessionOf } from '../../collections/namespace.js';
import type { Database } from '../../driver/api.js';
import { GenmaiError } from '../../runtime/errors.js';
import { checkOptions } from '../../runtime/options.js';
import type { TransactionSession } from '../../session/session.js';
import { type DataSource, Input } from '../input.js';
import { CHAI } from './chai.js';
import { type EarlierFindings, StartAgain } from './earlier-findings.js';
import { OWN } from './genmai.js';
import { POSTGRES } from './postgres/reader.js';
import { ScriptRun, sampleOf } from './run-script.js';
import type { ScriptFormat } from './script-format.js';
import { ScriptTarget } from './script-target.js';
import { SQLITE } from './sqlite/reader.js';

/** Options for {@link restore}. */
export interface RestoreOptions {
  /** The database that the script was written for. By default this is detected from the script. */
  readonly from?: 'genmai' | 'sqlite' | 'postgres' | 'chai' | undefined;
  /**
   * For a script from another database: make every column ANY, except an auto-increment key, so that all values are
   * kept unchanged.
   */
  readonly loose?: boolean | undefined;
  /** The text encoding. By default UTF-8, UTF-16 or Windows-1252 is detected from the content. */
  readonly encoding?: string | undefined;
}

/** The result of {@link restore}. */
export interface RestoreResult {
  /** The dialect in which the script was read. */
  readonly from: NonNullable<RestoreOptions['from']>;
  /** Notes on anything that was guessed, changed or left out. Read them after restoring from another database. */
  readonly notes: readonly string[];
}

type ScriptOrigin = RestoreResult['from'];

const FORMATS: Readonly<Record<ScriptOrigin, ScriptFormat>> = {
  genmai: OWN,
  sqlite: SQLITE,
  postgres: POSTGRES,
  chai: CHAI,
};
const NAMES = Object.keys(FORMATS) as ScriptOrigin[];
const SAMPLE_LENGTH = 256 * 1024;

/**
 * Runs a dump or a SQL script from Genmai, SQLite, PostgreSQL, Genji or Chai. It runs in one transaction, so nothing is
 * changed if it fails.
 *
 * Definitions from another database that Genmai does not support are left out, and listed in the returned notes.
 *
 * @param database The database to restore into.
 * @param source A file path or a readable stream. It may be gzipped.
 * @param options The script's dialect and encoding, if they should not be detected.
 *
 * @example
 * await restore(db, 'backup.sql');
 *
 * const { notes } = await restore(db, 'pg_dump.sql', { from: 'postgres' });
 * for (const note of notes) console.warn(note);
 */
export async function restore(
  database: Database,
  source: DataSource,
  options: RestoreOptions = {},
): Promise<RestoreResult> {
  checkOptions('restore', options, { from: 'string', loose: 'boolean', encoding: 'string' });
  if (options.from !== undefined && !NAMES.includes(options.from))
    throw new GenmaiError('MISUSE', `the option "from" must be one of '${NAMES.join("', '")}', not '${options.from}'`);
  const input = await Input.open(source, options.encoding, sessionOf(database).signal);
  try {
    const { from, notes } = await (options.from === undefined
      ? attemptByContent(database, input, options)
      : attempt(database, input, options.from, options));
    const guess =
      options.from === undefined && from !== 'genmai'
        ? [`${input.name} was read as a script of ${FORMATS[from].title}; if that is wrong, use --from`]
        : [];
    return { from, notes: [...input.notes, ...guess, ...notes] };
  } finally {
    await input.close();
  }
}

/**
 * Detects the script's format. If no format is certain, it tries Genmai, then the likely formats, then the rest. If
 * they all fail, it throws the error from the format that got furthest.
 */
async function attemptByContent(database: Database, input: Input, options: RestoreOptions): Promise<RestoreResult> {
  const { text } = await input.sample(SAMPLE_LENGTH);
  const likely: ScriptOrigin[] = [];
  for (const from of NAMES) {
    const verdict = FORMATS[from].recognise(sampleOf(text, FORMATS[from]));
    if (verdict === 'certain') return attempt(database, input, from, options);
    if (verdict === 'likely') likely.push(from);
  }
  let furthest: GenmaiError | undefined;
  for (const from of new Set<ScriptOrigin>(['genmai', ...likely, ...NAMES])) {
    try {
      // A format with no evidence for it must restore everything. Otherwise a typo in a Genmai script could be
      // dismissed as an unsupported feature of another dialect.
      return await attempt(database, input, from, options, !likely.includes(from));
    } catch (error) {
      if (!(error instanceof GenmaiError)) throw error;
      if (furthest === undefined || (error.line ?? 0) > (furthest.line ?? Number.POSITIVE_INFINITY)) furthest = error;
      if (!['SYNTAX', 'NOT_FOUND', 'MISUSE', 'TYPE'].includes(error.code) && error.constraint !== 'NOT NULL') break;
    }
  }
  throw furthest;
}

async function attempt(
  database: Database,
  input: Input,
  from: ScriptOrigin,
  options: RestoreOptions,
  mustBeWhole = false,
): Promise<RestoreResult> {
  const findings: EarlierFindings = { loose: new Map(), allLoose: options.loose ?? false };
  for (;;) {
    try {
      return await database.update(async (transaction) => {
        const target = new ScriptTarget(sessionOf(transaction) as TransactionSession, input.name, findings);
        await carryOver(input, from, target);
        if (mustBeWhole && target.isPartial)
          throw new GenmaiError(
            'SYNTAX',
            'part of the script is not supported; specify its dialect with --from to restore the rest',
          );
        return { from, notes: [...target.notes] };
      });
    } catch (error) {
      if (!(error instanceof StartAgain)) throw error;
    }
  }
}

async function carryOver(input: Input, from: ScriptOrigin, target: ScriptTarget): Promise<void> {
  try {
    await new ScriptRun(input, FORMATS[from], target).run();
    await target.rows.flush();
  } catch (error) {
    // This attempt has skipped rows, which may have caused the error. A real error will recur in the next attempt.
    if (!target.mustStartAgain) throw error;
  }
  if (target.mustStartAgain) throw new StartAgain();
  if (from !== 'genmai') await target.finish();
}
