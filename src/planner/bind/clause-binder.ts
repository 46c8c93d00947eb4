/**
 * Binds the expressions of one clause. src/expression does the general work, and calls back here for whatever depends
 * on the query: names, parameters, aggregates, window functions, subqueries and MATCH.
 */

import type { Path } from '../../document/path.js';
import { bind, bindValueOrRow, type NameResolver } from '../../expression/bind.js';
import { asNumber } from '../../expression/coerce.js';
import { collationOf, sortKeyOf } from '../../expression/collation.js';
import { aggregateScale, decimalAggregate, decimalAggregated } from '../../expression/decimal/aggregates.js';
import { withDecimalChoices } from '../../expression/decimal/exact.js';
import { asBracketedName, countingBooleans } from '../../expression/edition.js';
import type { AggregateDefinition } from '../../expression/functions/aggregates.js';
import { checkArity, type UserFunctions } from '../../expression/functions/functions.js';
import type { WindowFunction } from '../../expression/functions/window-functions.js';
import { isFromJson } from '../../expression/json/booleans.js';
import { structureOf } from '../../expression/json/operands.js';
import { commonType, conjunctsOf, constant, isVolatile, sameTerms, slotsOf, type Term } from '../../expression/term.js';
import { isFromDistance } from '../../expression/vector-terms.js';
import type { Call, Expression, ExpressionOfKind } from '../../parser/ast.js';
import { printExpression } from '../../parser/print/print-query.js';
import { GenmaiError, raise } from '../../runtime/errors.js';
import { notFound } from '../../runtime/suggest.js';
import type { AggregateCall } from '../../stream/group/aggregate.js';
import type { Aliases } from './aliases.js';
import type { Binder } from './binder.js';
import { bindGroupingCall, misplacedGrouping } from './grouping/grouping-sets.js';
import { openOutputs } from './outputs.js';
import { type FromItem, type Scope, wholeRow } from './scope.js';
import { bindMarks, bindMatch } from './search.js';
import { bindSubquery } from './subquery.js';
import { bindWindow, windowError } from './window.js';

/**
 * In the argument of these functions, an open table's alias means its whole row, unless some row has a field with that
 * name.
 */
const TAKES_ROWS = /^(jsonb?_agg|to_jsonb?|row_to_json)$/;

export interface ClauseOptions {
  /** Whether window functions are allowed. */
  readonly windows?: boolean;
  /** The list that collects the clause's aggregate calls. Aggregates are an error if it is absent. */
  readonly aggregates?: AggregateCall[];
  readonly aliases?: Aliases;
  /** In DO UPDATE, the table that is being written. */
  readonly upserted?: string | undefined;
  readonly edition?: 1 | 2;
}

/** `lag` and `lead` return either their first or their third operand, so a decimal in one makes the other exact too. */
function withDecimalFallback(operands: readonly Term[]): readonly Term[] {
  if (operands.length !== 3) return operands;
  const [value, fallback] = withDecimalChoices([operands[0], operands[2]]);
  return [value, operands[1], fallback];
}

/** `title` names the clause in error messages. */
export class ClauseBinder implements NameResolver {
  readonly functions: UserFunctions;
  readonly refuse = raise;
  readonly edition: 1 | 2;
  readonly isInSet: boolean;
  scratchSlot?: () => number;

  constructor(
    private readonly binder: Binder,
    private readonly scope: Scope,
    private readonly title: string,
    private readonly options: ClauseOptions = {},
  ) {
    this.functions = binder.environment.functions;
    this.edition = options.edition ?? 2;
    this.isInSet = title === 'SET';
  }

  bind(expression: Expression): Term;
  bind(expression: Expression | undefined): Term | undefined;
  bind(expression: Expression | undefined): Term | undefined {
    return expression && bind(expression, this);
  }

  /** Binds a condition, and splits it at its top-level ANDs. */
  bindConditions(expression: Expression | undefined): Term[] {
    return conjunctsOf(expression && asBracketedName(this.bind(expression)));
  }

  path(path: Path): Term {
    return this.options.aliases?.resolve(path) ?? this.scope.resolve(path);
  }

  /**
   * Binds a whole result column or aggregate argument. A bare name there prefers a field of this SELECT to an outer
   * one.
   */
  bindWhole(written: Expression): Term {
    const expression = this.unquote(written);
    return expression.kind === 'path' ? this.scope.resolve(expression.path, true) : this.bind(expression);
  }

  unquote(expression: Expression): Expression {
    if (expression.kind !== 'literal' || expression.quoted === undefined) return expression;
    return this.binder.quotes.resolve(expression, (name, anyCase) =>
      this.options.aliases?.has(name) ? 'declared' : this.scope.knowledgeOf(name, anyCase),
    );
  }

  noteVolatile(): void {
    this.binder.volatileCalls++;
  }

  star(table: string | undefined): Term {
    const { scope } = this;
    const whole = (source: Pick<FromItem, 'stored' | 'outputs'>): Term => wholeRow(source, table);
    if (table === undefined) {
      if (scope.outputs.length === 0) throw new GenmaiError('MISUSE', '* needs a table; add FROM');
      return whole(
        scope.sources.length === 1 && scope.sources[0].outputs.length === scope.outputs.length
          ? scope.sources[0]
          : scope,
      );
    }
    const found = scope.qualifier([table, '*']);
    if (found === undefined)
      throw notFound(
        'table',
        table,
        scope.sources.flatMap((source) => source.alias ?? []),
        ' in FROM',
      );
    return scope.seenFrom(found.scope, whole(found.source));
  }

  key(table: string | undefined): Term | undefined {
    for (const scope of this.scope.chain()) {
      const sources =
        table === undefined ? scope.sources.filter((source) => source.stored) : [scope.sourceNamed(table)];
      if (sources.length > 1) throw new GenmaiError('MISUSE', 'pk() is ambiguous among several tables; write t.pk()');
      if (sources[0]?.stored) return this.scope.seenFrom(scope, sources[0].stored.key);
    }
    return undefined;
  }

  parameter(source: ExpressionOfKind<'parameter'>): Term {
    const { environment } = this.binder;
    return {
      kind: 'parameter',
      index: source.index,
      source,
      peek: (question) => environment.peek(source.index, question),
    };
  }

  sequence(name: string): void {
    this.binder.environment.catalog.get('sequence', name);
  }

  special(call: Call): Term | undefined {
    if (call.name === 'grouping') {
      if (this.options.aggregates === undefined) throw misplacedGrouping(call);
      return bindGroupingCall(
        call,
        call.operands.map((operand) => this.bind(operand)),
      );
    }
    const row = this.rowArgument(call);
    return row
      ? this.bind({ ...call, operands: [row] })
      : bindMarks(call, this.scope, this.binder.environment.catalog, (each) => this.bind(each));
  }

  window(source: Call, definition: AggregateDefinition | WindowFunction): Term {
    if (!this.options.windows) throw windowError(source, this.title);
    const inner = new ClauseBinder(this.binder, this.scope, 'another window function', {
      ...this.options,
      windows: false,
    });
    const constants = new ClauseBinder(this.binder, this.binder.newScope(this.scope.parent), 'a frame');
    const operands =
      'fold' in definition
        ? inner.aggregated(source, definition)
        : withDecimalFallback(source.operands.map((operand) => inner.bind(operand)));
    return bindWindow(
      source,
      'fold' in definition ? decimalAggregate(definition, operands) : definition,
      operands,
      this.scope,
      (each) => inner.bind(each),
      (each) => constants.bind(each),
    );
  }

  match(source: ExpressionOfKind<'match'>): Term {
    // A score describes the row as the statement found it, but these clauses see a different version of the row.
    const clause = this.scope.sources[1]?.alias === 'excluded' ? 'ON CONFLICT' : this.title;
    if (clause === 'RETURNING' || clause === 'ON CONFLICT')
      throw new GenmaiError('MISUSE', `MATCH is not allowed in ${clause}`);
    return bindMatch(source, this.scope, this.bind(source.query));
  }

  aggregate(source: Call, named: AggregateDefinition): Term {
    const {
      binder,
      scope,
      options: { aggregates },
    } = this;
    const firstRead = binder.reads.length;
    const inner = new ClauseBinder(binder, scope, 'another aggregate');
    const operands = inner.aggregated(source, named);
    const definition = decimalAggregate(named, operands);
    const [distinct, filter] = [source.distinct ?? false, inner.bind(source.filter)];
    const orderBy = (source.orderBy ?? []).map((ordering) => sortKeyOf(ordering, inner.bind(ordering.expression)));
    // An aggregate that reads only outer fields belongs to the nearest SELECT whose fields it reads.
    const blocks = new Set(binder.reads.slice(firstRead).map((read) => read.term && read.block));
    const isOwn = [...operands, ...(filter ? [filter] : [])].some((term) => slotsOf(term).size > 0);
    const owner = isOwn ? undefined : [...scope.chain()].find((each) => blocks.has(each.block.id));
    if (owner?.adoptAggregate !== undefined) {
      binder.reads.length = firstRead;
      return scope.seenFrom(owner, owner.adoptAggregate(source));
    }
    if (aggregates === undefined)
      throw new GenmaiError(
        'MISUSE',
        `${printExpression(source)} is an aggregate, which is not allowed in ${this.title}${this.title === 'WHERE' ? '; use HAVING' : ''}`,
      );
    const isPlain = (call: Pick<AggregateCall, 'filter' | 'orderBy'>): boolean =>
      call.filter === undefined && call.orderBy.length === 0;
    let call = aggregates.find(
      (each) =>
        each.definition === definition &&
        each.distinct === distinct &&
        isPlain(each) &&
        isPlain({ filter, orderBy }) &&
        sameTerms(each.operands, operands) &&
        !operands.some(isVolatile),
    );
    if (call === undefined) {
      call = { definition, operands, distinct, orderBy, filter, source, slot: this.scope.allocate(1) };
      aggregates.push(call);
    }
    const { type } = definition;
    return {
      kind: 'field',
      slot: call.slot,
      path: [],
      type: typeof type === 'string' ? type : type(operands),
      scale: aggregateScale(definition, operands),
      source,
      collation: type === commonType ? collationOf(operands[0]) : undefined,
      extracted: type === commonType && isFromJson(operands[0]),
      fromDistance: operands.some(isFromDistance),
    };
  }

  subquery(source: ExpressionOfKind<'subquery'>, width?: number): Term {
    const { scope } = this;
    const operand = source.sqlite && source.operand ? bindValueOrRow(source.operand, this) : this.bind(source.operand);
    const outer = scope.adoptAggregate;
    scope.adoptAggregate = (call) => this.bind(call);
    try {
      return bindSubquery(this.binder, scope, source, { operand, width, upserted: this.options.upserted });
    } finally {
      scope.adoptAggregate = outer;
    }
  }

  /** Binds the arguments of an aggregate. */
  private aggregated(source: Call, definition: AggregateDefinition): Term[] {
    checkArity(definition, source.operands.length);
    const [first] = source.operands;
    if (source.name === 'count' && first.kind === 'star' && first.table === undefined && !source.distinct)
      return [constant(true)];
    const row = this.rowArgument(source);
    const operands = source.operands.map((operand, i) =>
      i > 0 || row || (source.over && this.options.aliases) ? this.bind(row ?? operand) : this.bindWhole(operand),
    );
    if (definition.numeric) operands[0] = asNumber(countingBooleans(asBracketedName(operands[0])), source, raise);
    return definition.buildsJson ? operands.map(structureOf) : decimalAggregated(definition, operands);
  }

  private rowArgument({ name, operands: [operand, ...others] }: Call): Expression | undefined {
    if (!TAKES_ROWS.test(name) || others.length > 0 || operand?.kind !== 'path' || operand.path.length > 1)
      return undefined;
    const alias = String(operand.path[0]);
    const source = this.scope.sourceNamed(alias);
    if (source === undefined || this.scope.knowledgeOf(alias, false) !== 'possible') return undefined;
    const isField = openOutputs(this.scope.outputs, alias).some(
      ({ table }) => table !== undefined && this.binder.environment.hasField(table, alias),
    );
    return isField ? undefined : { kind: 'star', table: alias };
  }
}
