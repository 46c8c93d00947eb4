import type { Path } from '../../document/path.js';
import type { Names } from '../../expression/bind.js';
import { bind } from '../../expression/bind.js';
import { asNumber } from '../../expression/coerce.js';
import { evaluateAll } from '../../expression/context.js';
import type { AggregateDefinition } from '../../expression/functions/aggregates.js';
import type { UserFunctions } from '../../expression/functions/functions.js';
import { checkArity } from '../../expression/functions/functions.js';
import type { Operation, SortKey, Term } from '../../expression/term.js';
import { application, constant, isVolatile, sameTerms, slotsOf, someTerm, typeOf } from '../../expression/term.js';
import type { Call, Expression, Ordering } from '../../parser/ast.js';
import { printExpression } from '../../parser/print-query.js';
import { GenmaiError, raise } from '../../runtime/errors.js';
import { notFound } from '../../runtime/suggest.js';
import type { AggregateCall } from '../../stream/aggregate.js';
import type { Column } from '../columns.js';
import { documentMaker } from '../columns.js';
import type { Aliases } from './aliases.js';
import type { Binder } from './binder.js';
import type { FromItem, Output, Scope } from './scope.js';
import { bindSubquery } from './subquery.js';

type Node<Kind> = Extract<Expression, { kind: Kind }>;

export function columnOf(output: Output): Column {
  return output.name === undefined ? { except: output.except } : { name: output.name, type: () => typeOf(output.term) };
}

/** One object of some outputs. */
export function documentOf(outputs: readonly Output[], source: Expression): Term {
  const make = documentMaker(outputs.map(columnOf));
  const operation: Operation = {
    type: 'object',
    compile: (inputs) => (row, context) => make(evaluateAll(inputs, row, context)),
  };
  return application(
    printExpression(source),
    operation,
    outputs.map((output) => output.term),
    source,
  );
}

export function sortKeyOf({ descending, nulls }: Ordering, term: Term): SortKey {
  return { term, descending, nullIsGreatest: nulls === (descending ? 'FIRST' : 'LAST') };
}

export interface ClauseOptions {
  /** Where aggregates are allowed, the list that they join. */
  readonly aggregates?: AggregateCall[];
  readonly aliases?: Aliases;
}

/** Binds the expressions of one clause of a statement. */
export class ClauseBinder implements Names {
  readonly functions: UserFunctions;
  readonly refuse = raise;
  scratchSlot?: () => number;

  constructor(
    private readonly binder: Binder,
    private readonly scope: Scope,
    private readonly title: string,
    private readonly options: ClauseOptions = {},
  ) {
    this.functions = binder.environment.functions;
  }

  bind(expression: Expression): Term;
  bind(expression: Expression | undefined): Term | undefined;
  bind(expression: Expression | undefined): Term | undefined {
    return expression && bind(expression, this);
  }

  path(path: Path): Term {
    return this.options.aliases?.resolve(path) ?? this.scope.resolve(path);
  }

  /** Binds a whole result column, or a whole argument of an aggregate. A bare name there is a field of this SELECT. */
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
    const whole = ({ stored, outputs }: Pick<FromItem, 'stored' | 'outputs'>): Term =>
      stored?.document ?? documentOf(outputs, { kind: 'star', table });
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

  parameter(source: Node<'parameter'>): Term {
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

  aggregate(source: Call, definition: AggregateDefinition): Term {
    const { aggregates } = this.options;
    if (aggregates === undefined) {
      throw new GenmaiError(
        'MISUSE',
        `${printExpression(source)} is an aggregate, which cannot stand in ${this.title}${this.title === 'WHERE' ? '; use HAVING' : ''}`,
      );
    }
    checkArity(definition, source.operands.length);
    const inner = new ClauseBinder(this.binder, this.scope, 'another aggregate');
    const [first] = source.operands;
    const countsRows =
      source.name === 'count' && first.kind === 'star' && first.table === undefined && !source.distinct;
    const operands = countsRows
      ? [constant(true)]
      : source.operands.map((operand, i) => (i === 0 ? inner.bindWhole(operand) : inner.bind(operand)));
    if (definition.numeric) operands[0] = asNumber(operands[0], source, raise);
    if (
      operands.every((term) => slotsOf(term).size === 0) &&
      operands.some((term) => someTerm(term, (part) => part.kind === 'field'))
    ) {
      throw new GenmaiError(
        'MISUSE',
        `${printExpression(source)} aggregates only fields of an outer query; compute it there`,
      );
    }
    const [distinct, filter] = [source.distinct ?? false, inner.bind(source.filter)];
    const orderBy = (source.orderBy ?? []).map((ordering) => sortKeyOf(ordering, inner.bind(ordering.expression)));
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
    return { kind: 'field', slot: call.slot, path: [], type: typeof type === 'string' ? type : type(operands), source };
  }

  subquery(source: Node<'subquery'>, width?: number): Term {
    return bindSubquery(this.binder, this.scope, source, this.bind(source.operand), width);
  }
}
