/** Functions that accept any type, and functions that read the state of the connection or of a sequence. */

import { cast } from '../../document/cast.js';
import { operandsEqual } from '../../document/compare.js';
import { truthOf, typeOfValue, type Value } from '../../document/value.js';
import { randomUuid } from '../../runtime/uuid.js';
import { alternatives, comparableWith } from '../coerce.js';
import { orderOf, sharedCollation } from '../collation.js';
import { answerOrSuspend, type Evaluator } from '../context.js';
import { binary } from '../operators.js';
import { asTime } from '../row-values.js';
import { commonType, type Term, typeOf, wholeIsInteger } from '../term.js';
import { type Documented, type FunctionDefinition, withArguments } from './definition.js';

function extreme(sign: number): FunctionDefinition['compile'] {
  return function (this: Documented, inputs, operands) {
    const order = orderOf(operands);
    return withArguments(this, inputs, (...values: Value[]) =>
      (values.some((value) => value instanceof Date) ? values.map(asTime) : values).reduce((best, value) =>
        best === null || (value !== null && sign * order(value, best) > 0) ? value : best,
      ),
    );
  };
}

function coalesce(inputs: readonly Evaluator[]): Evaluator {
  return (row, context) => {
    for (let i = 0; i < inputs.length; i++) {
      const value = inputs[i](row, context);
      if (value !== null) return value;
    }
    return null;
  };
}

/** Whether an operand of `iif` is a result rather than a condition. */
function isChoice(_: Term, position: number, all: readonly Term[]): boolean {
  return position % 2 === 1 || position === all.length - 1;
}

/** These functions change a sequence, so a statement that calls one is a write. */
export const SEQUENCE_FUNCTIONS: ReadonlySet<string> = new Set(['nextval', 'setval']);

export const GENERAL_FUNCTIONS: readonly FunctionDefinition[] = [
  {
    usage: 'typeof(value: nullable)',
    about: "The name of the value's type.",
    example: ['typeof(1.0)', "'double'"],
    type: 'text',
    compile([input], [operand]) {
      const integers = wholeIsInteger(operand);
      return (row, context) => typeOfValue(input(row, context), integers);
    },
  },
  {
    usage: 'coalesce(value: nullable, ...others: nullable)',
    aliases: ['ifnull'],
    about: 'The first argument that is not NULL.',
    example: ['coalesce(NULL, 2)', '2'],
    type: commonType,
    coerce: (operands) => alternatives(operands),
    compile: coalesce,
  },
  {
    usage: 'nullif(value: nullable, other: nullable)',
    about: 'NULL if the two arguments are equal, and otherwise the first.',
    example: ['nullif(0, 0)', 'NULL'],
    type: ([operand]) => typeOf(operand),
    coerce: ([value, other], refuse) => [value, comparableWith(other, value, refuse)],
    compile(inputs, operands) {
      const { fold = (value: Value): Value => value } = sharedCollation(operands);
      return binary(
        (value, other) => (value !== null && other !== null && operandsEqual(fold(value), fold(other)) ? null : value),
        inputs,
      );
    },
  },
  {
    usage: 'iif(condition: nullable, then: nullable, ...others: nullable)',
    aliases: ['if'],
    about:
      'The value that follows the first true condition, like a short CASE. Conditions and values alternate, and an extra last argument is the ELSE value.',
    example: ["iif(1 < 2, 'yes', 'no')", "'yes'"],
    type: (operands) => commonType(operands.filter(isChoice)),
    coerce(operands) {
      const choices = [...alternatives(operands.filter(isChoice))];
      return operands.map((operand, i) => (isChoice(operand, i, operands) ? (choices.shift() as Term) : operand));
    },
    compile: (inputs) => (row, context) => {
      let i = 0;
      for (; i + 1 < inputs.length; i += 2) if (truthOf(inputs[i](row, context))) return inputs[i + 1](row, context);
      return inputs[i]?.(row, context) ?? null;
    },
  },
  {
    usage: 'greatest(value: nullable, ...others: nullable)',
    about: 'The largest argument, ignoring NULLs.',
    example: ['greatest(1, NULL, 3)', '3'],
    type: commonType,
    coerce: alternatives,
    compile: extreme(1),
  },
  {
    usage: 'least(value: nullable, ...others: nullable)',
    about: 'The smallest argument, ignoring NULLs.',
    example: ['least(1, NULL, 3)', '1'],
    type: commonType,
    coerce: alternatives,
    compile: extreme(-1),
  },
  {
    usage: 'max(value, other: value, ...others: value)',
    about: 'Like `greatest`, but NULL if any argument is NULL.',
    example: ['max(1, 3)', '3'],
    type: commonType,
    coerce: alternatives,
    compile: extreme(1),
  },
  {
    usage: 'min(value, other: value, ...others: value)',
    about: 'Like `least`, but NULL if any argument is NULL.',
    example: ['min(1, NULL)', 'NULL'],
    type: commonType,
    coerce: alternatives,
    compile: extreme(-1),
  },
  {
    usage: 'uuid()',
    aliases: ['gen_random_uuid'],
    about: 'A random UUID, as text.',
    example: ['length(uuid())', '36'],
    type: 'text',
    volatile: true,
    run: () => randomUuid(),
  },
  // The binder replaces `pk()` with the table's key. This entry runs only where there is no table.
  {
    usage: 'pk()',
    about: "The row's primary key, as an array. Write `t.pk()` to choose a table. NULL if the query has no table.",
    example: ['pk()', 'NULL'],
    type: 'array',
    run: () => null,
  },
  {
    usage: 'last_insert_rowid()',
    about: 'The integer key of the last row that this connection inserted, or 0.',
    example: ['last_insert_rowid() >= 0', 'TRUE'],
    type: 'integer',
    unstable: true,
    compile: () => (_, context) => context.counted('lastRowid'),
  },
  {
    usage: 'changes()',
    about: "The number of rows that this connection's last INSERT, UPDATE or DELETE changed directly.",
    example: ['changes() >= 0', 'TRUE'],
    type: 'integer',
    unstable: true,
    compile: () => (_, context) => context.counted('changes'),
  },
  {
    usage: 'total_changes()',
    about: 'The number of rows that this connection has changed, including changes by triggers and foreign keys.',
    example: ['total_changes() >= changes()', 'TRUE'],
    type: 'integer',
    unstable: true,
    compile: () => (_, context) => context.counted('totalChanges'),
  },
  {
    usage: 'nextval(sequence: text)',
    about: 'The next value of a sequence, like NEXT VALUE FOR.',
    example: ["nextval('ticket')", '1'],
    type: 'integer',
    volatile: true,
    compile(inputs) {
      return withArguments(this, inputs, function (sequence: string) {
        return answerOrSuspend(this, inputs, () => this.nextValue(sequence));
      });
    },
  },
  {
    usage: 'setval(sequence: text, last: number)',
    about: 'Sets a sequence so that it continues after `last`, and returns `last`.',
    example: ["setval('ticket', 41)", '41'],
    type: 'integer',
    volatile: true,
    run(sequence: string, last: number | bigint) {
      return this.setValue(sequence, BigInt(cast(last, 'integer') as number | bigint));
    },
  },
];
