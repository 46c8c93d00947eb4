/** Lowers dates, times and intervals. A `timestamptz` behaves as it would in a session whose time zone is UTC. */

import { DAY, parseInterval } from '../../../../document/time/interval.js';
import { type Expression, literal, operation } from '../../../../parser/ast.js';
import { isNumber, isTime, typeOf } from '../types.js';
import { call, castTo, constantText, refuse, type Typed, typed } from './typed.js';

const WHOLE_PARTS = ['year', 'quarter', 'month', 'week', 'isoyear', 'day', 'dow', 'isodow', 'doy', 'hour', 'minute'];
const UNITS = ['second', 'minute', 'hour', 'day', 'week', 'month', 'quarter', 'year'];
const INTERVAL =
  /^(?:\s*-?\d+\s*(?:year|mon|month|week|day|hour|minute|min|second|sec)s?)*(?:\s*[-+]?\d+:\d\d(?::\d\d(?:\.\d{1,3})?)?)?$/i;
const TIME_PATTERN =
  /^(?:(?:FM)?(?:YYYY|IYYY|YY|HH24|HH12|MI|SS|MS|MM|DDD|DD|IW|Q|Month|MONTH|Mon|MON|Day|DAY|Dy|DY|AM|PM)|"[^"\\]*"|[-/:., ])*$/;

export function fromIntervalText(text: string): Typed {
  if (!INTERVAL.test(text)) refuse(`the interval '${text}'`);
  const [months, milliseconds] = parseInterval(text);
  return {
    ...typed(operation('INTERVAL', literal(text)), 'interval'),
    milliseconds: months === 0 ? literal(milliseconds) : undefined,
  };
}

function interval(milliseconds: Expression): Typed {
  return { ...typed(operation('INTERVAL', milliseconds, literal('millisecond')), 'interval'), milliseconds };
}

/**
 * Lowers `+`, `-` or `*` with a time or an interval on one side. Returns `undefined` if the combination is unsupported.
 */
export function timeArithmetic(symbol: string, left: Typed, right: Typed): Typed | undefined {
  const [a, b] = [left.type.family, right.type.family];
  if (symbol === '*' && a === 'interval' && isNumber(right.type))
    return right.milliseconds === undefined && left.milliseconds !== undefined
      ? interval(operation('*', left.milliseconds, right.expression))
      : typed(operation('*', left.expression, right.expression), 'interval');
  const isSwapped = (symbol === '*' && b === 'interval') || (symbol === '+' && isTime(right.type));
  if (isSwapped && a !== b && !isTime(left.type)) return timeArithmetic(symbol, right, left);
  if ((symbol !== '+' && symbol !== '-') || !isTime(left.type)) return undefined;
  if (b === 'interval')
    return typed(operation(symbol, left.expression, right.expression), a === 'date' ? 'timestamp' : a);
  if (a === 'date' && b === 'integer') {
    const days = symbol === '+' ? right.expression : operation('NEGATE', right.expression);
    return typed(call('date_add', left.expression, days, 'day'), 'date');
  }
  if (symbol !== '-' || !isTime(right.type)) return undefined;
  if (a === 'date' && b === 'date')
    return typed(call('date_diff', 'day', right.expression, left.expression), 'integer');
  return interval(call('date_diff', 'millisecond', right.expression, left.expression));
}

/** Lowers EXTRACT, which returns a numeric. */
export function extract(part: Typed, { expression, type, milliseconds }: Typed): Typed {
  const name = constantText(part, 'a part of a time').toLowerCase();
  const whole = (number: Expression): Typed => typed(number, { ...typeOf('numeric'), scale: 0 });
  const seconds = (count: Expression): Typed =>
    typed(operation('/', castTo('double', count), literal(1000)), { ...typeOf('numeric'), scale: 3 });
  if (milliseconds !== undefined && name === 'epoch') return seconds(milliseconds);
  // Only for the difference of two times is it certain that every 24 hours count as one day.
  if (milliseconds?.kind === 'call' && name === 'day') return whole(operation('/', milliseconds, literal(DAY)));
  if (isTime(type) && WHOLE_PARTS.includes(name)) return whole(call('date_part', name, expression));
  if (!isTime(type) || (name !== 'epoch' && name !== 'second')) return refuse(`the ${name} of a ${type.name}`);
  const start = name === 'epoch' ? literal(new Date(0)) : call('date_trunc', 'minute', expression);
  return seconds(call('date_diff', 'millisecond', start, expression));
}

export function truncate(unit: Typed, { expression, type }: Typed): Typed {
  const name = constantText(unit, 'a unit of time').toLowerCase();
  if (!isTime(type) || !UNITS.includes(name)) refuse(`date_trunc('${name}', ${type.name})`);
  return typed(call('date_trunc', name, expression), type.family === 'date' ? 'timestamptz' : type.family);
}

/** AT TIME ZONE converts a `timestamptz` to local time, and a `timestamp` from local time. */
export function atTimeZone(zone: Typed, { expression, type }: Typed): Typed {
  const name = constantText(zone, 'a time zone');
  if (!isTime(type) || !/^(?:utc|gmt|[a-z]+(?:\/[a-z_-]+)+)$/i.test(name))
    refuse(`${type.name} AT TIME ZONE '${name}'`);
  const isClock = type.family === 'timestamp';
  const moved = name.includes('/') ? call(isClock ? 'from_timezone' : 'timezone', name, expression) : expression;
  return typed(moved, isClock ? 'timestamptz' : 'timestamp');
}

export function formatTime({ expression, type }: Typed, pattern: Typed): Typed {
  const text = constantText(pattern, 'a pattern of to_char');
  if (!isTime(type) || !TIME_PATTERN.test(text)) refuse(`to_char(${type.name}, '${text}')`);
  return typed(call('to_char', expression, text), 'text');
}
