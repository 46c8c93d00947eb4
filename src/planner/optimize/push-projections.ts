import type { Term } from '../../expression/term.js';
import type { Plan } from '../plan.js';
import { mapInputs } from '../plan.js';
import { ownTerms } from '../plan-terms.js';

/** Tells each table of a SELECT which terms read its rows, so that its scan decodes no other fields. */
export function pushProjections(plan: Plan): Plan {
  if (plan.kind !== 'project') return mapInputs(plan, pushProjections);
  const terms: [owner: Plan, terms: readonly Term[]][] = [[plan, plan.terms]];
  const gather = (part: Plan): Plan => {
    terms.push([part, part.kind === 'project' ? [] : ownTerms(part)]);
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
