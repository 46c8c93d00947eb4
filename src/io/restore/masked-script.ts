/** Runs the scripts whose readers still rewrite masked text. */

import { SQLITE as SYNTAX } from '../../dialects/sqlite/sqlite.js';
import type { Database } from '../../driver/api.js';
import { GenmaiError, hasCode, raise } from '../../runtime/errors.js';
import { isPromise } from '../../runtime/task.js';
import type { Input } from '../input.js';
import { badRecord } from '../record.js';
import type { DataReader, Dialect } from './dialect.js';
import { StartAgain } from './lessons.js';
import type { Lessons } from './masked-rows.js';
import { inScript, linesOf, StatementSplitter, type StatementText } from './masked-splitter.js';
import { MaskedSql } from './masked-sql.js';
import { ScriptTarget } from './masked-target.js';
import { POSTGRES } from './postgres.js';
import type { ScriptFormat } from './script-format.js';

const DIALECTS = { postgres: POSTGRES };

export function maskedFormat(from: keyof typeof DIALECTS): ScriptFormat {
  const { title, signs, hints } = DIALECTS[from];
  return {
    title,
    syntax: SYNTAX,
    recognise({ header, statements }) {
      const text = [header, ...statements.map((each) => each.text)].join('\n');
      const code = text.replace(/--[^\n]*|'[^']*'/g, (piece) => (piece[0] === "'" ? "''" : piece));
      if (signs.test(code)) return 'certain';
      return hints.test(code) ? 'likely' : undefined;
    },
    start: () => raise(new Error('a masked script is run by attemptMasked')),
  };
}

export async function attemptMasked(
  database: Database,
  input: Input,
  from: 'postgres',
  options: { loose?: boolean },
  mustBeWhole = false,
): Promise<{ from: 'postgres'; notes: string[] }> {
  const lessons: Lessons = { loose: new Map(), allLoose: options.loose ?? false };
  for (;;) {
    let isRead = false;
    try {
      return await database.update(async (transaction) => {
        const target = new ScriptTarget(transaction, input.name, lessons);
        await runScript(input, target, DIALECTS[from]);
        if (mustBeWhole && target.isPartial)
          throw new GenmaiError('SYNTAX', 'not all of the script can be carried over');
        isRead = true;
        return { from, notes: [...target.notes] };
      });
    } catch (error) {
      // A foreign key that fails at the commit has no line, so the script is read once more to find its row.
      if (isRead && hasCode(error, 'CONSTRAINT') && lessons.orphan === undefined) lessons.orphan = error;
      else if (!(error instanceof StartAgain)) throw error;
    }
  }
}

async function runScript(input: Input, target: ScriptTarget, dialect: Dialect | undefined): Promise<void> {
  const reader = dialect?.start(target);
  const splitter = new StatementSplitter(dialect?.lexicon);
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
