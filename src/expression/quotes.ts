/**
 * Decides whether each `"x"` in a statement is a name or a string, when the database's `quotes` option allows both.
 *
 * In standard SQL it is a name, and in Genji and JSON it is a string. The decision takes two steps. First `RoleFinder`
 * assigns each quoted string a `Role` from its position in the syntax tree. Then, during binding, `QuoteResolver`
 * combines the role with what the scope knows about a field of that name:
 *
 *     SELECT "name" FROM t WHERE city = "Oslo"
 *
 * Selecting a constant would be pointless, so "name" is a name. "Oslo" is compared with an unquoted field, so it is a
 * string. docs/sql.md has the rules.
 */

import {
  type Assignment,
  type Call,
  type Case,
  type Expression,
  type From,
  type KeyPart,
  type Literal,
  mapNodes,
  type OperatorName,
  type Ordering,
  type ResultItem,
  someNode,
} from '../parser/ast.js';
import { warn } from '../runtime/warn.js';
import { isAggregateCall } from './functions/functions.js';

/**
 * - `pointless`: a constant would be pointless here, so it is a name if such a field can exist.
 * - `declared`: it is a name if the scope declares that field.
 * - `neutral`: like `declared`, but only if the statement also quotes some other field's name.
 * - `text`: it is never a name.
 */
type Role = 'pointless' | 'declared' | 'neutral' | 'text';

/**
 * What a scope knows about a name: it is declared, it may be an undeclared field of an open table, or it cannot be a
 * field.
 */
export type Knowledge = 'declared' | 'possible' | 'impossible';

const COMPARISONS = new Set<OperatorName>(['=', '!=', '<', '<=', '>', '>=', 'IS', 'IN', 'LIKE', 'BETWEEN', '=~']);
const NOT_ON_TEXT = new Set<OperatorName>([
  '+',
  '-',
  '*',
  '/',
  '%',
  '&',
  '|',
  '^',
  '<<',
  '>>',
  '~',
  'NEGATE',
  'AND',
  'OR',
  'NOT',
]);

/**
 * The quoted strings in an expression that consists only of constants and parameters. `undefined` for any other
 * expression.
 */
type Constants = Literal[] | undefined;

function hasUnquotedField(tree: unknown): boolean {
  return someNode(tree, (node) => node.kind === 'path' && !node.quoted);
}

class RoleFinder {
  readonly roles = new Map<Literal, Role>();

  /** Visits any part of a statement. `role` is the default for quoted strings whose position implies no other role. */
  tree(tree: unknown, role: Role): void {
    if (typeof tree !== 'object' || tree === null) return;
    for (const [clause, child] of Object.entries(tree)) {
      if (clause === 'items' || clause === 'returning')
        for (const { expression, alias } of (child ?? []) as ResultItem[])
          this.place(expression, alias === undefined ? 'pointless' : 'neutral');
      else if (clause === 'orderBy')
        for (const { expression } of (child ?? []) as Ordering[]) this.place(expression, 'pointless');
      else if (['groupBy', 'partitionBy', 'distinctOn'].includes(clause))
        for (const expression of (child ?? []) as Expression[]) this.place(expression, 'pointless');
      else if (['where', 'having', 'on', 'condition'].includes(clause)) this.place(child, 'pointless');
      else if (clause === 'set')
        for (const { value, quoted } of (child ?? []) as Assignment[])
          this.claim(this.expression(value, role), quoted ? role : 'text');
      else if (clause === 'target')
        for (const { expression } of (child ?? []) as KeyPart[]) this.place(expression, 'pointless');
      else if (isExpression(child)) this.expression(child, role);
      else this.tree(child, clause === 'rows' ? 'text' : role);
    }
  }

  private place(expression: Expression | undefined, role: Role): void {
    if (expression !== undefined) this.claim(this.expression(expression, 'neutral'), role);
  }

  /**
   * Assigns a role to quoted strings. If that may turn one into a name, the expression is not constant and this returns
   * `undefined`.
   */
  private claim(constants: Constants, role: Role): Constants {
    for (const literal of constants ?? []) this.roles.set(literal, role);
    return constants === undefined || (constants.length > 0 && role !== 'text') ? undefined : [];
  }

  private expression(expression: Expression, role: Role): Constants {
    switch (expression.kind) {
      case 'literal':
        if (expression.quoted === undefined) return [];
        this.roles.set(expression, role);
        return [expression];
      case 'parameter':
        return [];
      case 'cast':
        return this.expression(expression.operand, role);
      case 'object':
        return this.claim(this.all(expression.operands, 'text'), 'text');
      case 'operation':
        return this.operation(expression, role);
      case 'call':
        return this.call(expression, role);
      case 'case':
        return this.choice(expression, role);
      case 'subquery':
        if (expression.operand === undefined) this.tree(expression.query, 'neutral');
        else this.compare([expression.operand, { ...expression, operand: undefined }], role);
        return undefined;
      case 'match':
        this.all([expression.query], 'text');
        return undefined;
      case 'path':
      case 'star':
      case 'default':
      case 'raise':
      case 'nextValue':
        return undefined;
    }
  }

  private all(operands: readonly Expression[], role: Role): Constants {
    return joined(operands.map((operand) => this.expression(operand, role)));
  }

  private operation(
    { operator, operands, parenthesized }: Extract<Expression, { kind: 'operation' }>,
    role: Role,
  ): Constants {
    if (operator === 'ARRAY' && !parenthesized) return this.claim(this.all(operands, 'text'), 'text');
    const [first, second] = operands;
    if (operator === 'IN' && second.kind === 'operation' && second.parenthesized)
      return this.compare([first, ...second.operands], role);
    if (operator === 'LIKE') this.all(operands.slice(2), 'text');
    if (['->', '->>', '#>', '#>>', '@>'].includes(operator)) {
      this.all([second], 'text');
      return this.claim(this.expression(first, role), 'pointless');
    }
    if (COMPARISONS.has(operator)) return this.compare(operator === 'LIKE' ? [first, second] : operands, role);
    if (!NOT_ON_TEXT.has(operator)) return this.all(operands, role);
    return joined(operands.map((operand) => this.claim(this.expression(operand, role), 'pointless')));
  }

  private compare(operands: readonly Expression[], role: Role): Constants {
    const sides = operands.map((operand) => this.expression(operand, role));
    const varying = operands.filter((_, i) => sides[i] === undefined);
    const constants = sides.flatMap((side) => side ?? []);
    if (varying.length === 0) return this.claim(constants, 'pointless');
    // A subquery is usually the same for every row, so a quoted string that is compared with one is probably a name.
    if (varying.every((operand) => operand.kind === 'subquery'))
      this.claim(constants, hasUnquotedField(varying) ? 'declared' : 'pointless');
    else if (hasUnquotedField(varying)) this.claim(constants, 'text');
    return undefined;
  }

  private call({ name, operands, orderBy, filter, over }: Call, role: Role): Constants {
    this.tree(over, role);
    if (over === undefined && !isAggregateCall(name, operands.length)) return this.all(operands, role);
    this.place(operands[0], 'pointless');
    this.all(operands.slice(1), role);
    this.tree({ orderBy, where: filter }, role);
    return undefined;
  }

  private choice({ subject, branches, otherwise }: Case, role: Role): undefined {
    const tests = branches.filter((_, i) => i % 2 === 0);
    if (subject !== undefined) this.compare([subject, ...tests], role);
    else for (const test of tests) this.claim(this.expression(test, role), 'pointless');
    this.all([...branches.filter((_, i) => i % 2 === 1), ...(otherwise ? [otherwise] : [])], role);
  }
}

const EXPRESSION_KINDS = new Set(['literal', 'operation', 'object', 'cast', 'subquery', 'case', 'call']);

function isExpression(node: unknown): node is Expression {
  return EXPRESSION_KINDS.has((node as Expression | undefined)?.kind ?? '');
}

function joined(parts: readonly Constants[]): Constants {
  return parts.includes(undefined) ? undefined : parts.flatMap((part) => part ?? []);
}

/** Makes and records the decisions while a statement is bound. */
export class QuoteResolver {
  /** Quoted strings that were read as strings although the scope declares a field of that name. */
  readonly doubtful = new Set<string>();
  private readonly names = new Set<Expression | From>();
  private roles: Map<Literal, Role> | undefined;
  /**
   * `proven`: some quoted string was read as a name on direct evidence. `assumed`: some quoted string was read as a
   * name only on the assumption that the statement quotes other names too.
   */
  private proven = false;
  private assumed = false;

  private constructor(
    private readonly statement: object,
    private readonly assumesNames: boolean,
  ) {}

  /**
   * Binds a statement. Whether the statement quotes any field's name is known only after binding. So the first attempt
   * assumes that it does. If that assumption affected a decision and proves false, the statement is bound again.
   */
  static run<Result>(statement: object, bind: (quotes: QuoteResolver) => Result): Result {
    const first = new QuoteResolver(statement, true);
    try {
      const result = bind(first);
      if (first.proven || !first.assumed) return result;
    } catch (error) {
      if (first.proven || !first.assumed) throw error;
    }
    return bind(new QuoteResolver(statement, false));
  }

  /** Returns a path if the expression is a quoted name, and otherwise the expression itself. */
  resolve(expression: Expression, knowledgeOf: (name: string, anyCase: boolean) => Knowledge): Expression {
    if (expression.kind !== 'literal' || expression.quoted === undefined) return expression;
    const name = String(expression.value);
    const role = this.roleOf(expression);
    const known = knowledgeOf(name, role === 'pointless');
    if (known === 'impossible' || (known === 'possible' && role !== 'pointless')) return expression;
    if (role === 'text' || (role === 'neutral' && expression.quoted === 'alone' && !this.assumesNames)) {
      this.doubtful.add(name);
      return expression;
    }
    if (role !== 'neutral' || expression.quoted === 'amongNames') this.proven = true;
    else this.assumed = true;
    this.names.add(expression);
    return { kind: 'path', path: [name] };
  }

  /**
   * Replaces each quoted string in a tree with a path or a plain literal, so that a stored definition is unambiguous.
   */
  applyDecisions<Tree>(tree: Tree): Tree {
    return mapNodes(tree, (node) => {
      if (node.kind !== 'literal' || node.quoted === undefined) return undefined;
      return this.names.has(node)
        ? { kind: 'path', path: [String(node.value)] }
        : { kind: 'literal', value: node.value };
    });
  }

  /** Warns about the doubtful strings, at most once for each statement. */
  warn(): void {
    if (this.doubtful.size === 0 || warned.has(this.statement)) return;
    warned.add(this.statement);
    const texts = [...this.doubtful].map((text) => JSON.stringify(text)).join(', ');
    warn(
      'GENMAI_QUOTES',
      `${texts} was read as a string, though a field has that name. Write a string in single quotes and a name in backticks, or open the database with the option quotes: 'names' or 'text' (--quotes on the command line)`,
    );
  }

  private roleOf(literal: Literal): Role {
    if (this.roles === undefined) {
      const finder = new RoleFinder();
      finder.tree(this.statement, 'neutral');
      this.roles = finder.roles;
    }
    return this.roles.get(literal) ?? 'text';
  }
}

const warned = new WeakSet<object>();
