/**
 * A plan is a tree of plain, immutable data. Rows flow from the leaves to the root. Expressions in it are `Term`s,
 * which refer to values by slot number instead of by name.
 *
 * Each SELECT has one working row: an array with a slot for everything that the SELECT produces along the way. A table
 * takes two slots (the document, then its encoded key), a subquery in FROM takes one (an array of its columns), and
 * each aggregate or window call takes one.
 *
 *   SELECT u.name, count(*) FROM users u JOIN posts p ON p.author = u.id GROUP BY u.name
 *
 *   slot     0            1       2            3       4
 *          [ u document | u key | p document | p key | count(*) ]
 *
 *   project [0.name, 4]                       above here, a row is [name, count]
 *   └─ aggregate by 0.name, count into 4      below here, a row is the working row
 *      └─ join on 2.author = 0.id
 *         ├─ table users into 0 and 1
 *         └─ table posts into 2 and 3
 *
 * The term for `u.name` is `{ slot: 0, path: ['name'] }` whichever table is read first. That is why the optimiser can
 * reorder joins and move conditions without changing any term. A `project` node ends the SELECT: it turns each working
 * row into a row of result columns, and terms above it read column `i` from slot `i`.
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

/** Identifies one SELECT. `width` is the number of slots in its working row, and grows during binding. */
export interface SelectBlock {
  readonly id: number;
  width: number;
}

/** How a table is read. */
export interface Access {
  /** The index search, or `undefined` to scan the whole table. */
  readonly search: IndexSearch | undefined;
  readonly reverse: boolean;
  /** The index entries hold every field that the query reads, so the rows are not fetched. */
  readonly indexOnly: boolean;
}

/** The parts of a table's rows that a SELECT reads, not counting the table's conditions. */
export interface Reads {
  readonly paths: readonly Path[];
  readonly key: boolean;
}

/** Reads a stored table. Each document goes into `slot`, and its key into `slot + 1`. */
export interface TablePlan {
  readonly kind: 'table';
  readonly table: Table;
  readonly slot: number;
  readonly conditions: readonly Term[];
  /** The index that INDEXED BY names, or `false` for NOT INDEXED. */
  readonly hint?: Index | false | undefined;
  readonly access?: Access | undefined;
  /** If this is absent, the whole row is decoded. */
  readonly reads?: Reads | undefined;
  /** For an UPDATE or DELETE, the paths it uses besides those in the conditions. Other fields can stay encoded. */
  readonly rewrites?: readonly Path[] | undefined;
  /** The LIMIT above this table, which sets the size of the first batch. */
  readonly window?: RowWindow;
  /** Lets the scan drop rows that a sort with a LIMIT above it would discard. */
  readonly cutoff?: Cutoff;
  /** Let the scan drop rows that the hash joins above it would find no match for. */
  readonly keyFilters?: readonly KeyFilter[];
}

/**
 * A scan that skips or reorders index entries. It treats entries as a group if they are equal in the first `parts`
 * parts of the key.
 */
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

/**
 * A RIGHT JOIN is represented as a LEFT JOIN with its sides swapped. SEMI keeps the left rows that have a match, and
 * ANTI keeps those that have none.
 */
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
      /** The subquery returns the same rows every time it runs within one statement. */
      readonly stable: boolean;
      /** The subquery calls no volatile function, so it is safe to run any number of times. */
      readonly repeatable: boolean;
      /** The arguments of a subquery that reads the row it is joined to. */
      readonly lateral?: Arguments | undefined;
    }
  /**
   * Finds rows by `keys` in a hash table that is built once from `input`. `input` has only the conditions that do not
   * depend on an outer row. `scan` has all of them, and serves the first few lookups.
   */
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
      /** The rows of each group are adjacent in the input, so groups can be finished one at a time. */
      readonly streams?: boolean;
    }
  | {
      readonly kind: 'sort';
      readonly input: Plan;
      readonly keys: readonly SortKey[];
      /** The number of leading keys that only group a window's partitions, and so may have either direction. */
      readonly partitionKeys?: number;
      /** The number of leading keys that the input is already sorted by. */
      readonly presorted?: number;
      readonly window?: RowWindow;
      readonly cutoff?: Cutoff;
    }
  /** Evaluates the terms into consecutive slots, starting at `firstSlot`. */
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
  /** WITH RECURSIVE. `left` returns the first rows. `right` reads the latest rows from `working` and adds more. */
  | {
      readonly kind: 'recursive';
      readonly left: Plan;
      readonly right: Plan;
      readonly working: WorkingTable;
      /** For UNION without ALL, the terms that decide whether two rows are duplicates. */
      readonly terms: readonly Term[] | undefined;
      /** If set, rows wait in a priority queue and each step reads only the first of them. Each key is a column. */
      readonly order?: readonly SortKey[] | undefined;
    }
  | BuiltPlan;

/** A subtree that has already been optimised and built. */
export interface BuiltPlan {
  readonly kind: 'built';
  readonly operator: Operator;
  readonly rows: number;
  readonly cost: number;
  /** Its lines of EXPLAIN QUERY PLAN. */
  readonly lines: readonly PlanLine[];
}

/** One line of EXPLAIN QUERY PLAN, with the lines indented under it. */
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

/** Adds conditions to a plan. A table or a filter takes them in, and any other node gets a filter above it. */
export function filtered(input: Plan, conditions: readonly Term[]): Plan {
  if (conditions.length === 0) return input;
  if (input.kind === 'table' || input.kind === 'filter')
    return { ...input, conditions: [...input.conditions, ...conditions] };
  return { kind: 'filter', input, conditions };
}

/** Whether a unique key guarantees that at most one row meets a table's conditions. */
export function findsOneRow({ table, slot, conditions }: TablePlan): boolean {
  const query = { slot, conditions, order: undefined, primaryKey: table.primaryKey };
  return table.keys.some(
    (key) => key.unique && key.searches(query).some((search) => search.kind === 'ordered' && search.singleRow),
  );
}

/** Whether the bounds of a table's search enforce all its conditions, so that no row needs testing. */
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

/** The slots that a part of a FROM clause reads but does not fill. For example, UNNEST reads the table before it. */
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
