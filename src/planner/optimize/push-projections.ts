import type { Term } from '../../expression/term.js';
import type { Plan } from '../plan.js';
import { mapInputs } from '../plan.js';

/** Tells each table of a SELECT which terms read its rows, so that its scan decodes no other fields. */
export function pushProjections(plan: Plan): Plan {
  if (plan.kind !== 'project') return mapInputs(plan, pushProjections);
  const terms: [owner: Plan, terms: readonly Term[]][] = [[plan, plan.terms]];
  const gather = (part: Plan): Plan => {
    terms.push([part, termsOf(part)]);
    return startsBlock(part) ? part : mapInputs(part, gather);
  };
  const tell = (part: Plan): Plan => {
    if (part.kind === 'table') return { ...part, readBy: terms.flatMap(([owner, own]) => (owner === part ? [] : own)) };
    return startsBlock(part) ? pushProjections(part) : mapInputs(part, tell);
  };
  gather(plan.input);
  return { ...plan, input: tell(plan.input) };
}

/** Whether what is below a node works on rows of its own. */
function startsBlock({ kind }: Plan): boolean {
  return kind === 'project' || kind === 'derived';
}

/** The terms that a node evaluates on the working row of its SELECT. */
function termsOf(plan: Plan): readonly Term[] {
  switch (plan.kind) {
    case 'table':
    case 'join':
    case 'filter':
      return plan.conditions;
    case 'unnest':
      return [plan.array];
    case 'aggregate':
      return [
        ...plan.groupBy,
        ...plan.calls.flatMap(({ operands, orderBy, filter }) => [
          ...operands,
          ...orderBy.map((key) => key.term),
          ...(filter ? [filter] : []),
        ]),
      ];
    case 'sort':
      return plan.keys.map((key) => key.term);
    case 'compute':
    case 'firstOfEach':
      return plan.terms;
    case 'derived':
      return plan.lateral?.uses ?? [];
    case 'hashLookup':
      return plan.keys.flat();
    case 'window':
      return [
        ...plan.partitionBy,
        ...plan.orderBy.map((key) => key.term),
        ...plan.calls.flatMap(({ operands, filter }) => (filter ? [...operands, filter] : operands)),
      ];
    case 'unit':
    case 'values':
    case 'system':
    case 'take':
    case 'project':
    case 'distinct':
    case 'concatenate':
    case 'difference':
    case 'built':
      return [];
  }
}
