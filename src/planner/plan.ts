/**
 * A plan is plain data that the optimiser's passes rewrite. Below a `project`, rows are working rows of slots; above
 * it they are rows of columns.
 */

import type { SystemTable } from '../catalog/system-tables.js';
import type { Table } from '../catalog/table.js';
import type { Path } from '../document/path.js';
import { type SortKey, slotsOf, type Term } from '../expression/term.js';
import type { IndexSearch } from '../indexes/index.js';
import type { AggregateCall } from '../stream/aggregate.js';
import type { Cutoff } from '../stream/cutoff.js';
import type { Operator } from '../stream/operator.js';
import type { WorkingTable } from '../stream/recurse.js';
import type { RowWindow } from '../stream/take.js';
import type { WindowOptions } from '../stream/window/window.js';

/** One SELECT. Its working row grows as it is bound. */
export interface SelectBlock {
  readonly id: number;
  width: number;
}

/** The document is in `slot` and its key in the next. */
export interface TablePlan {
  readonly kind: 'table';
  readonly table: Table;
  readonly slot: number;
  readonly conditions: readonly Term[];
  readonly access?: IndexSearch | undefined;
  /** The terms of its SELECT, but for its own conditions. Without them, all of a row has to be read. */
  readonly readBy?: readonly Term[];
  /** For an UPDATE or a DELETE: the paths that it uses, beside those of the conditions. Other fields may stay packed. */
  readonly rewrites?: readonly Path[] | undefined;
  /** The LIMIT just above it. */
  readonly window?: RowWindow;
  /** That of the sort just above it. */
  readonly cutoff?: Cutoff;
}

/** The values that a subquery is called with. Inside it, value `i` is the field `{ outer: frame, slot: i }`. */
export interface Arguments {
  readonly frame: number;
  readonly values: readonly Term[];
}

/** A RIGHT JOIN is a LEFT JOIN the other way round. */
export interface JoinPlan {
  readonly kind: 'join';
  readonly type: 'INNER' | 'LEFT' | 'FULL';
  readonly left: Plan;
  readonly right: Plan;
  readonly conditions: readonly Term[];
  readonly comma?: true;
  readonly strategy?: 'lookup' | 'hashLeft' | 'hashRight';
}

export type Plan =
  | TablePlan
  | JoinPlan
  | { readonly kind: 'unit' }
  | { readonly kind: 'values'; readonly rows: readonly (readonly Term[])[]; readonly block: SelectBlock }
  | { readonly kind: 'system'; readonly table: SystemTable; readonly slot: number }
  | { readonly kind: 'unnest'; readonly array: Term; readonly slot: number }
  | {
      readonly kind: 'derived';
      readonly input: Plan;
      readonly slot: number;
      /** It gives the same rows each time that it runs in a statement. */
      readonly stable: boolean;
      /** It calls nothing volatile, so it may run any number of times. */
      readonly repeatable: boolean;
      /** For a query that reads the row it is joined to. */
      readonly lateral?: Arguments | undefined;
    }
  /** `scan` has all the conditions, and `input` those that do not depend on an outer row. */
  | {
      readonly kind: 'hashLookup';
      readonly input: Plan;
      readonly scan: Plan;
      readonly keys: readonly [outer: Term, own: Term][];
    }
  | ({ readonly kind: 'window'; readonly input: Plan } & WindowOptions)
  | { readonly kind: 'firstOfEach'; readonly input: Plan; readonly terms: readonly Term[] }
  | { readonly kind: 'filter'; readonly input: Plan; readonly conditions: readonly Term[] }
  | {
      readonly kind: 'aggregate';
      readonly input: Plan;
      readonly groupBy: readonly Term[];
      readonly calls: readonly AggregateCall[];
    }
  | {
      readonly kind: 'sort';
      readonly input: Plan;
      readonly keys: readonly SortKey[];
      readonly window?: RowWindow;
      readonly cutoff?: Cutoff;
    }
  /** The values of the terms go into consecutive slots. */
  | { readonly kind: 'compute'; readonly input: Plan; readonly terms: readonly Term[]; readonly firstSlot: number }
  | { readonly kind: 'take'; readonly input: Plan; readonly window: RowWindow }
  | { readonly kind: 'project'; readonly input: Plan; readonly terms: readonly Term[]; readonly block: SelectBlock }
  | { readonly kind: 'distinct'; readonly input: Plan; readonly terms: readonly Term[] }
  | { readonly kind: 'concatenate'; readonly inputs: readonly Plan[] }
  | {
      readonly kind: 'difference';
      readonly left: Plan;
      readonly right: Plan;
      readonly operator: 'INTERSECT' | 'EXCEPT';
      readonly all: boolean;
      readonly terms: readonly Term[];
    }
  /** WITH RECURSIVE. `left` gives the first rows. `right` makes more from the latest ones, which it reads as `working`. */
  | {
      readonly kind: 'recursive';
      readonly left: Plan;
      readonly right: Plan;
      readonly working: WorkingTable;
      /** For UNION without ALL: what decides whether two rows are the same. */
      readonly terms: readonly Term[] | undefined;
    }
  /** A part that is optimised and built already, with a guess at its rows. */
  | { readonly kind: 'built'; readonly operator: Operator; readonly rows: number };

export function mapInputs(plan: Plan, change: (input: Plan) => Plan): Plan {
  if (plan.kind === 'hashLookup') return { ...plan, input: change(plan.input), scan: change(plan.scan) };
  if ('input' in plan) return { ...plan, input: change(plan.input) };
  if ('left' in plan) return { ...plan, left: change(plan.left), right: change(plan.right) };
  return 'inputs' in plan ? { ...plan, inputs: plan.inputs.map(change) } : plan;
}

export function inputsOf(plan: Plan): readonly Plan[] {
  if (plan.kind === 'hashLookup') return [plan.input, plan.scan];
  if ('input' in plan) return [plan.input];
  if ('left' in plan) return [plan.left, plan.right];
  return 'inputs' in plan ? plan.inputs : [];
}

export function filtered(input: Plan, conditions: readonly Term[]): Plan {
  if (conditions.length === 0) return input;
  if (input.kind === 'table' || input.kind === 'filter')
    return { ...input, conditions: [...input.conditions, ...conditions] };
  return { kind: 'filter', input, conditions };
}

/** The slots that a part of a FROM clause fills. */
export function slotsFilled(plan: Plan): number[] {
  if (plan.kind === 'join') return [...slotsFilled(plan.left), ...slotsFilled(plan.right)];
  if (plan.kind === 'table' || plan.kind === 'unnest') return [plan.slot, plan.slot + 1];
  if (plan.kind === 'filter' || plan.kind === 'hashLookup') return slotsFilled(plan.input);
  if (plan.kind === 'concatenate') return slotsFilled(plan.inputs[0]);
  return 'slot' in plan ? [plan.slot] : [];
}

/** The slots that a part of a FROM clause reads and does not fill, as an UNNEST reads the table before it. */
export function slotsNeeded(plan: Plan): number[] {
  const read = new Set<number>();
  const visit = (part: Plan): void => {
    if ('conditions' in part) for (const condition of part.conditions) slotsOf(condition, read);
    if (part.kind === 'unnest') slotsOf(part.array, read);
    if (part.kind === 'derived') for (const term of part.lateral?.values ?? []) slotsOf(term, read);
    if (part.kind === 'filter') visit(part.input);
    if (part.kind === 'join') for (const side of [part.left, part.right]) visit(side);
  };
  visit(plan);
  for (const slot of slotsFilled(plan)) read.delete(slot);
  return [...read];
}
