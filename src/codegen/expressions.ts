/**
 * Templates for expressions. They cover the common cases, which are numbers, times and texts in comparisons and arithmetic.
 * Any other term calls the interpreter's own closure for it. So there is one meaning, and a new operator needs nothing here.
 *
 * A number is kept unboxed, with NaN for NULL. No value is NaN, and NaN passes through arithmetic and fails every comparison,
 * as NULL does.
 */

import { SHORT_DECIMALS } from '../document/decimal-short.js';
import { getPath, isPlainName } from '../document/path.js';
import { parseTimestamp } from '../document/timestamp.js';
import { truthOf, type Value } from '../document/value.js';
import type { Metric } from '../document/vector-distance.js';
import { compile, compileOperand } from '../expression/compile.js';
import type { Context, Row } from '../expression/context.js';
import { SHORT_OPERATIONS } from '../expression/decimal/operations.js';
import { scaleOf } from '../expression/decimal/scale.js';
import { realnessOf } from '../expression/sqlite/arithmetic.js';
import { sqliteLikePattern } from '../expression/sqlite/patterns.js';
import {
  type Application,
  type FieldTerm,
  operatorName,
  readsAny,
  rewrite,
  SQLITE,
  sameTerm,
  someTerm,
  type Term,
  wholeIsInteger,
} from '../expression/term.js';
import { metricOf } from '../expression/vector-terms.js';
import { GenmaiError } from '../runtime/errors.js';
import { shortcut } from '../runtime/shortcuts.js';
import { AsciiLike } from './ascii-like.js';
import type { FieldReader, TextVariables } from './fields.js';
import { compareBytes, equalsBytes, pastCharacters } from './packed-values.js';
import { toQueryVector } from './packed-vectors.js';
import type { GeneratedSource } from './source.js';

const DISTANCES_IN_PLACE = shortcut('distances in place');

export type UnboxedKind = 'number' | 'time' | 'text' | 'other';

/** Code for when a condition is true and for when it is false. If neither holds, it is NULL. */
interface Truth {
  readonly isTrue: string;
  readonly isFalse: string;
}

/** What the rows and the parameters were like when the code was made. It is specialised for those, and guards against others. */
export interface Observed {
  readonly documents: readonly Value[];
  readonly seed: Row;
  readonly context: Context;
}

const OPPOSITES: Record<string, string> = { '=': '!=', '!=': '=', '<': '>=', '<=': '>', '>': '<=', '>=': '<' };
const ARITHMETIC = new Set(['+', '-', '*', '/', '%']);
const KINDS_OF_TYPES: Record<string, UnboxedKind | undefined> = {
  integer: 'number',
  double: 'number',
  timestamp: 'time',
  text: 'text',
};

function kindOfValue(value: Value | undefined): UnboxedKind {
  if (typeof value === 'number') return 'number';
  if (typeof value === 'string') return 'text';
  return value instanceof Date ? 'time' : 'other';
}

/** Each makes a value ready for the code that expects a kind, or returns `undefined` if it is of another kind. */
const PREPARE = {
  number: (value: Value) => (typeof value === 'number' ? value : undefined),
  position: (value: Value) => (Number.isSafeInteger(value) && (value as number) >= 1 ? value : undefined),
  time(value: Value) {
    const time = typeof value === 'string' ? parseTimestamp(value) : value;
    return time instanceof Date ? time.getTime() : undefined;
  },
  text: (value: Value) =>
    typeof value === 'string' && value.isWellFormed() ? new TextEncoder().encode(value) : undefined,
  vector: toQueryVector,
  pattern: (value: Value) => (typeof value === 'string' && value.isWellFormed() ? new AsciiLike(value) : undefined),
  sqlitePattern: (value: Value) =>
    typeof value === 'string' && value.isWellFormed() ? new AsciiLike(value, sqliteLikePattern) : undefined,
};

function compareNumbers(operator: string, a: string, b: string): string {
  if (operator === '!=') return `(${a} < ${b} || ${a} > ${b})`;
  return `(${a} ${operator === '=' ? '===' : operator} ${b})`;
}

export class ExpressionWriter {
  /** IN and BETWEEN use their first operand several times. Without these, nesting them would multiply the code. */
  private readonly kinds = new Map<Term, UnboxedKind>();
  private readonly results = new Map<Term, string>();
  private readonly distances: { readonly term: Term; readonly variable: string }[] = [];
  private readonly substrings = new Map<Term, TextVariables>();

  /** `setup` runs once for a batch, and `lines` for each row. The scanned document is in `slot`. */
  constructor(
    private readonly source: GeneratedSource,
    private readonly setup: string[],
    private readonly lines: string[],
    private readonly fields: FieldReader,
    private readonly slot: number,
    private readonly observed: Observed,
  ) {}

  /** An expression for a term's value. */
  value(term: Term): string {
    if (term.kind === 'constant') return this.source.constant('constant', term.value);
    if (this.isInvariant(term)) return this.invariant(term);
    if (this.kindOf(term) === 'number' && (term.kind === 'application' || (term as FieldTerm).type !== 'any')) {
      const number = this.unboxed(term, 'number');
      return `(${number} === ${number} ? ${number} : null)`;
    }
    return term.kind === 'field' ? this.fieldValue(term) : this.interpreted(term);
  }

  truth(term: Term): Truth {
    const inline =
      this.isInlineCondition(term) || this.isLogical(term) ? this.condition(term as Application) : undefined;
    if (inline !== undefined) return inline;
    const truth = `${this.source.constant('truthOf', truthOf)}(${this.value(term)})`;
    return { isTrue: `(${truth} === true)`, isFalse: `(${truth} === false)` };
  }

  /** The kind of value that a term can be computed as without calling the interpreter. */
  kindOf(term: Term): UnboxedKind {
    if (!this.kinds.has(term)) this.kinds.set(term, this.findKind(term));
    return this.kinds.get(term) as UnboxedKind;
  }

  private findKind(term: Term): UnboxedKind {
    if (this.isInvariant(term)) return kindOfValue(this.observe(term));
    if (term.kind === 'field') {
      const seen = this.observed.documents.map((document) => getPath(document, term.path) ?? null);
      return term.slot === this.slot
        ? (KINDS_OF_TYPES[term.type] ?? kindOfValue(seen.find((value) => value !== null)))
        : 'other';
    }
    const { operands } = term as Application;
    const name = operatorName(term as Application);
    if (metricOf(term)) return this.isInlineDistance(operands) && DISTANCES_IN_PLACE.take() ? 'number' : 'other';
    if (name === 'substr' || name === 'substring') return this.isInlineSubstring(operands) ? 'text' : 'other';
    const isNumber = (operand: Term): boolean => this.kindOf(operand) === 'number';
    const isShortDecimal = SHORT_OPERATIONS.has(name) && SHORT_DECIMALS.enabled;
    if (ARITHMETIC.has(name) || name === 'NEGATE' || isShortDecimal)
      return operands.every(isNumber) ? 'number' : 'other';
    const isCondition = (i: number): boolean => i % 2 === 0 && i < operands.length - 1;
    const fits = (operand: Term, i: number): boolean =>
      isCondition(i) ? this.isInlineCondition(operand) : isNumber(operand) || isNull(operand);
    return name === 'CASE' && operands.every(fits) ? 'number' : 'other';
  }

  /** Whether a distance is between a query vector and a field that holds vectors, and not arrays or text. */
  private isInlineDistance(operands: readonly Term[]): boolean {
    const [field, ...others] = operands.filter((operand) => !this.isInvariant(operand));
    if (others.length > 0 || field.kind !== 'field' || field.slot !== this.slot) return false;
    const seen = this.observed.documents.map((document) => getPath(document, field.path) ?? null);
    return field.path.every(isPlainName) && seen.every((value) => value === null || value instanceof Float32Array);
  }

  /** A distance that is both tested and sorted by is computed once. */
  private distance(term: Application, metric: Metric): string {
    const known = this.distances.find((each) => sameTerm(each.term, term));
    if (known !== undefined) return known.variable;
    const [query, field] = this.isInvariant(term.operands[0]) ? term.operands : term.operands.toReversed();
    const view = this.source.local('view');
    this.setup.push(`const ${view} = new DataView(batch.block.bytes.buffer, batch.block.bytes.byteOffset);`);
    const variable = this.fields.distance((field as FieldTerm).path, metric, this.prepared(query, 'vector'), view);
    this.distances.push({ term, variable });
    return variable;
  }

  private isInlineSubstring([text, ...bounds]: readonly Term[]): boolean {
    const isPosition = (bound: Term): boolean =>
      this.isInvariant(bound) && PREPARE.position(this.observe(bound) ?? null) !== undefined;
    return this.isRowText(text) && bounds.every(isPosition);
  }

  /** Where the bytes of a field's text are, or those of a substring of it. */
  private textOf(term: Term): TextVariables {
    if (term.kind === 'field') return this.fields.text(term.path);
    if (this.substrings.has(term)) return this.substrings.get(term) as TextVariables;
    const [text, ...bounds] = (term as Application).operands;
    const whole = this.textOf(text);
    const [from, count] = bounds.map((bound) => this.prepared(bound, 'position'));
    const [start, past] = [this.source.local('start'), this.source.constant('pastCharacters', pastCharacters)];
    const end = count === undefined ? whole.end : this.source.local('end');
    this.lines.push(`const ${start} = ${past}(bytes, ${whole.start}, ${whole.end}, ${from} - 1);`);
    if (count !== undefined) this.lines.push(`const ${end} = ${past}(bytes, ${start}, ${whole.end}, ${count});`);
    this.substrings.set(term, { start, end });
    return { start, end };
  }

  /** A variable with a number, or with the milliseconds of a time. */
  unboxed(term: Term, kind: 'number' | 'time'): string {
    if (isNull(term)) return 'NaN';
    if (this.isInvariant(term)) return this.prepared(term, kind);
    if (term.kind === 'field') return this.fields[kind](term.path);
    const metric = metricOf(term);
    if (metric !== undefined) return this.distance(term as Application, metric);
    if (this.results.has(term)) return this.results.get(term) as string;
    const code = this.arithmetic(term as Application);
    const result = this.source.local('result');
    this.results.set(term, result);
    this.lines.push(`const ${result} = ${code};`);
    // Past 2^53 the interpreter goes on with BigInt.
    if (ARITHMETIC.has(operatorName(term as Application)) && takesIntegers(term as Application))
      this.lines.push(`if (Math.abs(${result}) > ${Number.MAX_SAFE_INTEGER}) break inline;`);
    return result;
  }

  /** Adding 0 turns -0 into 0. */
  private arithmetic(term: Application): string {
    const [name, { operands }] = [operatorName(term), term];
    if (name === 'CASE') {
      const branches = operands.map((operand, i) => {
        if (i === operands.length - 1) return this.unboxed(operand, 'number');
        return i % 2 === 0 ? `${this.truth(operand).isTrue} ?` : `${this.unboxed(operand, 'number')} :`;
      });
      return branches.join(' ');
    }
    const [a, b] = operands.map((operand) => this.unboxed(operand, 'number'));
    if (name === 'NEGATE') return `0 - ${a}`;
    const short = SHORT_OPERATIONS.get(name);
    if (short !== undefined) {
      const [exact, hints] = [this.source.local('exact'), operands.map(scaleOf).join(', ')];
      this.lines.push(`const ${exact} = ${this.source.constant('short', short)}(${a}, ${b}, ${hints});`);
      // Past 15 digits the interpreter goes on with BigInt.
      this.lines.push(`if (${exact} !== ${exact} && ${a} === ${a} && ${b} === ${b}) break inline;`);
      return exact;
    }
    if (term.name === `${SQLITE}%`) {
      this.lines.push(`if (Math.abs(${a}) >= 2 ** 53 || Math.abs(${b}) >= 2 ** 53) break inline;`);
      return `Math.trunc(${a}) % Math.trunc(${b}) + 0`;
    }
    if (name !== '/') return `${a} ${name} ${b} + 0`;
    const divided = `${b} === 0 ? NaN : ${a} / ${b} + 0`;
    if (!takesIntegers(term)) return divided;
    return `Number.isSafeInteger(${a}) && Number.isSafeInteger(${b}) ? (${a} - ${a} % ${b}) / ${b} + 0 : ${divided}`;
  }

  private isLogical(term: Term): boolean {
    return term.kind === 'application' && ['AND', 'OR', 'NOT'].includes(term.name) && !this.isInvariant(term);
  }

  /** Whether a condition has a template for all its parts, so that it can never raise an error. */
  private isInlineCondition(term: Term): boolean {
    if (term.kind !== 'application' || this.isInvariant(term)) return false;
    const [name, { operands }] = [operatorName(term), term];
    const [first, second] = operands;
    if (this.isLogical(term)) return operands.every((operand) => this.isInlineCondition(operand));
    if (name === 'IS') return isNull(second) && this.kindOf(first) !== 'other';
    if (name === 'LIKE')
      return (
        operands.length === 2 && this.isRowText(first) && this.isInvariant(second) && this.kindOf(second) === 'text'
      );
    if (name === 'IN')
      return isShortList(second) && second.operands.every((each) => this.comparedAs(first, each) !== 'other');
    const isComparison = Object.hasOwn(OPPOSITES, name) || name === 'BETWEEN';
    return isComparison && operands.slice(1).every((other) => this.comparedAs(first, other) !== 'other');
  }

  private isRowText(term: Term): boolean {
    return !this.isInvariant(term) && this.kindOf(term) === 'text';
  }

  /** A text beside a TIMESTAMP is read as a time, which is done once if the text is the same for every row. */
  private comparedAs(a: Term, b: Term): UnboxedKind {
    const [aKind, bKind] = [this.kindOf(a), this.kindOf(b)];
    if (aKind === bKind) return aKind;
    const [time, text] = aKind === 'time' ? [a, b] : [b, a];
    const isTimeText =
      this.kindOf(time) === 'time' && this.isInvariant(text) && PREPARE.time(this.observe(text) ?? null) !== undefined;
    return isTimeText ? 'time' : 'other';
  }

  /** SQLite's order is ours here, since both sides are of one kind. */
  private condition(term: Application): Truth {
    const [name, { operands }] = [operatorName(term), term];
    const [first, second, third] = operands;
    switch (name) {
      case 'AND':
        return all(operands.map((operand) => this.truth(operand)));
      case 'OR':
        return any(operands.map((operand) => this.truth(operand)));
      case 'NOT':
        return not(this.truth(first));
      case 'BETWEEN':
        return all([this.comparison('>=', first, second), this.comparison('<=', first, third)]);
      case 'IN':
        return any((second as Application).operands.map((each) => this.comparison('=', first, each)));
      case 'IS': {
        const kind = this.kindOf(first);
        const number = kind === 'text' ? undefined : this.unboxed(first, kind as 'number' | 'time');
        const isTrue = number ? `(${number} !== ${number})` : `(${this.textOf(first).start} < 0)`;
        return { isTrue, isFalse: `!${isTrue}` };
      }
      case 'LIKE': {
        const { start, end } = this.textOf(first);
        const test = `${this.prepared(second, term.name === name ? 'pattern' : 'sqlitePattern')}.test(bytes, ${start}, ${end})`;
        return { isTrue: `(${start} >= 0 && ${test})`, isFalse: `(${start} >= 0 && !${test})` };
      }
      default:
        return this.comparison(name, first, second);
    }
  }

  private comparison(operator: string, a: Term, b: Term): Truth {
    const kind = this.comparedAs(a, b);
    if (kind === 'number' || kind === 'time') {
      const [x, y] = [this.unboxed(a, kind), this.unboxed(b, kind)];
      return { isTrue: compareNumbers(operator, x, y), isFalse: compareNumbers(OPPOSITES[operator], x, y) };
    }
    const [x, y] = [this.packedText(a), this.packedText(b)];
    const present = `${x.start} >= 0 && ${y.start} >= 0`;
    const order = `${this.source.constant('compareBytes', compareBytes)}(${x.bytes}, ${x.start}, ${x.end}, ${y.bytes}, ${y.start}, ${y.end})`;
    const equal = `${this.source.constant('equalsBytes', equalsBytes)}(${x.bytes}, ${x.start}, ${x.end}, ${y.bytes})`;
    const test = (wanted: string): string => {
      if (wanted !== '=' && wanted !== '!=') return `(${present} && ${order} ${wanted} 0)`;
      return `(${present} && ${wanted === '=' ? '' : '!'}${this.isInvariant(b) ? equal : `(${order} === 0)`})`;
    };
    return { isTrue: test(operator), isFalse: test(OPPOSITES[operator]) };
  }

  private packedText(term: Term): { bytes: string; start: string; end: string } {
    if (!this.isInvariant(term)) return { bytes: 'bytes', ...this.textOf(term) };
    const bytes = this.prepared(term, 'text');
    return { bytes, start: '0', end: `${bytes}.length` };
  }

  private fieldValue({ slot, path }: FieldTerm): string {
    return slot === this.slot ? this.fields.anyValue(path) : 'batch.keyAt(i)';
  }

  /** Calls the interpreter on a row of just the fields that the term reads. */
  private interpreted(term: Term): string {
    const values: string[] = [];
    const onValues = rewrite(term, (part) => {
      if (part.kind !== 'field' || part.outer !== undefined) return undefined;
      return {
        ...part,
        slot: values.push(this.isInvariant(part) ? this.invariant(part) : this.fieldValue(part)) - 1,
        path: [],
      };
    });
    return `${this.source.constant('evaluate', compile(onValues))}([${values.join(', ')}], context)`;
  }

  private isInvariant(term: Term): boolean {
    return !readsAny(term, [this.slot, this.slot + 1]);
  }

  private observe(term: Term): Value | undefined {
    const { seed, context } = this.observed;
    return unlessItFails(() => compile(term)(seed, context));
  }

  /** A term that is the same for the whole batch. If it fails, the batch is interpreted, which fails only if a row needs it. */
  private invariant(term: Term): string {
    const [variable, evaluator] = [this.source.local('given'), compileOperand(term)];
    const read = this.source.constant('read', (seed: Row, context: Context) =>
      unlessItFails(() => evaluator(seed, context)),
    );
    this.setup.push(`const ${variable} = ${read}(seed, context); if (${variable} === undefined) return -1;`);
    return variable;
  }

  /** The same, made ready for a template. If it is of another kind this time, the batch is interpreted. */
  private prepared(term: Term, kind: keyof typeof PREPARE): string {
    const [variable, evaluator] = [this.source.local('given'), compileOperand(term)];
    let [last, result]: [Value | undefined, unknown] = [undefined, undefined];
    const read = (seed: Row, context: Context): unknown =>
      unlessItFails(() => {
        const value = evaluator(seed, context);
        if (value !== last) [result, last] = [PREPARE[kind](value), value];
        return result;
      });
    this.setup.push(
      `const ${variable} = ${this.source.constant('read', read)}(seed, context); if (${variable} === undefined) return -1;`,
    );
    return variable;
  }
}

/** Whether generated code can evaluate a term. One that looks at the working row itself cannot be given just its fields. */
export function canGenerate(term: Term): boolean {
  return !someTerm(
    term,
    (part) =>
      part.kind === 'application' && Boolean(part.operation.pinned || part.operation.waits || part.operation.volatile),
  );
}

/** Whether arithmetic takes its whole operands for INTEGERs. SQLite's does so for a typeless field too. */
function takesIntegers({ name, operands }: Application): boolean {
  return name.startsWith(SQLITE)
    ? operands.every((each) => realnessOf(each) !== 'real')
    : operands.every(wholeIsInteger);
}

function unlessItFails<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof GenmaiError) return undefined;
    throw error;
  }
}

function isNull(term: Term): boolean {
  return term.kind === 'constant' && term.value === null;
}

function isShortList(term: Term): term is Application {
  return term.kind === 'application' && term.name === 'ARRAY' && term.operands.length > 0 && term.operands.length <= 10;
}

function not({ isTrue, isFalse }: Truth): Truth {
  return { isTrue: isFalse, isFalse: isTrue };
}

function all(parts: readonly Truth[]): Truth {
  return {
    isTrue: `(${parts.map((part) => part.isTrue).join(' && ')})`,
    isFalse: `(${parts.map((part) => part.isFalse).join(' || ')})`,
  };
}

function any(parts: readonly Truth[]): Truth {
  return not(all(parts.map(not)));
}
