import type { RE2JS } from 're2js';
import { asCoded } from '../../runtime/errors.js';
import type { Task } from '../../runtime/task.js';
import { wait } from '../../runtime/task.js';
import type { Context } from '../context.js';
import { answerOrSuspend } from '../context.js';
import { lastOf } from './pattern.js';

/**
 * RE2 is used because it matches in linear time. The library is large, so it is loaded by the first query that needs
 * it.
 */
let engine: typeof RE2JS | undefined;

export function* loadRegularExpressions(): Task<null> {
  engine ??= (yield* wait(import('re2js'))).RE2JS;
  return null;
}

/** Returns a function that compiles regular expressions, with a cache for one place in a statement. */
export function regularExpressions(): (pattern: string, context: Context) => RE2JS {
  const compile = lastOf((pattern) => {
    try {
      return (engine as typeof RE2JS).compile(pattern);
    } catch (error) {
      throw asCoded(
        error,
        'SYNTAX',
        "invalid regular expression (the syntax is RE2's, which has no backreferences or lookaround)",
      );
    }
  });
  return (pattern, context) => {
    if (engine === undefined) answerOrSuspend(context, loadRegularExpressions, loadRegularExpressions);
    return compile(pattern);
  };
}
