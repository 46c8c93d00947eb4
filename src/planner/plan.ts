/**
 * A plan is plain data that the optimiser's passes rewrite. Below a `project`, rows are working rows of slots; above
 * it they are rows of columns.
 */

import type { SystemTable } from '../catalog/system-tables.js';
import type { Table } from '../catalog/table.js';
import type { Path } from '../document/path.js';
import { isImmediate, type SortKey, slotsOf, type Term } from '../expression/term.js';
import type { Index, IndexSearch } from '../indexes/index.js';
import type { AggregateCall } from '../stream/group/aggregate.js';
import type { Expansion } from '../stream/group/expand.js';
import type { KeyFilter } from '../stream/join/key-filter.js';
import type { Measure } from '../stream/measure.js';
import type { Operator } from '../stream/operator.js';
import type { WorkingTable } from '../stream/recurse.js';
import type { GroupEnd } from '../stream/scan/group-ends.js';
import type { Cutoff } from '../stream/sort/cutoff.js';
import type { RowWindow } from '../stream/take.js';
import type { WindowOptions } from '../stream/window/window.js';

/** One SELECT. Its working row grows as it is bound. */
export interface SelectBlock {
  readonly id: number;
  width: number;
}

/** The way in which a table is read. */
export interface Access {
  /** Without one, the table is read whole. */
  readonly search: IndexSearch | undefined;
  readonly reverse: boolean;
  /** The index's entries have all that the query reads, so the rows are not fetched. */
  readonly indexOnly: boolean;
}

/** What a SELECT reads of a table's rows, apart from the table's own conditions. */
export interface Reads {
  readonly paths: readonly Path[];
  readonly key: boolean;
}

/** The document is in `slot` and its key in the next. */
export interface TablePlan {
  readonly kind: 'table';
  readonly table: Table;
  readonly slot: number;
  readonly conditions: readonly Term[];
  /** The index that INDEXED BY names, or `false` for NOT INDEXED. */
  readonly hint?: Index | false | undefined;
  readonly access?: Access | undefined;
  /** Without this, all of a row has to be read. */
  readonly reads?: Reads | undefined;
  /** For an UPDATE or a DELETE: the paths that it uses, beside those of the conditions. Other fields may stay packed. */
  readonly rewrites?: readonly Path[] | undefined;
  /** A LIMIT above it, which says how many rows to read at first. */
  readonly window?: RowWindow;
  /** The cutoff of a sort above it. */
  readonly cutoff?: Cutoff;
  /** Those of the hash joins above it. */
  readonly keyFilters?: readonly KeyFilter[];
}

/** A scan that skips or reorders the entries of its table's key. `parts` is the number of leading parts that it steps over. */
export type KeyWalk = { readonly input: TablePlan; readonly parts: number } & (
  | { readonly kind: 'merge'; readonly keys: readonly SortKey[] }
  | { readonly kind: 'groupEnds'; readonly ends: readonly GroupEnd[] }
  | { readonly kind: 'count'; readonly slots: readonly number[] }
);

/** The values that a subquery is called with. Inside it, value `i` is the field `{ outer: frame, slot: i }`. */
export interface Arguments {
  readonly frame: number;
  readonly values: readonly Term[];
}

/** A RIGHT JOIN is a LEFT JOIN the other way round. SEMI keeps the left rows that have a match, and ANTI those with none. */
export interface JoinPlan {
  readonly kind: 'join';
  readonly type: 'INNER' | 'LEFT' | 'FULL' | 'SEMI' | 'ANTI';
  readonly left: Plan;
  readonly right: Plan;
  readonly conditions: readonly Term[];
  readonly comma?: true;
  readonly strategy?: 'lookup' | 'hashLeft' | 'hashRight';
  readonly keyFilter?: KeyFilter | undefined;
}

/** `estimate` is the number of rows that the optimiser expects from one run of the node. */
export type Plan = PlanNode & { readonly estimate?: number };

export type NodeOf<Kind extends Plan['kind']> = Extract<Plan, { kind: Kind }>;

type PlanNode =
  | TablePlan
  | JoinPlan
  | KeyWalk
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
      /** The rows of each group come together. */
      readonly streams?: boolean;
    }
  | {
      readonly kind: 'sort';
      readonly input: Plan;
      readonly keys: readonly SortKey[];
      /** So many first keys only bring the rows of a partition together, so their direction does not matter. */
      readonly partitionKeys?: number;
      /** The input is already sorted by so many first keys. */
      readonly presorted?: number;
      readonly window?: RowWindow;
      readonly cutoff?: Cutoff;
    }
  /** The values of the terms go into consecutive slots. */
  | { readonly kind: 'compute'; readonly input: Plan; readonly terms: readonly Term[]; readonly firstSlot: number }
  | ({ readonly kind: 'expand'; readonly input: Plan } & Expansion)
  | { readonly kind: 'take'; readonly input: Plan; readonly window: RowWindow }
  | { readonly kind: 'project'; readonly input: Plan; readonly terms: readonly Term[]; readonly block: SelectBlock }
  | { readonly kind: 'distinct'; readonly input: Plan; readonly terms: readonly Term[]; readonly keepsOrder?: boolean }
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
      /** With these, rows wait in a queue, and each step reads only the one that sorts first. Each key is a column. */
      readonly order?: readonly SortKey[] | undefined;
    }
  | BuiltPlan;

/** A part that is optimised and built already. */
export interface BuiltPlan {
  readonly kind: 'built';
  readonly operator: Operator;
  readonly rows: number;
  readonly cost: number;
  /** Its lines of EXPLAIN QUERY PLAN. */
  readonly lines: readonly PlanLine[];
}

/** One line of EXPLAIN QUERY PLAN, and those that are indented under it. */
export interface PlanLine {
  readonly text: string;
  readonly estimate?: number | undefined;
  readonly measure?: Measure | undefined;
  readonly inputs: readonly PlanLine[];
}

export function mapInputs(plan: Plan, change: (input: Plan) => Plan): Plan {
  if (plan.kind === 'hashLookup') return { ...plan, input: change(plan.input), scan: change(plan.scan) };
  if ('input' in plan) return { ...plan, input: change(plan.input) } as Plan;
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

/** Whether a unique key leaves one row at most that meets a table's conditions. */
export function findsOneRow({ table, slot, conditions }: TablePlan): boolean {
  const query = { slot, conditions, order: undefined, primaryKey: table.primaryKey };
  return table.keys.some(
    (key) => key.unique && key.searches(query).some((search) => search.kind === 'ordered' && search.singleRow),
  );
}

/** Whether the bounds of a table's search stand for all of its conditions. */
export function isExactScan({ conditions, access }: TablePlan): boolean {
  const search = access?.search;
  if (search === undefined) return conditions.length === 0;
  const isWhole = search.kind === 'ordered' && search.exact && search.parts.every((part) => !part.each);
  return isWhole && conditions.every((condition) => search.used.includes(condition) && isImmediate(condition));
}

/** The slots that a part of a FROM clause fills. */
export function slotsFilled(plan: Plan): number[] {
  if (plan.kind === 'join') return [...slotsFilled(plan.left), ...slotsFilled(plan.right)];
  if (plan.kind === 'table' || plan.kind === 'unnest') return [plan.slot, plan.slot + 1];
  if (plan.kind === 'concatenate') return slotsFilled(plan.inputs[0]);
  if ('slot' in plan) return [plan.slot];
  return 'input' in plan ? slotsFilled(plan.input) : [];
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
