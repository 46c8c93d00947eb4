/** What names mean inside one SELECT, and in those around it. */
import { formatPath, type Path } from '../document/path.js';
import { descend } from '../expression/bind.js';
import { type FieldTerm, rewrite, type StaticType, type Term } from '../expression/term.js';
import { foldName } from '../parser/keywords.js';
import { GenmaiError } from '../runtime/errors.js';
import { notFound } from '../runtime/suggest.js';
import type { Relation } from './columns.js';
import type { Block } from './plan.js';

/** One thing that `*` gives: a named value, or the fields of a document that are not known before it is read. */
export type Output =
  | { readonly name: string; readonly term: Term; readonly element?: true }
  | { readonly name?: undefined; readonly term: Term; readonly except: ReadonlySet<string> };

/** A table, view or subquery in FROM. */
export interface Source {
  readonly alias: string | undefined;
  readonly outputs: readonly Output[];
  /** For a stored table: its whole row, its `pk()`, and the fields of its primary key. */
  readonly stored?: { readonly document: FieldTerm; readonly key: Term; readonly keyFields: readonly Term[] };
}

/** A read of the row of a SELECT from inside one of its subqueries. */
export interface OuterRead {
  readonly block: number;
  readonly term?: Term;
}

export interface CommonBinding {
  readonly relation: Relation;
  readonly reads: readonly OuterRead[];
}

export function fieldTerm(slot: number, path: Path, type: StaticType, label: Path): FieldTerm {
  return { kind: 'field', slot, path, type, source: { kind: 'path', path: label } };
}

/** The term for a name among some outputs, looking at either the named ones or the open ones. */
export function findOutput(outputs: readonly Output[], name: string, open: boolean): Term | undefined {
  let found = outputs.filter((output) =>
    output.name === undefined ? open && !output.except.has(name) : !open && output.name === name,
  );
  if (found.some((output) => 'element' in output)) found = found.filter((output) => 'element' in output);
  if (found.length > 1) {
    const why = open ? 'several open tables could have it' : 'several tables or columns have it';
    throw new GenmaiError(
      'MISUSE',
      `the name "${name}" is ambiguous, as ${why}; put a table's name or alias before it, as in t.${name}`,
    );
  }
  return found.length === 0 ? undefined : open ? descend(found[0].term, [name]) : found[0].term;
}

export function requireOutput(outputs: readonly Output[], name: string, where: string): Term {
  const term = findOutput(outputs, name, false) ?? findOutput(outputs, name, true);
  if (term === undefined)
    throw notFound(
      'field',
      name,
      outputs.flatMap((output) => output.name ?? []),
      where,
    );
  return term;
}

export class Scope {
  readonly sources: Source[] = [];
  /** What unqualified names and `*` see. USING merges some of the sources' own. */
  outputs: Output[] = [];
  readonly commonTables = new Map<string, CommonBinding>();

  /** `reads` is the statement's record of outer reads, which tells whether a subquery is correlated. */
  constructor(
    readonly block: Block,
    readonly parent: Scope | undefined,
    private readonly reads: OuterRead[],
  ) {}

  allocate(slots: number): number {
    this.block.width += slots;
    return this.block.width - slots;
  }

  /** With `qualifiedOnly`, its fields can be named only after its alias. */
  add(source: Source, qualifiedOnly = false): void {
    if (source.alias !== undefined && this.sourceNamed(source.alias) !== undefined) {
      throw new GenmaiError(
        'MISUSE',
        `the name "${source.alias}" stands for two tables; give one of them another alias`,
      );
    }
    this.sources.push(source);
    if (!qualifiedOnly) this.outputs = this.outputs.concat(source.outputs);
  }

  sourceNamed(alias: string): Source | undefined {
    return this.sources.find((source) => source.alias !== undefined && foldName(source.alias) === foldName(alias));
  }

  /** This scope and those around it, from the inside out. */
  *chain(): Generator<Scope> {
    for (let scope: Scope | undefined = this; scope !== undefined; scope = scope.parent) yield scope;
  }

  /** The source that a path starts with, if it starts with a table's alias. */
  qualifier([first, second]: Path): { scope: Scope; source: Source } | undefined {
    if (typeof second !== 'string') return undefined;
    for (const scope of this.chain()) {
      const source = scope.sourceNamed(first as string);
      if (source !== undefined) return { scope, source };
      if (scope.outputs.some((output) => 'element' in output && output.name === first)) break;
    }
    return undefined;
  }

  /** `aliases` are those of the SELECT's own items. They come after declared fields, and before open tables. */
  resolve(path: Path, aliases?: ReadonlyMap<string, Term>): Term {
    const qualified = this.qualifier(path);
    if (qualified !== undefined) {
      const term = descend(
        requireOutput(qualified.source.outputs, path[1] as string, ` in "${path[0]}"`),
        path.slice(2),
      );
      return this.seenFrom(qualified.scope, { ...term, source: { kind: 'path', path } });
    }
    const name = path[0] as string;
    for (const open of [false, true]) {
      for (const scope of this.chain()) {
        const term = findOutput(scope.outputs, name, open) ?? (scope === this ? aliases?.get(name) : undefined);
        if (term !== undefined) return this.seenFrom(scope, descend(term, path.slice(1)));
      }
    }
    const scopes = [...this.chain()];
    if (scopes.every((scope) => scope.sources.length === 0)) {
      throw new GenmaiError(
        'NOT_FOUND',
        `no field named "${formatPath(path)}": there is no table here to take it from (a text needs quotes)`,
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

  /** A term of `owner`, as this scope has to read it. */
  seenFrom(owner: Scope, term: Term): Term {
    if (owner === this) return term;
    return rewrite(term, (part) => {
      if (part.kind !== 'field' || part.outer !== undefined) return undefined;
      this.reads.push({ block: owner.block.id, term: part });
      return { ...part, outer: owner.block.id };
    });
  }
}
