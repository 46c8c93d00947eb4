/**
 * A script is the parsed form of the SQL in one call. It is split into groups of statements that succeed or fail
 * together, and the boundaries between them:
 *
 *     INSERT a; INSERT b;   BEGIN;     UPDATE c;   COMMIT
 *     [      group      ]   boundary   [ group ]   boundary
 *
 * In SQLite's dialect each statement is a separate group, because a failure there does not undo earlier statements.
 */
import { fromHost } from '../../document/from-host.js';
import type { Value } from '../../document/value.js';

import type { SavepointStatement } from '../../parser/control-ast.js';
import { printStatement } from '../../parser/print/print-statement.js';
import type { Script, StatementNode } from '../../parser/schema-ast.js';

import { GenmaiError } from '../../runtime/errors.js';
import type { Limits } from '../../runtime/limits.js';
import { StatementGroup } from '../statement-group.js';
import type { PreparedStatement } from './prepared-statement.js';
import { prepareStatement } from './prepared-statement.js';
import { sqliteArguments } from './sqlite-parameters.js';

/** A statement that starts or ends a transaction, or that cannot run inside one. `ConnectionState` runs these. */
export type Boundary =
  Extract<StatementNode, { kind: 'begin' | 'commit' | 'rollback' | 'vacuum' }> | SavepointStatement;

function isBoundary(tree: StatementNode, followsSqlite: boolean): tree is Boundary {
  const { kind } = tree;
  if (kind === 'savepoint' || kind === 'release') return followsSqlite;
  return kind === 'begin' || kind === 'commit' || kind === 'rollback' || kind === 'vacuum';
}

const NO_LITERALS: readonly Value[] = [];

/** Parsed SQL, which also knows how to bind a caller's arguments to its parameters. */
export class PreparedScript {
  readonly parts: readonly (StatementGroup | Boundary)[];
  /** Set if the whole script is a single group, with no boundaries. */
  readonly group: StatementGroup | undefined;
  readonly onlyStatement: PreparedStatement | undefined;
  /** Whether transactions start and end by SQLite's rules. */
  readonly followsSqlite: boolean;

  constructor(
    private readonly script: Script,
    private source?: string,
    prepare: (tree: StatementNode) => PreparedStatement = prepareStatement,
    /** The values of the hidden parameters, which follow the caller's. See `text-cache.ts`. */
    readonly literals: readonly Value[] = NO_LITERALS,
  ) {
    this.followsSqlite = script.dialect === 'sqlite';
    const parts: (StatementGroup | Boundary)[] = [];
    let run: PreparedStatement[] = [];
    const endGroup = (): void => {
      if (run.length > 0) parts.push(new StatementGroup(run));
      run = [];
    };
    for (const tree of script.statements) {
      if (isBoundary(tree, this.followsSqlite)) {
        endGroup();
        parts.push(tree);
        continue;
      }
      const statement = prepare(tree);
      const standsAlone = this.followsSqlite || statement.standsAlone;
      if (standsAlone) endGroup();
      run.push(statement);
      if (standsAlone) endGroup();
    }
    if (run.length > 0 || parts.length === 0) parts.push(new StatementGroup(run));
    this.parts = parts;
    this.group = parts.length === 1 && parts[0].kind === 'group' ? parts[0] : undefined;
    this.onlyStatement = this.group?.onlyStatement;
  }

  /** Whether the script writes, or begins a transaction that may write. */
  get mayWrite(): boolean {
    return this.parts.some((part) => {
      if (part.kind === 'group') return part.writes;
      return part.kind === 'begin' ? !part.readOnly : part.kind === 'savepoint' || part.kind === 'vacuum';
    });
  }

  /** The SQL text. A collection builds its script as a tree, so that text is printed on first use. */
  get text(): string {
    this.source ??= this.script.statements.map(printStatement).join('; ');
    return this.source;
  }

  /** Validates and copies the caller's arguments, so that the caller can safely modify them afterwards. */
  parametersFrom(given: readonly unknown[], limits: Limits): Value[] {
    const { parameterNames, sqliteParameters } = this.script;
    if (parameterNames !== undefined) return named(parameterNames, given, limits);
    if (sqliteParameters === undefined) return this.byPosition(given, limits);
    const values = sqliteArguments(sqliteParameters, given, limits) ?? this.byPosition(given, limits);
    // SQLite has no booleans.
    return values.map((value) => (typeof value === 'boolean' ? Number(value) : value));
  }

  /** In SQLite's dialect, the name of each parameter with its prefix, or `undefined` for a bare `?`. */
  get sqliteParameters(): Script['sqliteParameters'] {
    return this.script.sqliteParameters;
  }

  private byPosition(given: readonly unknown[], limits: Limits): Value[] {
    const { parameterCount } = this.script;
    if (given.length !== parameterCount) {
      const hint =
        given.length === 1 && Array.isArray(given[0]) && parameterCount > 1
          ? '. Parameters are spread: write query(text, ...values), not query(text, values)'
          : '';
      throw new GenmaiError(
        'MISUSE',
        `the SQL has ${parameterCount} parameter${parameterCount === 1 ? '' : 's'}, and ${given.length} ${given.length === 1 ? 'was' : 'were'} given${hint}`,
      );
    }
    const values: Value[] = new Array(parameterCount);
    for (let i = 0; i < parameterCount; i++) values[i] = fromHost(given[i], limits, i);
    return values;
  }
}

function named(names: readonly string[], given: readonly unknown[], limits: Limits): Value[] {
  const [holder] = given;
  if (given.length !== 1 || typeof holder !== 'object' || holder === null || Array.isArray(holder)) {
    throw new GenmaiError('MISUSE', `the SQL has named parameters, so it takes one object, such as { ${names[0]}: … }`);
  }
  return names.map((name) => {
    const has = holder instanceof Map ? holder.has(name) : Object.hasOwn(holder, name);
    if (!has) throw new GenmaiError('MISUSE', `no value was given for the parameter $${name}`);
    return fromHost(
      holder instanceof Map ? holder.get(name) : (holder as Record<string, unknown>)[name],
      limits,
      `parameter $${name}`,
    );
  });
}
