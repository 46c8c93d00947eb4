/** Tab completion of commands, keywords, functions, tables and fields. */
import { allFields, type Table } from '../catalog/table.js';
import { isDocument, type Value } from '../document/value.js';
import { AGGREGATES_BY_NAME, SCALARS } from '../expression/functions/functions.js';
import { KEYWORDS, TYPE_NAMES } from '../parser/keywords.js';
import { printName, printPath, quoteName } from '../parser/print-literal.js';
import { COMMANDS, currentCatalog } from './dot-commands.js';
import { visible } from './terminal.js';
import type { Workspace } from './workspace.js';

const SAMPLED_ROWS = 20;
const SAMPLED_TABLES = 20;

function* pathsIn(value: Value, parent: readonly string[]): Generator<string> {
  if (!isDocument(value) || parent.length > 3) return;
  for (const [name, field] of Object.entries(value).slice(0, 200)) {
    yield printPath([...parent, name]);
    yield* pathsIn(field, [...parent, name]);
  }
}

/** An open table's fields are known only from its rows, so a few are read. */
async function fieldsOf(workspace: Workspace, table: Table): Promise<string[]> {
  const rows = await (await workspace.connection(false)).query(
    `SELECT * FROM ${quoteName(table.name)} LIMIT ${SAMPLED_ROWS}`,
  );
  return [
    ...Array.from(allFields(table.definition), ({ path }) => printPath(path)),
    ...rows.flatMap((row) => [...pathsIn(row, [])]),
  ];
}

async function namesFor(workspace: Workspace, statement: string, wantsTable: boolean): Promise<string[]> {
  const catalog = await currentCatalog(workspace);
  const names = catalog.entries
    .filter(({ type }) => !wantsTable || type === 'table' || type === 'view')
    .map(({ name }) => printName(name));
  if (wantsTable) return names;
  const mentioned = catalog.tables.filter(({ name }) => statement.toLowerCase().includes(name.toLowerCase()));
  for (const table of (mentioned.length > 0 ? mentioned : catalog.tables).slice(0, SAMPLED_TABLES))
    names.push(...(await fieldsOf(workspace, table)));
  return names;
}

/** The candidates for the word that `line` ends with, and that word. `statement` is all that has been typed of it. */
export async function complete(workspace: Workspace, line: string, statement: string): Promise<[string[], string]> {
  const typed = /[\p{L}\p{N}_.`]*$/u.exec(line)?.[0] ?? '';
  const starting = (candidates: Iterable<string>, word: string): string[] =>
    [...new Set(candidates)].filter((each) => each.startsWith(word) && each === visible(each)).sort();
  if (/^\s*\.\w*$/.test(line)) return [starting(Object.keys(COMMANDS), typed), typed];

  const wantsTable = /(\b(from|join|into|update|table)|^\s*\.(schema|indexes|dump))\s+\S*$/i.test(line);
  const names = await namesFor(workspace, statement, wantsTable).catch(() => []);
  // A word that no path starts with may start with a table's alias.
  const word = starting(names, typed).length === 0 ? typed.replace(/^[^.]*\./, '') : typed;
  if (wantsTable || word !== typed || word === '') return [starting(names, word), word];
  const matching = [...KEYWORDS, ...TYPE_NAMES.keys()].filter((keyword) => keyword.startsWith(word.toUpperCase()));
  const keywords = matching.map(
    (keyword) => word + (/[A-Z]$/.test(word) ? keyword : keyword.toLowerCase()).slice(word.length),
  );
  return [starting([...names, ...keywords, ...SCALARS.keys(), ...AGGREGATES_BY_NAME.keys()], word), word];
}
