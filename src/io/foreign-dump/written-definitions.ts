/**
 * Decides which views and triggers can be dumped to SQLite using their original text. They must have been written in
 * SQLite's dialect, without any of Genmai's extensions. The tables that they use must also look the same in SQLite as
 * they do here.
 */

import type { IToken } from 'chevrotain';
import type { Catalog } from '../../catalog/catalog.js';
import type { View } from '../../catalog/definitions.js';
import { SQLITE } from '../../dialects/sqlite/sqlite.js';
import { type Expression, type From, someNode } from '../../parser/ast.js';
import { foldName } from '../../parser/keywords.js';
import { parseScript } from '../../parser/parse.js';
import type { SyntaxNode } from '../../parser/rewrite-upwards.js';
import type { CreateTrigger, StatementNode } from '../../parser/schema-ast.js';
import * as T from '../../parser/tokens.js';
import { GenmaiError } from '../../runtime/errors.js';
import { resolveLimits } from '../../runtime/limits.js';
import { endOf, nameOf, TokenReader } from '../token-reader.js';
import { quoteName } from './destination.js';
import { type FlatTable, holdsSqliteValues } from './flat-table.js';
import { SQLITE_FUNCTIONS, SQLITE_KEYWORDS, SQLITE_PUNCTUATION, SQLITE_RESERVED } from './sqlite-vocabulary.js';

export class WrittenDefinitions {
  private readonly viewTexts = new Map<View, string | undefined>();

  constructor(
    private readonly catalog: Catalog,
    private readonly tables: readonly FlatTable[],
    private readonly views: readonly View[],
  ) {}

  view(view: View): string | undefined {
    if (!this.viewTexts.has(view)) {
      // Store a placeholder first, to stop the recursion if the view reads itself.
      this.viewTexts.set(view, undefined);
      if (this.views.includes(view)) this.viewTexts.set(view, this.portable(view, 'createView'));
    }
    return this.viewTexts.get(view);
  }

  trigger(trigger: CreateTrigger): string | undefined {
    return this.portable(trigger, 'createTrigger');
  }

  private portable({ name, written }: View | CreateTrigger, kind: StatementNode['kind']): string | undefined {
    if (written === undefined || foldName(name).startsWith('sqlite_') || !survivesCommand(written)) return undefined;
    const statement = parseAlone(written);
    if (statement?.kind !== kind || someNode(statement, (node) => isAddition(node, kind))) return undefined;
    if (hasDocumentPath(statement)) return undefined;
    const tokens = tokensOf(written);
    const names = namesIn(statement);
    if (!hasOnlySqliteTokens(tokens, names)) return undefined;
    const isSound = (used: string): boolean => this.looksAlike(used, names, kind === 'createTrigger');
    // Cut the text after its last token, because a trailing comment would swallow the semicolon.
    return tablesIn(statement).every(isSound) ? written.slice(0, endOf(tokens[tokens.length - 1])) : undefined;
  }

  /** Whether a table or view is in the dump, and has unchanged values in the columns that `names` mentions. */
  private looksAlike(name: string, names: ReadonlySet<string>, mayWrite: boolean): boolean {
    const entry = this.catalog.find(name);
    if (entry?.type === 'view') {
      // A view may expose any column of its tables through `*`, so check those tables too.
      const isAlike = (each: string): boolean => this.looksAlike(each, names, false);
      return this.view(entry.view) !== undefined && tablesIn(entry.view.query).every(isAlike);
    }
    const flat = this.tables.find(({ table }) => entry?.type === 'table' && table === entry.table);
    if (flat === undefined || flat.name !== quoteName(flat.table.name) || flat.table.definition.open) return false;
    return flat.columns.every((column) => {
      const { field, storage } = column;
      if (field === undefined || column.name !== quoteName(field.name) || (mayWrite && field.generated)) return false;
      const isAlike = holdsSqliteValues(column) || (field.declared !== undefined && storage === 'boolean');
      return isAlike || !names.has(foldName(field.name));
    });
  }
}

/**
 * Whether `sqlite3` reads this text unchanged. It drops carriage returns, and treats a line of `go` or `/` as a
 * semicolon.
 */
function survivesCommand(text: string): boolean {
  return text.split('\n').every((line) => !/[^\P{Cc}\t]/u.test(line) && !/^\s*(go|\/)\s*($|--|\/\*)/i.test(line));
}

function parseAlone(text: string): StatementNode | undefined {
  try {
    const { statements } = parseScript(text, { limits: resolveLimits(), dialect: { ...SQLITE, lower: undefined } });
    return statements.length === 1 ? statements[0] : undefined;
  } catch (error) {
    if (error instanceof GenmaiError) return undefined;
    throw error;
  }
}

function tokensOf(text: string): IToken[] {
  const reader = new TokenReader(text, SQLITE);
  const tokens: IToken[] = [];
  for (let token = reader.next(); token !== undefined; token = reader.next()) tokens.push(token);
  return tokens;
}

function nodesOf(tree: unknown): SyntaxNode[] {
  const nodes: SyntaxNode[] = [];
  someNode(tree, (node) => nodes.push(node) === 0);
  return nodes;
}

/** The tables and views that a tree reads or writes, without its common tables. */
function tablesIn(tree: unknown): string[] {
  const nodes = nodesOf(tree);
  const common = nodes.flatMap((node) => ('with' in node ? (node.with?.tables ?? []) : []));
  const named = nodes.flatMap((node) => {
    if (node.kind === 'table') return node.name;
    return node.kind !== 'star' && 'table' in node ? node.table : [];
  });
  return named.map(foldName).filter((name) => !common.some((each) => foldName(each.name) === name));
}

/** Whether a path reaches into a document. SQLite only allows a table name before a dot. */
function hasDocumentPath(statement: StatementNode): boolean {
  const sources = nodesOf(statement).flatMap((node) => {
    const own = node.kind === 'table' || node.kind === 'function' ? [node.name] : [];
    return 'alias' in node && node.alias !== undefined ? [node.alias] : own;
  });
  const qualifiers = new Set([...sources.map(foldName), ...tablesIn(statement), 'new', 'old', 'excluded']);
  return someNode(statement, (node) => {
    if (node.kind !== 'path' || node.path.length === 1) return false;
    return node.path.length > 2 || !qualifiers.has(foldName(String(node.path[0])));
  });
}

const NAMING = ['name', 'alias', 'table', 'path', 'paths', 'columns', 'using', 'over', 'base'];

/** Collects every name in a tree, case-folded. */
function namesIn(tree: unknown, names = new Set<string>(), isName = false): Set<string> {
  if (typeof tree === 'string' && isName) names.add(foldName(tree));
  else if (Array.isArray(tree)) for (const each of tree) namesIn(each, names, isName);
  else if (typeof tree === 'object' && tree !== null)
    for (const [key, child] of Object.entries(tree)) namesIn(child, names, NAMING.includes(key));
  return names;
}

/** Whether a node is a Genmai extension, even though it uses only SQLite's tokens. */
function isAddition(given: Expression | From, within: StatementNode['kind']): boolean {
  const node = given as SyntaxNode;
  switch (node.kind) {
    case 'call':
      if (node.name === 'iif' && node.operands.length !== 3) return true;
      if (node.distinct && node.operands.length !== 1) return true;
      return !SQLITE_FUNCTIONS.has(node.name) || node.orderBy !== undefined;
    case 'function':
      return !SQLITE_FUNCTIONS.has(node.name) || node.columns !== undefined;
    case 'operation':
      return node.quantified === true;
    case 'raise':
      return within !== 'createTrigger' || (node.message !== undefined && node.message.kind !== 'literal');
    case 'derived':
      return node.columns !== undefined || node.lateral === true;
    case 'join':
      return node.type === 'RIGHT' || node.type === 'FULL';
    case 'select':
      return node.distinctOn !== undefined || (node.having !== undefined && node.groupBy === undefined);
    case 'compound':
      return (node.all && node.operator !== 'UNION') || node.operands.some(({ kind }) => kind === 'query');
    case 'query':
      return node.body.kind === 'query' || (node.offset !== undefined && node.limit === undefined);
    case 'insert':
      return [node.with, node.returning, node.alias].some(Boolean);
    case 'update':
      if (node.set?.some(({ paths }) => paths.some((path) => path.length > 1))) return true;
      return [node.with, node.returning, node.alias, node.limit, node.orderBy, node.indexedBy].some(Boolean);
    case 'delete':
      return [node.with, node.returning, node.alias, node.limit, node.orderBy, node.indexedBy, node.from].some(Boolean);
    case 'unnest':
    case 'default':
    case 'parameter':
    case 'match':
      return true;
    default:
      return false;
  }
}

/** The words that SQLite accepts in a CAST or after COLLATE. */
const TYPES_AND_COLLATIONS = ['int', 'integer', 'real', 'text', 'blob', 'numeric', 'binary', 'nocase', 'rtrim'];
/** Pairs of tokens that start syntax which SQLite lacks, or only has in later versions. */
const REFUSED_PAIRS = [
  'distinct from',
  'is unknown',
  'not unknown',
  'limit all',
  'default values',
  'create or',
  'main .',
  'temp .',
];

function hasOnlySqliteTokens(tokens: readonly IToken[], names: ReadonlySet<string>): boolean {
  const words = tokens.map(({ image }) => foldName(image));
  /** The word before each parenthesis that is still open. */
  const openers: string[] = [];
  for (const [i, token] of tokens.entries()) {
    const [before = '', word] = [words[i - 1], words[i]];
    if (word === '(') openers.push(before);
    if (word === ')') openers.pop();
    if (REFUSED_PAIRS.includes(`${before} ${word}`)) return false;
    if ((before === 'for' && word !== 'each') || (before === 'in' && word !== '(')) return false;
    // As in `substring(a FROM 2)`.
    if (word === 'from' && SQLITE_FUNCTIONS.has(openers.at(-1) ?? '')) return false;
    if (['"', "'", '`', '['].includes(word[0])) {
      if (token.tokenType === T.OpenBracket) return false;
    } else if (nameOf(token) === undefined || word.includes("'")) {
      if (!SQLITE_PUNCTUATION.has(word) && !/^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$|^x'[\da-f]*'$/.test(word)) return false;
    } else if (SQLITE_RESERVED.has(word)) {
      if (names.has(word)) return false;
    } else if (!SQLITE_KEYWORDS.has(word) && !names.has(word)) {
      if (!['as', 'collate'].includes(before) || !TYPES_AND_COLLATIONS.includes(word)) return false;
    }
  }
  return true;
}
