import { fromHost } from '../document/from-host.js';
import type { Value } from '../document/value.js';
import type { DataStatement } from '../parser/ast.js';
import { printStatement } from '../parser/print-statement.js';
import type { Script, Statement } from '../parser/schema-ast.js';
import { drawsFromSequence } from '../planner/change-schema.js';
import { PlanCache } from '../planner/plan-cache.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Limits } from '../runtime/limits.js';

export interface Step {
  readonly statement: Statement;
  readonly plans: PlanCache | undefined;
  readonly writes: boolean;
}

/** Statements that succeed or fail together. */
export interface Group {
  readonly kind: 'group';
  readonly steps: readonly Step[];
  readonly writes: boolean;
  /** It only changes rows, so it may share a commit with other callers on a shared engine. */
  readonly brief: boolean;
}

type Boundary = Extract<Statement, { kind: 'begin' | 'commit' | 'rollback' }>;

function isData(statement: Statement): statement is DataStatement {
  return ['query', 'insert', 'update', 'delete'].includes(statement.kind);
}

function writes(statement: Statement): boolean {
  if (statement.kind === 'explain') return statement.analyze && writes(statement.statement);
  return statement.kind === 'query'
    ? drawsFromSequence(statement)
    : !['savepoint', 'release', 'rollbackTo'].includes(statement.kind);
}

function groupOf(statements: readonly Statement[]): Group {
  const steps = statements.map((statement) => ({
    statement,
    plans: isData(statement) ? new PlanCache(statement) : undefined,
    writes: writes(statement),
  }));
  return { kind: 'group', steps, writes: steps.some((step) => step.writes), brief: statements.every(isData) };
}

/** A parsed text, cut at its BEGINs, COMMITs and ROLLBACKs, with the plans that its statements have had. */
export class Program {
  readonly parts: readonly (Group | Boundary)[];
  /** The only part, for a text that leaves transactions to its caller. */
  readonly group: Group | undefined;
  readonly onlyStep: Step | undefined;

  constructor(
    private readonly script: Script,
    private source?: string,
  ) {
    const parts: (Group | Boundary)[] = [];
    let run: Statement[] = [];
    for (const statement of script.statements) {
      if (statement.kind !== 'begin' && statement.kind !== 'commit' && statement.kind !== 'rollback')
        run.push(statement);
      else {
        parts.push(...(run.length > 0 ? [groupOf(run)] : []), statement as Boundary);
        run = [];
      }
    }
    this.group = parts.length === 0 ? groupOf(run) : undefined;
    this.onlyStep = this.group?.steps.length === 1 ? this.group.steps[0] : undefined;
    this.parts = this.group ? [this.group] : run.length > 0 ? [...parts, groupOf(run)] : parts;
  }

  /** The SQL. That of a collection is printed only when someone asks. */
  get text(): string {
    this.source ??= this.script.statements.map(printStatement).join('; ');
    return this.source;
  }

  /** Copies the caller's arguments, so that what becomes of them afterwards changes nothing. */
  parametersFrom(given: readonly unknown[], limits: Limits): Value[] {
    const { parameterCount, parameterNames } = this.script;
    if (parameterNames !== undefined) return named(parameterNames, given, limits);
    if (given.length !== parameterCount) {
      const hint =
        given.length === 1 && Array.isArray(given[0]) && parameterCount > 1
          ? '. Parameters are spread: write query(text, ...values), not query(text, values)'
          : '';
      throw new GenmaiError(
        'MISUSE',
        `the text has ${parameterCount} parameter${parameterCount === 1 ? '' : 's'}, and ${given.length} ${given.length === 1 ? 'was' : 'were'} given${hint}`,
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
    throw new GenmaiError(
      'MISUSE',
      `the text has named parameters, so it takes one object, such as { ${names[0]}: … }`,
    );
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

const PROGRAMS_KEPT = 512;
const CHARACTERS_KEPT = 512 * 1024;

/** Programs by their text, in two generations: what is not used during one is gone after the next. */
export class ProgramCache {
  private recent = new Map<string, Program>();
  private older = new Map<string, Program>();
  private characters = 0;

  get(key: string): Program | undefined {
    const program = this.recent.get(key);
    if (program !== undefined) return program;
    const old = this.older.get(key);
    return old && this.keep(key, old);
  }

  keep(key: string, program: Program): Program {
    if (key.length > CHARACTERS_KEPT / 16) return program;
    this.characters += key.length;
    if (this.recent.size >= PROGRAMS_KEPT || this.characters > CHARACTERS_KEPT) {
      [this.older, this.recent] = [this.recent, new Map()];
      this.characters = key.length;
    }
    this.recent.set(key, program);
    return program;
  }
}
