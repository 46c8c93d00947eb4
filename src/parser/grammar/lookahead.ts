/**
 * Chooses between the grammar's alternatives with one token of lookahead.
 *
 * A *decision* is a choice (`oneOf`), an option or a loop. The FIRST set of one of its branches is the set of tokens
 * that the branch can start with. A choice takes the first branch whose FIRST set has the next token and whose GATE
 * allows it. An option or a loop is entered if its body can start with the next token.
 *
 * This file uses only Chevrotain's public API. `chevrotain-internals.ts` arranges for the sets to be computed lazily.
 */

import {
  Alternation,
  type BaseParser,
  type ILookaheadStrategy,
  type IOrAlt,
  type IProduction,
  type IToken,
  NonTerminal,
  Option,
  Repetition,
  RepetitionMandatory,
  type Rule,
  Terminal,
  type TokenType,
  tokenMatcher,
} from 'chevrotain';

/** The tokens that a production can start with, and whether it can match nothing at all. */
export interface FirstSet {
  readonly tokens: readonly TokenType[];
  readonly nullable: boolean;
}

export function childrenOf(production: IProduction): readonly IProduction[] {
  return production instanceof NonTerminal || !('definition' in production)
    ? []
    : (production.definition as IProduction[]);
}

function firstOf(production: IProduction): FirstSet {
  if (production instanceof Terminal) return { tokens: [production.terminalType], nullable: false };
  if (production instanceof NonTerminal) return firstOf(production.referencedRule);
  if (production instanceof Alternation) {
    const sets = production.definition.map(firstOf);
    return { tokens: sets.flatMap((set) => set.tokens), nullable: sets.some((set) => set.nullable) };
  }
  const { tokens, nullable } = firstOfSequence(childrenOf(production));
  return { tokens, nullable: nullable || production instanceof Option || production instanceof Repetition };
}

function firstOfSequence(productions: readonly IProduction[]): FirstSet {
  const tokens: TokenType[] = [];
  for (const production of productions) {
    const set = firstOf(production);
    tokens.push(...set.tokens);
    if (!set.nullable) return { tokens, nullable: false };
  }
  return { tokens, nullable: true };
}

function decisionOf(rule: Rule, kind: unknown, index: number): IProduction {
  const search = (production: IProduction): IProduction[] => [
    ...(production.constructor === kind && 'idx' in production && production.idx === index ? [production] : []),
    ...childrenOf(production).flatMap(search),
  ];
  const [decision, ...others] = search(rule);
  if (others.length > 0)
    throw new Error(`the rule ${rule.name} has two decisions of one kind with the number ${index}`);
  return decision;
}

/** The function that Chevrotain calls at a decision. It carries its FIRST sets, so that the build can store them. */
export interface Lookahead {
  (this: BaseParser, alternatives?: IOrAlt<unknown>[]): never;
  readonly isChoice: boolean;
  readonly firstSets: () => readonly FirstSet[];
}

/** The parser, as a lookahead function sees it. `LA` is protected in Chevrotain's types. */
interface TokenSource {
  LA(distance: number): IToken;
}

/** Returns a test of whether a token is in a FIRST set. It caches the answer for each token type. */
function starter(first: FirstSet): (token: IToken) => boolean {
  const answers: boolean[] = [];
  return (token) => {
    answers[token.tokenTypeIdx] ??= first.nullable || first.tokens.some((type) => tokenMatcher(token, type));
    return answers[token.tokenTypeIdx];
  };
}

/** Creates a function that returns the index of a choice's alternative, or whether to enter an option or a loop. */
export function lookahead(isChoice: boolean, firstSets: Lookahead['firstSets']): Lookahead {
  let starters: ReturnType<typeof starter>[] | undefined;
  function choose(this: TokenSource, alternatives?: IOrAlt<unknown>[]): number | undefined {
    starters ??= firstSets().map(starter);
    const token = this.LA(1);
    for (let i = 0; i < starters.length; i++) if (starters[i](token) && alternatives?.[i].GATE?.() !== false) return i;
    return undefined;
  }
  function enter(this: TokenSource): boolean {
    starters ??= firstSets().map(starter);
    return starters[0](this.LA(1));
  }
  return Object.assign(isChoice ? choose : enter, { isChoice, firstSets }) as unknown as Lookahead;
}

const firstOfBody = (production: IProduction): FirstSet => firstOfSequence(childrenOf(production));

/** Chevrotain's own strategy handles any number of tokens, and takes far longer to start. */
export const ONE_TOKEN_LOOKAHEAD: ILookaheadStrategy = {
  validate: () => [],
  buildLookaheadForAlternation: ({ rule, prodOccurrence }) =>
    lookahead(true, () => childrenOf(decisionOf(rule, Alternation, prodOccurrence)).map(firstOfBody)),
  buildLookaheadForOptional: ({ rule, prodOccurrence, prodType }) =>
    lookahead(false, () => [
      firstOfBody(decisionOf(rule, Reflect.get({ Option, Repetition, RepetitionMandatory }, prodType), prodOccurrence)),
    ]),
};
