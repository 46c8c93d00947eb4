import type { Path } from '../../document/path.js';
import { descend } from '../../expression/bind.js';
import { apply } from '../../expression/bind-operation.js';
import type { Term } from '../../expression/term.js';
import { constant, rewrite, sameTerm, someTerm } from '../../expression/term.js';
import type { Expression, ResultItem } from '../../parser/ast.js';
import { foldName } from '../../parser/keywords.js';
import { fieldOrElse, findOutput, type Output, openOutputs } from './outputs.js';
import type { Scope } from './scope.js';

/**
 * Resolves the aliases of a SELECT's result columns in GROUP BY, HAVING and ORDER BY.
 *
 * Inside an expression, a field takes precedence over an alias with the same name. The exception is a field that is
 * used after grouping but is not grouped. That could only be an error, so the name refers to the alias instead.
 */
export class Aliases {
  private readonly terms = new Map<string, Term>();
  /** Maps each term whose field hid an alias to the term of that alias. */
  private readonly hidden = new Map<Term, Term>();
  /** Terms in which names are known to mean fields: the result columns, and later the GROUP BY keys. */
  private readonly mentions: Term[] = [];

  constructor(
    private readonly scope: Scope,
    items: readonly ResultItem[],
    outputs: readonly Output[],
  ) {
    const given = new Set(items.map((item) => item.alias));
    for (const { name, term } of outputs) if (name !== undefined && given.has(name)) this.terms.set(name, term);
    this.mention(outputs.map(({ term }) => term));
  }

  has(name: string): boolean {
    return this.terms.has(name);
  }

  mention(terms: readonly Term[]): void {
    for (const term of terms) this.mentions.push(term);
  }

  /** Resolves a GROUP BY key that is just a name. It means the alias unless a field with that name is declared. */
  whole(expression: Expression): Term | undefined {
    if (expression.kind !== 'path' || expression.path.length > 1) return undefined;
    const name = String(expression.path[0]);
    return this.scope.outputs.some((output) => output.name === name) ? undefined : this.terms.get(name);
  }

  /** Resolves a path that starts with an alias. Returns `undefined` for any other path. */
  resolve(path: Path): Term | undefined {
    const { scope } = this;
    const [name, rest] = [String(path[0]), path.slice(1)];
    const alias = this.terms.get(name) ?? this.inAnyCase(name);
    if (alias === undefined || scope.qualifier(path) !== undefined) return undefined;
    const holders = openOutputs(scope.outputs, name);
    const isMentioned = (field: Term): boolean =>
      this.mentions.some((term) => someTerm(term, (part) => sameTerm(part, field)));
    const field =
      findOutput(scope.outputs, name, false) ?? holders.map(({ term }) => descend(term, [name])).find(isMentioned);
    // Copy the term, so that `aboveGrouping` replaces only this use and not other uses of the field.
    const term = { ...descend(field ?? fieldOrElse(holders, name, alias), rest) };
    if (field === undefined && holders.length === 0) return descend(alias, rest);
    this.hidden.set(
      term,
      rest.reduce((outer, step) => apply('SUBSCRIPT', outer, constant(step)), alias),
    );
    return term;
  }

  /** Restores the alias wherever the field that hid it is not grouped. */
  aboveGrouping(term: Term, isGrouped: (term: Term) => boolean): Term {
    return rewrite(term, (part) => (isGrouped(part) ? part : this.hidden.get(part)));
  }

  private inAnyCase(name: string): Term | undefined {
    if (this.scope.knowledgeOf(name, true) !== 'impossible') return undefined;
    const fitting = [...this.terms].filter(([alias]) => foldName(alias) === foldName(name));
    return fitting.length === 1 ? fitting[0][1] : undefined;
  }
}
