import { apply } from '../expression/bind-operation.js';
import { eachElement } from '../expression/json-operators.js';
import { isApplication, type Term } from '../expression/term.js';
import { literal, operation } from '../parser/ast.js';
import type { Plan } from './plan.js';

/**
 * What some conditions on the elements of an UNNEST say of its array: `item.sku = 'x'` needs `'x' IN items[*].sku`. An index of
 * elements can serve that.
 */
export function elementConditions(
  { array, slot }: Extract<Plan, { kind: 'unnest' }>,
  conditions: readonly Term[],
): Term[] {
  if (array.kind !== 'field' || array.source.kind !== 'path') return [];
  return conditions.flatMap((condition) => {
    if (!isApplication(condition, '=')) return [];
    const [element, value] =
      condition.operands[0].kind === 'field' ? condition.operands : condition.operands.toReversed();
    if (
      element.kind !== 'field' ||
      element.outer !== undefined ||
      element.slot !== slot ||
      (value.kind !== 'constant' && value.kind !== 'parameter')
    )
      return [];
    return apply(
      'IN',
      value,
      element.path.length === 0
        ? array
        : eachElement(array, element.path, operation('EACH', array.source, ...element.path.map(literal))),
    );
  });
}
