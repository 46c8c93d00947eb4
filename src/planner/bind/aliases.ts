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
 * The aliases of a SELECT's result columns, as GROUP BY, HAVING and ORDER BY see them.
 *
 * Inside an expression a field wins over an alias of the same name. Above a grouping, the alias takes over again where
 * that field is not grouped, since the statement could otherwise only be an error.
 */
export class Aliases {
  private readonly terms = new Map<string, Term>();
  /** For a term that was bound in place of an alias: the alias's own term. */
  private readonly hidden = new Map<Term, Term>();
  /** Terms whose fields are known to be meant as fields: the result columns, and then the terms of GROUP BY. */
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

  /** In GROUP BY, a name on its own is an alias unless a field of that name is declared. */
  whole(expression: Expression): Term | undefined {
    if (expression.kind !== 'path' || expression.path.length > 1) return undefined;
    const name = String(expression.path[0]);
    return this.scope.outputs.some((output) => output.name === name) ? undefined : this.terms.get(name);
  }

  /** Resolves a path that starts with an alias, and gives `undefined` for any other. */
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
    // Each use is a term of its own, so that only the uses of the alias are replaced.
    const term = { ...descend(field ?? fieldOrElse(holders, name, alias), rest) };
    if (field === undefined && holders.length === 0) return descend(alias, rest);
    this.hidden.set(
      term,
      rest.reduce((outer, step) => apply('SUBSCRIPT', outer, constant(step)), alias),
    );
    return term;
  }

  /** A term with the alias put back wherever the field that hid it is not the same throughout a group. */
  aboveGrouping(term: Term, isGrouped: (term: Term) => boolean): Term {
    return rewrite(term, (part) => (isGrouped(part) ? part : this.hidden.get(part)));
  }

  private inAnyCase(name: string): Term | undefined {
    if (this.scope.knowledgeOf(name, true) !== 'impossible') return undefined;
    const fitting = [...this.terms].filter(([alias]) => foldName(alias) === foldName(name));
    return fitting.length === 1 ? fitting[0][1] : undefined;
  }
}
