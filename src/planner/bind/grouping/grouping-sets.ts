/**
 * ROLLUP, CUBE and GROUPING SETS. All three are expanded to a list of sets of keys:
 *
 *   GROUP BY a, ROLLUP (b, c)   becomes   (a, b, c), (a, b), (a)
 *
 * An `expand` node copies each row once per set, and writes that set's keys into slots. The aggregate and everything
 * above it read the keys from those slots.
 */

import { startsWithPath } from '../../../document/path.js';
import { descend } from '../../../expression/bind.js';
import { apply, isRowValue } from '../../../expression/bind-operation.js';
import { collationOf, folded, sharedCollation, withoutCollate } from '../../../expression/collation.js';
import { columnScale } from '../../../expression/decimal/scale.js';
import type { UserFunctions } from '../../../expression/functions/functions.js';
import { isFromJson } from '../../../expression/json/booleans.js';
import { isJson } from '../../../expression/json/operands.js';
import { unary } from '../../../expression/operators.js';
import {
  type Application,
  application,
  constant,
  isApplication,
  isVolatile,
  type Operation,
  rewrite,
  sameTerm,
  type Term,
  typeOf,
} from '../../../expression/term.js';
import { type Call, type Expression, GROUPING_SETS, isParenthesizedList } from '../../../parser/ast.js';
import { printExpression } from '../../../parser/print/print-query.js';
import { GenmaiError, raise } from '../../../runtime/errors.js';
import type { AggregateCall } from '../../../stream/group/aggregate.js';
import type { Plan } from '../../plan.js';
import { fieldTerm, type Scope } from '../scope.js';

const MOST_SETS = 4096;
const MOST_GROUPING_ARGUMENTS = 31;
const GROUPING = 'GROUPING';

/** The keys of a GROUP BY. With grouping sets, `sets` lists the positions in `keys` of each set's keys. */
export interface GroupKeys {
  readonly keys: readonly Term[];
  readonly sets?: readonly (readonly number[])[];
}

export function bindGroupBy(
  written: readonly Expression[],
  functions: UserFunctions,
  bindKey: (key: Expression) => Term,
): GroupKeys {
  // A user-defined function may be named `rollup` or `cube`.
  const isConstruct = (element: Expression): element is Call =>
    element.kind === 'call' && ['rollup', 'cube', GROUPING_SETS].includes(element.name) && !functions.has(element.name);
  if (!written.some((element) => isConstruct(element) || partsOf(element).length === 0))
    return { keys: written.map(bindKey).flatMap(withParts) };

  const keys: Term[] = [];
  const positionsOf = (element: Expression): number[] =>
    partsOf(element).map((part) => {
      const key = bindKey(part);
      const known = keys.findIndex((each) => sameTerm(each, key));
      return known < 0 ? keys.push(key) - 1 : known;
    });
  const setsOf = (element: Expression): number[][] => {
    if (!isConstruct(element)) return [positionsOf(element)];
    const { name, operands, distinct, orderBy, filter, over } = element;
    if (operands.length === 0 || distinct || orderBy || filter || over || operands.some(({ kind }) => kind === 'star'))
      throw new GenmaiError('SYNTAX', `${name.toUpperCase()} takes a list of keys, as in ${name.toUpperCase()} (a, b)`);
    if (name === GROUPING_SETS) return operands.flatMap(setsOf);
    const units = operands.map(positionsOf);
    if (name === 'cube') return product(units.map((unit) => [unit, []]));
    return [...units.map((_, dropped) => units.slice(0, units.length - dropped).flat()), []];
  };
  return { sets: product(written.map(setsOf)).map((set) => [...new Set(set)]), keys };
}

/** `GROUP BY (a, b)` groups by a row value, so its parts are keys too. */
function withParts(key: Term): Term[] {
  return isRowValue(key) && !isVolatile(key) ? [key, ...key.operands.flatMap(withParts)] : [key];
}

function partsOf(element: Expression): readonly Expression[] {
  return isParenthesizedList(element) ? element.operands.flatMap(partsOf) : [element];
}

/** Returns every union that can be formed by taking one set from each list. */
function product(lists: readonly (readonly number[][])[]): number[][] {
  if (lists.reduce((count, list) => count * list.length, 1) > MOST_SETS)
    throw new GenmaiError('LIMIT', `a GROUP BY may have ${MOST_SETS} grouping sets at most; use fewer keys in CUBE`);
  return lists.reduce<number[][]>((sets, list) => sets.flatMap((set) => list.map((more) => [...set, ...more])), [[]]);
}

/** Binds `grouping(…)` to a placeholder, which `replaceGroupingCalls` replaces later. */
export function bindGroupingCall(call: Call, operands: readonly Term[]): Term {
  if (operands.length === 0 || operands.length > MOST_GROUPING_ARGUMENTS)
    throw new GenmaiError('SYNTAX', `grouping takes from 1 to ${MOST_GROUPING_ARGUMENTS} keys of GROUP BY`);
  const operation: Operation = { type: 'integer', compile: () => raise(misplacedGrouping(call)) };
  return application(GROUPING, operation, operands, call);
}

export function misplacedGrouping(call: Expression): GenmaiError {
  return new GenmaiError(
    'MISUSE',
    `${printExpression(call)} is allowed only in the columns, HAVING or ORDER BY of a SELECT with GROUP BY`,
  );
}

/** Replaces each `grouping(…)` with its value: one bit per argument, which is 1 in the sets that lack that key. */
export function replaceGroupingCalls(term: Term, { keys, sets }: GroupKeys, setNumber: Term | undefined): Term {
  const replace = ({ operands, source }: Application): Term => {
    const positions = operands.map((operand) => {
      const at = keys.findIndex((key) => sameTerm(withoutCollate(key), withoutCollate(operand)));
      if (at >= 0) return at;
      throw new GenmaiError(
        'MISUSE',
        `grouping takes keys of GROUP BY, and ${printExpression(operand.source)} is not one`,
      );
    });
    if (sets === undefined || setNumber === undefined) return { ...constant(0), source };
    const masks = sets.map((set) => positions.reduce((mask, key) => 2 * mask + Number(!set.includes(key)), 0));
    const lookUp = unary('integer', (set) => (set === null ? null : masks[set as number]));
    return application(`${GROUPING} ${masks}`, lookUp, [setNumber], source);
  };
  return rewrite(term, (part) => (isApplication(part, GROUPING) ? replace(part) : undefined));
}

/** The slots that an `expand` node fills. */
export class GroupingSets {
  readonly setNumber: Term;
  /** Terms that read the keys above the `expand` node. A key is NULL in the sets that lack it. */
  private readonly stored: readonly Term[];
  private readonly firstSlot: number;

  constructor(
    scope: Scope,
    private readonly keys: readonly Term[],
    private readonly sets: readonly (readonly number[])[],
  ) {
    this.firstSlot = scope.allocate(2 + keys.length);
    this.setNumber = fieldTerm(this.firstSlot, [], 'integer', ['set']);
    this.stored = keys.map(withoutCollate).map((key, i) => ({
      kind: 'field',
      slot: this.firstSlot + 2 + i,
      path: [],
      type: typeOf(key),
      scale: columnScale(key),
      collation: collationOf(key),
      json: isJson(key),
      extracted: isFromJson(key),
      source: key.source,
    }));
  }

  get groupBy(): Term[] {
    return [this.setNumber, ...this.stored.map((key, i) => folded(key, sharedCollation([this.keys[i]])))];
  }

  /** The terms that are constant within a group. A primary key determines its row only if it is in every set. */
  get groupedTerms(): Term[] {
    const common = this.keys.filter((_, i) => this.sets.every((set) => set.includes(i)));
    return [this.setNumber, ...this.stored, ...common.map(withoutCollate)];
  }

  expand(input: Plan): Plan {
    return { kind: 'expand', input, terms: this.keys.map(withoutCollate), sets: this.sets, firstSlot: this.firstSlot };
  }

  /** Makes an aggregate skip the placeholder row that `expand` emits for an empty input. */
  onRealRows(call: AggregateCall): AggregateCall {
    if (this.sets.every((set) => set.length > 0)) return call;
    const isReal = fieldTerm(this.firstSlot + 1, [], 'boolean', ['real']);
    return { ...call, filter: call.filter ? apply('AND', isReal, call.filter) : isReal };
  }

  readFromSlots(term: Term): Term {
    const keys = this.keys.map(withoutCollate);
    return rewrite(term, (part) => {
      // A constant counts as a key only if GROUP BY named that result column, and not just an equal constant.
      const at = keys.findIndex((key) => (key.kind === 'constant' ? key.source === part.source : sameTerm(key, part)));
      if (at >= 0) return { ...this.stored[at], source: part.source };
      if (part.kind !== 'field') return undefined;
      for (const [i, key] of keys.entries()) {
        if (key.kind !== 'field' || !startsWithPath(part.path, key.path) || !sameTerm(key, { ...part, path: key.path }))
          continue;
        const inside = descend(this.stored[i], part.path.slice(key.path.length));
        return {
          ...inside,
          type: part.type,
          scale: part.scale,
          collation: part.collation,
          source: part.source,
        } as Term;
      }
      return undefined;
    });
  }
}
