import { arithmetic, fromDouble } from '../../document/arithmetic.js';
import { toText } from '../../document/cast.js';
import { Decimal } from '../../document/decimal.js';
import { type Document, isNumeric, setField, toDouble, truthOf, type Value } from '../../document/value.js';
import { orderOf } from '../collation.js';
import { numericType } from '../operators.js';
import { commonType, type Operation, type Term, wholeIsInteger } from '../term.js';
import { fieldName } from './container.js';
import type { Documented } from './definition.js';

/** Folds the values of a group into a state. A state starts as null, and is a plain value so that groups are small. */
export interface Fold {
  step(state: Value, value: Value, second: Value): Value;
  /** The state of two runs of values, one after the other. Neither state is null, and neither is changed. */
  merge?(earlier: Value, later: Value): Value;
  finish?(state: Value): Value;
}

export interface AggregateDefinition extends Documented {
  readonly type: Operation['type'];
  /** It works on numbers, so its operand is converted as for arithmetic. */
  readonly numeric?: boolean;
  /** Its values go into JSON. */
  readonly buildsJson?: boolean;
  /** NULLs are passed over unless this is set. */
  readonly takesNull?: boolean;
  /** The state keeps every value, so its memory has to be counted. */
  readonly grows?: boolean;
  fold(operands: readonly Term[]): Fold;
}

/** Values that are not numbers are passed over. */
function sum([operand]: readonly Term[]): Fold {
  const add = arithmetic('+', wholeIsInteger(operand), wholeIsInteger(operand));
  // Infinities of both signs have no sum. `false` remembers that, as null would start afresh.
  return {
    step: (state, value) => (!isNumeric(value) ? state : state === null ? value : (add(state, value) ?? false)),
    merge: (earlier, later) => add(earlier, later) ?? false,
    finish: (state) => (state === false ? null : state),
  };
}

/** A Decimal in an undeclared field is not rounded. */
function finishTotal(state: Value): Value {
  if (state === false) return null;
  return state instanceof Decimal ? state : Number(state);
}

/** The state is the sum and the count. The sum is exact while it is a Decimal, and NULL once it has no value. */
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

/** Welford's method, which keeps its precision where the numbers are large and close together. */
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

/** A fold whose state is one of its values, so that merging two states is one more step. */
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
    about: 'The values that are not NULL; `count(*)` counts rows.',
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
    about: 'As sum, but a DOUBLE, and 0 if there are none.',
    example: ['total(n) / 2', '2.5'],
    type: 'double',
    numeric: true,
    fold: (operands) => ({ ...sum(operands), finish: finishTotal }),
  },
  {
    usage: 'avg(value)',
    about: 'The mean of the numbers.',
    example: ['avg(DISTINCT n)', '1.5'],
    type: 'double',
    numeric: true,
    fold: average,
  },
  {
    usage: 'variance(value)',
    aliases: ['var_samp'],
    about: 'The variance of a sample; NULL for fewer than two numbers.',
    example: ['variance(DISTINCT n)', '0.5'],
    type: 'double',
    numeric: true,
    fold: spread(true, Number),
  },
  {
    usage: 'var_pop(value)',
    about: 'The variance of a whole population.',
    example: ['var_pop(DISTINCT n)', '0.25'],
    type: 'double',
    numeric: true,
    fold: spread(false, Number),
  },
  {
    usage: 'stddev(value)',
    aliases: ['stddev_samp'],
    about: 'The square root of variance.',
    example: ['round(stddev(n), 3)', '0.577'],
    type: 'double',
    numeric: true,
    fold: spread(true, Math.sqrt),
  },
  {
    usage: 'stddev_pop(value)',
    about: 'The square root of var_pop.',
    example: ['stddev_pop(DISTINCT n)', '0.5'],
    type: 'double',
    numeric: true,
    fold: spread(false, Math.sqrt),
  },
  {
    usage: 'min(value)',
    about: 'The least, in the order of ORDER BY.',
    example: ['min(n)', '1'],
    type: commonType,
    fold: extreme(-1),
  },
  { usage: 'max(value)', about: 'The greatest.', example: ['max(n)', '2'], type: commonType, fold: extreme(1) },
  {
    usage: 'any_value(value)',
    about: 'One of the values, for a field that is the same throughout the group.',
    example: ['any_value(n) FILTER (WHERE n > 1)', '2'],
    type: commonType,
    fold: () => choosing((state, value) => state ?? value),
  },
  {
    usage: 'bool_and(value)',
    aliases: ['every'],
    about: 'Whether all are true.',
    example: ['bool_and(n > 1)', 'FALSE'],
    type: 'boolean',
    fold: () => choosing((state, value) => state !== false && truthOf(value)),
  },
  {
    usage: 'bool_or(value)',
    about: 'Whether any is true.',
    example: ['bool_or(n > 1)', 'TRUE'],
    type: 'boolean',
    fold: () => choosing((state, value) => state === true || truthOf(value)),
  },
  {
    usage: 'array_agg(value)',
    about: 'The values, NULLs too, or NULL if there are no rows.',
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
    about: 'As array_agg, but JSON text that came out of other JSON goes in as its structure.',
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
    about: 'As json_agg, but `[]` if there are no rows.',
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
    about: 'An object with a field from each row.',
    example: ["object_agg('n' || n, n)", '{n1: 1, n2: 2}'],
    type: 'object',
    grows: true,
    fold: () => ({ step: collectField }),
  },
  {
    usage: 'json_group_object(name, value)',
    aliases: ['jsonb_group_object'],
    buildsJson: true,
    about: 'As object_agg, but `{}` if there are no rows.',
    example: ["json_group_object('n', n) FILTER (WHERE n > 5)", '{}'],
    type: 'object',
    grows: true,
    fold: () => ({ step: collectField, finish: (state) => state ?? {} }),
  },
  {
    usage: 'string_agg(value, separator?)',
    aliases: ['group_concat'],
    about: 'The values as text, joined, by commas unless a separator is given.',
    example: ["string_agg(n, '+')", "'1+2+2'"],
    type: 'text',
    grows: true,
    fold: joinText,
  },
];
