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

/** A test of whether a token can start the body of a production. Its set is worked out when it is first asked. */
function starter(production: IProduction): (token: IToken) => boolean {
  let first: FirstSet | undefined;
  const answers: boolean[] = [];
  return (token) => {
    first ??= firstOfSequence(childrenOf(production));
    answers[token.tokenTypeIdx] ??= first.nullable || first.tokens.some((type) => tokenMatcher(token, type));
    return answers[token.tokenTypeIdx];
  };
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

const nextToken = (parser: BaseParser): IToken => (parser as unknown as Internals).LA(1);

/** One token of lookahead, from FIRST sets. Chevrotain's own strategy is for any number, and takes far longer to start. */
export const LAZY_LOOKAHEAD: ILookaheadStrategy = {
  validate: () => [],
  buildLookaheadForAlternation({ rule, prodOccurrence }) {
    let starters: ReturnType<typeof starter>[] | undefined;
    return function (this: BaseParser, alternatives?: IOrAlt<unknown>[]) {
      starters ??= childrenOf(decisionOf(rule, Alternation, prodOccurrence)).map(starter);
      const token = nextToken(this);
      for (let i = 0; i < starters.length; i++)
        if (starters[i](token) && alternatives?.[i].GATE?.() !== false) return i;
      return undefined;
    };
  },
  buildLookaheadForOptional({ rule, prodOccurrence, prodType }) {
    let starts: ReturnType<typeof starter> | undefined;
    return function (this: BaseParser) {
      starts ??= starter(
        decisionOf(rule, Reflect.get({ Option, Repetition, RepetitionMandatory }, prodType), prodOccurrence),
      );
      return starts(nextToken(this));
    };
  },
};

/** The parts of Chevrotain that its `performSelfAnalysis` is made of. They are not public, but Chevrotain is bundled. */
interface Internals {
  selfAnalysisDone: boolean;
  readonly definedRulesNames: readonly string[];
  readonly gastProductionsCache: Record<string, Rule>;
  readonly lookAheadFuncsCache: unknown[];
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
 * Stands in for `performSelfAnalysis`, and records each rule when a text first needs it, so that start-up does not grow with
 * the grammar. The recording is done by a second instance, as the first is then in the middle of a text.
 */
export function analyseLazily(grammar: BaseParser, twin: BaseParser): void {
  const [parser, recorder] = [grammar, twin] as unknown as Internals[];
  const rules = parser.gastProductionsCache;
  const link = (production: IProduction): void => {
    if (production instanceof NonTerminal)
      defineLazily(production, 'referencedRule', () => rules[production.nonTerminalName]);
    childrenOf(production).forEach(link);
  };
  recorder.enableRecording();
  for (const name of parser.definedRulesNames) {
    defineLazily(rules, name, () => {
      const rule = recorder.topLevelRuleRecord(name, Reflect.get(recorder, name).originalGrammarAction);
      link(rule);
      return rule;
    });
    const number = parser.fullRuleNameToShort[name];
    defineLazily(parser.lookAheadFuncsCache, String(number), () => {
      Object.defineProperty(parser.lookAheadFuncsCache, number, { value: [], writable: true });
      parser.preComputeLookaheadFunctions([rules[name]]);
      return parser.lookAheadFuncsCache[number];
    });
  }
  parser.selfAnalysisDone = true;
}
