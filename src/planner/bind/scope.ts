/**
 * Resolves names. Each SELECT has a `Scope`, whose parent is the scope of the enclosing query.
 *
 * A name is looked up from the innermost scope outwards. Open tables complicate this, because their rows may have any
 * field. If both an open table and an outer query could supply a name, the planner checks whether any row of the table
 * has that field, and records the answer as an assumption of the plan.
 */

import type { Table } from '../../catalog/table.js';
import { formatPath, type Path } from '../../document/path.js';
import { descend } from '../../expression/bind.js';
import { collationOf, isTextField } from '../../expression/collation.js';
import { compile } from '../../expression/compile.js';
import { evaluateAll } from '../../expression/context.js';
import { columnScale, declaredSize } from '../../expression/decimal/scale.js';
import { isFromJson } from '../../expression/json/booleans.js';
import { isJson } from '../../expression/json/operands.js';
import type { Knowledge } from '../../expression/quotes.js';
import { affinityOfTerm } from '../../expression/sqlite/affinity.js';
import {
  application,
  type FieldTerm,
  type Operation,
  rewrite,
  type StaticType,
  type Term,
  typeOf,
} from '../../expression/term.js';
import { isFromDistance } from '../../expression/vector-terms.js';
import type { Call, Expression, Select } from '../../parser/ast.js';
import { foldName } from '../../parser/keywords.js';
import { printExpression } from '../../parser/print/print-query.js';
import { GenmaiError } from '../../runtime/errors.js';
import { notFound } from '../../runtime/suggest.js';
import { type Column, documentMaker, type Relation } from '../columns.js';
import type { SelectBlock } from '../plan.js';
import {
  fieldOrElse,
  findInAnyCase,
  findOutput,
  mayBeNamed,
  type OpenOutput,
  type Output,
  openOutputs,
  requireOutput,
  spellingAmong,
} from './outputs.js';
import { isRowidName, requireRowid } from './rowid.js';

/** What the scopes of one statement share. */
interface ScopeHost {
  /** The statement's record of outer reads, which tells whether a subquery is correlated. */
  readonly reads: OuterRead[];
  readonly environment: { hasField(table: Table, name: string): boolean };
}

/** A table, view or subquery in FROM. */
export interface FromItem {
  readonly alias: string | undefined;
  readonly outputs: readonly Output[];
  /** For a function with one column, that column. As in PostgreSQL, the function's alias also refers to it. */
  readonly value?: Term | undefined;
  /** Set for a subquery or function, whose columns share one slot. The slot is NULL if an outer join found no match. */
  readonly fillsOneSlot?: true;
  /** For a stored table: its whole row, its `pk()`, and the fields of its primary key. */
  readonly stored?: {
    readonly table: Table;
    readonly document: FieldTerm;
    readonly key: Term;
    readonly keyFields: readonly Term[];
  };
}

/** Records that a subquery reads the row of an enclosing SELECT. */
export interface OuterRead {
  readonly block: number;
  readonly term?: Term;
}

export interface CommonBinding {
  readonly relation: Relation;
  readonly reads: readonly OuterRead[];
  /** The common table returns the same rows every time it is read. */
  readonly repeatable: boolean;
}

export function fieldTerm(slot: number, path: Path, type: StaticType, label: Path): FieldTerm {
  return { kind: 'field', slot, path, type, source: { kind: 'path', path: label } };
}

export function columnOf(output: Output): Column {
  if (output.name === undefined) return { except: output.except };
  const { name, term } = output;
  return {
    name,
    type: () => typeOf(term),
    scale: () => columnScale(term),
    size: declaredSize(term),
    declared: term.kind === 'field' ? term.declared : undefined,
    collation: collationOf(term),
    isTextField: isTextField(term),
    affinity: affinityOfTerm(term),
    json: isJson(term),
    extracted: isFromJson(term),
    fromDistance: isFromDistance(term),
  };
}

/** Returns a term for the row of one source, or of the whole FROM clause, as a single object. */
export function wholeRow(
  { stored, outputs, fillsOneSlot }: Pick<FromItem, 'stored' | 'outputs' | 'fillsOneSlot'>,
  table?: string,
): Term {
  if (stored !== undefined) return stored.document;
  const make = documentMaker(outputs.map(columnOf));
  const source: Expression = { kind: 'star', table };
  const operation: Operation = {
    type: 'object',
    pinned: fillsOneSlot,
    compile(inputs, [first]) {
      const holder = fillsOneSlot && first.kind === 'field' ? compile({ ...first, path: [] }) : undefined;
      return (row, context) => (holder && !holder(row, context) ? null : make(evaluateAll(inputs, row, context)));
    },
  };
  return application(
    printExpression(source),
    operation,
    outputs.map((output) => output.term),
    source,
  );
}

export class Scope {
  readonly sources: FromItem[] = [];
  /**
   * The columns that unqualified names and `*` see. USING merges columns, so these can differ from the sources'
   * outputs.
   */
  outputs: Output[] = [];
  readonly commonTables = new Map<string, CommonBinding>();
  /** The windows named in the SELECT's WINDOW clause. */
  windows: Select['windows'];
  /** Whether the SELECT follows SQLite's rules. */
  sqlite = false;
  /** Under SQLite's rules, a name that no table has may be the alias of a result column, even inside a subquery. */
  resultAlias: ((name: string) => Term | undefined) | undefined;
  /**
   * Under SQLite's rules, `t.*` returns the merged value of a field named in the USING of a later RIGHT or FULL JOIN.
   */
  readonly mergedFields = new Set<Output>();
  /**
   * Set while a subquery is being bound. Binds an aggregate in the subquery that turns out to belong to this SELECT.
   */
  adoptAggregate: ((call: Call) => Term) | undefined;

  constructor(
    readonly block: SelectBlock,
    readonly parent: Scope | undefined,
    private readonly host: ScopeHost,
  ) {}

  allocate(slots: number): number {
    this.block.width += slots;
    return this.block.width - slots;
  }

  /** Adds a source. With `qualifiedOnly`, its fields are visible only as `alias.field`. */
  add(source: FromItem, qualifiedOnly = false): void {
    if (!this.sqlite && source.alias !== undefined && this.sourceNamed(source.alias) !== undefined) {
      throw new GenmaiError(
        'MISUSE',
        `the name "${source.alias}" is used for two tables; give one of them another alias`,
      );
    }
    this.sources.push(source);
    if (!qualifiedOnly) this.outputs = this.outputs.concat(source.outputs);
  }

  sourceNamed(alias: string): FromItem | undefined {
    return this.sources.find((source) => source.alias !== undefined && foldName(source.alias) === foldName(alias));
  }

  /** Under SQLite's rules, several sources may have the same name. */
  sourcesNamed(alias: string): FromItem[] {
    return this.sources.filter((source) => source.alias !== undefined && foldName(source.alias) === foldName(alias));
  }

  /** This scope and its ancestors, innermost first. */
  *chain(): Generator<Scope> {
    for (let scope: Scope | undefined = this; scope !== undefined; scope = scope.parent) yield scope;
  }

  /** The source that a path starts with, if it starts with a table's alias. */
  qualifier([first, second]: Path): { scope: Scope; source: FromItem } | undefined {
    if (typeof second !== 'string') return undefined;
    for (const scope of this.chain()) {
      const source = scope.sourceNamed(first as string);
      if (source !== undefined) return { scope, source };
      if (scope.outputs.some((output) => 'element' in output && output.name === first)) break;
    }
    return undefined;
  }

  /** Returns the result column name for a path: the table is dropped, and declared fields get their declared case. */
  columnPath(path: Path, term: Term): Path {
    const qualified = this.qualifier(path);
    const [first, ...rest] = qualified ? path.slice(1) : path;
    const outputs = qualified?.source.outputs ?? this.outputs;
    const isExact = qualified === undefined && this.knowledgeOf(String(first), false) === 'declared';
    const steps =
      term.kind === 'field' && term.path.length >= rest.length ? term.path.slice(term.path.length - rest.length) : rest;
    return [(isExact ? undefined : spellingAmong(outputs, String(first))) ?? first, ...steps];
  }

  knowledgeOf(name: string, anyCase: boolean): Knowledge {
    const outputs = [...this.chain()].map((scope) => scope.outputs);
    const declares = (each: readonly Output[]): boolean =>
      each.some((output) => output.name === name) || (anyCase && spellingAmong(each, name) !== undefined);
    if (outputs.some(declares)) return 'declared';
    return openOutputs(outputs.flat(), name).length > 0 ? 'possible' : 'impossible';
  }

  /**
   * `innermost` is set for a whole result column or aggregate argument, where this scope's open tables take precedence.
   */
  resolve(path: Path, innermost = false): Term {
    const qualified = this.qualifier(path);
    if (qualified !== undefined) {
      const [alias, name] = path as string[];
      const owner = this.sqlite ? (this.scopeHaving(alias, name) ?? qualified.scope) : qualified.scope;
      const term = descend(owner.fieldOf(alias, name), path.slice(2));
      return this.seenFrom(owner, { ...term, source: { kind: 'path', path } });
    }
    const name = path[0] as string;
    const scopes = [...this.chain()];
    const term = this.lookUp(scopes, name, innermost) ?? this.lastResort(scopes, name);
    if (term !== undefined) return descend(term, path.slice(1));
    if (scopes.every((scope) => scope.sources.length === 0)) {
      throw new GenmaiError(
        'NOT_FOUND',
        `no field named "${formatPath(path)}": there is no table here to take it from (if you meant a string, put it in single quotes)`,
        { objectKind: 'field', objectName: formatPath(path) },
      );
    }
    const known = scopes.flatMap((scope) => [
      ...scope.outputs.map((output) => output.name),
      ...scope.sources.map((source) => source.alias),
    ]);
    throw notFound(
      path.length > 1 ? 'table or field' : 'field',
      name,
      known.filter((each): each is string => each !== undefined && each !== name),
    );
  }

  /** Under SQLite's rules, `t.a` refers to an outer query's `t` if the inner `t` has no `a`. */
  private scopeHaving(alias: string, name: string): Scope | undefined {
    const has = ({ outputs, stored }: FromItem): boolean =>
      (stored !== undefined && isRowidName(name)) || outputs.some((output) => mayBeNamed(output, name));
    return [...this.chain()].find((scope) => scope.sourcesNamed(alias).some(has));
  }

  private fieldOf(alias: string, name: string): Term {
    const sources = this.sourcesNamed(alias);
    const all = sources.flatMap((source) => source.outputs);
    // If two tables have the same name, USING may have hidden the field in one of them.
    const shown = sources.length > 1 ? all.filter((output) => this.outputs.includes(output)) : all;
    const outputs = shown.some((output) => mayBeNamed(output, name)) ? shown : sources[0].outputs;
    return this.rowidAmong(sources, name) ?? requireOutput(outputs, name, ` in "${alias}"`);
  }

  /**
   * A name such as `rowid` means the table's key, unless a field has that name. Outside SQLite's rules, it is enough
   * that an open table could have such a field.
   */
  private rowidAmong(sources: readonly FromItem[], name: string): Term | undefined {
    if (!isRowidName(name) || sources.every(({ stored }) => stored === undefined)) return undefined;
    const isField = (output: Output): boolean =>
      this.sqlite && output.name === undefined ? this.mayHold(output, name) : mayBeNamed(output, name);
    return sources.some(({ outputs }) => outputs.some(isField)) ? undefined : requireRowid(sources, name);
  }

  private mayHold({ table }: OpenOutput, name: string): boolean {
    return table === undefined || this.host.environment.hasField(table, name);
  }

  /** Follows SQLite's order: a field (ignoring case), then the rowid, then the alias of a result column. */
  private lookUpAsSqlite(name: string): Term | undefined {
    const field = findInAnyCase(this.outputs, name) ?? this.rowidAmong(this.sources, name);
    if (field !== undefined) return field;
    const alias = this.resultAlias?.(name);
    if (alias === undefined) return undefined;
    const holders = openOutputs(this.outputs, name).filter((holder) => this.mayHold(holder, name));
    return fieldOrElse(holders, name, alias);
  }

  /** A name that cannot be a field may be a table's alias, which means its whole row, or SQLite's `rowid`. */
  private lastResort(scopes: readonly Scope[], name: string): Term | undefined {
    for (const scope of scopes) {
      const source = scope.sourceNamed(name);
      const term = source ? wholeRow(source, name) : scope.rowidAmong(scope.sources, name);
      if (term !== undefined) return this.seenFrom(scope, term);
    }
    return undefined;
  }

  /** Looks up an unqualified name in the given scopes, innermost first. */
  private lookUp([scope, ...outer]: readonly Scope[], name: string, innermost: boolean): Term | undefined {
    if (scope === undefined) return undefined;
    const { outputs } = scope;
    const seen = (term: Term | undefined): Term | undefined => term && this.seenFrom(scope, term);
    const declared =
      findOutput(outputs, name, false) ??
      scope.sourceNamed(name)?.value ??
      (scope.sqlite ? scope.lookUpAsSqlite(name) : undefined);
    if (declared !== undefined) return seen(declared);
    const outerFields = outer.map((each) => each.outputs.filter((output) => output.name === name).length);
    const declaredOutside = !innermost && outerFields.find((count) => count > 0) === 1;
    const holders = openOutputs(outputs, name);
    if (holders.length === 0)
      return (declaredOutside ? undefined : seen(findInAnyCase(outputs, name))) ?? this.lookUp(outer, name, innermost);

    // This scope has an open row, so only the data can tell whether the name is a field of this row or of an outer row.
    const openOutside = !innermost && outer.some((each) => openOutputs(each.outputs, name).length > 0);
    if (!declaredOutside && !openOutside) return seen(findOutput(outputs, name, true));
    const having = holders.filter((holder) => this.mayHold(holder, name));
    if (having.length === 0) return this.lookUp(outer, name, false);
    const isKey = ({ table }: OpenOutput): boolean =>
      table?.primaryKey?.parts.some(({ path }) => path[0] === name) ?? false;
    if (!declaredOutside || having.some(isKey)) return seen(findOutput(having, name, true));
    const visible = having.map((holder) => ({ ...holder, term: this.seenFrom(scope, holder.term) }));
    return fieldOrElse(visible, name, this.lookUp(outer, name, false) as Term);
  }

  /** Converts a term of the enclosing scope `owner` for use in this scope, and records the outer reads. */
  seenFrom(owner: Scope, term: Term): Term {
    if (owner === this) return term;
    const seen = (other: Term): Term => this.seenFrom(owner, other);
    return rewrite(term, (part) => {
      if (part.kind !== 'field' || part.outer !== undefined) return undefined;
      this.host.reads.push({ block: owner.block.id, term: part });
      const { structure, exactForm } = part;
      return {
        ...part,
        outer: owner.block.id,
        withColumn: undefined,
        structure: structure && (() => seen(structure())),
        exactForm() {
          const exact = exactForm?.();
          return exact && seen(exact);
        },
      };
    });
  }
}
