/**
 * Restores CREATE TABLE, with its constraints and indexes.
 *
 * A partitioned table becomes one table with all the rows, and each partition becomes a view of it. A table that
 * inherits from another keeps its own rows, as it does in PostgreSQL.
 */

import type { Expression, KeyPart } from '../../../parser/ast.js';
import type { Alteration, Constraint, Field, StatementNode } from '../../../parser/schema-ast.js';
import { GenmaiError, hasCode } from '../../../runtime/errors.js';
import { selectFrom } from '../check-definitions.js';
import { isUnsupported } from '../destination.js';
import type { SourceStatement } from '../source-statement.js';
import {
  declareColumn,
  describeConstraint,
  lowerConstraint,
  lowerField,
  ruleScope,
  typeChecks,
  withEqualNulls,
} from './columns.js';
import type { PostgresDefinitions } from './definitions.js';
import { parseData, parseExpression } from './grammar/script-grammar.js';
import type {
  ColumnDefinition,
  ConstraintDefinition,
  Identity,
  IndexStatement,
  PartitionBound,
  TableStatement,
} from './grammar/tree.js';
import { ONLY } from './grammar/tree.js';
import { equalityKey } from './lower/casts.js';
import { lowerCondition, lowerExpression } from './lower/expressions.js';
import { lowerQuery } from './lower/queries.js';
import { resultItem } from './lower/sources.js';
import { type PostgresScope, refuse } from './lower/typed.js';
import { lowerData } from './lower/writes.js';
import type { Rows } from './rows.js';
import { type PostgresColumn, type PostgresRelation, storeOf } from './schema.js';
import { storageOf, typeOfField } from './types.js';
import type { Views } from './views.js';

const ORDERED_METHODS = ['btree', 'hash', 'brin'];
const VECTOR_METHODS = ['hnsw', 'ivfflat'];

/** Returns the schema prefix of a table's name, such as `north.`. Its indexes and sequences get the same prefix. */
function schemaOf(name: string): string {
  return name.slice(0, name.indexOf('.') + 1);
}

export class Tables {
  /** The sequences that have become AUTO_INCREMENT, each with its table and step. */
  readonly counters = new Map<string, { readonly table: string; readonly step: bigint }>();
  /**
   * The indexes and constraints of individual partitions, by name, to be reported as left out. An entry is removed if
   * it turns out to be part of an index on the whole table.
   */
  readonly partitionRules = new Map<string, string>();

  constructor(
    private readonly definitions: PostgresDefinitions,
    private readonly rows: Rows,
    private readonly views: Views,
  ) {}

  /** Finds a table that the script created, or that existed before the restore. */
  async find(name: string): Promise<PostgresRelation | undefined> {
    const { schema, target } = this.definitions;
    const entry = schema.relations.has(name) ? undefined : (await target.catalog()).find(name);
    if (entry?.type === 'table' && !target.hasMade(name)) {
      const columns = entry.table.definition.fields.map((field): PostgresColumn => {
        const type = typeOfField(field);
        return { name: field.name, declared: type, type, generated: field.generated && 'stored' };
      });
      schema.relations.set(name, { name: entry.name, columns, checks: [], children: [], existed: true });
    }
    return schema.relations.get(name);
  }

  async require(name: string): Promise<PostgresRelation> {
    const relation = await this.find(name);
    if (relation === undefined) throw new GenmaiError('NOT_FOUND', `there is no table "${name}"`);
    return relation;
  }

  async create(statement: TableStatement): Promise<void> {
    const { definitions } = this;
    const { schema, target } = definitions;
    const { name, partitionOf, partitionKey, query } = statement;
    if (statement.ifNotExists && (await this.find(name)) !== undefined) return;
    if (query !== undefined) return this.createFromQuery(statement, query);
    const relation: PostgresRelation = {
      name: schema.nameFor(name),
      columns: [],
      checks: [],
      children: [],
      partitionKey,
    };
    if (partitionOf !== undefined) {
      relation.columns.push(...(await this.require(partitionOf.parent)).columns);
      for (const constraint of statement.constraints)
        await this.addConstraint(
          name,
          { ...relation, partition: { parent: relation, bound: partitionOf.bound } },
          constraint,
        );
      schema.relations.set(name, relation);
      return this.attach(partitionOf.parent, name, partitionOf.bound);
    }
    const written = [...statement.constraints];
    for (const parentName of statement.inherits) {
      const parent = await this.require(parentName);
      const isNew = (column: PostgresColumn): boolean => relation.columns.every((each) => each.name !== column.name);
      relation.columns.push(...parent.columns.filter(isNew).map((column) => ({ ...column })));
      written.push(
        ...parent.checks.filter(
          (check) => !check.noInherit && !written.some((own) => own.name && own.name === check.name),
        ),
      );
      parent.children.push(relation);
      this.views.isStale = true;
      target.leaveOut(
        `INHERITS (${parentName}), of table ${name}`,
        'each table keeps its own rows, and restored views read them all',
      );
    }
    for (const definition of statement.columns) {
      const column = declareColumn(definition, relation.name, definitions);
      const inherited = relation.columns.find((each) => each.name === column.name);
      if (inherited === undefined) relation.columns.push(column);
      else
        Object.assign(inherited, column, {
          default: column.default ?? inherited.default,
          notNull: column.notNull || inherited.notNull,
        });
    }
    const fields: Field[] = [];
    const constraints: Constraint[] = [];
    for (const column of relation.columns) {
      column.notNull ||= written.some((each) => each.kind === 'notNull' && each.column === column.name);
      const definition = statement.columns.find((each) => each.name === column.name);
      const hasCounter = fields.some(({ autoIncrement }) => autoIncrement);
      fields.push({
        ...lowerField(column, relation, definitions),
        ...(await this.numbering(name, relation, definition, hasCounter)),
      });
      constraints.push(...typeChecks(column, definition?.type, relation.name, definitions));
    }
    for (const constraint of written.filter(({ kind }) => kind !== 'notNull')) {
      if (constraint.kind === 'check') relation.checks.push(constraint);
      const lowered = lowerConstraint(constraint, relation, schemaOf(name), definitions);
      if (lowered !== undefined) constraints.push(lowered);
    }
    const definition = { fields, constraints, open: fields.length === 0 };
    await target.createTable({
      kind: 'createTable',
      name: relation.name,
      temporary: statement.temporary || undefined,
      definition,
    });
    schema.relations.set(name, relation);
    for (const constraint of written) await this.equateNulls(relation, constraint);
  }

  private async createFromQuery({ name, temporary }: TableStatement, text: string): Promise<void> {
    const { schema, target } = this.definitions;
    const parsed = parseData(text);
    const { query, outputs } = this.definitions.lower(`table ${name}`, this.definitions.scope('query'), (scope) =>
      parsed.kind === 'query' ? lowerQuery(parsed, scope) : refuse('a table from a write'),
    );
    const columns = outputs.map((output) => ({ ...output, declared: output.type }));
    const fields = outputs.map((output) => ({ name: output.name, ...storageOf(output.type) }));
    const table = schema.nameFor(name);
    await target.createTable({
      kind: 'createTable',
      name: table,
      temporary: temporary || undefined,
      definition: { fields, constraints: [], open: false },
    });
    await target.run({ kind: 'insert', table, columns: fields.map((field) => [field.name]), source: query });
    schema.relations.set(name, { name: table, columns, checks: [], children: [] });
  }

  /**
   * Makes a serial or identity column generate its values. It uses AUTO_INCREMENT if possible, and a sequence
   * otherwise, since a table can have only one AUTO_INCREMENT field.
   */
  async numbering(
    name: string,
    relation: PostgresRelation,
    column: ColumnDefinition | undefined,
    needsSequence: boolean,
  ): Promise<Partial<Field>> {
    const identity: Identity | undefined =
      column?.identity ?? (/^(small|big)?serial\d?$/.test(column?.type.name ?? '') ? {} : undefined);
    if (column === undefined || identity === undefined) return {};
    const { sequence = `${name}_${column.name}_seq`, ...options } = identity;
    const { start = options.min ?? 1n, increment: step = 1n } = options;
    if (needsSequence || step < 0n)
      return { notNull: true, default: await this.createSequence({ ...options, sequence }) };
    this.counters.set(sequence, { table: relation.name, step });
    return { autoIncrement: { start, step } };
  }

  /** Creates a sequence, and returns the expression for its next value. */
  async createSequence({ sequence = '', ...options }: Identity): Promise<Expression> {
    const name = this.definitions.schema.nameFor(sequence);
    await this.definitions.target.run({ kind: 'createSequence', name, ...options });
    return { kind: 'nextValue', sequence: name };
  }

  async attach(parentName: string, name: string, bound: PartitionBound): Promise<void> {
    const { target } = this.definitions;
    const [parent, partition] = [await this.require(parentName), await this.require(name)];
    const table = storeOf(parent).name;
    if ((await target.catalog()).find(partition.name)?.type === 'table') {
      const columns = parent.columns.filter(({ generated }) => !generated).map((column) => column.name);
      const source = selectFrom(partition.name);
      const items = columns.map((column) => resultItem({ kind: 'path', path: [column] }, column));
      const body = source.body.kind === 'select' ? { ...source.body, items } : source.body;
      await target.run({
        kind: 'insert',
        table,
        columns: columns.map((column) => [column]),
        source: { ...source, body },
      });
      await target.run({ kind: 'drop', type: 'table', name: partition.name, cascade: true });
    }
    for (const check of partition.checks.filter((own) => parent.checks.every((each) => each.name !== own.name)))
      this.partitionRules.set(`${name} ${check.name}`, describeConstraint(check, partition.name));
    partition.partition = { parent, bound };
    target.notes.add(
      `table ${table} holds the rows of all its partitions and accepts any others, and each partition is a view of it`,
    );
    await this.views.createPartition(name, partition, parentName);
  }

  alter(relation: PostgresRelation, ...alterations: Alteration[]): StatementNode {
    return { kind: 'alterTable', table: relation.name, alterations };
  }

  async addConstraint(name: string, relation: PostgresRelation, constraint: ConstraintDefinition): Promise<void> {
    const what = describeConstraint(constraint, relation.name);
    if (relation.partition !== undefined) {
      this.partitionRules.set(schemaOf(name) + (constraint.name ?? what), what);
      return;
    }
    if (constraint.name !== undefined && relation.checks.some((check) => check.name === constraint.name)) return;
    if (constraint.kind === 'check') relation.checks.push(constraint);
    const lowered = lowerConstraint(constraint, relation, schemaOf(name), this.definitions);
    if (lowered === undefined) return;
    const statement = this.alter(relation, { kind: 'addConstraint', constraint: lowered });
    await this.addRule(what, statement, relation, 'parts' in lowered ? lowered.parts : [], constraint.notValid);
    if (constraint.kind === 'check' && !constraint.noInherit)
      for (const child of relation.children) await this.addConstraint(child.name, child, constraint);
    await this.equateNulls(relation, constraint);
  }

  private async equateNulls(relation: PostgresRelation, constraint: ConstraintDefinition): Promise<void> {
    if (constraint.kind !== 'unique' || !constraint.nullsAreEqual) return;
    const parts = [withEqualNulls(constraint.columns.map((column) => ({ kind: 'path', path: [column] })))];
    const what = `NULLS NOT DISTINCT in ${describeConstraint(constraint, relation.name)}`;
    await this.definitions.target.tryRun(what, { kind: 'createIndex', table: relation.name, unique: true, parts });
  }

  /**
   * Adds a constraint or an index to a table that may have rows. If a unique key fails because times lost their
   * microseconds, those columns become ANY in the next attempt.
   */
  private async addRule(
    what: string,
    statement: StatementNode,
    relation: PostgresRelation,
    key: readonly KeyPart[],
    notValid = false,
  ): Promise<void> {
    const { target } = this.definitions;
    await target.rows.flush();
    const rounded = relation.columns.filter(
      (column) => this.rows.rounded.has(column) && key.some(({ path }) => path[0] === column.name),
    );
    if (rounded.length === 0 && !notValid) return void (await target.tryRun(what, statement));
    try {
      const failure = await target.failureOf(statement);
      if (failure !== undefined) target.leaveOut(what, failure);
    } catch (error) {
      if (!hasCode(error, 'CONSTRAINT')) throw error;
      if (notValid) return target.leaveOut(what, 'it is NOT VALID, and a row breaks it');
      const table = (await target.catalog()).table(relation.name);
      const fields = table.definition.fields.filter((field) => rounded.some((column) => column.name === field.name));
      const loosened = fields.filter((field) =>
        target.loosenColumn(table, field, 'two of its keys would be the same time'),
      );
      if (loosened.length === 0) throw error;
    }
  }

  async createIndex(index: IndexStatement): Promise<void> {
    const { definitions } = this;
    const qualified = index.name && schemaOf(index.table) + index.name;
    const what = qualified === undefined ? `an index of ${index.table}` : `index ${qualified}`;
    const relation = await this.find(index.table);
    if (VECTOR_METHODS.includes(index.method))
      return definitions.target.leaveOut(what, 'a search for the nearest vectors is exact here, and uses no index');
    if (!ORDERED_METHODS.includes(index.method)) return definitions.target.leaveOut(what);
    if (relation === undefined) return definitions.target.leaveOut(what, `${index.table} was not carried over`);
    if (relation.partition !== undefined) return void this.partitionRules.set(qualified ?? what, what);
    const lowered = definitions.tryLower(what, ruleScope(relation, definitions), (scope) => ({
      parts: lowerIndexParts(index, scope),
      condition: index.condition === undefined ? undefined : lowerCondition(parseExpression(index.condition), scope),
    }));
    if (lowered === undefined) return;
    const { unique, ifNotExists } = index;
    const name = qualified && definitions.schema.nameFor(qualified);
    const statement: StatementNode = {
      kind: 'createIndex',
      name,
      ifNotExists,
      table: relation.name,
      unique,
      ...lowered,
    };
    await this.addRule(what, statement, relation, unique ? lowered.parts : []);
  }

  /** Runs an INSERT, UPDATE or DELETE. It affects the rows, so the restore fails if it cannot be run at all. */
  async write(source: SourceStatement): Promise<void> {
    const { schema, target } = this.definitions;
    const statement = parseData(source.text);
    for (const { name, type } of (await target.catalog()).entries)
      if (type === 'table' && !schema.relations.has(name)) await this.find(name);
    const what =
      statement.kind === 'query'
        ? 'a query'
        : `${statement.kind.toUpperCase()} of ${statement.table.replace(ONLY, '')}`;
    let lowered: StatementNode;
    try {
      lowered = this.definitions.lower(what, this.definitions.scope('query'), (scope) => lowerData(statement, scope));
    } catch (error) {
      if (statement.kind === 'query' || !isUnsupported(error)) throw error;
      return this.writeAsOurs(source, error);
    }
    await target.run(lowered);
  }

  /** Runs a write that could not be lowered, with Genmai's semantics. Throws `refusal` if that fails too. */
  private async writeAsOurs(source: SourceStatement, refusal: GenmaiError): Promise<void> {
    const { schema, target } = this.definitions;
    // If any table has been renamed, the original text could refer to the wrong table.
    if ([...schema.relations].some(([written, { name }]) => written !== name)) throw refusal;
    try {
      await target.run(source.parse(target.session.database.limits) as StatementNode);
    } catch (error) {
      throw isUnsupported(error) ? refusal : error;
    }
    target.notes.add(
      `the statement at line ${source.line} was run by Genmai's rules instead of PostgreSQL's, so check its rows: ${source.excerpt(0)}`,
    );
  }
}

function lowerIndexParts({ parts, unique, nullsAreEqual }: IndexStatement, scope: PostgresScope): KeyPart[] {
  const expressions = parts.map(({ expression, collation }) => {
    const value = lowerExpression(parseExpression(expression), scope);
    if (unique && scope.lowering.schema.collations.has(collation ?? '')) refuse(`the collation ${collation}`);
    const isColumn = value.expression.kind === 'path' && value.type.family !== 'citext';
    return isColumn || !unique ? value.expression : equalityKey(value);
  });
  // A non-unique index on plain columns computes nothing, so it needs no note when their values lose precision.
  if (expressions.every(({ kind }) => kind === 'path') && !unique) scope.lowering.assumptions.clear();
  if (unique && nullsAreEqual) return [withEqualNulls(expressions)];
  return expressions.map((expression, i) => ({
    ...(expression.kind === 'path' ? { path: expression.path } : { path: [], expression }),
    descending: parts[i].descending,
  }));
}
