/** Tab completion of commands, files, keywords, functions, tables and fields. */

import { readdir } from 'node:fs/promises';
import { allFields, type Table } from '../catalog/table.js';
import { surveyOf } from '../io/field-survey.js';
import { KEYWORDS, TYPE_NAMES } from '../parser/keywords.js';
import { printName, printPath } from '../parser/print/print-literal.js';
import { COMMANDS, currentCatalog, functionNames } from './dot-commands.js';
import { visible } from './terminal.js';
import { MODES, type Workspace } from './workspace.js';

const SAMPLED_ROWS = 200;
const SAMPLED_TABLES = 20;

/** Lists a table's fields. Those of an open table are known only from its rows, so a sample is read. */
async function fieldsOf(workspace: Workspace, table: Table): Promise<string[]> {
  const survey = await surveyOf(await workspace.connection(false), table.name, SAMPLED_ROWS);
  return [
    ...Array.from(allFields(table.definition), ({ path }) => printPath(path)),
    ...Array.from(survey.places(), ({ path }) => path),
  ];
}

async function filesFor(typed: string): Promise<string[]> {
  const folder = typed.replace(/[^/]*$/, '');
  const entries = await readdir(folder || '.', { withFileTypes: true }).catch(() => []);
  return entries.map((entry) => folder + entry.name + (entry.isDirectory() ? '/' : ''));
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

/**
 * Returns the completions for the last word of `line`, and that word. `statement` is the whole statement typed so far.
 */
export async function complete(workspace: Workspace, line: string, statement: string): Promise<[string[], string]> {
  const typed = /(?:[\p{L}\p{N}_.`]|\[\*\])*$/u.exec(line)?.[0] ?? '';
  // Nested fields are offered only after the dot that follows their parent has been typed.
  const starting = (candidates: Iterable<string>, word: string): string[] =>
    [...new Set(candidates)]
      .filter(
        (each, _, all) =>
          each.startsWith(word) &&
          each === visible(each) &&
          !all.some(
            (other) => other.startsWith(word) && (each.startsWith(`${other}.`) || each.startsWith(`${other}[`)),
          ),
      )
      .sort();
  if (/^\s*\.\w*$/.test(line)) return [starting(Object.keys(COMMANDS), typed), typed];

  if (/^\s*\.mode\s+\w*$/.test(line)) return [starting(MODES, typed), typed];
  const file = /^\s*\.(?:import|read|restore|save|export\s+(?:\S+|".*"|'.*'))\s+["']?([^"']*)$/.exec(line)?.[1];
  if (file !== undefined) return [starting(await filesFor(file), file), file];
  const wantsTable = /(\b(from|join|into|update|table)|^\s*\.(schema|indexes|dump|describe|export))\s+\S*$/i.test(line);
  const names = await namesFor(workspace, statement, wantsTable).catch(() => []);
  // If no path matches, the word may start with a table alias, so try again without that.
  const word = starting(names, typed).length === 0 ? typed.replace(/^[^.]*\./, '') : typed;
  if (wantsTable || word !== typed || word === '') return [starting(names, word), word];
  const matching = [...KEYWORDS, ...TYPE_NAMES.keys()].filter((keyword) => keyword.startsWith(word.toUpperCase()));
  const keywords = matching.map(
    (keyword) => word + (/[A-Z]$/.test(word) ? keyword : keyword.toLowerCase()).slice(word.length),
  );
  return [starting([...names, ...keywords, ...functionNames()], word), word];
}
