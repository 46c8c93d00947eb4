/** Restores views, and creates the views that represent partitions. */

import { type Expression, literal, operation, type QueryNode } from '../../../parser/ast.js';
import type { PostgresDefinitions } from './definitions.js';
import { parseData, parseExpression } from './grammar/script-grammar.js';
import { asExpression, type PartitionBound, type ViewStatement } from './grammar/tree.js';
import { joined } from './lower/operators.js';
import { lowerQuery } from './lower/queries.js';
import { resultItem } from './lower/sources.js';
import { isNotNull, isNull, refuse } from './lower/typed.js';
import type { PostgresRelation } from './schema.js';
import { typeOf } from './types.js';

interface PostgresView {
  readonly what: string;
  readonly columns?: readonly string[];
  query(): QueryNode;
}

export class Views {
  private readonly views = new Map<string, PostgresView>();
  /** Set when the schema has changed in a way that may affect views that are already lowered. */
  isStale = false;

  constructor(private readonly definitions: PostgresDefinitions) {}

  async create({ name, materialized, columns, query }: ViewStatement): Promise<void> {
    const parse = (): QueryNode => {
      const parsed = parseData(query);
      return parsed.kind === 'query' ? parsed : refuse('a view that writes');
    };
    this.isStale ||= this.views.has(name);
    const isMade = await this.define(name, { what: `view ${name}`, columns, query: parse });
    if (isMade && materialized)
      this.definitions.target.notes.add(`materialized view ${name} is an ordinary view, which is always up to date`);
  }

  /** Creates a partition as a view of the parent's rows that are within its bounds. */
  async createPartition(name: string, partition: PostgresRelation, parentName: string): Promise<void> {
    const query = (): QueryNode => {
      const items = partition.columns.map((column) => resultItem({ kind: 'path', path: [column.name] }, column.name));
      const where = this.partitionCondition(partition);
      return { kind: 'query', body: { kind: 'select', items, from: { kind: 'table', name: parentName }, where } };
    };
    this.isStale = true;
    await this.define(name, { what: `partition ${name}, as a view`, query });
  }

  forget(name: string): void {
    this.views.delete(name);
  }

  /** Lowers all views again if they are stale. A view that fails may break others, so it repeats until none fails. */
  async refresh(): Promise<void> {
    while (this.isStale) {
      this.isStale = false;
      for (const [name, view] of this.views) if (!(await this.define(name, view))) this.isStale = true;
    }
  }

  private async define(name: string, view: PostgresView): Promise<boolean> {
    const { schema, target } = this.definitions;
    const own = schema.nameFor(name);
    const isPartition = schema.relations.get(name)?.partition !== undefined;
    const lowered = this.definitions.tryLower(view.what, this.definitions.scope('query'), (scope) =>
      lowerQuery(view.query(), scope),
    );
    const columns = lowered?.outputs.map((output, i) => {
      const type = output.type.family === 'unknown' ? typeOf('text') : output.type;
      return { name: view.columns?.[i] ?? output.name, declared: type, type };
    });
    const names = view.columns && columns?.map((column) => column.name);
    if (
      lowered &&
      columns &&
      (await target.tryRun(view.what, {
        kind: 'createView',
        name: own,
        orReplace: true,
        columns: names,
        query: lowered.query,
      }))
    ) {
      this.views.set(name, view);
      if (!isPartition) schema.relations.set(name, { name: own, columns, checks: [], children: [] });
      return true;
    }
    // A dump may first create a placeholder view of NULLs. Drop it, since the real view has failed.
    if (this.views.delete(name)) await target.run({ kind: 'drop', type: 'view', name: own, ifExists: true });
    if (!isPartition) schema.relations.delete(name);
    return false;
  }

  private partitionCondition(relation: PostgresRelation): Expression {
    const { parent, bound } = relation.partition as NonNullable<PostgresRelation['partition']>;
    const keys = (parent.partitionKey ?? []).map(parseExpression);
    if (bound.kind !== 'default') return withinBound(keys, bound);
    const others = [...this.definitions.schema.relations.values()].flatMap(({ partition }) =>
      partition?.parent === parent && partition.bound.kind !== 'default' ? [withinBound(keys, partition.bound)] : [],
    );
    return operation('NOT', operation('IS', joined('OR', others), literal(true)));
  }
}

function compared(symbol: string, key: Expression, value: string): Expression {
  return asExpression({ kind: 'operator', symbol, operands: [key, parseExpression(value)] });
}

function withinBound(keys: readonly Expression[], bound: PartitionBound): Expression {
  if (bound.kind === 'list') {
    const tests = bound.values.map((value) =>
      value.toUpperCase() === 'NULL' ? isNull(keys[0]) : compared('=', keys[0], value),
    );
    return joined('OR', tests);
  }
  if (bound.kind !== 'range') return refuse("PostgreSQL's hash");
  /**
   * Compares the keys from `at` onwards with a bound, as row values. A range includes its start and excludes its end.
   */
  const beyond = (symbol: '>' | '<', values: readonly string[], at: number): Expression => {
    const word = values[at]?.toUpperCase();
    if (word === undefined) return literal(symbol === '>');
    if (word === 'MINVALUE' || word === 'MAXVALUE') return literal((word === 'MINVALUE') === (symbol === '>'));
    if (at === values.length - 1) return compared(symbol === '>' ? '>=' : '<', keys[at], values[at]);
    const tie = operation('AND', compared('=', keys[at], values[at]), beyond(symbol, values, at + 1));
    return operation('OR', compared(symbol, keys[at], values[at]), tie);
  };
  return operation('AND', ...keys.map(isNotNull), beyond('>', bound.from, 0), beyond('<', bound.to, 0));
}
