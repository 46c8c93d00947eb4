/**
 * Finds the definitions whose meaning depends on the type of a column. For example, `at LIKE '2024%'` depends on the
 * type of `at`, and `at IS NULL` does not.
 *
 * The search has to work before any table exists, so it matches names instead of resolving them. It may find too many
 * definitions, but never too few. A definition matches if it reads the column's table, directly or through views, and
 * uses any column with that name.
 */

import {
  type DataStatement,
  type Expression,
  literal,
  type QueryNode,
  type Select,
  someNode,
} from '../../parser/ast.js';
import { foldName } from '../../parser/keywords.js';
import { rewriteUpwards, type SyntaxNode } from '../../parser/rewrite-upwards.js';
import type { CreateTable, CreateView, StatementNode } from '../../parser/schema-ast.js';
import { describeConstraint } from './describe.js';

/** A CREATE statement, or a statement that a script runs on its rows. */
export type DefiningStatement = StatementNode;

export interface UseOptions {
  /** Count every use, even a use that only passes the value through. */
  readonly everyUse?: boolean;
  /** Whether writing this value to the column is safe. If this is omitted, every write is considered safe. */
  fits?(value: Expression): boolean;
  /** Ignore uses of the column as a whole condition, as in `WHERE active`. */
  readonly isTruth?: boolean;
  /** Whether an expression that reads the column has the same result with either type. */
  isNeutral?(node: Expression, isColumn: (expression: Expression) => boolean): boolean;
}

export class ColumnUses {
  private readonly views: CreateView[];

  /** `schema` has the tables and views that the definitions may read. */
  constructor(
    private readonly definitions: readonly DefiningStatement[],
    private readonly schema = definitions,
    private readonly names = new WeakMap<DefiningStatement, Set<string>>(),
  ) {
    this.views = schema.filter((each) => each.kind === 'createView');
  }

  /** Returns a search of another statement, against the same schema. */
  of(statement: DefiningStatement): ColumnUses {
    return new ColumnUses([statement], this.schema, this.names);
  }

  /** Returns a description, for use in a note, of each definition that depends on the column. */
  dependents(table: string, column: string, options: UseOptions = {}): string[] {
    const sources = this.sourcesOf(table);
    const created = this.schema.filter(
      (each): each is CreateTable => each.kind === 'createTable' && foldName(each.name) === foldName(table),
    );
    const use = new Use(column, sources, created, options);
    const found = this.definitions.flatMap((definition) => {
      if (![...this.tablesIn(definition)].some((name) => sources.has(name))) return [];
      return use.partsOf(definition);
    });
    return [...new Set(found)];
  }

  /** Returns the names of the table and of all views that read it, directly or indirectly. */
  private sourcesOf(table: string): Set<string> {
    const sources = new Set([foldName(table)]);
    for (const source of sources)
      for (const view of this.views) if (this.tablesIn(view).has(source)) sources.add(foldName(view.name));
    return sources;
  }

  private tablesIn(definition: DefiningStatement): Set<string> {
    const known = this.names.get(definition);
    if (known !== undefined) return known;
    const names = new Set<string>();
    someNode(definition, (found) => {
      const node = found as SyntaxNode;
      if (node.kind === 'table' || node.kind === 'createTable') names.add(foldName(node.name));
      else if ('table' in node && typeof node.table === 'string') names.add(foldName(node.table));
      return false;
    });
    this.names.set(definition, names);
    return names;
  }
}

/** Searches definitions for the uses of one column. */
class Use {
  constructor(
    private readonly column: string,
    private readonly sources: ReadonlySet<string>,
    private readonly created: readonly CreateTable[],
    private readonly options: UseOptions,
  ) {}

  partsOf(definition: DefiningStatement): string[] {
    const named = (isUsed: boolean, what: string): string[] => (isUsed ? [what] : []);
    switch (definition.kind) {
      case 'createTable':
        if (definition.query !== undefined) return named(this.isIn(definition.query), `table ${definition.name}`);
        return this.partsOfTable(definition);
      case 'createIndex': {
        const { parts, condition, unique, name } = definition;
        const isKey = unique && this.options.everyUse === true && parts.some(({ path }) => this.isName(path[0]));
        return named(isKey || this.isIn([parts, this.condition(condition)]), `index ${name}`);
      }
      case 'createView':
        return named(this.isIn(this.withoutPassedOn(definition)), `view ${definition.name}`);
      case 'createTrigger': {
        const { condition, body, name } = definition;
        return named(
          this.isIn([this.condition(condition), body]) || body.some((each) => this.isWritten(each)),
          `trigger ${name}`,
        );
      }
      case 'insert':
      case 'update':
      case 'delete':
        return named(
          this.isIn(definition) || this.isWritten(definition),
          `the script's ${definition.kind.toUpperCase()}`,
        );
      default:
        return [];
    }
  }

  private partsOfTable({ name, definition: { fields, constraints } }: CreateTable): string[] {
    const { fits } = this.options;
    const checks = constraints.filter((each) => each.kind === 'check' && this.isIn(each.condition));
    const isComputed = (name: string, value: Expression | undefined): boolean =>
      value !== undefined && this.isName(name) && fits?.(value) === false;
    return [
      ...checks.map((check) => `${describeConstraint(check)} of ${name}`),
      ...fields
        .filter((field) => this.isIn(field.generated) || isComputed(field.name, field.generated))
        .map((field) => `the generated column ${name}.${field.name}`),
      ...fields
        .filter((field) => isComputed(field.name, field.default))
        .map((field) => `the DEFAULT of ${name}.${field.name}`),
    ];
  }

  /**
   * Removes result columns that return the column under its own name. Those are safe to ignore, because anything that
   * reads the view is searched for the same name.
   */
  private withoutPassedOn({ query, columns }: CreateView): QueryNode {
    const { body } = query;
    if (this.options.everyUse || columns !== undefined || body.kind !== 'select' || body.distinct) return query;
    const keys = [...(body.groupBy ?? []), ...(query.orderBy ?? []).map(({ expression }) => expression)];
    // A number in GROUP BY or ORDER BY refers to a result column, so that column is used.
    if (keys.some(({ kind }) => kind === 'literal')) return query;
    const items = body.items.filter(
      ({ expression, alias }) =>
        expression.kind !== 'star' && !(this.isColumn(expression) && this.isName(alias ?? this.column)),
    );
    return { ...query, body: { ...body, items } };
  }

  private isIn(tree: unknown): boolean {
    const rest = this.options.everyUse ? tree : rewriteUpwards(tree, (node) => this.withoutNeutral(node));
    return someNode(rest, (found) => {
      const node = found as SyntaxNode;
      if (node.kind === 'select') return this.hasStar(node);
      if (node.kind === 'join')
        return node.using === 'NATURAL' || node.using?.some((name) => this.isName(name)) === true;
      return node.kind === 'path' && this.isColumn(node);
    });
  }

  /** Removes the uses of the column whose result does not depend on its type. */
  private withoutNeutral(node: SyntaxNode): SyntaxNode {
    if (node.kind === 'select') return { ...node, where: this.condition(node.where) };
    if (node.kind === 'update' || node.kind === 'delete') return { ...node, where: this.condition(node.where) };
    if (node.kind !== 'operation') return node;
    const [left, right] = node.operands;
    const isNullTest =
      node.operator === 'IS' && this.isColumn(left) && right.kind === 'literal' && right.value === null;
    if (isNullTest || this.options.isNeutral?.(node, (each) => this.isColumn(each))) return literal(0);
    if (!['AND', 'OR', 'NOT'].includes(node.operator)) return node;
    return { ...node, operands: node.operands.map((operand) => this.condition(operand) as Expression) };
  }

  private condition(expression: Expression | undefined): Expression | undefined {
    return this.options.isTruth && expression !== undefined && this.isColumn(expression) ? literal(0) : expression;
  }

  private hasStar({ items, from }: Select): boolean {
    return (
      items.some(({ expression }) => expression.kind === 'star') &&
      someNode(from, (node) => node.kind === 'table' && this.sources.has(foldName(node.name)))
    );
  }

  /** Whether a statement writes a value to the column that may not fit. */
  private isWritten(statement: DataStatement): boolean {
    const { fits } = this.options;
    if (fits === undefined || statement.kind === 'query' || statement.kind === 'delete') return false;
    if (!this.sources.has(foldName(statement.table))) return false;
    const assignments =
      statement.kind === 'update' ? [statement.set] : (statement.onConflict ?? []).map(({ set }) => set);
    const isSet = assignments
      .flatMap((set) => set ?? [])
      .some(({ paths, value }) => paths.some(([name]) => this.isName(name)) && !fits(value));
    if (isSet || statement.kind === 'update') return isSet;
    const { columns, source } = statement;
    const fields = this.created.length === 1 ? this.created[0].definition.fields.filter((each) => !each.generated) : [];
    const at = (columns?.map(([name]) => name) ?? fields.map(({ name }) => name)).findIndex((name) =>
      this.isName(name),
    );
    if (at < 0) return columns === undefined;
    return (
      source.kind !== 'rows' ||
      source.rows.some((row) => row.kind === 'tuple' && !(row.values[at] && fits(row.values[at])))
    );
  }

  private isColumn(expression: Expression): boolean {
    return expression.kind === 'path' && expression.path.some((step) => this.isName(step));
  }

  private isName(name: string | number | undefined): boolean {
    return typeof name === 'string' && foldName(name) === foldName(this.column);
  }
}
