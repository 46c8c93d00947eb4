/**
 * Every use of Chevrotain's private members is in this file. There are three:
 *
 * 1. `analyseLazily` keeps start-up fast. Chevrotain normally records every rule and computes all its lookahead when
 *    the parser is constructed, which takes far longer than the rest of start-up. We spread that work out:
 *
 *        the build         records every rule, and writes the FIRST sets of its decisions into the bundle
 *        the first parse   turns the sets of each rule that it reaches into lookahead functions
 *        a syntax error    records the rule that failed, because Chevrotain lists the expected tokens from that
 *
 *    Without stored tables (when tests run the source, and for PostgreSQL's grammar), a rule is recorded when a parse
 *    first reaches it.
 * 2. `coreOf` keeps the stack shallow.
 * 3. `validateGrammar` lets a test run the validation that start-up skips.
 *
 * Chevrotain is pinned in package.json and bundled into dist/, so users never run another version. To upgrade it:
 *
 * - Check that each member of `Internals` and `RuleInternals` still exists with the same meaning. The compiler cannot.
 * - Compare `performSelfAnalysis` with `analyseLazily`, which must do any new step that parsing depends on.
 * - Check that `subrule` still adds nothing to `coreRule` but error recovery and syntax trees, which we do not use.
 * - Check that the parser's constructor still completes plain token types, as the keywords in `tokens.ts` are.
 * - Check `withoutLexer` in scripts/build.js, which replaces one of Chevrotain's files by name.
 * - Check that parsing needs nothing that Node 20 lacks. Validation already does: it calls `Object.groupBy`.
 * - Run the tests, which cover both the source and the stored tables in dist/, and measure start-up.
 */

import {
  type BaseParser,
  type ILookaheadStrategy,
  type IProduction,
  NonTerminal,
  type Rule,
  type TokenType,
} from 'chevrotain';
import { childrenOf, type FirstSet, type Lookahead, lookahead } from './lookahead.js';

/**
 * One decision: Chevrotain's key for it, whether it is a choice, and its FIRST sets. A set is stored as the names of its
 * tokens, separated by spaces, or as null if the branch can match nothing.
 */
type StoredDecision = readonly [key: number, isChoice: boolean, firstSets: readonly (string | null)[]];

/** The decisions of each rule. */
export type LookaheadTables = Readonly<Record<string, readonly StoredDecision[]>>;

/** A function that `RULE` returns. */
interface RuleInternals {
  /** The rule without the wrapper for starting a parse. It is what `subrule` ends up calling. */
  readonly coreRule: (...given: never[]) => unknown;
  /** The body that was passed to `RULE`, which is what gets recorded. */
  readonly originalGrammarAction: unknown;
}

/** The private members of a parser that we use. Most are the steps and the state of `performSelfAnalysis`. */
interface Internals {
  /** Chevrotain refuses any input until this is true. */
  selfAnalysisDone: boolean;
  readonly definedRulesNames: readonly string[];
  /** Each rule's recorded structure, by name. Chevrotain reads it to list the expected tokens in an error. */
  readonly gastProductionsCache: Record<string, Rule>;
  /** The lookahead functions, indexed by the rule's number and then by Chevrotain's key for the decision. */
  readonly lookAheadFuncsCache: (Lookahead[] | undefined)[];
  /** Each rule's number, by name. */
  readonly fullRuleNameToShort: Record<string, number>;
  /** The token types by name, which is how the stored tables refer to them. */
  readonly tokensMap: Record<string, TokenType>;
  /** Switches the parser to recording, in which its methods describe the grammar instead of consuming tokens. */
  enableRecording(): void;
  /** Records one rule. */
  topLevelRuleRecord(name: string, body: unknown): Rule;
  /** Fills `lookAheadFuncsCache` for some rules, by calling our lookahead strategy. */
  preComputeLookaheadFunctions(rules: Rule[]): void;

  // Only `validateGrammar` uses the rest. The first two are set from the constructor's options.
  skipValidations: boolean;
  lookaheadStrategy: ILookaheadStrategy;
  /** What validation found. The error that `performSelfAnalysis` throws has only the messages. */
  readonly definitionErrors: readonly GrammarProblem[];
  performSelfAnalysis(): void;
}

/** One finding of Chevrotain's validation. The properties other than these depend on its `type`. */
interface GrammarProblem {
  readonly type: number;
  readonly ruleName?: string;
  readonly message: string;
}

/**
 * Returns the function to call, with the parser as `this`, to run one rule from inside another. Going through
 * `subrule` would add two stack frames at each level of nesting, which would reduce how deeply a statement
 * can nest before the stack overflows.
 */
export function coreOf<Callable>(rule: Callable): Callable {
  return (rule as RuleInternals).coreRule as Callable;
}

/** Defines a property whose value is computed when it is first read. */
function defineLazily(holder: object, name: string, make: () => unknown): void {
  Object.defineProperty(holder, name, {
    configurable: true,
    get: () => Reflect.get(Object.defineProperty(holder, name, { value: make() }), name),
  });
}

/**
 * Call this instead of `performSelfAnalysis`. A rule is recorded when it is first needed, at which point `grammar` is in
 * the middle of a parse. So a second instance does the recording, and `makeTwin` constructs it on demand.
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
      const rule = recorder.topLevelRuleRecord(
        name,
        (Reflect.get(recorder, name) as RuleInternals).originalGrammarAction,
      );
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

/** Computes the tables that the build stores. `grammar` must have been prepared by `analyseLazily`. */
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

/**
 * Runs Chevrotain's own analysis and validation, and returns the problems that it finds. `grammar` must be a new
 * instance. `strategy` checks for left recursion and ambiguity, which our lookahead strategy does not do.
 */
export function validateGrammar(grammar: BaseParser, strategy: ILookaheadStrategy): readonly GrammarProblem[] {
  const parser = grammar as unknown as Internals;
  parser.skipValidations = false;
  parser.lookaheadStrategy = strategy;
  try {
    parser.performSelfAnalysis();
  } catch (error) {
    if (parser.definitionErrors.length === 0) throw error;
  }
  return parser.definitionErrors;
}
