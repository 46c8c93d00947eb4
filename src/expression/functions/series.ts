/**
 * `generate_series`, for integers and for times. In FROM, its values are generated as they are read. Elsewhere it
 * builds an array.
 */

import { cast } from '../../document/cast.js';
import { addInterval, type Interval, lengthOfInterval } from '../../document/time/interval.js';
import { fromBigInt, type Value } from '../../document/value.js';
import { GenmaiError } from '../../runtime/errors.js';
import { limitError } from '../../runtime/limits.js';
import { evaluateAll } from '../context.js';
import type { Operation, Term } from '../term.js';

/** The names of the two terms. The third operand of a time series evaluates to an `Interval`. */
export const [INTEGER_SERIES, TIME_SERIES] = ['generate_series', 'generate_series of times'];

function zeroStepError(): GenmaiError {
  return new GenmaiError('TYPE', 'the step of a series cannot be zero');
}

function* integers([from, to, by = 1]: readonly Value[]): Generator<Value> {
  const [first, last, step] = [from, to, by].map((value) => cast(value, 'integer')) as number[];
  if (step === 0) throw zeroStepError();
  if ([first, last, step].every(Number.isSafeInteger)) {
    for (let value = first; step > 0 ? value <= last : value >= last; value += step) yield value;
  } else {
    for (let value = BigInt(first); step > 0 ? value <= last : value >= last; value += BigInt(step))
      yield fromBigInt(value);
  }
}

/**
 * As in PostgreSQL, the step is added to the previous time, so monthly steps from 31 January reach 28 February and then
 * 28 March.
 */
function* times([from, to, by]: readonly Value[]): Generator<Value> {
  const [first, last] = [from, to].map((value) => cast(value, 'timestamp') as Date);
  const step = by as unknown as Interval;
  const sign = Math.sign(lengthOfInterval(step));
  if (sign === 0) throw zeroStepError();
  for (let time = first; sign * (+last - +time) >= 0; ) {
    yield time;
    const next = addInterval(time, step);
    if (sign * (+next - +time) <= 0)
      throw new GenmaiError('TYPE', `the step of the series does not move it on from ${time.toISOString()}`);
    time = next;
  }
}

type Series = (operands: readonly Value[]) => Iterable<Value>;

function seriesNamed(name: string): Series {
  return (operands) => (operands.includes(null) ? [] : (name === TIME_SERIES ? times : integers)(operands));
}

/** If a term is a series, returns the function that generates its values from the values of its operands. */
export function seriesOf(term: Term): Series | undefined {
  const isSeries = term.kind === 'application' && (term.name === INTEGER_SERIES || term.name === TIME_SERIES);
  return isSeries ? seriesNamed(term.name) : undefined;
}

export function seriesArray(name: string): Operation {
  const series = seriesNamed(name);
  return {
    type: 'array',
    compile: (inputs) => (row, context) => {
      const operands = evaluateAll(inputs, row, context);
      if (operands.includes(null)) return null;
      const values: Value[] = [];
      for (const value of series(operands)) {
        if (values.push(value) * 8 > context.limits.documentSize)
          throw limitError(context.limits, 'documentSize', 'a series is too long');
      }
      return values;
    },
  };
}
