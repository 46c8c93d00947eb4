/** Reads Genmai's own dumps and scripts. Nothing is ever left out of these, so any error stops the restore. */

import { GENMAI } from '../../parser/dialect.js';
import type { StatementNode } from '../../parser/schema-ast.js';
import { switchOf } from '../../session/pragmas/definition.js';
import { PreparedScript } from '../../session/prepare/prepared-script.js';
import { DumpedRules } from './dumped-rules.js';
import type { ScriptFormat } from './script-format.js';
import { parseWhole } from './source-statement.js';

function switchesForeignKeysOff(tree: StatementNode): boolean {
  return tree.kind === 'pragma' && tree.name === 'foreign_keys' && tree.value !== undefined && !switchOf(tree);
}

export const OWN: ScriptFormat = {
  title: 'Genmai',
  syntax: GENMAI,
  // A dump starts with this comment if it contains a PRAGMA, which would otherwise suggest SQLite.
  recognise: ({ header }) => (header.startsWith('-- genmai dump') ? 'certain' : undefined),
  start({ session }, progress) {
    const { limits, quotes } = session.database;
    const rules = new DumpedRules();
    return {
      async statement({ text }) {
        const script = parseWhole(text, GENMAI, limits, quotes);
        // A dump has this PRAGMA if some rows may lack parents. It has no effect inside the restore's transaction, so
        // turn the checks off directly.
        if (script.statements.some(switchesForeignKeysOff)) session.deferredChecks.enforces = false;
        const statements = script.statements.map((each) => (progress.begun ? rules.keepingMeaning(text, each) : each));
        await session.exec(() => session.requestFor(new PreparedScript({ ...script, statements }, text), []));
        return undefined;
      },
    };
  },
};
