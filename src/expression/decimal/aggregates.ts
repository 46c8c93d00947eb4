/** Exact versions of sum, total and avg for decimals, used by both dialects. */

import { addShort, SHORT_DECIMALS } from '../../document/decimal-short.js';
import { isNumeric, type Value } from '../../document/value.js';
import type { AggregateDefinition, Fold } from '../functions/aggregates.js';
import { nameOf } from '../functions/definition.js';
import { commonType, type Term } from '../term.js';
import { exactArithmetic, withScaleShown } from './operations.js';
import { columnScale, isDecimal, scaleOf } from './scale.js';

/**
 * The sum is `carried + recent`. `recent` is a plain number, and is added to `carried` only when it outgrows 15 digits,
 * because that addition may need BigInt.
 */
type DecimalTotals = [count: number, recent: number, carried: Value];

type Finish = (sum: Value, count: number, scale: number) => Value;

function summing([operand]: readonly Term[], finish: Finish): Fold {
  const scale = scaleOf(operand);
  const add = exactArithmetic('+', scale, scale);
  const sumOf = ([, recent, carried]: DecimalTotals): Value => add(carried, recent);
  return {
    step(state, value) {
      if (!isNumeric(value)) return state;
      const totals = (state ?? [0, 0, 0]) as DecimalTotals;
      totals[0]++;
      if (typeof value !== 'number' || !SHORT_DECIMALS.take()) {
        totals[2] = add(totals[2], value);
        return totals;
      }
      const recent = addShort(totals[1], value, scale, scale);
      if (Number.isNaN(recent)) totals[2] = sumOf(totals);
      totals[1] = Number.isNaN(recent) ? value : recent;
      return totals;
    },
    merge(earlier, later) {
      const [a, b] = [earlier as DecimalTotals, later as DecimalTotals];
      return [a[0] + b[0], 0, add(sumOf(a), sumOf(b))];
    },
    finish: (state) =>
      state === null
        ? finish(null, 0, scale)
        : finish(sumOf(state as DecimalTotals), (state as DecimalTotals)[0], scale),
  };
}

function exactForm(name: string, finish: Finish): [string, AggregateDefinition] {
  const fold = (operands: readonly Term[]): Fold => summing(operands, finish);
  return [name, { usage: `${name}(value)`, about: `The exact ${name} of decimals.`, type: 'decimal', fold }];
}

const EXACT_FORMS: ReadonlyMap<string, AggregateDefinition> = new Map([
  exactForm('sum', (sum) => sum),
  exactForm('total', (sum, count) => (count === 0 ? 0 : sum)),
  exactForm('avg', (sum, count, scale) => exactArithmetic('/', scale)(sum, count)),
]);

function plainName(definition: AggregateDefinition): string {
  return nameOf(definition).replace('sqlite.', '');
}

/**
 * Returns the exact version of an aggregate if it has one and its operand is a decimal. Otherwise returns `definition`.
 */
export function decimalAggregate(definition: AggregateDefinition, [operand]: readonly Term[]): AggregateDefinition {
  const exact = EXACT_FORMS.get(plainName(definition));
  return exact !== undefined && isDecimal(operand) ? exact : definition;
}

/**
 * The scale of an aggregate's result. An aggregate that picks one of its values, as `max` does, keeps its operand's
 * scale.
 */
export function aggregateScale({ type }: AggregateDefinition, [operand]: readonly Term[]): number | undefined {
  if (type === commonType) return columnScale(operand);
  return isDecimal(operand) && type !== 'double' ? scaleOf(operand) : undefined;
}

/** Formats decimal operands with their full scale if the aggregate joins strings. */
export function decimalAggregated(definition: AggregateDefinition, operands: Term[]): Term[] {
  return ['string_agg', 'group_concat'].includes(plainName(definition)) ? operands.map(withScaleShown) : operands;
}
