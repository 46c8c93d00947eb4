/**
 * Binds the distance between two times, and every use of an interval other than adding it to a time.
 *
 * One time minus another is an interval, and an interval cannot be stored or returned. So a distance is bound together
 * with the expression that uses it: a comparison, EXTRACT, or an addition to a time. The distance is first rewritten as
 * an INTERVAL of milliseconds:
 *
 *     avg(b - a) > INTERVAL '1 hour'
 *     INTERVAL avg(date_diff('millisecond', a, b)) millisecond > INTERVAL '1 hour'
 *
 * Anywhere else, `asNumber` rejects the subtraction.
 */

import { DAY, type Interval, lengthOfInterval } from '../document/time/interval.js';
import type { Value } from '../document/value.js';
import type { OperationNode } from '../parser/ast.js';
import { type Call, type Expression, isOperation, literal, operation } from '../parser/ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { bindInterval, bindMove, isInterval, toInterval, unlessNull } from './bind-interval.js';
import { seriesArray, TIME_SERIES } from './functions/series.js';
import { OPERATORS } from './operators.js';
import { application, type Term, typeOf } from './term.js';

const COMPARISONS = ['=', '!=', '<', '<=', '>', '>=', 'BETWEEN'] as const;
const RETURNS_TIME = new Set(['now', 'date_trunc', 'date_add', 'to_timestamp', 'timezone', 'from_timezone']);
/** These functions return a time if their first argument is a time. */
const CHOOSES = new Set(['min', 'max', 'coalesce', 'greatest', 'least', 'lag', 'lead', 'first_value', 'last_value']);
const OF_DISTANCES = new Set(['min', 'max', 'sum', 'avg']);

/**
 * The parts that EXTRACT reads from a distance. As in PostgreSQL, each part has the sign of the whole distance, and
 * `second` includes its fraction.
 */
const PARTS: Readonly<Record<string, (milliseconds: number) => number>> = {
  day: (length) => Math.trunc(length / DAY),
  hour: (length) => Math.trunc((length % DAY) / 3_600_000),
  minute: (length) => Math.trunc((length % 3_600_000) / 60_000),
  second: (length) => (length % 60_000) / 1000,
  millisecond: (length) => length % 60_000,
};

/** The length of an interval in seconds, counting 365.25 days for each whole year and 30 for each remaining month. */
function epochOf([months, milliseconds]: Interval): number {
  return (Math.trunc(months / 12) * 365.25 * DAY + lengthOfInterval([months % 12, milliseconds])) / 1000;
}

export class TimeBinder {
  /**
   * In edition 1, a subtraction counts as a distance only where it is compared with an INTERVAL, because a stored
   * expression must keep its value.
   */
  constructor(
    private readonly bind: (expression: Expression) => Term,
    private readonly edition: 1 | 2 = 2,
  ) {}

  /** Binds an operator that works on an interval. Returns `undefined` for any other operator. */
  operation(source: OperationNode): Term | undefined {
    const { operator, operands } = source;
    const comparison = COMPARISONS.find((each) => each === operator);
    if (comparison === undefined && operator !== '+' && operator !== '-') return undefined;
    const findsDistances = this.edition === 2 || (comparison !== undefined && operands.some(isInterval));
    const rewritten = findsDistances ? operands.map((operand) => this.withIntervals(operand)) : operands;
    if (comparison === undefined) {
      const move = bindMove({ ...source, operands: rewritten }, this.bind);
      return move && { ...move, source };
    }
    if (!rewritten.some(isInterval)) return undefined;
    const lengths = rewritten.map((operand, i) =>
      this.measure('LENGTH', asInterval(operand), operands[i], lengthOfInterval),
    );
    return application(comparison, OPERATORS[comparison], lengths, source);
  }

  /** Binds a call that takes an interval. Returns `undefined` for any other call. */
  call(source: Call): Term | undefined {
    const { name, operands } = source;
    if (name === 'generate_series' && operands.length === 3) return this.series(source);
    if (name !== 'date_part' || operands.length !== 2 || this.edition === 1) return undefined;
    const [written, subject] = operands;
    const interval = this.withIntervals(subject);
    if (!isInterval(interval)) return undefined;
    const part = written.kind === 'literal' ? String(written.value).toLowerCase().replace(/s$/, '') : '';
    if (part === 'epoch') return this.measure('epoch', interval, source, epochOf);
    // These parts are allowed only for a distance. In other intervals PostgreSQL keeps days apart from hours, so that
    // 36 hours has no days, and our intervals cannot tell the two apart.
    if (Object.hasOwn(PARTS, part) && isOperation(subject, '-') && this.isDistance(subject))
      return this.measure(part, interval, source, ([, length]) => PARTS[part](length) + 0, part !== 'second');
    throw new GenmaiError(
      'MISUSE',
      'EXTRACT takes epoch from any interval, and day, hour, minute, second or millisecond from one time minus another',
    );
  }

  private series(source: Call): Term | undefined {
    const [first, last, written] = source.operands;
    const isText =
      written.kind === 'literal' && typeof written.value === 'string' && !/^[\s\d.e+-]*$/i.test(written.value);
    const step = isText ? asInterval(written) : this.withIntervals(written);
    if (!isInterval(step)) return undefined;
    const operands = [this.bind(first), this.bind(last), bindInterval(step, this.bind)];
    return application(TIME_SERIES, seriesArray(TIME_SERIES), operands, source);
  }

  private measure(
    name: string,
    interval: Expression,
    source: Expression,
    compute: (interval: Interval) => number,
    isWhole = false,
  ): Term {
    const operand = bindInterval(interval, this.bind);
    return unlessNull(`INTERVAL ${name}`, isWhole ? 'integer' : 'double', [operand], source, (value: Value) =>
      compute(toInterval(value)),
    );
  }

  /** Replaces each distance in the expression's arithmetic with an INTERVAL. */
  private withIntervals(expression: Expression): Expression {
    const milliseconds = this.millisecondsOf(expression);
    if (milliseconds !== undefined) return operation('INTERVAL', milliseconds, literal('millisecond'));
    if (expression.kind !== 'operation' || !['+', '-', '*', '/', 'NEGATE'].includes(expression.operator))
      return expression;
    const rewritten = { ...expression, operands: expression.operands.map((operand) => this.withIntervals(operand)) };
    return isInterval(rewritten) ? rewritten : expression;
  }

  private millisecondsOf(expression: Expression): Expression | undefined {
    if (expression.kind === 'call' && OF_DISTANCES.has(expression.name) && expression.operands.length === 1) {
      const inner = this.millisecondsOf(expression.operands[0]);
      return inner && { ...expression, operands: [inner] };
    }
    if (expression.kind !== 'operation' || !this.isDistance(expression)) return undefined;
    const [to, from] = expression.operands;
    return { kind: 'call', name: 'date_diff', operands: [literal('millisecond'), from, to] };
  }

  /**
   * A subtraction is a distance if one side is known to be a time. The other side is cast to a time, so it may be an
   * undeclared field or a DATE.
   */
  private isDistance({ operator, operands: [to, from] }: OperationNode): boolean {
    if (operator !== '-') return false;
    const mayBeTime =
      from.kind === 'path' || from.kind === 'parameter' || (from.kind === 'cast' && from.type === 'date');
    return this.isTime(from) || (mayBeTime && this.isTime(to));
  }

  /** This binds only names and parameters, because a subquery or an aggregate that is bound twice is computed twice. */
  private isTime(expression: Expression): boolean {
    switch (expression.kind) {
      case 'path':
      case 'parameter':
        return typeOf(this.bind(expression)) === 'timestamp';
      case 'cast':
        return expression.type === 'timestamp';
      case 'call': {
        const [first] = expression.operands;
        return (
          RETURNS_TIME.has(expression.name) ||
          (CHOOSES.has(expression.name) && first !== undefined && this.isTime(first))
        );
      }
      case 'operation':
        return (
          ['+', '-'].includes(expression.operator) && isInterval(expression.operands[1]) && !isInterval(expression)
        );
      case 'literal':
      case 'star':
      case 'default':
      case 'raise':
      case 'match':
      case 'subquery':
      case 'object':
      case 'case':
      case 'nextValue':
        return false;
    }
  }
}

/** A string that is compared with an interval is parsed as an interval. */
function asInterval(expression: Expression): Expression {
  if (isInterval(expression)) return expression;
  const isText = expression.kind === 'literal' && (typeof expression.value === 'string' || expression.value === null);
  if (isText) return operation('INTERVAL', expression);
  throw new GenmaiError(
    'TYPE',
    "an interval can only be compared with another; write INTERVAL '1 hour' or CAST(? AS INTERVAL), or compare its seconds, extract(epoch FROM …)",
  );
}
