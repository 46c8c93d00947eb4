import { apply } from '../expression/bind-operation.js';
import { eachElement } from '../expression/json-operators.js';
import { isApplication, type Term } from '../expression/term.js';
import { literal, operation } from '../parser/ast.js';
import type { Plan } from './plan.js';

/**
 * Derives conditions on an array from conditions on its UNNESTed elements. For example, `item.sku = 'x'` implies `'x'
 * IN items[*].sku`, which can use an index on the elements.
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
