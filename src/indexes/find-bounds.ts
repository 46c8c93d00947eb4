/** Finds what a table's conditions say about the parts of one of its keys. */

import { samePath } from '../document/path.js';
import { parseTimestamp } from '../document/timestamp.js';
import type { DeclaredType, Value } from '../document/value.js';
import { isVolatile, readsAny, type Term, typeOf } from '../expression/term.js';
import type { Index, TypedPart } from './index.js';
import type { Bound, Comparison } from './key-search.js';

const MIRRORED: Record<Comparison, Comparison> = { '=': '=', IS: 'IS', '<': '>', '<=': '>=', '>': '<', '>=': '<=' };

export function isField(term: Term, slot: number, { path }: Pick<TypedPart, 'path'>): boolean {
  return term.kind === 'field' && term.outer === undefined && term.slot === slot && samePath(term.path, path);
}

/** Bounds for as many of the key's first parts as can be searched, and the conditions that gave them. */
export function findBounds(key: Index, slot: number, conditions: readonly Term[]): { bounds: Bound[]; used: Term[] } {
  const bounds: Bound[] = [];
  const used: Term[] = [];
  for (const part of key.parts) {
    const found = conditions.map((condition) => boundOn(part, slot, condition));
    const bound = conjunction(part, found);
    if (bound === undefined) break;
    bounds.push(bound);
    used.push(...conditions.filter((_, i) => found[i] !== undefined && (!part.each || found[i] === bound)));
    if (!givesPoints(bound)) break;
  }
  return { bounds, used };
}

/** Two conditions on an array may be met by different elements, so only one of them can bound its index. */
function conjunction(part: TypedPart, candidates: readonly (Bound | undefined)[]): Bound | undefined {
  const parts = candidates.filter((bound) => bound !== undefined);
  return parts.length <= 1 || part.each ? parts[0] : { kind: 'AND', parts };
}

function boundOn(part: TypedPart, slot: number, condition: Term): Bound | undefined {
  if (condition.kind !== 'application') return undefined;
  const { name, operands } = condition;
  const [first, second, third] = operands;
  const isPart = (term: Term): boolean => isField(term, slot, part);
  const isKnown = (term: Term | undefined): boolean =>
    term === undefined || (!readsAny(term, [slot, slot + 1]) && !isVolatile(term));
  const compare = (left: Term, kind: Comparison, right: Term): Bound | undefined => {
    if (isPart(left) && isKnown(right)) return { kind, value: right };
    return isPart(right) && isKnown(left) ? { kind: MIRRORED[kind], value: left } : undefined;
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
    // IS TRUE is true of any value but zero and the empty ones.
    case 'IS':
      return second.kind === 'constant' && typeof second.value === 'boolean' ? undefined : compare(first, name, second);
    case 'BETWEEN':
      return conjunction(part, [compare(first, '>=', second), compare(first, '<=', third)]);
    case 'IN':
    case 'IN subquery':
      return isPart(first) && isKnown(second) ? { kind: 'IN', value: second } : undefined;
    case 'starts_with':
      return isPart(first) && isKnown(second) ? { kind: name, value: second } : undefined;
    case 'glob':
      return isPart(second) && isKnown(first) && !holds(first, startsWithGlobWildcard)
        ? { kind: name, value: first }
        : undefined;
    case 'LIKE':
      return isPart(first) && isKnown(second) && isKnown(third) && !holds(second, startsWithLikeWildcard)
        ? { kind: name, value: second, escaper: third }
        : undefined;
    default:
      return undefined;
  }
}

const startsWithLikeWildcard = (value: Value): boolean => typeof value === 'string' && /^[%_]/.test(value);
const startsWithGlobWildcard = (value: Value): boolean => typeof value === 'string' && /^[*?[]/.test(value);
const isTime = (value: Value): boolean =>
  value instanceof Date || (typeof value === 'string' && parseTimestamp(value) !== undefined);

/** The answer for a constant or a parameter, and `undefined` for a term whose value is not known yet. */
function holds(term: Term, question: (value: Value) => boolean): boolean | undefined {
  return term.kind === 'constant' ? question(term.value) : term.kind === 'parameter' ? term.peek(question) : undefined;
}

export function givesPoints(bound: Bound): boolean {
  if ('parts' in bound) return bound.kind === 'OR' ? bound.parts.every(givesPoints) : bound.parts.some(givesPoints);
  return bound.kind === '=' || bound.kind === 'IS' || bound.kind === 'IN';
}

/** Whether a bound leaves its part one stored value. A time may be stored both as a TIMESTAMP and as many texts. */
export function pinsOneValue(bound: Bound, type: DeclaredType): boolean {
  if ('parts' in bound) return bound.kind === 'AND' && bound.parts.some((each) => pinsOneValue(each, type));
  if (bound.kind !== '=' && bound.kind !== 'IS') return false;
  if (type !== 'any' && type !== 'text') return true;
  const mayBeTime = holds(bound.value, isTime) ?? ['text', 'timestamp', 'any', 'mixed'].includes(typeOf(bound.value));
  return !mayBeTime || (type === 'text' && typeOf(bound.value) === 'text');
}
