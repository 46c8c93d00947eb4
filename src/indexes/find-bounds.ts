/**
 * Works out, at planning time, how a query's conditions restrict the parts of a key.
 *
 * The parts are taken from left to right. A part that is restricted to individual values lets the search go on to the
 * next part. A range, or no restriction, ends it. For an index on (a, b, c):
 *
 *     WHERE a IN (1, 2) AND b > ? AND c = 3
 *
 *     a   IN (1, 2)   individual values, so continue
 *     b   > ?         a range, so stop
 *     c               no bound: within the range of b, the entries are not in the order of c
 *
 * A bound holds terms rather than values, because parameters and outer rows are not known yet. `key-search.ts` turns
 * the bounds into ranges of keys each time the scan starts. A bound may admit more rows than its condition does, but
 * never fewer.
 */

import { valuesWithin } from '../document/json/json-path.js';
import { getPath, type Path, samePath, startsWithPath } from '../document/path.js';
import type { Value } from '../document/value.js';
import { beforeNocase } from '../expression/collation.js';
import { bindArrow, extractedField, isContainer, isExtracted, patternOf } from '../expression/json-operators.js';
import { unary } from '../expression/operators.js';
import {
  type Application,
  application,
  askIfGiven,
  constant,
  type FieldTerm,
  isApplication,
  isVolatile,
  operatorName,
  readsAny,
  rewrite,
  type Term,
} from '../expression/term.js';
import { type Bound, type BoundOperator, givesPoints } from './bound.js';
import type { Index, TypedPart } from './index.js';
import { marksJsonText } from './keys.js';
import { isStoredTerm, mayBeText } from './match-terms.js';

const MIRRORED: Record<BoundOperator, BoundOperator> = {
  '=': '=',
  IS: 'IS',
  '<': '>',
  '<=': '>=',
  '>': '<',
  '>=': '<=',
};

export interface Bounds {
  readonly bounds: Bound[];
  readonly usedByPart: Term[][];
  /** The bounds are equivalent to the conditions that they came from, and admit no extra rows. */
  readonly exact: boolean;
}

/** Finds bounds for as many leading `parts` of a key as possible, and the conditions that each bound came from. */
export function findBounds(key: Index, parts: readonly TypedPart[], slot: number, conditions: readonly Term[]): Bounds {
  const bounds: Bound[] = [];
  const usedByPart: Term[][] = [];
  let exact = true;
  for (const [at, part] of parts.entries()) {
    const direct = conditions.map((condition) => boundOn(part, slot, condition));
    const found = conditions.map(
      (condition, i) =>
        direct[i] ?? boundThroughJson(key, part, slot, condition) ?? boundThroughSqliteJson(part, slot, condition),
    );
    // A row comparison covers the rest of the key, so use one only if this part is not restricted to individual values.
    if (!found.some((each) => each !== undefined && givesPoints(each))) {
      for (const [i, condition] of conditions.entries()) found[i] ??= rowBound(parts.slice(at), slot, condition);
    }
    const bound = conjunction(part, found);
    if (bound === undefined) break;
    bounds.push(bound);
    usedByPart.push(conditions.filter((_, i) => found[i] !== undefined && (!part.each || found[i] === bound)));
    exact &&=
      !part.each && found.every((each, i) => !each || (each === direct[i] && isEquivalent(each, conditions[i])));
    if (!givesPoints(bound)) break;
  }
  return { bounds, usedByPart, exact };
}

const EXACT_KINDS = new Set<Bound['kind']>(['=', '<', '<=', '>', '>=', 'IS', 'IN', 'NOT NULL']);

/** Whether a bound admits only the values for which its condition is true. */
function isEquivalent(bound: Bound, condition: Term): boolean {
  if (isApplication(condition, 'BETWEEN')) return bound.kind === 'AND';
  if ('acrossTypes' in bound && bound.acrossTypes) return false;
  return EXACT_KINDS.has(bound.kind) && !isApplication(condition, 'AND');
}

/** ANDs some bounds. An index on array elements uses only one, as different elements may meet different conditions. */
function conjunction(part: TypedPart, candidates: readonly (Bound | undefined)[]): Bound | undefined {
  const parts = candidates.filter((bound) => bound !== undefined);
  return parts.length <= 1 || part.each ? parts[0] : { kind: 'AND', parts };
}

function isKnownBefore(slot: number, term: Term | undefined): boolean {
  return term === undefined || (!readsAny(term, [slot, slot + 1]) && !isVolatile(term));
}

/** The bound for `(a, b) > (x, y)`, using as many leading fields as match the key's parts in order. */
function rowBound(parts: readonly TypedPart[], slot: number, condition: Term): Bound | undefined {
  if (condition.kind !== 'application' || !/^ROW [<>]=?$/.test(condition.name)) return undefined;
  const rows = (condition.operands as readonly Application[]).map((row) => row.operands);
  const written = condition.name.slice('ROW '.length) as BoundOperator;
  const isMirrored = rows[0].every((term) => isKnownBefore(slot, term));
  const [subjects, values] = isMirrored ? rows.toReversed() : rows;
  const operator = isMirrored ? MIRRORED[written] : written;
  let count = 0;
  while (
    count < Math.min(parts.length, subjects.length) &&
    !parts[count].each &&
    isStoredTerm(subjects[count], slot, parts[count].term) &&
    isKnownBefore(slot, values[count])
  )
    count++;
  if (count === 0) return undefined;
  // If the key has only some of the fields, a row that ties on those may still match.
  const inclusive = operator[0] === '<' ? '<=' : '>=';
  return {
    kind: 'ROW',
    operator: count === subjects.length ? operator : inclusive,
    values: values.slice(0, count),
  };
}

/**
 * The bound for a condition with `->`, `->>` or `@>`. These operators also look inside strings of JSON, which the index
 * does not. Such rows are indexed under NULL, so the bound includes NULL too.
 */
function boundThroughJson(key: Index, part: TypedPart, slot: number, condition: Term): Bound | undefined {
  if (part.expression !== undefined || part.fold !== undefined) return undefined;
  const isOwn = ({ outer, slot: its }: FieldTerm): boolean => outer === undefined && its === slot;
  let root: FieldTerm | undefined;
  let bound: Bound | undefined;
  if (isApplication(condition, '@>')) {
    const [json, pattern] = condition.operands;
    const start = json.kind === 'field' ? { root: json, path: json.path } : extractedField(json);
    if (start === undefined || !isOwn(start.root) || !startsWithPath(part.path, start.path)) return undefined;
    root = start.root;
    bound = containedValue(part, part.path.slice(start.path.length), pattern);
  } else if (!part.each) {
    const plain = rewrite(condition, (term) => {
      const found = extractedField(term);
      if (found === undefined || !isOwn(found.root) || !samePath(found.path, part.path)) return undefined;
      root = found.root;
      return { ...found.root, path: found.path };
    });
    bound = root && boundOn(part, slot, plain);
  }
  if (bound === undefined || root === undefined || !mayBeText(root)) return bound;
  return root.type === 'text' || (part.each && !marksJsonText(key))
    ? undefined
    : { kind: 'OR', parts: [bound, { kind: 'IS', value: constant(null) }] };
}

/**
 * The bound for SQLite's `json_extract` or `->>`, on an index of our own `->>`. Ours returns booleans where SQLite's
 * returns 1 and 0, so the bound includes both booleans too.
 */
function boundThroughSqliteJson(part: TypedPart, slot: number, condition: Term): Bound | undefined {
  if (!isExtracted(part.term)) return undefined;
  let isReplaced = false;
  const ours = rewrite(condition, (term) => {
    const extraction = asOurExtraction(term);
    if (extraction === undefined || !isStoredTerm(extraction, slot, part.term)) return undefined;
    isReplaced = true;
    return extraction;
  });
  const bound = isReplaced ? boundOn(part, slot, ours) : undefined;
  const booleans = [false, true].map((value): Bound => ({ kind: '=', value: constant(value) }));
  return bound && { kind: 'OR', parts: [bound, ...booleans] };
}

/** A name, or a path of names and positions. Both dialects interpret these in the same way. */
const PLAIN_JSON_PATH = /^(\w+|\$(\.\w+|\[\d+\])+)$/;

function asOurExtraction(term: Term): Term | undefined {
  if (term.kind !== 'application' || !['sqlite.json_extract', 'sqlite.json_long_arrow'].includes(term.name))
    return undefined;
  const [json, path, ...others] = term.operands;
  if (json.kind !== 'field' || json.type !== 'text' || path?.kind !== 'constant' || others.length > 0) return undefined;
  return typeof path.value === 'string' && PLAIN_JSON_PATH.test(path.value)
    ? bindArrow('->>', term.operands, term.source)
    : undefined;
}

/** The structure of an array or object literal, with 0 for each known scalar and NULL for anything not known yet. */
function outlineOf(term: Term): Value {
  if (isApplication(term, 'ARRAY')) return term.operands.map(outlineOf);
  const { source } = term;
  if (term.kind === 'application' && source.kind === 'object' && term.name === JSON.stringify(source.names))
    return Object.fromEntries(source.names.map((name, i) => [name, outlineOf(term.operands[i])]));
  return askIfGiven(term, (value) => value !== null && !isContainer(value)) ? 0 : null;
}

/** An equality bound on the scalar that a `@>` pattern requires at `path`, or in an element of the array there. */
function containedValue({ each, within = [] }: TypedPart, path: Path, pattern: Term): Bound | undefined {
  if ((!each && path.length === 0) || [...path, ...within].some((step) => typeof step !== 'string')) return undefined;
  const wanted = (given: Value): Value => {
    const value = getPath(patternOf(given), path) ?? null;
    return (each ? valuesWithin(value, within) : [value])?.find((one) => one !== null && !isContainer(one)) ?? null;
  };
  if (!(askIfGiven(pattern, (given) => wanted(given) !== null) ?? wanted(outlineOf(pattern)) !== null))
    return undefined;
  return {
    kind: '=',
    value: application(
      `WANTED ${JSON.stringify([path, each, within])}`,
      unary('mixed', wanted),
      [pattern],
      pattern.source,
    ),
  };
}

function boundOn(part: TypedPart, slot: number, condition: Term): Bound | undefined {
  if (condition.kind !== 'application') return undefined;
  const { operands } = condition;
  const name = operatorName(condition);
  const isSqlite = name !== condition.name;
  const [first, second, third] = operands;
  const isPart = (term: Term): boolean => isStoredTerm(term, slot, part.term);
  const isKnown = (term: Term | undefined): boolean => isKnownBefore(slot, term);
  const compare = (left: Term, kind: BoundOperator, right: Term): Bound | undefined => {
    if (isPart(left) && isKnown(right)) return { kind, value: right, acrossTypes: isSqlite };
    return isPart(right) && isKnown(left) ? { kind: MIRRORED[kind], value: left, acrossTypes: isSqlite } : undefined;
  };

  if (name === 'AND')
    return conjunction(
      part,
      operands.map((operand) => boundOn(part, slot, operand)),
    );
  if (name === 'OR') {
    const parts = operands.map((operand) => boundOn(part, slot, operand));
    return parts.every((bound) => bound !== undefined) ? { kind: 'OR', parts } : undefined;
  }
  if (part.each) {
    if (name === 'IN' && isPart(second) && isKnown(first)) return { kind: '=', value: first };
    return name === 'array_contains' && isPart(first) && isKnown(second) ? { kind: 'IS', value: second } : undefined;
  }
  switch (name) {
    case '=':
    case '<':
    case '<=':
    case '>':
    case '>=':
      return compare(first, name, second);
    // IS TRUE is not an equality: it holds for every value other than zero and the empty values.
    case 'IS':
      return second.kind === 'constant' && typeof second.value === 'boolean' ? undefined : compare(first, name, second);
    case 'NOT': {
      const tested = isApplication(first, 'IS') ? first.operands : undefined;
      const isNullTest = tested?.[1].kind === 'constant' && tested[1].value === null;
      return isNullTest && isPart(tested[0]) ? { kind: 'NOT NULL' } : undefined;
    }
    case 'BETWEEN':
      return conjunction(part, [compare(first, '>=', second), compare(first, '<=', third)]);
    case 'IN':
    case 'IN subquery':
      return isPart(first) && isKnown(second) ? { kind: 'IN', value: second } : undefined;
    case 'starts_with':
      return isPart(first) && isKnown(second) ? { kind: name, value: second } : undefined;
    case 'glob':
      return isPart(second) && isKnown(first) && !askIfGiven(first, startsWithGlobWildcard)
        ? { kind: name, value: first }
        : undefined;
    // LIKE ignores case, so it can also use a NOCASE index, whose strings are case-folded.
    case 'LIKE':
      return isStoredTerm(first, slot, beforeNocase(part.term)) &&
        isKnown(second) &&
        isKnown(third) &&
        !askIfGiven(second, startsWithLikeWildcard)
        ? likeBound(second, third, isSqlite)
        : undefined;
    default:
      return undefined;
  }
}

/** SQLite's LIKE has no escape character by default. It also lets a pattern end with the escape, which ours rejects. */
function likeBound(value: Term, escaper: Term | undefined, isSqlite: boolean): Bound | undefined {
  if (!isSqlite) return { kind: 'LIKE', value, escaper };
  if (escaper === undefined) return { kind: 'LIKE', value, escaper: constant('') };
  const character = escaper.kind === 'constant' ? String(escaper.value) : '';
  const isSafe = askIfGiven(value, (pattern) => !String(pattern).endsWith(character));
  return isSafe ? { kind: 'LIKE', value, escaper } : undefined;
}

const startsWithLikeWildcard = (value: Value): boolean => typeof value === 'string' && /^[%_]/.test(value);
const startsWithGlobWildcard = (value: Value): boolean => typeof value === 'string' && /^[*?[]/.test(value);
