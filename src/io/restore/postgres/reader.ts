/**
 * Reads plain-format `pg_dump` output, with COPY or INSERT, and scripts written for PostgreSQL.
 *
 *                     ┌── COPY, plain INSERT ──> rows.ts, values.ts ───────────────> rows ───────────┐
 *     statement ──────┤                                ▲                                             ├──> ScriptTarget
 *                     └── grammar/ ──> PostgreSQL      │                                             │
 *                                      trees ──────────┼──> lower/ ────────────────> Genmai trees ───┘
 *                                        │             │      ▲
 *                                        └──────> schema.ts ──┘
 *
 * Genmai has fewer types than PostgreSQL: uuid, char(3) and an enum are all stored as TEXT. But parsing a value or
 * translating an expression needs the original type. So each definition is recorded twice: in the database, and in
 * PostgreSQL's terms in `schema.ts`.
 *
 * "Lowering" translates a PostgreSQL tree into a Genmai tree with the same meaning. `lower/typed.ts` explains how. A
 * definition that cannot be lowered is left out with a note, unless rows depend on it, in which case the restore fails.
 */

import { fromBigInt } from '../../../document/value.js';
import { type Expression, literal } from '../../../parser/ast.js';
import { type Awaitable, andThen } from '../../../runtime/task.js';
import { nameOf } from '../../token-reader.js';
import { isUnsupported } from '../destination.js';
import type { DataReader, ScriptFormat, ScriptReader, ScriptSample } from '../script-format.js';
import type { ScriptTarget } from '../script-target.js';
import type { SourceStatement } from '../source-statement.js';
import { addLimit, alterTable, withoutLimit } from './alterations.js';
import { PostgresDefinitions } from './definitions.js';
import { parseData, parseName, parseStatement } from './grammar/script-grammar.js';
import { POSTGRES_SYNTAX } from './grammar/tokens.js';
import type { PostgresStatement } from './grammar/tree.js';
import { lowerExpression } from './lower/expressions.js';
import { call, constantText } from './lower/typed.js';
import { Rows } from './rows.js';
import { storeOf } from './schema.js';
import { Tables } from './tables.js';
import { Views } from './views.js';

const OWN_OBJECTS = ['DATABASE', 'EXTENSION', 'SCHEMA', 'TYPE', 'DOMAIN'];
const HINTS = ['SERIAL', 'BIGSERIAL', 'JSONB', 'PLPGSQL', 'TIMESTAMPTZ'];

export const POSTGRES: ScriptFormat = {
  title: 'PostgreSQL',
  syntax: POSTGRES_SYNTAX,
  recognise,
  command(line) {
    if (!line.startsWith('\\')) return undefined;
    return /^\\(i|ir|include|include_relative|copy)\b/.test(line) ? 'readsFile' : 'skip';
  },
  start: (target) => new PostgresReader(target),
};

function recognise({ statements, commands, header }: ScriptSample): 'certain' | 'likely' | undefined {
  const isOnlyTheirs = (source: SourceStatement): boolean =>
    (source.startsWith('SET') && ['=', 'TO'].includes(source.word(2))) ||
    (source.startsWith('COPY') && source.has('FROM', 'STDIN')) ||
    (source.startsWith('CREATE') && OWN_OBJECTS.includes(source.word(1))) ||
    source.startsWith('SELECT', 'PG_CATALOG');
  if (header.includes('-- PostgreSQL database') || statements.some(isOnlyTheirs)) return 'certain';
  if (commands.some((line) => /^\\(c|connect|restrict|set)\s/.test(line))) return 'certain';
  const hasHint = statements.some((source) => source.startsWith('CREATE') && HINTS.some((word) => source.has(word)));
  return hasHint || /postgres/i.test(header) ? 'likely' : undefined;
}

class PostgresReader implements ScriptReader {
  private readonly definitions: PostgresDefinitions;
  private readonly rows: Rows;
  private readonly views: Views;
  private readonly tables: Tables;

  constructor(private readonly target: ScriptTarget) {
    this.definitions = new PostgresDefinitions(target);
    this.rows = new Rows(this.definitions);
    this.views = new Views(this.definitions);
    this.tables = new Tables(this.definitions, this.rows, this.views);
  }

  statement(source: SourceStatement): Awaitable<DataReader | undefined> {
    return andThen(this.rows.insert(source), (isDone) => (isDone ? undefined : this.parseAndCarry(source)));
  }

  async finish(): Promise<void> {
    await this.views.refresh();
    for (const what of this.tables.partitionRules.values()) this.target.leaveOut(what, 'a partition is a view');
    this.definitions.noteDifferences();
  }

  private async parseAndCarry(source: SourceStatement): Promise<DataReader | undefined> {
    const { target } = this;
    // Every pg_dump script has this setting, so it identifies the script as a dump.
    if (source.startsWith('SET', 'CHECK_FUNCTION_BODIES')) target.keepsEveryRow = true;
    if (source.startsWith('SET') && source.has('SEARCH_PATH')) this.noteSearchPath(source);
    if (['SAVEPOINT', 'RELEASE', 'ROLLBACK'].includes(source.word(0))) {
      const control = source.parse(target.session.database.limits);
      return control && void (await target.run(control));
    }
    let statement: PostgresStatement;
    try {
      statement = parseStatement(source.text);
    } catch (error) {
      // A CREATE TABLE or a COPY that fails would lose rows, so it is an error. Other definitions can be left out.
      const isOptional = source.startsWith('ALTER') || (source.created()?.kind ?? 'table') !== 'table';
      if (!isOptional || !isUnsupported(error)) throw error;
      return void target.leaveOut(source.describe(), error);
    }
    if (statement.kind === 'copy') return this.rows.copy(statement.table, statement.columns);
    await this.carry(statement, source);
    return undefined;
  }

  /** Adds a note if the script changes the search path, because unqualified names are always looked up in `public`. */
  private noteSearchPath(source: SourceStatement): void {
    const isUsual = (name: string): boolean =>
      ['', 'public', 'pg_catalog', '$user', 'default'].includes(name.toLowerCase());
    const tokens = source.tokens();
    const schemas = tokens.slice(tokens.findIndex((_, at) => source.word(at) === 'SEARCH_PATH') + 2);
    if (!schemas.every((token) => isUsual(nameOf(token) ?? '')))
      this.target.notes.add(`${source.excerpt(0)} was ignored, so a name with no schema is in the schema public`);
  }

  private async carry(
    statement: Exclude<PostgresStatement, { kind: 'copy' }>,
    source: SourceStatement,
  ): Promise<unknown> {
    const { target, tables } = this;
    const { schema } = this.definitions;
    switch (statement.kind) {
      case 'ignored':
        return;
      case 'unsupported':
        return target.leaveOut(statement.what ?? source.excerpt(0));
      case 'table':
        return tables.create(statement);
      case 'alterTable':
        return this.alter(statement, source);
      case 'index':
        return tables.createIndex(statement);
      case 'attachIndex':
        return tables.partitionRules.delete(statement.name);
      case 'view':
        return this.views.create(statement);
      case 'enum':
        return schema.enums.set(statement.name, [...statement.labels]);
      case 'addLabel':
        return this.addLabel(statement);
      case 'domain':
        return schema.domains.set(statement.column.name, statement);
      case 'collation':
        schema.collations.add(statement.name);
        return target.leaveOut(`collation ${statement.name}`);
      case 'sequence': {
        const { name, ifNotExists, options } = statement;
        return target.tryRun(`sequence ${name}`, {
          kind: 'createSequence',
          name: schema.nameFor(name),
          ifNotExists,
          ...options,
        });
      }
      case 'drop':
        for (const name of statement.names) await this.drop(name);
        return;
      case 'truncate':
        return target.run({ ...statement, tables: statement.tables.map((name) => schema.nameFor(name)) });
      case 'data':
        return source.startsWith('SELECT') ? this.select(source) : tables.write(source);
    }
  }

  private async alter(
    { name, ifExists, actions }: Extract<PostgresStatement, { kind: 'alterTable' }>,
    source: SourceStatement,
  ): Promise<void> {
    const relation = await this.tables.find(name);
    if (relation !== undefined) {
      for (const action of actions) await alterTable(name, relation, action, this.tables, this.definitions);
      return;
    }
    const changesNothing = actions.every(
      (action) =>
        action.kind === 'ignored' ||
        action.kind === 'dropConstraint' ||
        (action.kind === 'default' && action.value === undefined),
    );
    if (!ifExists && !changesNothing) this.target.leaveOut(source.describe(), `there is no table "${name}"`);
  }

  private async addLabel({
    name,
    label,
    before,
    after,
  }: Extract<PostgresStatement, { kind: 'addLabel' }>): Promise<void> {
    const { schema } = this.definitions;
    const labels = schema.enums.get(name) ?? [];
    if (labels.includes(label)) return;
    const neighbour = before ?? after;
    labels.splice(
      neighbour === undefined ? labels.length : labels.indexOf(neighbour) + Number(after !== undefined),
      0,
      label,
    );
    this.views.isStale = true;
    const catalog = await this.target.catalog();
    for (const relation of [...schema.relations.values()].filter((each) => catalog.find(each.name)?.type === 'table')) {
      for (const column of relation.columns.filter(({ type }) => type.labels === labels)) {
        await this.target.run(this.tables.alter(relation, withoutLimit(relation, column.name)));
        await addLimit(column, relation, this.tables, this.definitions);
      }
    }
  }

  /** A dump made with --clean drops each object before creating it, so a missing object is not an error. */
  private async drop(name: string): Promise<void> {
    const { schema } = this.definitions;
    const relation = schema.relations.get(name);
    if (relation?.partition !== undefined)
      this.target.leaveOut(`DROP TABLE ${name}`, `the rows of the partition stay in ${storeOf(relation).name}`);
    const entry = (await this.target.catalog()).find(relation?.name ?? name);
    schema.relations.delete(name);
    this.views.forget(name);
    if (entry === undefined) return;
    const drop = { kind: 'drop', type: entry.type, name: entry.name, cascade: entry.type === 'table' } as const;
    await (entry.type === 'table' ? this.target.run(drop) : this.target.tryRun(`DROP ${entry.type} ${name}`, drop));
  }

  /** Handles a top-level SELECT, which only matters if it calls a function with side effects, such as `setval`. */
  private async select(source: SourceStatement): Promise<void> {
    if (source.has('SET_CONFIG', '(')) return;
    try {
      const query = parseData(source.text);
      const [item] = query.kind === 'query' && query.body.kind === 'select' ? query.body.items : [];
      if (query.kind !== 'query' || query.body.kind !== 'select' || item.expression.kind !== 'call') return;
      if (item.expression.name !== 'setval') return await this.tables.write(source);
      const [sequence, last, called = literal(true)] = item.expression.operands;
      const value = (expression: Expression): Promise<unknown> => {
        const select = { ...query, body: { ...query.body, items: [{ ...item, expression }] } };
        const scope = this.definitions.scope('rule');
        return this.target.run(scope.lowering.lowerQuery(select, scope).query);
      };
      const position = await value(last);
      if (position !== null)
        await this.moveSequence(
          this.sequenceNamed(sequence),
          BigInt(position as number),
          (await value(called)) === true,
        );
    } catch (error) {
      if (!isUnsupported(error)) throw error;
      this.target.leaveOut(source.describe(), error);
    }
  }

  private sequenceNamed(expression: Expression): string {
    const text = (given: Expression): string =>
      constantText(lowerExpression(given, this.definitions.scope('rule')), 'a sequence');
    if (expression.kind !== 'call' || expression.name !== 'pg_get_serial_sequence') return parseName(text(expression));
    return `${parseName(text(expression.operands[0]))}_${text(expression.operands[1])}_seq`;
  }

  /** Implements `setval`. If `isCalled` is false, `last` itself is the next value. */
  private async moveSequence(sequence: string, last: bigint, isCalled: boolean): Promise<void> {
    const { target } = this;
    const counter = this.tables.counters.get(sequence);
    if (counter !== undefined) {
      const next = isCalled ? last + counter.step : last;
      await target.run({
        kind: 'alterTable',
        table: counter.table,
        alterations: [{ kind: 'restart', key: false, next }],
      });
      return;
    }
    const name = this.definitions.schema.nameFor(sequence);
    const entry = (await target.catalog()).find(name);
    const position = !isCalled && entry?.type === 'sequence' ? entry.sequence.before(last) : last;
    if (position !== undefined) await target.evaluate(call('setval', name, literal(fromBigInt(position))));
  }
}
