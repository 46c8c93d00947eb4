/** Creates the term for CASE. Its operands are the WHEN and THEN pairs, then ELSE, then the subject if there is one. */

import { operandsEqual } from '../document/compare.js';
import { truthOf } from '../document/value.js';
import type { Case } from '../parser/ast.js';
import { application, commonType, type Operation, type Term } from './term.js';

/** `choices` has the value for each of `whens`, and then the value of ELSE. */
export function caseOf(
  subject: Term | undefined,
  whens: readonly Term[],
  choices: readonly Term[],
  source: Case,
): Term {
  const last = 2 * whens.length;
  const choose: Operation = {
    type: (operands) => commonType(operands.filter((_, i) => i === last || (i < last && i % 2 === 1))),
    compile: (inputs) => (row, context) => {
      const value = inputs[last + 1]?.(row, context);
      for (let i = 0; i < last; i += 2) {
        const when = inputs[i](row, context);
        if (value === undefined ? truthOf(when) : value !== null && when !== null && operandsEqual(value, when))
          return inputs[i + 1](row, context);
      }
      return inputs[last](row, context);
    },
  };
  const operands = [...whens.flatMap((when, i) => [when, choices[i]]), choices[whens.length]];
  return subject
    ? application('CASE OF', choose, [...operands, subject], source)
    : application('CASE', choose, operands, source);
}
