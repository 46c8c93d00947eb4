/** Formats a plan for EXPLAIN QUERY PLAN, as a tree with one operator per line. */

import { describeTerms } from '../expression/describe.js';
import type { Term } from '../expression/term.js';
import { printExpression } from '../parser/print/print-query.js';
import { describeSets } from '../stream/group/expand.js';
import { describeKeys } from '../stream/sort/ordering.js';
import type { Measures } from './build.js';
import { beyondBounds } from './build-scan.js';
import { inputsOf, type JoinPlan, type Plan, type PlanLine, type TablePlan } from './plan.js';

const all = (conditions: readonly Term[]): string => describeTerms(conditions, ' AND ');
const calls = (list: readonly { source: Parameters<typeof printExpression>[0] }[]): string =>
  list.map(({ source }) => printExpression(source)).join(', ');
const words = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join(' ');

function describeTable(plan: TablePlan): string {
  const { table, access, conditions } = plan;
  const search = access?.search;
  const bounds = search?.compile()?.describe();
  const rest = beyondBounds(plan, conditions);
  const key = search?.index.primary === false ? `index ${search.index.name}` : 'primary key';
  return words(
    bounds ? 'Search' : 'Scan',
    table.name,
    access?.reverse && 'backwards',
    (bounds || search?.index.primary === false) && `by ${key}`,
    access?.indexOnly && 'alone',
    bounds,
    rest.length > 0 && `where ${all(rest)}`,
  );
}

function describeJoin({ type, strategy, conditions }: JoinPlan): string {
  const kind = { INNER: 'join', LEFT: 'left join', FULL: 'full join', SEMI: 'semi-join', ANTI: 'anti-join' }[type];
  if (strategy === 'lookup') return `Lookup ${kind}`;
  const held = strategy === 'hashLeft' ? 'first' : 'second';
  return words(`Hash ${kind}`, conditions.length > 0 && `on ${all(conditions)},`, `holding the ${held}`);
}

/** Returns a node's line, or `undefined` if the node is too trivial to show. */
function describe(plan: Plan): string | undefined {
  switch (plan.kind) {
    case 'table':
      return describeTable(plan);
    case 'join':
      return describeJoin(plan);
    case 'merge':
      return `Merge ranges by ${describeKeys(plan.keys)}`;
    case 'groupEnds':
      return `Seek to each group, and read its ${plan.ends.map((end) => (end === 'any' ? 'first row' : end)).join(' and ')}`;
    case 'count':
      return plan.parts > 0 ? 'Count the entries of each group' : 'Count without reading rows';
    case 'hashLookup':
      return `Look up ${plan.keys.map(([outer, own]) => describeTerms([own, outer], ' = ')).join(' AND ')} in a hash table`;
    case 'filter':
      return plan.conditions.length > 0 ? `Filter ${all(plan.conditions)}` : undefined;
    case 'aggregate': {
      const grouping = `Group ${plan.streams ? 'in order ' : ''}by ${describeTerms(plan.groupBy)}`;
      return [plan.groupBy.length > 0 ? grouping : 'Aggregate', calls(plan.calls)].filter(Boolean).join(': ');
    }
    case 'expand':
      return `Copy for each grouping set: ${describeSets(plan)}`;
    case 'window':
      return `Window: ${calls(plan.calls)}`;
    case 'sort':
      return `${plan.presorted ? 'Partial sort' : 'Sort'} by ${describeKeys(plan.keys)}${plan.window ? ', keeping the first' : ''}`;
    case 'take': {
      const { limit, offset } = plan.window;
      return words(
        limit && `Limit ${describeTerms([limit])}`,
        offset && `${limit ? 'offset' : 'Offset'} ${describeTerms([offset])}`,
      );
    }
    case 'distinct':
      return 'Distinct';
    case 'firstOfEach':
      return `Distinct in order on ${describeTerms(plan.terms)}`;
    case 'concatenate':
      return 'Append';
    case 'difference':
      return `${plan.operator === 'EXCEPT' ? 'Except' : 'Intersect'}${plan.all ? ' all' : ''}`;
    case 'recursive':
      return `Recursive query ${plan.working.name}`;
    case 'derived':
      return plan.input.kind === 'built' || plan.input.kind === 'recursive' ? undefined : 'Subquery';
    case 'unnest':
      return `Unnest ${describeTerms([plan.array])}`;
    case 'system':
      return `Scan ${plan.table.name}`;
    case 'values':
      return 'Values';
    case 'unit':
      return 'One row';
    case 'project':
    case 'compute':
    case 'built':
      return undefined;
  }
}

export function linesOf(plan: Plan, measures: Measures | undefined): readonly PlanLine[] {
  if (plan.kind === 'built') return plan.lines;
  const inputs = (plan.kind === 'hashLookup' ? [plan.input] : inputsOf(plan)).flatMap((input) =>
    linesOf(input, measures),
  );
  const text = describe(plan);
  return text === undefined ? inputs : [{ text, estimate: plan.estimate, measure: measures?.get(plan), inputs }];
}

/** Escapes control characters, because a line break in a literal would break the tree's layout. */
function oneLine(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => JSON.stringify(character).slice(1, -1));
}

function figures({ estimate, measure }: PlanLine): string {
  const parts =
    estimate === undefined
      ? []
      : [`about ${Number(estimate.toPrecision(2)).toFixed(0)} row${estimate < 1.5 ? '' : 's'}`];
  if (measure !== undefined) {
    parts.push(`actual ${measure.rows}${measure.runs === 1 ? '' : ` in ${measure.runs} runs`}`);
    parts.push(`${measure.milliseconds.toFixed(2)} ms`);
  }
  return parts.length === 0 ? '' : `  (${parts.join(', ')})`;
}

export function drawTree(roots: readonly PlanLine[]): string[] {
  const drawn: string[] = [];
  const draw = (line: PlanLine, branch: string, indent: string): void => {
    drawn.push(branch + oneLine(line.text) + figures(line));
    for (const [i, input] of line.inputs.entries()) {
      const isLast = i === line.inputs.length - 1;
      draw(input, indent + (isLast ? '└─ ' : '├─ '), indent + (isLast ? '   ' : '│  '));
    }
  };
  for (const root of roots) draw(root, '', '');
  return drawn;
}
