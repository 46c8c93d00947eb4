/** Autocompletes table names, keywords, and the paths found in a sample of a table's documents. */
import type { Completion, CompletionSource } from '@codemirror/autocomplete';
import type { Structure, TableSummary } from '../protocol.js';
import { call } from './api.js';
import { KEYWORDS } from './editor.js';

const WORD = /(?:[\p{L}\p{N}_.`]|\[\*\])*/u;
const AFTER_TABLE_KEYWORD = /\b(from|join|into|update|table)\s+$/i;
const MOST_SAMPLED_TABLES = 8;

const KEYWORD_OPTIONS: Completion[] = KEYWORDS.split(' ').map((word) => ({ label: word.toUpperCase(), boost: -1 }));

function pathsOf({ fields }: Structure): Completion[] {
  return fields.map(({ path, declared, types }) => ({ label: path, detail: types[0] ?? declared ?? '' }));
}

/** `optionsFor` receives the text before the current word, and the whole text. */
function source(optionsFor: (before: string, all: string) => Promise<Completion[]>): CompletionSource {
  return async (context) => {
    const word = context.matchBefore(WORD);
    if (word === null || /^\d/.test(word.text) || (word.text === '' && !context.explicit)) return null;
    const before = context.state.sliceDoc(0, word.from);
    const isInString = before.split("'").length % 2 === 0;
    if (isInString) return null;
    const names = await optionsFor(before, context.state.doc.toString());
    // If no path starts with the part before the dot, treat that part as a table alias.
    const head = word.text.slice(0, word.text.indexOf('.') + 1);
    const skipped = names.some(({ label }) => label.startsWith(head)) ? 0 : head.length;
    const options = head === '' ? names : names.filter((each) => !KEYWORD_OPTIONS.includes(each));
    const typed = word.text.slice(skipped).toLowerCase();
    // Show no list for a complete word, so that pressing Enter after it does not pick a completion.
    if (!context.explicit && options.some(({ label }) => label.toLowerCase() === typed)) return null;
    return { from: word.from + skipped, options };
  };
}

export function completeFilter(structure: () => Structure | undefined): CompletionSource {
  return source(async () => {
    const known = structure();
    return known ? pathsOf(known) : [];
  });
}

export function completeSql(tables: () => readonly TableSummary[]): CompletionSource {
  // The list of tables is replaced whenever a row count changes, which also evicts these samples.
  const samples = new WeakMap<TableSummary, Promise<Completion[]>>();
  const sample = (table: TableSummary): Promise<Completion[]> => {
    const paths = samples.get(table) ?? call('structure', { table: table.name }).then(pathsOf, () => []);
    samples.set(table, paths);
    return paths;
  };
  return source(async (before, all) => {
    const names = tables().map(({ quoted, type }) => ({ label: quoted, detail: type }));
    if (AFTER_TABLE_KEYWORD.test(before)) return names;
    const mentioned = tables().filter(({ name }) => all.toLowerCase().includes(name.toLowerCase()));
    const sampled = mentioned.length > 0 ? mentioned : tables().filter(({ type }) => type === 'table');
    const paths = await Promise.all(sampled.slice(0, MOST_SAMPLED_TABLES).map(sample));
    return [...paths.flat(), ...names, ...KEYWORD_OPTIONS];
  });
}
