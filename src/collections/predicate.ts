/** Wraps a filter function as a SQL function, so that it can be the WHERE clause of an ordinary statement. */
import { cloneValue, type Value } from '../document/value.js';
import type { UserFunctions } from '../expression/functions/functions.js';
import type { Operation } from '../expression/term.js';
import { CallbackFailure, GenmaiError } from '../runtime/errors.js';
import { isPromise } from '../runtime/task.js';

/** Names are looked up in lower case, so no SQL text can call this. */
export const PREDICATE = 'PREDICATE';

/** The filter function for each run, keyed by that run's parameter array. The cached statement itself is shared. */
export const predicates = new WeakMap<readonly Value[], (document: Value) => unknown>();

const callPredicate: Operation = {
  type: 'boolean',
  volatile: true,
  compile:
    ([input]) =>
    (row, context) => {
      const document = cloneValue(input(row, context));
      let result: unknown;
      try {
        result = predicates.get(context.parameters)?.(document);
      } catch (error) {
        throw new CallbackFailure(error);
      }
      if (!isPromise(result)) return Boolean(result);
      result.catch(() => {});
      throw new GenmaiError('MISUSE', 'a filter function must be synchronous, and this one returned a promise');
    },
};

export const PREDICATE_FUNCTIONS: UserFunctions = new Map([[PREDICATE, callPredicate]]);
