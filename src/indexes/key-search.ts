/**
 * Turns the bounds on a key's parts (`find-bounds.ts`) into ranges of stored keys, each time a scan starts.
 *
 * A key is the concatenation of its encoded parts. So each individual value of one part, called a *point*, is a prefix
 * that the ranges of the next part can be appended to:
 *
 *     a IN (1, 2)            1·                    2·
 *     AND b > 5      ──>     (1·5, 1·∞)            (2·5, 2·∞)
 *
 * The ranges contain every row that meets the conditions, and may contain others. The conditions are tested again on
 * the rows unless `isExact` shows that there is no need, so using an index cannot change a result.
 */

import { type Kind, kindOf } from '../document/kinds.js';
import { parseTimestamp } from '../document/time/timestamp.js';
import type { Value } from '../document/value.js';
import { encodeKey, encodeTextPrefix, invert, pastValues, prefixEnd, Tag } from '../encoding/key.js';
import { compile } from '../expression/compile.js';
import { type Context, evaluateAll } from '../expression/context.js';
import { describeTerms } from '../expression/describe.js';
import { caseVariants, globPattern, lastOf, likePattern } from '../expression/functions/pattern.js';
import { type Evaluator, isImmediate, type Row } from '../expression/term.js';
import { shortcut } from '../runtime/shortcuts.js';
import { type Bound, type BoundOperator, valuesOf } from './bound.js';
import type { Index, KeyRange, RangeSearch, TypedPart } from './index.js';

type RangeMaker = RangeSearch['ranges'];

/** If another part would produce more ranges than this, that part and the later ones are left to the filter. */
const MOST_COMBINATIONS = 10_000;
const POINT_KEY = shortcut('key of a lookup without ranges');

export class KeySearch implements RangeSearch {
  readonly isLookup: boolean;
  readonly skipsFirst: boolean;
  /** The values that are compared with a part that may hold strings. */
  private readonly besideTexts: readonly Evaluator[];
  private readonly makers: readonly RangeMaker[];
  /** For a lookup, the value of each part. */
  private readonly equalTo: readonly Evaluator[] | undefined;

  /** `bounds` has one bound for each of the leading `parts`. */
  constructor(
    private readonly key: Index,
    private readonly parts: readonly TypedPart[],
    private readonly bounds: readonly Bound[],
  ) {
    this.makers = bounds.map((bound, i) => compileBound(bound, parts.slice(i)));
    this.isLookup = bounds.every(({ kind }) => kind === '=');
    const values = this.isLookup ? bounds.flatMap(valuesOf) : undefined;
    this.equalTo = values?.every(isImmediate) ? values.map(compile) : undefined;
    this.besideTexts = bounds.flatMap((bound, i) =>
      ['any', 'text'].includes(parts[i].type) ? valuesOf(bound).filter(isImmediate).map(compile) : [],
    );
    this.skipsFirst = bounds[0].kind === 'ANY';
  }

  readonly ranges: RangeMaker = (row, context, firsts) => {
    const { space, unique, parts } = this.key;
    const exact = unique && this.makers.length === parts.length;
    const start = this.equalTo && this.pointKey(this.equalTo, row, context);
    if (start !== undefined && POINT_KEY.take()) return [{ start, end: pastValues(start), point: true, exact }];
    let ranges: KeyRange[] = [{ start: space, end: '', point: true, exact }];
    for (let i = 0; i < this.makers.length; i++) {
      const inner = this.makers[i](row, context, firsts);
      if (i > 0 && ranges.length * inner.length > MOST_COMBINATIONS)
        return ranges.map((range) => ({ ...range, exact: false }));
      ranges = refine(ranges, inner);
    }
    return ranges;
  };

  exactKey(row: Row, context: Context): string | undefined {
    const { equalTo, key } = this;
    return key.unique && equalTo?.length === key.parts.length ? this.pointKey(equalTo, row, context) : undefined;
  }

  /**
   * Two things make the ranges too wide: too many combinations, and a TIMESTAMP that is compared with stored strings.
   */
  readonly isExact = (row: Row, context: Context): boolean => {
    if (this.skipsFirst || this.besideTexts.some((input) => holdsDate(input(row, context)))) return false;
    const combinations = (): number => this.makers.reduce((count, make) => count * make(row, context).length, 1);
    return this.isLookup || this.makers.length === 1 || combinations() <= MOST_COMBINATIONS;
  };

  /**
   * The prefix of the keys that a lookup finds. Returns `undefined` if a value is NULL or could match as another type.
   */
  private pointKey(inputs: readonly Evaluator[], row: Row, context: Context): string | undefined {
    let key = this.key.space;
    for (let i = 0; i < inputs.length; i++) {
      const part = this.parts[i];
      const value = inputs[i](row, context);
      if (value === null || mayBeConverted(part, value)) return undefined;
      key += encodeKey(value, part.descending);
    }
    return key;
  }

  describe(): string {
    return this.bounds.map(describeBound).join(' × ');
  }
}

function holdsDate(value: Value): boolean {
  return value instanceof Date || (Array.isArray(value) && value.some(holdsDate));
}

/** Replaces each point in `ranges` with the ranges of the next part, appended to that point. */
function refine(ranges: readonly KeyRange[], inner: readonly KeyRange[]): KeyRange[] {
  const refined: KeyRange[] = [];
  for (const outer of ranges) {
    if (!outer.point) refined.push(outer);
    else
      for (const { start, end, point, exact } of inner)
        refined.push({ start: outer.start + start, end: outer.start + end, point, exact: exact && outer.exact });
  }
  return refined;
}

/** The ranges for a row comparison. `(a, b) > (x, y)` is `a > x OR (a = x AND b > y)`. */
function comparedRow(
  [part, ...parts]: readonly TypedPart[],
  operator: BoundOperator,
  [value, ...values]: readonly Value[],
): KeyRange[] {
  if (values.length === 0) return compared(part, operator, value);
  return union([
    ...compared(part, operator[0] === '<' ? '<' : '>', value),
    ...refine(compared(part, '=', value), comparedRow(parts, operator, values)),
  ]);
}

/** `parts` starts with the part that the bound applies to. */
function compileBound(bound: Bound, parts: readonly TypedPart[]): RangeMaker {
  const [part] = parts;
  if (bound.kind === 'ANY')
    return (_row, _context, firsts = []) =>
      firsts.map((start) => ({
        start,
        end: pastValues(start),
        point: true,
        exact: start !== encodeKey(null, part.descending),
      }));
  if (bound.kind === 'NOT NULL')
    return () => [span(part, tagged(part, Tag.false), false, tagged(part, Tag.object), false)];
  if (bound.kind === 'ROW') {
    const inputs = bound.values.map(compile);
    return (row, context) => comparedRow(parts, bound.operator, evaluateAll(inputs, row, context));
  }
  if ('parts' in bound) {
    const makers = bound.parts.map((each) => compileBound(each, parts));
    if (bound.kind === 'OR') return (row, context) => union(makers.flatMap((make) => make(row, context)));
    return (row, context) => union(makers.map((make) => make(row, context)).reduce(intersection));
  }
  const { kind } = bound;
  const input = compile(bound.value);
  const startingWith = (prefixes: readonly string[]): KeyRange[] =>
    union(
      [...prefixes.map(encodeTextPrefix), ...(mayMatchTime(part, prefixes) ? [TIMESTAMPS] : [])].map((prefix) =>
        prefixed(part, prefix),
      ),
    );
  if (kind === 'IN') {
    return (row, context) => {
      const list = input(row, context);
      return Array.isArray(list) ? union(list.flatMap((value) => compared(part, '=', value))) : [];
    };
  }
  if (kind === 'starts_with' || kind === 'glob' || kind === 'LIKE') {
    const escaper = bound.kind === 'LIKE' && bound.escaper ? compile(bound.escaper) : undefined;
    const prefixesOf = lastOf((text, character) =>
      kind === 'LIKE'
        ? caseVariants(likePattern(text, character).prefix)
        : [kind === 'glob' ? globPattern(text).prefix : text],
    );
    return (row, context) => {
      const [text, character] = [input(row, context), escaper?.(row, context)];
      return typeof text === 'string' && (character === undefined || typeof character === 'string')
        ? startingWith(prefixesOf(text, character))
        : [];
    };
  }
  if (bound.acrossTypes) return (row, context) => comparedAcrossTypes(part, kind, input(row, context));
  return (row, context) => compared(part, kind, input(row, context));
}

/** Like `compared`, but includes every key on that side of the value, whatever its type. */
function comparedAcrossTypes(part: TypedPart, operator: BoundOperator, value: Value): KeyRange[] {
  if (value === null) return [];
  const equal = point(part, value);
  const side =
    operator[0] === '<'
      ? span(part, tagged(part, Tag.false), false, equal, true)
      : span(part, equal, true, tagged(part, Tag.object), false);
  return union([...compared(part, operator, value), side]);
}

const TIMESTAMPS = String.fromCharCode(Tag.timestamp);

/** Whether a pattern with these prefixes could match a TIMESTAMP, which is matched as its ISO string. */
function mayMatchTime({ type }: TypedPart, prefixes: readonly string[]): boolean {
  return (type === 'any' || type === 'timestamp') && prefixes.some((prefix) => /^([\d+-]|$)/.test(prefix));
}

/**
 * The ranges for `part operator value`. A string that is compared with a TIMESTAMP is parsed as one, so a value of
 * either type may also match stored values of the other.
 */
function compared(part: TypedPart, operator: BoundOperator, value: Value): KeyRange[] {
  if (value === null) return operator === 'IS' ? [{ ...point(part, value), exact: false }] : [];
  if (typeof value === 'string' && (part.type === 'any' || part.type === 'timestamp')) {
    const time = parseTimestamp(value);
    if (time !== undefined && part.type === 'timestamp') return [withinType(part, operator, time)];
    if (time !== undefined) return union([withinType(part, operator, time), withinType(part, operator, value)]);
  } else if (value instanceof Date && (part.type === 'any' || part.type === 'text')) {
    return union([
      withinType(part, operator, value),
      span(part, prefixed(part, encodeTextPrefix('+')), false, prefixed(part, encodeTextPrefix('9')), false),
    ]);
  }
  return [withinType(part, operator, value)];
}

/** Whether `compared` also looks for the value as another type. */
function mayBeConverted({ type }: TypedPart, value: Value): boolean {
  if (typeof value === 'string') return (type === 'any' || type === 'timestamp') && parseTimestamp(value) !== undefined;
  return value instanceof Date && (type === 'any' || type === 'text');
}

function withinType(part: TypedPart, operator: BoundOperator, value: Value): KeyRange {
  if (operator === '=' || operator === 'IS') return point(part, value);
  const equal = point(part, value);
  const [first, last] = TAGS[kindOf(value)];
  if (operator[0] === '<') return span(part, tagged(part, first), false, equal, operator === '<');
  return span(part, equal, operator === '>', tagged(part, last), false);
}

/** For each kind of value, the first and last key tags of the values that `<` can compare it with. */
const TAGS: Record<Kind, readonly [number, number]> = {
  null: [Tag.null, Tag.null],
  boolean: [Tag.false, Tag.true],
  number: [Tag.hugeNegative, Tag.hugePositive],
  bigint: [Tag.hugeNegative, Tag.hugePositive],
  decimal: [Tag.hugeNegative, Tag.hugePositive],
  timestamp: [Tag.timestamp, Tag.timestamp],
  text: [Tag.text, Tag.text],
  blob: [Tag.blob, Tag.blob],
  vector: [Tag.vector, Tag.vector],
  array: [Tag.array, Tag.array],
  object: [Tag.object, Tag.object],
};

function point({ descending }: TypedPart, value: Value): KeyRange {
  const start = encodeKey(value, descending);
  return { start, end: pastValues(start), point: true, exact: true };
}

/** The keys that start with `prefix`, which is the beginning of a value encoded in ascending order. */
function prefixed({ descending }: TypedPart, prefix: string): KeyRange {
  const start = descending ? invert(prefix) : prefix;
  return { start, end: prefixEnd(start), point: false, exact: false };
}

function tagged(part: TypedPart, tag: number): KeyRange {
  return prefixed(part, String.fromCharCode(tag));
}

/** The range from `low` to `high`. `skipLow` and `skipHigh` exclude the ends. A descending part reverses the range. */
function span(part: TypedPart, low: KeyRange, skipLow: boolean, high: KeyRange, skipHigh: boolean): KeyRange {
  if (part.descending) return span({ ...part, descending: false }, high, skipHigh, low, skipLow);
  return { start: skipLow ? low.end : low.start, end: skipHigh ? high.start : high.end, point: false, exact: false };
}

function byStart(a: KeyRange, b: KeyRange): number {
  if (a.start < b.start) return -1;
  return a.start > b.start ? 1 : 0;
}

function union(ranges: KeyRange[]): KeyRange[] {
  const merged: KeyRange[] = [];
  for (const range of ranges.sort(byStart)) {
    const last = merged.at(-1);
    if (last === undefined || range.start >= last.end) merged.push(range);
    else if (range.end > last.end)
      merged[merged.length - 1] = { start: last.start, end: range.end, point: false, exact: false };
  }
  return merged;
}

function intersection(first: KeyRange[], second: KeyRange[]): KeyRange[] {
  const common: KeyRange[] = [];
  for (let i = 0, j = 0; i < first.length && j < second.length; ) {
    const [a, b] = [first[i], second[j]];
    const { start } = a.start > b.start ? a : b;
    const { end } = a.end < b.end ? a : b;
    if (start < end) {
      if (a.point) common.push(a);
      else common.push(b.point ? b : { start, end, point: false, exact: false });
    }
    if (a.end < b.end) i++;
    else j++;
  }
  return common;
}

function describeBound(bound: Bound): string {
  if (bound.kind === 'ANY') return 'each value';
  if (bound.kind === 'NOT NULL') return '(NULL, ∞)';
  if ('parts' in bound) {
    const parts = bound.parts.map(describeBound);
    if (bound.kind === 'OR') return parts.join(' ∪ ');
    const [low, high] = [parts.find((part) => part.endsWith(', ∞)')), parts.find((part) => part.startsWith('(-∞, '))];
    return parts.length === 2 && low && high && bound.parts.every((part) => !('parts' in part))
      ? low.slice(0, -2) + high.slice(5)
      : parts.join(' ∩ ');
  }
  const value = bound.kind === 'ROW' ? `(${describeTerms(bound.values)})` : describeTerms([bound.value]);
  switch (bound.kind === 'ROW' ? bound.operator : bound.kind) {
    case '=':
    case 'IS':
      return `[${value}]`;
    case '<':
      return `(-∞, ${value})`;
    case '<=':
      return `(-∞, ${value}]`;
    case '>':
      return `(${value}, ∞)`;
    case '>=':
      return `[${value}, ∞)`;
    case 'IN':
      return `each of ${value}`;
    case 'starts_with':
    case 'glob':
    case 'LIKE':
      return `prefix of ${value}`;
  }
}
