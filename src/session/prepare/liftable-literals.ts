/**
 * Finds the literals that can be lifted, that is, replaced by hidden parameters without changing what the statement
 * does. See `text-cache.ts`.
 *
 * A literal and a parameter behave differently in many places. A result column is named after its SQL text. A number in
 * ORDER BY is a column position. Expressions in GROUP BY and in indexes are matched by their constants. Some functions
 * inspect constant arguments. So literals are lifted only from places that are known to be safe:
 *
 * - In WHERE and ON: a whole operand of a comparison, BETWEEN or LIKE, or an element of an IN list.
 * - In VALUES and SET: a whole value, or part of an array or object that contains only literals.
 * - In SET: the number in `field + 1`, `field - 1` or `field * 2`.
 */
import type { OperationNode } from '../../parser/ast.js';
import {
  type Assignment,
  type DataStatement,
  type Expression,
  type From,
  type Insert,
  isOperation,
  type Literal,
  type QueryBody,
  someNode,
  type With,
} from '../../parser/ast.js';
import { foldName } from '../../parser/keywords.js';

/**
 * Whether the statement has a `"x"` that could still be a name or a string. The binder decides from the literals around
 * it, so those must stay in place.
 */
export function hasUndecidedQuotes(statement: DataStatement): boolean {
  return someNode(statement, (node) => node.kind === 'literal' && node.quoted !== undefined);
}

export function liftableLiterals(statement: DataStatement): ReadonlySet<Literal> {
  const finder = new Finder();
  if (!hasUndecidedQuotes(statement)) finder.statement(statement);
  return finder.found;
}

/** The parts of an array or an object, or `undefined` for any other expression. */
function partsOf(expression: Expression): readonly Expression[] | undefined {
  return expression.kind === 'object' || isOperation(expression, 'ARRAY') ? expression.operands : undefined;
}

function isData(expression: Expression): boolean {
  return expression.kind === 'literal' || partsOf(expression)?.every(isData) === true;
}

class Finder {
  readonly found = new Set<Literal>();
  /** The result column aliases seen so far. In a condition, an alias may refer to a constant rather than a field. */
  private readonly aliases = new Set<string>();

  /** In SQLite's dialect a TEXT column stores `1.0` and `1` differently, and a parameter would lose that difference. */
  private keepsWholeReals = false;

  statement(statement: DataStatement): void {
    this.keepsWholeReals = 'sqlite' in statement && statement.sqlite === true;
    if (statement.kind === 'query') this.query(statement);
    else if (statement.kind === 'insert') this.insert(statement);
    else {
      this.commonTables(statement.with);
      if (statement.kind === 'update') this.assignments(statement.set);
      this.from(statement.from);
      this.condition(statement.where);
    }
  }

  private insert(statement: Insert): void {
    this.commonTables(statement.with);
    const { source, onConflict = [] } = statement;
    if (source.kind === 'query') this.query(source);
    else for (const value of source.rows.flatMap((row) => (row.kind === 'tuple' ? row.values : row))) this.data(value);
    for (const clause of onConflict) this.assignments(clause.set);
  }

  private commonTables(common: With | undefined): void {
    for (const { query } of common?.tables ?? []) this.query(query);
  }

  private query(body: QueryBody): void {
    switch (body.kind) {
      case 'query':
        this.commonTables(body.with);
        this.query(body.body);
        return;
      case 'compound':
        for (const operand of body.operands) this.query(operand);
        return;
      case 'select':
        for (const { alias } of body.items) if (alias !== undefined) this.aliases.add(foldName(alias));
        this.from(body.from);
        this.condition(body.where);
        return;
      case 'values':
        return;
    }
  }

  private from(from: From | undefined): void {
    if (from?.kind === 'derived') this.query(from.query);
    if (from?.kind !== 'join') return;
    this.from(from.left);
    this.from(from.right);
    this.condition(from.on);
  }

  private condition(condition: Expression | undefined): void {
    if (condition?.kind === 'subquery') this.query(condition.query);
    if (condition?.kind !== 'operation') return;
    const { operator, operands } = condition;
    for (const operand of this.comparedValues(condition))
      if (operand.kind === 'literal' && !(operand.double && condition.sqlite)) this.found.add(operand);
    for (const operand of operands) if (operand.kind === 'subquery') this.query(operand.query);
    if (operator !== 'AND' && operator !== 'OR' && operator !== 'NOT') return;
    // The planner looks for conditions that all branches of an OR share, and needs their literals to compare them.
    for (const operand of operands) if (operator !== 'OR' || !isOperation(operand, 'AND')) this.condition(operand);
  }

  private comparedValues({ operator, operands }: OperationNode): readonly Expression[] {
    const [subject, other] = operands;
    switch (operator) {
      case '=':
      case '!=':
        return operands;
      case '<':
      case '<=':
      case '>':
      case '>=':
        // Two constants are ordered by a different rule, so lift only if the other side is known to be a field.
        return operands.some((operand) => this.isField(operand)) ? operands : [];
      case 'BETWEEN':
        return this.isField(subject) ? operands : [];
      case 'LIKE':
        return operands.length === 2 ? [other] : [];
      case 'IN':
        return isOperation(other, 'ARRAY') ? other.operands : [];
      default:
        return [];
    }
  }

  private isField(expression: Expression): boolean {
    if (isOperation(expression, '->>')) return this.isField(expression.operands[0]);
    return expression.kind === 'path' && !this.aliases.has(foldName(String(expression.path[0])));
  }

  private assignments(assignments: readonly Assignment[] = []): void {
    for (const { value } of assignments) {
      this.data(value);
      if (value.kind !== 'operation' || !['+', '-', '*'].includes(value.operator)) continue;
      const [field, amount] = value.operands;
      // As a parameter, `1.0` would be an INTEGER.
      if (field.kind === 'path' && amount.kind === 'literal' && typeof amount.value === 'number' && !amount.double)
        this.found.add(amount);
    }
  }

  private data(value: Expression): void {
    if (value.kind === 'literal' && value.double && this.keepsWholeReals) return;
    if (value.kind === 'literal') this.found.add(value);
    else if (isData(value)) for (const part of partsOf(value) ?? []) this.data(part);
  }
}
