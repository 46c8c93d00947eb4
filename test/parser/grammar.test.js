// Chevrotain's validation is too slow for start-up, so it is switched off in the product and run here instead.
import { LLkLookaheadStrategy, ParserDefinitionErrorType } from 'chevrotain';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ScriptGrammar } from '../../src/io/restore/postgres/grammar/script-grammar.ts';
import { BaseGrammar } from '../../src/parser/grammar/base-grammar.ts';
import { validateGrammar } from '../../src/parser/grammar/chevrotain-internals.ts';
import { StatementGrammar } from '../../src/parser/grammar/statement-grammar.ts';
import * as T from '../../src/parser/tokens.ts';

// Chevrotain's validation calls Object.groupBy, which Node 20 lacks. It is removed again, so no other test can rely on it.
if (Object.groupBy === undefined) {
  beforeAll(() => {
    Object.groupBy = (items, keyOf) => {
      const groups = Object.create(null);
      for (const item of items) groups[keyOf(item)] = [...(groups[keyOf(item)] ?? []), item];
      return groups;
    };
  });
  afterAll(() => {
    delete Object.groupBy;
  });
}

/**
 * Chevrotain wants every use of a token or a rule to be numbered. Only its error recovery needs that, and we do not use
 * it, so `take` and `sub` always pass 0. Choices, options and loops still need unique numbers, because the number
 * selects the lookahead function.
 */
function isUnnumberedUse({ type, dslName }) {
  return type === ParserDefinitionErrorType.DUPLICATE_PRODUCTIONS && ['CONSUME', 'SUBRULE'].includes(dslName);
}

/**
 * Chevrotain does not check an alternative that has a GATE property, and `on` sets that property even when there is no
 * gate.
 */
function withoutEmptyGates(choice) {
  if (!Array.isArray(choice)) return { ...choice, DEF: withoutEmptyGates(choice.DEF) };
  return choice.map(({ GATE, ALT }) => (GATE === undefined ? { ALT } : { GATE, ALT }));
}

function describe({ type, ruleName, occurrence, alternatives }) {
  const where = alternatives === undefined ? '' : `, choice ${occurrence}, alternatives ${alternatives.join(' and ')}`;
  return `${ParserDefinitionErrorType[type]} in ${ruleName}${where}`;
}

function problemsOf(Grammar) {
  class Checked extends Grammar {
    get oneOf() {
      return (index, choice) => this.or(index, withoutEmptyGates(choice));
    }
  }
  const problems = validateGrammar(new Checked(T.VOCABULARY), new LLkLookaheadStrategy({ maxLookahead: 1 }));
  return [...new Set(problems.filter((problem) => !isUnnumberedUse(problem)).map(describe))].sort();
}

/**
 * The intended ambiguities, which the lookahead resolves by taking the first alternative that fits. Alternatives count
 * from 0.
 */
const AMBIGUITIES = [
  // RENAME TO renames the table. To rename a field called `to`, write RENAME COLUMN.
  'AMBIGUOUS_ALTS in alteration, choice 1, alternatives 0 and 1',
  // DROP CONSTRAINT drops a constraint. To drop a field called `constraint`, write DROP COLUMN.
  'AMBIGUOUS_ALTS in alteration, choice 3, alternatives 0 and 1',
  // In a window frame, BETWEEN and UNBOUNDED are keywords, and never a field that gives the offset.
  'AMBIGUOUS_ALTS in frame, choice 1, alternatives 0 and 1',
  'AMBIGUOUS_ALTS in frameEdge, choice 0, alternatives 1 and 2',
  // After VALUES, a parenthesis starts a tuple, and never an expression that evaluates to a document.
  'AMBIGUOUS_ALTS in insertRow, choice 0, alternatives 0 and 1',
];

test('the SQL grammar has no problem but the listed ambiguities', () => {
  expect(problemsOf(StatementGrammar)).toEqual(AMBIGUITIES);
});

test("the grammar of PostgreSQL's dumps has no problem but the listed ambiguities", () => {
  expect(problemsOf(ScriptGrammar)).toEqual(AMBIGUITIES);
});

test('validation reports broken rules', () => {
  class Broken extends BaseGrammar {
    ambiguous = this.rule('ambiguous', () => this.oneOf(0, [this.on('ADD', () => 1), this.on('ADD', () => 2)]));
    repeated = this.rule('repeated', () => [this.accept(0, 'ADD'), this.accept(0, 'DROP')]);
    endless = this.rule('endless', () => this.many(0, () => undefined));
  }
  class Recursive extends BaseGrammar {
    sum = this.rule('sum', () => this.sub(this.sum) && this.take(T.Numeral));
  }
  expect(problemsOf(Broken)).toEqual([
    'AMBIGUOUS_ALTS in ambiguous, choice 0, alternatives 0 and 1',
    'DUPLICATE_PRODUCTIONS in repeated',
    'NO_NON_EMPTY_LOOKAHEAD in endless',
  ]);
  expect(problemsOf(Recursive)).toEqual(['LEFT_RECURSION in sum']);
});
