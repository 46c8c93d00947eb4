import { sessionOf } from '../collections/namespace.js';
import type { Database } from '../driver/api.js';
import { parseScript } from '../parser/parse.js';
import { GenmaiError } from '../runtime/errors.js';
import { PreparedScript } from '../session/prepared-script.js';
import { type DataSource, Input } from './input.js';
import { inScript, linesOf, StatementSplitter, type StatementText } from './split-statements.js';

/**
 * Runs a dump, or any script of SQL, in one transaction. If it fails, nothing has changed.
 *
 * @example
 * await restore(db, 'backup.sql');
 */
export async function restore(database: Database, source: DataSource): Promise<void> {
  const input = await Input.open(source, 'utf-8', sessionOf(database).signal);
  try {
    await database.update(async (transaction) => {
      const session = sessionOf(transaction);
      // A row that fitted in the database must fit in a statement.
      const limits = { ...session.database.limits, sqlLength: Number.POSITIVE_INFINITY };
      let [begun, count] = [false, 0];
      const run = async (statement: StatementText): Promise<void> => {
        count++;
        try {
          const script = parseScript(statement.text, limits, session.database.quotes);
          const { kind } = script.statements[0];
          if (kind === 'begin' || kind === 'commit') begun = kind === 'begin';
          else {
            const prepared = new PreparedScript(script, statement.text);
            await session.exec(() => session.requestFor(prepared, []));
          }
        } catch (error) {
          throw inScript(error, input.name, statement);
        }
      };
      const splitter = new StatementSplitter();
      for await (const lines of linesOf(input.text()))
        for (const line of lines) for (const statement of splitter.push(line)) await run(statement);
      for (const statement of splitter.end()) await run(statement);
      if (begun || count === 0)
        throw new GenmaiError(
          'SYNTAX',
          `${input.name} ${begun ? 'ends before its COMMIT, so it has been cut short' : 'holds no statements'}; nothing was restored`,
        );
    });
  } finally {
    await input.close();
  }
}
