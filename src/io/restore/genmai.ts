/** Our own dumps, and scripts in our own SQL. Nothing is left out of these, so any error stops the restore. */

import { GENMAI } from '../../parser/dialect.js';
import { PreparedScript } from '../../session/prepared-script.js';
import { DumpedRules } from './dumped-rules.js';
import type { ScriptFormat } from './script-format.js';
import { parseWhole } from './source-statement.js';

export const OWN: ScriptFormat = {
  title: 'Genmai',
  syntax: GENMAI,
  // A dump has this line if it holds a PRAGMA, which would otherwise be a sign of SQLite.
  recognise: ({ header }) => (header.startsWith('-- genmai dump') ? 'certain' : undefined),
  start({ session }, progress) {
    const { limits, quotes } = session.database;
    const rules = new DumpedRules();
    return {
      async statement({ text }) {
        const script = parseWhole(text, GENMAI, limits, quotes);
        const statements = script.statements.map((each) => (progress.begun ? rules.keepingMeaning(text, each) : each));
        await session.exec(() => session.requestFor(new PreparedScript({ ...script, statements }, text), []));
        return undefined;
      },
    };
  },
};
