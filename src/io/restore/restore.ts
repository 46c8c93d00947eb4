/**
 * Runs a script in one transaction. One of another database goes through its `Dialect`, which rewrites each statement as our
 * own SQL. The grammar knows nothing of those dialects.
 */

import { sessionOf } from '../../collections/namespace.js';
import type { Database } from '../../driver/api.js';
import { GenmaiError, hasCode } from '../../runtime/errors.js';
import { checkOptions } from '../../runtime/options.js';
import { isPromise } from '../../runtime/task.js';
import { type DataSource, Input } from '../input.js';
import { badRecord } from '../record.js';
import { inScript, linesOf, StatementSplitter, type StatementText } from '../split-statements.js';
import { CHAI } from './chai.js';
import type { DataReader, Dialect } from './dialect.js';
import { DumpedRules } from './dumped-rules.js';
import { type Lessons, StartAgain } from './lessons.js';
import { MaskedSql } from './masked-sql.js';
import { POSTGRES } from './postgres.js';
import { prepareWhole, ScriptTarget } from './script-target.js';
import { SQLITE } from './sqlite.js';

export interface RestoreOptions {
  /** Whose script it is. The default goes by its content. */
  readonly from?: 'genmai' | 'sqlite' | 'postgres' | 'chai';
  /** For another database's script: declare no types, so that every value is kept as it is. */
  readonly loose?: boolean;
  /** The default is UTF-8, UTF-16 or Windows-1252, by content. */
  readonly encoding?: string;
}

export interface RestoreResult {
  readonly from: NonNullable<RestoreOptions['from']>;
  /** What was guessed, changed or could not be carried over. */
  readonly notes: readonly string[];
}

type From = RestoreResult['from'];

const DIALECTS: Readonly<Record<Exclude<From, 'genmai'>, Dialect>> = { sqlite: SQLITE, postgres: POSTGRES, chai: CHAI };
const FOREIGN = Object.keys(DIALECTS) as (keyof typeof DIALECTS)[];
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
  if (options.from !== undefined && !['genmai', ...FOREIGN].includes(options.from))
    throw new GenmaiError('MISUSE', `from is one of: genmai ${FOREIGN.join(' ')}`);
  const input = await Input.open(source, options.encoding, sessionOf(database).signal);
  try {
    const { text } = await input.sample(SAMPLE_LENGTH);
    // A text of many lines may have any of the signs in it.
    const code = text.replace(/--[^\n]*|'[^']*'/g, (piece) => (piece[0] === "'" ? "''" : piece));
    const known = options.from ?? FOREIGN.find((name) => DIALECTS[name].signs.test(code));
    const { from, notes } = await (known
      ? attempt(database, input, known, options)
      : attemptEach(database, input, code, options));
    const guess =
      options.from === undefined && from !== 'genmai'
        ? [`${input.name} was read as a script of ${DIALECTS[from].title}; if that is wrong, use --from`]
        : [];
    return { from, notes: [...input.notes, ...guess, ...notes] };
  } finally {
    await input.close();
  }
}

/** A script with no sign of its dialect is ours if it runs as that. If none runs, the error is of the one that got furthest. */
async function attemptEach(
  database: Database,
  input: Input,
  sample: string,
  options: RestoreOptions,
): Promise<RestoreResult> {
  const hinted = FOREIGN.filter((name) => DIALECTS[name].hints.test(sample));
  let furthest: GenmaiError | undefined;
  for (const from of new Set<From>(['genmai', ...hinted, ...FOREIGN])) {
    try {
      // With no hint either, a mistake in our own SQL must not pass for something that cannot be carried over.
      return await attempt(database, input, from, options, !hinted.some((each) => each === from));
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
  from: From,
  options: RestoreOptions,
  mustBeWhole = false,
): Promise<RestoreResult> {
  const lessons: Lessons = { loose: new Map(), allLoose: options.loose ?? false };
  for (;;) {
    let isRead = false;
    try {
      return await database.update(async (transaction) => {
        const target = new ScriptTarget(transaction, input.name, lessons);
        await runScript(input, target, from === 'genmai' ? undefined : DIALECTS[from]);
        if (mustBeWhole && target.isPartial)
          throw new GenmaiError('SYNTAX', 'not all of the script can be carried over');
        isRead = true;
        return { from, notes: [...target.notes] };
      });
    } catch (error) {
      // A foreign key that fails at the commit has no line, so the script is read once more to find its row.
      if (isRead && from !== 'genmai' && hasCode(error, 'CONSTRAINT') && lessons.orphan === undefined)
        lessons.orphan = error;
      else if (!(error instanceof StartAgain)) throw error;
    }
  }
}

async function runScript(input: Input, target: ScriptTarget, dialect: Dialect | undefined): Promise<void> {
  const { session } = target;
  const reader = dialect?.start(target);
  const splitter = new StatementSplitter(dialect?.lexicon);
  const rules = new DumpedRules();
  let data: DataReader | undefined;
  let [begun, count] = [false, 0];
  const run = async (statement: StatementText): Promise<void> => {
    count++;
    try {
      const sql = dialect && new MaskedSql(statement.text, dialect.lexicon);
      const control = /^\s*(?:(BEGIN|START)|COMMIT|END)\b/i.exec(statement.text);
      if (control !== null) begun = control[1] !== undefined;
      else if (sql && /^ROLLBACK(?!.*\bTO\b)/is.test(sql.text))
        throw new GenmaiError('SYNTAX', 'the script rolls back, so whatever wrote it has failed');
      else if (sql) data = await reader?.statement(sql, statement.line);
      else {
        const text = begun ? rules.keepingMeaning(statement.text) : statement.text;
        await session.exec(() => session.requestFor(prepareWhole(session, text, session.database.quotes), []));
      }
    } catch (error) {
      // An error of a row has its own line already.
      throw error instanceof GenmaiError && error.message.startsWith(`${input.name}, line `)
        ? error
        : inScript(error, input.name, statement);
    }
  };
  for await (const lines of linesOf(input.text())) {
    for (const line of lines) {
      const isCommand = data === undefined && !splitter.pending && dialect?.command?.test(line);
      if (data === undefined && !isCommand) {
        for (const statement of splitter.push(line)) await run(statement);
        continue;
      }
      splitter.push('');
      if (isCommand && /^.(read|import|i|ir|include|copy)\b/.test(line))
        throw badRecord(
          input.name,
          splitter.line,
          'this command reads another file; restore or import that on its own',
        );
      const goesOn = data?.(line, splitter.line);
      if (!(isPromise(goesOn) ? await goesOn : goesOn)) data = undefined;
    }
  }
  for (const statement of splitter.end()) await run(statement);
  const problem = data
    ? 'ends inside a COPY, so it has been cut short'
    : begun
      ? 'ends before its COMMIT, so it has been cut short'
      : count === 0 && 'holds no statements';
  if (problem) throw new GenmaiError('SYNTAX', `${input.name} ${problem}; nothing was restored`);
  if (dialect) await target.finish();
}
