/**
 * Generates the code for expressions.
 *
 * Templates cover the common cases: comparisons and arithmetic on numbers, times and strings. For any other term, the
 * generated code calls the interpreter's closure. So a new operator or function needs no change here.
 *
 * Numbers are kept unboxed, with NaN for NULL. This works because no SQL value is NaN, and because NaN behaves like
 * NULL: it propagates through arithmetic and fails every comparison.
 */

import { SHORT_DECIMALS } from '../document/decimal-short.js';
import { getPath, isPlainName } from '../document/path.js';
import { truthOf, type Value } from '../document/value.js';
import type { Metric } from '../document/vector-distance.js';
import { compile } from '../expression/compile.js';
import { SHORT_OPERATIONS } from '../expression/decimal/operations.js';
import { scaleOf } from '../expression/decimal/scale.js';
import { realnessOf } from '../expression/sqlite/arithmetic.js';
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
import { shortcut } from '../runtime/shortcuts.js';
import type { FieldReader, TextVariables } from './fields.js';
import { InvariantWriter, type Observed } from './invariants.js';
import { compareBytes, equalsBytes, pastCharacters } from './packed-values.js';
import type { GeneratedSource } from './source.js';
import { all, any, not, type Truth } from './truth.js';

const DISTANCES_IN_PLACE = shortcut('distances in place');

export type UnboxedKind = 'number' | 'time' | 'text' | 'other';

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

function compareNumbers(operator: string, a: string, b: string): string {
  if (operator === '!=') return `(${a} < ${b} || ${a} > ${b})`;
  return `(${a} ${operator === '=' ? '===' : operator} ${b})`;
}

export class ExpressionWriter {
  private readonly invariants: InvariantWriter;
  /**
   * Caches, by term. IN and BETWEEN use their first operand several times, so without these, nesting would multiply the
   * code.
   */
  private readonly kinds = new Map<Term, UnboxedKind>();
  private readonly results = new Map<Term, string>();
  private readonly distances: { readonly term: Term; readonly variable: string }[] = [];
  private readonly substrings = new Map<Term, TextVariables>();

  /**
   * Statements in `setup` run once per batch, and statements in `lines` once per row. The scanned document is in
   * `slot`.
   */
  constructor(
    private readonly source: GeneratedSource,
    private readonly setup: string[],
    private readonly lines: string[],
    private readonly fields: FieldReader,
    private readonly slot: number,
    private readonly observed: Observed,
  ) {
    this.invariants = new InvariantWriter(source, setup, observed);
  }

  /** Returns a JavaScript expression for a term's value. */
  value(term: Term): string {
    if (term.kind === 'constant') return this.source.constant('constant', term.value);
    if (this.isInvariant(term)) return this.invariants.value(term);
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

  /** The kind of value that inline code computes for a term, or `other` if the term needs the interpreter. */
  kindOf(term: Term): UnboxedKind {
    if (!this.kinds.has(term)) this.kinds.set(term, this.findKind(term));
    return this.kinds.get(term) as UnboxedKind;
  }

  private findKind(term: Term): UnboxedKind {
    if (this.isInvariant(term)) return kindOfValue(this.invariants.observe(term));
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

  /**
   * Whether a distance is between a query vector and a field whose observed values are vectors, not arrays or strings.
   */
  private isInlineDistance(operands: readonly Term[]): boolean {
    const [field, ...others] = operands.filter((operand) => !this.isInvariant(operand));
    if (others.length > 0 || field.kind !== 'field' || field.slot !== this.slot) return false;
    const seen = this.observed.documents.map((document) => getPath(document, field.path) ?? null);
    return field.path.every(isPlainName) && seen.every((value) => value === null || value instanceof Float32Array);
  }

  /** A distance that appears in both WHERE and ORDER BY is computed once. */
  private distance(term: Application, metric: Metric): string {
    const known = this.distances.find((each) => sameTerm(each.term, term));
    if (known !== undefined) return known.variable;
    const [query, field] = this.isInvariant(term.operands[0]) ? term.operands : term.operands.toReversed();
    const view = this.source.local('view');
    this.setup.push(`const ${view} = new DataView(batch.block.bytes.buffer, batch.block.bytes.byteOffset);`);
    const variable = this.fields.distance(
      (field as FieldTerm).path,
      metric,
      this.invariants.prepared(query, 'vector'),
      view,
    );
    this.distances.push({ term, variable });
    return variable;
  }

  private isInlineSubstring([text, ...bounds]: readonly Term[]): boolean {
    const isPosition = (bound: Term): boolean =>
      this.isInvariant(bound) && this.invariants.canPrepare(bound, 'position');
    return this.isRowText(text) && bounds.every(isPosition);
  }

  /** Returns the variables that hold the byte range of a TEXT field, or of a substring of one. */
  private textOf(term: Term): TextVariables {
    if (term.kind === 'field') return this.fields.text(term.path);
    if (this.substrings.has(term)) return this.substrings.get(term) as TextVariables;
    const [text, ...bounds] = (term as Application).operands;
    const whole = this.textOf(text);
    const [from, count] = bounds.map((bound) => this.invariants.prepared(bound, 'position'));
    const [start, past] = [this.source.local('start'), this.source.constant('pastCharacters', pastCharacters)];
    const end = count === undefined ? whole.end : this.source.local('end');
    this.lines.push(`const ${start} = ${past}(bytes, ${whole.start}, ${whole.end}, ${from} - 1);`);
    if (count !== undefined) this.lines.push(`const ${end} = ${past}(bytes, ${start}, ${whole.end}, ${count});`);
    this.substrings.set(term, { start, end });
    return { start, end };
  }

  /** Returns a variable that holds a number, or a time in milliseconds. */
  unboxed(term: Term, kind: 'number' | 'time'): string {
    if (isNull(term)) return 'NaN';
    if (this.isInvariant(term)) return this.invariants.prepared(term, kind);
    if (term.kind === 'field') return this.fields[kind](term.path);
    const metric = metricOf(term);
    if (metric !== undefined) return this.distance(term as Application, metric);
    if (this.results.has(term)) return this.results.get(term) as string;
    const code = this.arithmetic(term as Application);
    const result = this.source.local('result');
    this.results.set(term, result);
    this.lines.push(`const ${result} = ${code};`);
    // Above 2^53, fall back to the interpreter, which uses BigInt.
    if (ARITHMETIC.has(operatorName(term as Application)) && takesIntegers(term as Application))
      this.lines.push(`if (Math.abs(${result}) > ${Number.MAX_SAFE_INTEGER}) break inline;`);
    return result;
  }

  /** The generated code adds 0 to turn -0 into 0. */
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
      // Above 15 digits, fall back to the interpreter, which uses BigInt.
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

  /** Whether every part of a condition has a template. Such a condition never throws. */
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

  /**
   * The kind in which two terms are compared. A string that is the same for every row is parsed once if the other term
   * is a time.
   */
  private comparedAs(a: Term, b: Term): UnboxedKind {
    const [aKind, bKind] = [this.kindOf(a), this.kindOf(b)];
    if (aKind === bKind) return aKind;
    const [time, text] = aKind === 'time' ? [a, b] : [b, a];
    const isTimeText =
      this.kindOf(time) === 'time' && this.isInvariant(text) && this.invariants.canPrepare(text, 'time');
    return isTimeText ? 'time' : 'other';
  }

  /** The templates also serve SQLite's operators, which agree with ours when both sides are of the same kind. */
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
        const test = `${this.invariants.prepared(second, term.name === name ? 'pattern' : 'sqlitePattern')}.test(bytes, ${start}, ${end})`;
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
    const bytes = this.invariants.prepared(term, 'text');
    return { bytes, start: '0', end: `${bytes}.length` };
  }

  private fieldValue({ slot, path }: FieldTerm): string {
    return slot === this.slot ? this.fields.anyValue(path) : 'batch.keyAt(i)';
  }

  /** Returns code that calls the interpreter, passing a row of only the fields that the term reads. */
  private interpreted(term: Term): string {
    const values: string[] = [];
    const onValues = rewrite(term, (part) => {
      if (part.kind !== 'field' || part.outer !== undefined) return undefined;
      return {
        ...part,
        slot: values.push(this.isInvariant(part) ? this.invariants.value(part) : this.fieldValue(part)) - 1,
        path: [],
      };
    });
    return `${this.source.constant('evaluate', compile(onValues))}([${values.join(', ')}], context)`;
  }

  private isInvariant(term: Term): boolean {
    return !readsAny(term, [this.slot, this.slot + 1]);
  }
}

/** Whether generated code can evaluate a term. It cannot if the term may suspend, is volatile, or needs the whole working row. */
export function canGenerate(term: Term): boolean {
  return !someTerm(
    term,
    (part) =>
      part.kind === 'application' && Boolean(part.operation.pinned || part.operation.waits || part.operation.volatile),
  );
}

/** Whether an operator treats whole numbers as INTEGERs. SQLite's operators do so for a field with no type too. */
function takesIntegers({ name, operands }: Application): boolean {
  return name.startsWith(SQLITE)
    ? operands.every((each) => realnessOf(each) !== 'real')
    : operands.every(wholeIsInteger);
}

function isNull(term: Term): boolean {
  return term.kind === 'constant' && term.value === null;
}

function isShortList(term: Term): term is Application {
  return term.kind === 'application' && term.name === 'ARRAY' && term.operands.length > 0 && term.operands.length <= 10;
}
