/**
 * Chooses between the grammar's alternatives by one token of lookahead, without slowing start-up.
 *
 * Chevrotain normally records every rule and computes all of its lookahead when the parser is constructed, which takes far
 * longer than the rest of start-up. Instead:
 *
 *     the build          records every rule, and writes the FIRST sets of its decisions into the bundle
 *     the first parse    turns the sets of each rule that it reaches into lookahead functions
 *     a syntax error     records the rule that failed, because Chevrotain lists the expected tokens from the recording
 *
 * Where there are no tables, as when tests run the source, a rule is recorded when a parse first reaches it.
 *
 * This needs private members of Chevrotain, which `Internals` lists. Chevrotain is bundled, so no user can get another version.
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
interface FirstSet {
  readonly tokens: readonly TokenType[];
  readonly nullable: boolean;
}

function childrenOf(production: IProduction): readonly IProduction[] {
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

/** A function that Chevrotain calls at a decision, with the FIRST sets that it decides by. */
interface Lookahead {
  (this: BaseParser, alternatives?: IOrAlt<unknown>[]): never;
  readonly isChoice: boolean;
  readonly firstSets: () => readonly FirstSet[];
}

function starter(first: FirstSet): (token: IToken) => boolean {
  const answers: boolean[] = [];
  return (token) => {
    answers[token.tokenTypeIdx] ??= first.nullable || first.tokens.some((type) => tokenMatcher(token, type));
    return answers[token.tokenTypeIdx];
  };
}

/** For a choice, the function returns the number of the alternative. For an option or a loop, whether to enter it. */
function lookahead(isChoice: boolean, firstSets: Lookahead['firstSets']): Lookahead {
  let starters: ReturnType<typeof starter>[] | undefined;
  function choose(this: Internals, alternatives?: IOrAlt<unknown>[]): number | undefined {
    starters ??= firstSets().map(starter);
    const token = this.LA(1);
    for (let i = 0; i < starters.length; i++) if (starters[i](token) && alternatives?.[i].GATE?.() !== false) return i;
    return undefined;
  }
  function enter(this: Internals): boolean {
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

/**
 * One decision: Chevrotain's key for it, whether it is a choice, and its FIRST sets. A set is the names of its tokens with
 * spaces between them, or null if it is nullable.
 */
type StoredDecision = readonly [key: number, isChoice: boolean, firstSets: readonly (string | null)[]];

/** The decisions of each rule. */
export type LookaheadTables = Readonly<Record<string, readonly StoredDecision[]>>;

/** The parts of Chevrotain that its `performSelfAnalysis` is made of. */
interface Internals {
  selfAnalysisDone: boolean;
  readonly definedRulesNames: readonly string[];
  readonly gastProductionsCache: Record<string, Rule>;
  readonly lookAheadFuncsCache: (Lookahead[] | undefined)[];
  readonly tokensMap: Record<string, TokenType>;
  readonly fullRuleNameToShort: Record<string, number>;
  LA(distance: number): IToken;
  enableRecording(): void;
  topLevelRuleRecord(name: string, body: unknown): Rule;
  preComputeLookaheadFunctions(rules: Rule[]): void;
}

function defineLazily(holder: object, name: string, make: () => unknown): void {
  Object.defineProperty(holder, name, {
    configurable: true,
    get: () => Reflect.get(Object.defineProperty(holder, name, { value: make() }), name),
  });
}

/**
 * Stands in for `performSelfAnalysis`. Rules are recorded by a second instance, which `makeTwin` constructs when it is first
 * needed, because the first instance is then in the middle of a text.
 */
export function analyseLazily(grammar: BaseParser, makeTwin: () => BaseParser, tables?: LookaheadTables): void {
  const parser = grammar as unknown as Internals;
  const { gastProductionsCache: rules, lookAheadFuncsCache: lookaheads } = parser;
  let recorder: Internals | undefined;
  const link = (production: IProduction): void => {
    if (production instanceof NonTerminal)
      defineLazily(production, 'referencedRule', () => rules[production.nonTerminalName]);
    childrenOf(production).forEach(link);
  };
  for (const name of parser.definedRulesNames) {
    defineLazily(rules, name, () => {
      if (recorder === undefined) {
        recorder = makeTwin() as unknown as Internals;
        recorder.enableRecording();
      }
      const rule = recorder.topLevelRuleRecord(name, Reflect.get(recorder, name).originalGrammarAction);
      link(rule);
      return rule;
    });
    const number = parser.fullRuleNameToShort[name];
    defineLazily(lookaheads, String(number), () => {
      if (tables !== undefined) return decodeLookaheads(tables[name], parser.tokensMap);
      Object.defineProperty(lookaheads, number, { value: [], writable: true });
      parser.preComputeLookaheadFunctions([rules[name]]);
      return lookaheads[number];
    });
  }
  parser.selfAnalysisDone = true;
}

function decodeLookaheads(table: readonly StoredDecision[], tokenTypes: Internals['tokensMap']): Lookahead[] {
  const lookaheads: Lookahead[] = [];
  for (const [key, isChoice, sets] of table) {
    lookaheads[key] = lookahead(isChoice, () =>
      sets.map((names) => ({
        tokens: names?.split(' ').map((name) => tokenTypes[name]) ?? [],
        nullable: names === null,
      })),
    );
  }
  return lookaheads;
}

/** The tables of a grammar that `analyseLazily` has prepared. */
export function lookaheadTablesOf(grammar: BaseParser): LookaheadTables {
  const parser = grammar as unknown as Internals;
  const namesOf = ({ tokens, nullable }: FirstSet): string | null =>
    nullable ? null : [...new Set(tokens.map(({ name }) => name))].join(' ');
  const tableOf = (rule: string): StoredDecision[] => {
    const lookaheads = Object.entries(parser.lookAheadFuncsCache[parser.fullRuleNameToShort[rule]] ?? []);
    return lookaheads.map(([key, each]) => [Number(key), each.isChoice, each.firstSets().map(namesOf)]);
  };
  return Object.fromEntries(parser.definedRulesNames.map((rule) => [rule, tableOf(rule)]));
}
