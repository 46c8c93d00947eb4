import { type BaseParser, type ILookaheadStrategy, type IOrAlt, LLkLookaheadStrategy } from 'chevrotain';

const eager = new LLkLookaheadStrategy({ maxLookahead: 1 });

/**
 * One token of lookahead, worked out for each decision when it is first met. Doing all of them on import would be a
 * sixth of the time to a first query, and most programs meet few.
 */
export const LAZY_LOOKAHEAD: ILookaheadStrategy = {
  validate: (options) => eager.validate(options),
  buildLookaheadForAlternation(options) {
    let decide: ReturnType<ILookaheadStrategy['buildLookaheadForAlternation']> | undefined;
    return function (this: BaseParser, alternatives?: IOrAlt<unknown>[]) {
      decide ??= eager.buildLookaheadForAlternation(options);
      return decide.call(this, alternatives);
    };
  },
  buildLookaheadForOptional(options) {
    let decide: ReturnType<ILookaheadStrategy['buildLookaheadForOptional']> | undefined;
    return function (this: BaseParser) {
      decide ??= eager.buildLookaheadForOptional(options);
      return decide.call(this);
    };
  },
};
