/**
 * The aggregate functions. Each is a `Fold`: `step` adds one value to a group's state, and `finish` turns the state
 * into the result. For example, `avg` over 1, 2 and 6 goes null -> [1, 1] -> [3, 2] -> [9, 3], and finishes with 3.
 */

import { arithmetic, fromDouble } from '../../document/arithmetic.js';
import { toText } from '../../document/cast.js';
import { Decimal } from '../../document/decimal.js';
import { type Document, isNumeric, setField, toDouble, truthOf, type Value } from '../../document/value.js';
import { orderOf } from '../collation.js';
import { numericType } from '../operators.js';
import { commonType, type Operation, type Term, wholeIsInteger } from '../term.js';
import { fieldName } from './container.js';
import type { Documented } from './definition.js';

/**
 * Reduces the values of a group to one state. A state starts as null, and is a plain value so that groups stay small.
 */
export interface Fold {
  step(state: Value, value: Value, second: Value): Value;
  /** Combines the states of two consecutive runs of values. Neither state is null, and neither may be modified. */
  merge?(earlier: Value, later: Value): Value;
  finish?(state: Value): Value;
}

export interface AggregateDefinition extends Documented {
  readonly type: Operation['type'];
  /** The aggregate works on numbers, so its operand is converted as it would be for arithmetic. */
  readonly numeric?: boolean;
  /** The values are inserted into JSON. */
  readonly buildsJson?: boolean;
  /** NULLs are skipped unless this is set. */
  readonly takesNull?: boolean;
  /** The state keeps every value, so its memory use must be counted. */
  readonly grows?: boolean;
  fold(operands: readonly Term[]): Fold;
}

/** Values that are not numbers are skipped. */
function sum([operand]: readonly Term[]): Fold {
  const add = arithmetic('+', wholeIsInteger(operand), wholeIsInteger(operand));
  // The sum of Infinity and -Infinity is NULL. The state records that as `false`, because a null state would start a
  // new sum.
  return {
    step(state, value) {
      if (!isNumeric(value)) return state;
      return state === null ? value : (add(state, value) ?? false);
    },
    merge: (earlier, later) => add(earlier, later) ?? false,
    finish: (state) => (state === false ? null : state),
  };
}

/** A Decimal from an undeclared field stays exact. */
function finishTotal(state: Value): Value {
  if (state === false) return null;
  return state instanceof Decimal ? state : Number(state);
}

/**
 * The state is [sum, count]. A sum of Decimals stays exact. The sum becomes NULL if it meets infinities of both signs.
 */
function average(): Fold {
  const [add, divide] = [arithmetic('+', false, false), arithmetic('/', false, false)];
  return {
    step(state, value) {
      if (!isNumeric(value)) return state;
      const totals = (state ?? [0, 0]) as [Value, number];
      const total = totals[0];
      totals[0] =
        typeof total === 'number' && typeof value === 'number' ? fromDouble(total + value) : add(total, value);
      totals[1]++;
      return totals;
    },
    merge: (earlier, later) => (earlier as Value[]).map((total, i) => add(total, (later as Value[])[i])),
    finish: (state) => state && divide((state as Value[])[0], (state as Value[])[1]),
  };
}

/** Computes a variance by Welford's method, which stays precise when the numbers are large and close together. */
function spread(sample: boolean, finish: (variance: number) => number): () => Fold {
  return () => ({
    step(state, value) {
      if (!isNumeric(value)) return state;
      const [count, mean, squares] = (state ?? [0, 0, 0]) as number[];
      const distance = toDouble(value) - mean;
      const moved = mean + distance / (count + 1);
      return [count + 1, moved, squares + distance * (toDouble(value) - moved)];
    },
    merge(earlier, later) {
      const [[count, mean, squares], [otherCount, otherMean, otherSquares]] = [earlier, later] as number[][];
      const [total, distance] = [count + otherCount, otherMean - mean];
      return [
        total,
        mean + (distance * otherCount) / total,
        squares + otherSquares + (distance * distance * count * otherCount) / total,
      ];
    },
    finish(state) {
      const [count, , squares] = (state ?? [0, 0, 0]) as number[];
      return count > Number(sample) ? fromDouble(finish(squares / (count - Number(sample)))) : null;
    },
  });
}

/** A fold whose state has the same form as its values, so that merging two states is just another step. */
function choosing(step: (state: Value, value: Value) => Value): Fold {
  return { step, merge: step };
}

function extreme(sign: number): AggregateDefinition['fold'] {
  return (operands) => {
    const order = orderOf(operands);
    return choosing((state, value) => (state === null || sign * order(value, state) > 0 ? value : state));
  };
}

function collect(state: Value, value: Value): Value {
  const list = (state ?? []) as Value[];
  list.push(value);
  return list;
}

function collectField(state: Value, name: Value, value: Value): Value {
  const document = (state ?? {}) as Document;
  setField(document, fieldName(name), value);
  return document;
}

function joinText(operands: readonly Term[]): Fold {
  const fallback = operands.length === 1 ? ',' : '';
  return {
    step: (state, value, separator) =>
      (state === null ? '' : state + toText(separator ?? fallback)) + toText(value as string),
  };
}

/** The examples run over a field `n` that holds 1, 2, 2 and NULL. */
export const AGGREGATES: readonly AggregateDefinition[] = [
  {
    usage: 'count(value)',
    about: 'The number of values that are not NULL. `count(*)` counts rows.',
    example: ['count(DISTINCT n)', '2'],
    type: 'integer',
    fold: () => ({
      step: (state) => (state as number) + 1,
      merge: (earlier, later) => (earlier as number) + (later as number),
      finish: (state) => state ?? 0,
    }),
  },
  {
    usage: 'sum(value)',
    about: 'The sum of the numbers, or NULL if there are none.',
    example: ['sum(n)', '5'],
    type: numericType,
    numeric: true,
    fold: sum,
  },
  {
    usage: 'total(value)',
    about: 'Like `sum`, but a DOUBLE, and 0 if there are no numbers.',
    example: ['total(n) / 2', '2.5'],
    type: 'double',
    numeric: true,
    fold: (operands) => ({ ...sum(operands), finish: finishTotal }),
  },
  {
    usage: 'avg(value)',
    about: 'The mean of the numbers, or NULL if there are none.',
    example: ['avg(DISTINCT n)', '1.5'],
    type: 'double',
    numeric: true,
    fold: average,
  },
  {
    usage: 'variance(value)',
    aliases: ['var_samp'],
    about: 'The sample variance, or NULL for fewer than two numbers.',
    example: ['variance(DISTINCT n)', '0.5'],
    type: 'double',
    numeric: true,
    fold: spread(true, Number),
  },
  {
    usage: 'var_pop(value)',
    about: 'The population variance.',
    example: ['var_pop(DISTINCT n)', '0.25'],
    type: 'double',
    numeric: true,
    fold: spread(false, Number),
  },
  {
    usage: 'stddev(value)',
    aliases: ['stddev_samp'],
    about: 'The sample standard deviation, or NULL for fewer than two numbers.',
    example: ['round(stddev(n), 3)', '0.577'],
    type: 'double',
    numeric: true,
    fold: spread(true, Math.sqrt),
  },
  {
    usage: 'stddev_pop(value)',
    about: 'The population standard deviation.',
    example: ['stddev_pop(DISTINCT n)', '0.5'],
    type: 'double',
    numeric: true,
    fold: spread(false, Math.sqrt),
  },
  {
    usage: 'min(value)',
    about: 'The smallest value, in the order of ORDER BY.',
    example: ['min(n)', '1'],
    type: commonType,
    fold: extreme(-1),
  },
  {
    usage: 'max(value)',
    about: 'The largest value, in the order of ORDER BY.',
    example: ['max(n)', '2'],
    type: commonType,
    fold: extreme(1),
  },
  {
    usage: 'any_value(value)',
    about: 'Any one of the values. Use it for a field that is the same throughout the group.',
    example: ['any_value(n) FILTER (WHERE n > 1)', '2'],
    type: commonType,
    fold: () => choosing((state, value) => state ?? value),
  },
  {
    usage: 'bool_and(value)',
    aliases: ['every'],
    about: 'Whether all the values are true.',
    example: ['bool_and(n > 1)', 'FALSE'],
    type: 'boolean',
    fold: () => choosing((state, value) => state !== false && truthOf(value)),
  },
  {
    usage: 'bool_or(value)',
    about: 'Whether any of the values is true.',
    example: ['bool_or(n > 1)', 'TRUE'],
    type: 'boolean',
    fold: () => choosing((state, value) => state === true || truthOf(value)),
  },
  {
    usage: 'array_agg(value)',
    about: 'An array of the values, including NULLs. NULL if there are no rows.',
    example: ['array_agg(n ORDER BY n DESC)', '[2, 2, 1, NULL]'],
    type: 'array',
    takesNull: true,
    grows: true,
    fold: () => ({ step: collect }),
  },
  {
    usage: 'json_agg(value)',
    aliases: ['jsonb_agg'],
    buildsJson: true,
    about:
      'Like `array_agg`, but JSON text that was extracted from other JSON is added as a structure, not as a string.',
    example: [`json_agg('{"a": [1]}' -> 'a') FILTER (WHERE n = 1)`, '[[1]]'],
    type: 'array',
    takesNull: true,
    grows: true,
    fold: () => ({ step: collect }),
  },
  {
    usage: 'json_group_array(value)',
    aliases: ['jsonb_group_array'],
    buildsJson: true,
    about: 'Like `json_agg`, but `[]` if there are no rows.',
    example: ['json_group_array(n) FILTER (WHERE n > 5)', '[]'],
    type: 'array',
    takesNull: true,
    grows: true,
    fold: () => ({ step: collect, finish: (state) => state ?? [] }),
  },
  {
    usage: 'object_agg(name, value)',
    aliases: ['json_object_agg', 'jsonb_object_agg'],
    buildsJson: true,
    about: 'An object with one field for each row, or NULL if there are no rows.',
    example: ["object_agg('n' || n, n)", '{n1: 1, n2: 2}'],
    type: 'object',
    grows: true,
    fold: () => ({ step: collectField }),
  },
  {
    usage: 'json_group_object(name, value)',
    aliases: ['jsonb_group_object'],
    buildsJson: true,
    about: 'Like `object_agg`, but `{}` if there are no rows.',
    example: ["json_group_object('n', n) FILTER (WHERE n > 5)", '{}'],
    type: 'object',
    grows: true,
    fold: () => ({ step: collectField, finish: (state) => state ?? {} }),
  },
  {
    usage: 'string_agg(value, separator?)',
    aliases: ['group_concat'],
    about: 'The values joined into one string. The default separator is a comma.',
    example: ["string_agg(n, '+')", "'1+2+2'"],
    type: 'text',
    grows: true,
    fold: joinText,
  },
];
