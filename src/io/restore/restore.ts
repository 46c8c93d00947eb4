/**
 * Runs a script in one transaction.
 *
 *     lines ── splitter ──> statements ── the reader of a ScriptFormat ──> our trees, and rows ──> ScriptTarget
 *
 * Every row is kept. Each view, CHECK, index, default and trigger either means what it meant, or is named in a note. If a column
 * turns out to need another type, the transaction is undone and the script is read again (`findings.ts`).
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

export interface RestoreOptions {
  /** Whose script it is. The default goes by its content. */
  readonly from?: 'genmai' | 'sqlite' | 'postgres' | 'chai' | undefined;
  /** For another database's script: declare no types, so that every value is kept as it is. */
  readonly loose?: boolean | undefined;
  /** The default is UTF-8, UTF-16 or Windows-1252, by content. */
  readonly encoding?: string | undefined;
}

export interface RestoreResult {
  readonly from: NonNullable<RestoreOptions['from']>;
  /** What was guessed, changed or could not be carried over. */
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
 * Runs a dump or a script, of Genmai, SQLite, PostgreSQL, Genji or Chai. If it fails, nothing has changed.
 *
 * @example const { notes } = await restore(db, 'backup.sql');
 */
export async function restore(
  database: Database,
  source: DataSource,
  options: RestoreOptions = {},
): Promise<RestoreResult> {
  checkOptions('restore', options, { from: 'string', loose: 'boolean', encoding: 'string' });
  if (options.from !== undefined && !NAMES.includes(options.from))
    throw new GenmaiError('MISUSE', `from is one of: ${NAMES.join(' ')}`);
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

/** A script with no sign of its dialect is ours if it runs as that. If none runs, the error is of the one that got furthest. */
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
      // With no hint either, a mistake in our own SQL must not pass for something that cannot be carried over.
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
          throw new GenmaiError('SYNTAX', 'not all of the script can be carried over');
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
    // With rows missing, an error proves nothing. If it is real, the next attempt meets it again.
    if (!target.mustStartAgain) throw error;
  }
  if (target.mustStartAgain) throw new StartAgain();
  if (from !== 'genmai') await target.finish();
}
