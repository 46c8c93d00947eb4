/**
 * Decides whether each double-quoted word is a column name or a string.
 *
 * SQLite treats such a word as a string if no column has that name, and old schemas rely on this. Genmai's SQLite
 * dialect does not, so the restore resolves each word once, against the columns in scope.
 *
 * If the columns are not known for certain, the word stays a name. If that is wrong, the definition fails and is
 * reported in a note.
 */

import type { Catalog } from '../../../catalog/catalog.js';
import { type CommonTable, type Expression, type From, literal, type QueryBody } from '../../../parser/ast.js';
import { foldName } from '../../../parser/keywords.js';
import type { SyntaxNode } from '../../../parser/rewrite-upwards.js';
import type { StatementNode } from '../../../parser/schema-ast.js';

const ANY_NAME = '*';
const ROWID = ['rowid', 'oid', '_rowid_'];
const JSON_COLUMNS = ['key', 'value', 'type', 'atom', 'id', 'parent', 'fullkey', 'path', 'json', 'root'];

interface VisibleNames {
  readonly names: readonly string[];
  readonly common: readonly CommonTable[];
}

export function resolveQuotedWords(statement: StatementNode, catalog: Catalog): StatementNode {
  const resolver = new QuotedWordResolver(catalog);
  const resolved = resolver.visit(statement, { names: [], common: [] });
  // Drop the original text, which would no longer parse to this tree.
  return resolver.hasChanged ? ({ ...resolved, written: undefined } as StatementNode) : statement;
}

class QuotedWordResolver {
  hasChanged = false;
  /** The views and common tables whose columns are being resolved. This stops the recursion if one reads itself. */
  private readonly open = new Set<object>();

  constructor(private readonly catalog: Catalog) {}

  visit<Tree>(tree: Tree, outer: VisibleNames): Tree {
    if (typeof tree !== 'object' || tree === null) return tree;
    if (Array.isArray(tree)) return tree.map((child) => this.visit(child, outer)) as Tree;
    const node = tree as unknown as SyntaxNode;
    if (node.kind === 'literal') return tree;
    if (node.kind === 'path') return this.resolveWord(node, outer) as Tree;
    const common = [...(('with' in node && node.with?.tables) || []), ...outer.common];
    const scope = { names: [...outer.names, ...this.namesIn(node, common)], common };
    const scopeOf = (key: string): VisibleNames => {
      // An INSERT's source cannot see the target table, and a SELECT's result columns cannot see each other's aliases.
      if (node.kind === 'insert' && key === 'source') return { ...outer, common };
      if (node.kind === 'query' && key === 'orderBy')
        return { ...scope, names: [...scope.names, ...this.orderable(node.body, common)] };
      if (node.kind !== 'select' || key === 'items') return scope;
      return { ...scope, names: [...scope.names, ...node.items.flatMap(({ alias }) => alias ?? [])] };
    };
    return Object.fromEntries(
      Object.entries(tree).map(([key, child]) => [key, this.visit(child, scopeOf(key))]),
    ) as Tree;
  }

  private resolveWord(word: Extract<Expression, { kind: 'path' }>, { names }: VisibleNames): Expression {
    const text = String(word.path[0]);
    const isName = (name: string): boolean => name === ANY_NAME || foldName(name) === foldName(text);
    if (!word.quoted || word.path.length > 1 || names.some(isName) || ROWID.some(isName)) return word;
    this.hasChanged = true;
    return literal(text);
  }

  /** The names that a node brings into scope for its children. */
  private namesIn(node: SyntaxNode, common: readonly CommonTable[]): readonly string[] {
    switch (node.kind) {
      case 'select':
        return this.columnsOf(node.from, common);
      case 'update':
      case 'delete':
        return [...this.columnsOfTable(node.table, []), ...this.columnsOf(node.from, common)];
      case 'insert':
      case 'createIndex':
        return this.columnsOfTable(node.table, []);
      case 'alterTable': {
        const added = node.alterations.flatMap((each) => (each.kind === 'addField' ? each.field.name : []));
        return [...this.columnsOfTable(node.table, []), ...added];
      }
      case 'createTable':
        return node.definition.fields.map(({ name }) => name);
      default:
        return [];
    }
  }

  /** The names that ORDER BY can refer to. */
  private orderable(body: QueryBody, common: readonly CommonTable[]): readonly string[] {
    if (body.kind === 'compound') return body.operands.flatMap((operand) => this.orderable(operand, common));
    if (body.kind !== 'select') return this.resultsOf(body, common);
    return [...this.columnsOf(body.from, common), ...body.items.flatMap(({ alias }) => alias ?? [])];
  }

  private columnsOf(from: From | undefined, common: readonly CommonTable[]): readonly string[] {
    switch (from?.kind) {
      case undefined:
        return [];
      case 'table':
        return this.columnsOfTable(from.name, common);
      case 'derived':
        return from.columns ?? this.resultsOf(from.query, common);
      case 'join':
        return [...this.columnsOf(from.left, common), ...this.columnsOf(from.right, common)];
      case 'function':
        return ['json_each', 'json_tree'].includes(foldName(from.name)) ? JSON_COLUMNS : [ANY_NAME];
      case 'unnest':
        return [ANY_NAME];
    }
  }

  private columnsOfTable(name: string, common: readonly CommonTable[]): readonly string[] {
    const entry = this.catalog.find(name);
    const view = entry?.type === 'view' ? entry.view : undefined;
    const derived = common.find((table) => foldName(table.name) === foldName(name)) ?? view;
    if (derived === undefined) {
      const definition = entry?.type === 'table' ? entry.table.definition : undefined;
      return definition === undefined || definition.open ? [ANY_NAME] : definition.fields.map((field) => field.name);
    }
    if (derived.columns !== undefined) return derived.columns;
    if (this.open.has(derived)) return [ANY_NAME];
    this.open.add(derived);
    const columns = this.resultsOf(derived.query, derived === view ? [] : common);
    this.open.delete(derived);
    return columns;
  }

  private resultsOf(body: QueryBody, common: readonly CommonTable[]): readonly string[] {
    switch (body.kind) {
      case 'query':
        return this.resultsOf(body.body, [...(body.with?.tables ?? []), ...common]);
      case 'compound':
        return this.resultsOf(body.operands[0], common);
      case 'values':
        return body.rows[0].map((_, i) => `column${i + 1}`);
      case 'select':
        return body.items.flatMap(({ expression, alias, text }) => {
          if (expression.kind === 'star') return this.columnsOf(body.from, common);
          return alias ?? [text, ...lastName(expression)];
        });
    }
  }
}

/** A column keeps its name through COLLATE. */
function lastName(expression: Expression): string[] {
  if (expression.kind === 'operation' && expression.operator === 'COLLATE') return lastName(expression.operands[0]);
  return expression.kind === 'path' ? [String(expression.path.at(-1))] : [];
}
