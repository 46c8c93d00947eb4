/**
 * Lowers the supported scalar functions. Each entry returns a Genmai expression, or `undefined` for unsupported
 * arguments.
 */

import { type Expression, literal, operation } from '../../../../parser/ast.js';
import { parseName } from '../grammar/script-grammar.js';
import { arrayOf, isNumber, isText, type PostgresType, type TypeFamily, typeOf } from '../types.js';
import { asText, compare, convert, orderKey, roundToEven, unify } from './casts.js';
import { jsonAt, jsonTypeOf, listedSteps } from './json.js';
import { arithmetic, asDecimal, decimal, numeric } from './numbers.js';
import { power } from './operators.js';
import { regularExpression, withBackslashes } from './patterns.js';
import { atTimeZone, extract, formatTime, truncate } from './times.js';
import {
  call,
  castTo,
  constantOf,
  constantText,
  isNotNull,
  isNull,
  type Lowering,
  refuse,
  type Typed,
  typed,
  when,
} from './typed.js';
import { distance, vectorLength, vectorNorm } from './vectors.js';

type FunctionLowering = (operands: readonly Typed[], lowering: Lowering) => Typed | undefined;

/** Maps to a Genmai function with the same meaning. A call may omit trailing `parameters`. */
function same(name: string, parameters: readonly TypeFamily[], result: TypeFamily): FunctionLowering {
  return (operands, lowering) => {
    const fits = ({ type }: Typed, i: number): boolean =>
      type.family === 'unknown' ||
      type.family === parameters[i] ||
      (parameters[i] === 'text' ? isText(type) : parameters[i] === 'double' && type.family === 'integer');
    if (!operands.every(fits)) return undefined;
    return typed(
      call(name, ...operands.map((each, i) => convert(each, typeOf(parameters[i]), lowering).expression)),
      result,
    );
  };
}

function each(names: string, entry: (name: string) => FunctionLowering): [string, FunctionLowering][] {
  return names.split(' ').map((name) => [name, entry(name)]);
}

function rounding(name: string): FunctionLowering {
  return ([number, places], lowering) => {
    if (!isNumber(number.type)) return undefined;
    if (places !== undefined) {
      const count = constantOf(places);
      const scale = typeof count === 'number' ? Math.max(0, count) : undefined;
      return decimal(call(name, asDecimal(number), places.expression), scale);
    }
    if (number.type.family === 'numeric') return decimal(call(name, asDecimal(number)), 0);
    const { expression } = convert(number, typeOf('double'), lowering);
    return typed(castTo('double', name === 'round' ? roundToEven(expression) : call(name, expression)), 'double');
  };
}

/** A position below 1 is before the start of the string in PostgreSQL, but counts from the end in Genmai. */
const substring: FunctionLowering = ([text, from, count]) => {
  if (!isText(text.type) || from?.type.family !== 'integer') return undefined;
  const isPositive = Number(constantOf(from)) >= 1;
  const start = isPositive ? from.expression : call('max', from.expression, 1);
  if (count === undefined) return typed(call('substr', asText(text), start), 'text');
  const shortened = operation('-', operation('+', count.expression, from.expression), start);
  return typed(call('substr', asText(text), start, isPositive ? count.expression : call('max', shortened, 0)), 'text');
};

/** Lowers the least or greatest of some values. `pick` builds the call that chooses among their sort keys. */
export function extreme(values: readonly Typed[], lowering: Lowering, pick: (keys: Expression[]) => Expression): Typed {
  const { operands, type } = unify(values, lowering);
  if (['char', 'citext', 'interval'].includes(type.family)) refuse(`the least or greatest ${type.name}`);
  const picked = pick(operands.map((operand) => orderKey(typed(operand, type), lowering)));
  return typed(type.labels ? operation('SUBSCRIPT', literal([...type.labels]), picked) : picked, type);
}

/** `concat` writes a boolean as `t` or `f`, and keeps the padding of a char(n). */
function concatenated(value: Typed): Expression {
  if (value.type.family === 'boolean') return call('left', asText(value), 1);
  return value.type.family === 'char' ? value.expression : asText(value);
}

/** Prepares a value for use inside JSON. Refuses types such as timestamps, which Genmai would format differently. */
export function asJson({ expression, type }: Typed): Expression {
  if (type.family === 'date') return asText({ expression, type });
  const { family } = type.element ?? type;
  return ['date', 'timestamp', 'timestamptz', 'interval', 'bytea', 'vector', 'other'].includes(family)
    ? refuse(`a ${type.name} inside JSON`)
    : expression;
}

const buildObject: FunctionLowering = (operands) => {
  const names = operands.filter((_, i) => i % 2 === 0).map((name) => constantText(name, 'a JSON key'));
  const values = operands.filter((_, i) => i % 2 === 1).map(asJson);
  return new Set(names).size === names.length ? typed({ kind: 'object', names, operands: values }, 'json') : undefined;
};

/** PostgreSQL replaces the longest match and RE2 the first, so only patterns without alternatives are supported. */
const replaceMatches: FunctionLowering = ([text, pattern, replacement, flags]) => {
  if (replacement === undefined) return undefined;
  const options = flags === undefined ? '' : constantText(flags, 'a flag');
  const isPlain = /^[gi]*$/.test(options) && !/[|*?]|\{0/.test(constantText(pattern, 'a regular expression'));
  if (!isPlain || /\\\D|\$/.test(constantText(replacement, 'a replacement'))) return undefined;
  const compiled = regularExpression(pattern, options.includes('i'));
  return typed(
    call('regexp_replace', asText(text), compiled, replacement.expression, options.replaceAll('i', '')),
    'text',
  );
};

const now =
  (family: TypeFamily): FunctionLowering =>
  ([places], lowering) =>
    convert(
      typed(call('now'), 'timestamptz'),
      { ...typeOf(family), scale: places && Number(constantOf(places)) },
      lowering,
    );

function onArray(
  make: (array: Expression, element: PostgresType, others: readonly Typed[], lowering: Lowering) => Typed | undefined,
): FunctionLowering {
  return ([{ expression, type }, ...others], lowering) =>
    type.element && make(expression, type.element, others, lowering);
}

export const FUNCTIONS: ReadonlyMap<string, FunctionLowering> = new Map<string, FunctionLowering>([
  ...each('lower upper reverse', (name) => same(name, ['text'], 'text')),
  ...each('btrim ltrim rtrim replace translate', (name) => same(name, ['text', 'text', 'text'], 'text')),
  ...each('left right repeat lpad rpad', (name) => same(name, ['text', 'integer', 'text'], 'text')),
  ...each(
    'length char_length character_length',
    () => (operands, lowering) =>
      same('length', [operands[0].type.family === 'bytea' ? 'bytea' : 'text'], 'integer')(operands, lowering),
  ),
  [
    'octet_length',
    ([{ expression, type }]) =>
      isText(type) || type.family === 'bytea' ? typed(call('octet_length', expression), 'integer') : undefined,
  ],
  ['initcap', same('initcap', ['text'], 'text')],
  ['strpos', same('instr', ['text', 'text'], 'integer')],
  ['starts_with', same('starts_with', ['text', 'text'], 'boolean')],
  ['split_part', same('split_part', ['text', 'text', 'integer'], 'text')],
  ['chr', same('char', ['integer'], 'text')],
  ...each('substr substring', () => substring),
  ...each('concat concat_ws', (name) => (operands) => typed(call(name, ...operands.map(concatenated)), 'text')),
  ['regexp_replace', replaceMatches],
  [
    'like_escape',
    ([pattern, escaper]) =>
      typed(
        literal(withBackslashes(constantText(pattern, 'a pattern with ESCAPE'), constantText(escaper, 'an ESCAPE'))),
        'text',
      ),
  ],

  [
    'coalesce',
    (values, lowering) => {
      const { operands, type } = unify(values, lowering);
      return typed(operands.length === 1 ? operands[0] : call('coalesce', ...operands), type);
    },
  ],
  [
    'nullif',
    ([value, other], lowering) => {
      const { operands, type } = unify([value, other], lowering);
      const result = value.type.family === 'integer' && other.type.family === 'integer' ? value.type : type;
      return typed(when(compare('=', value, other, lowering), literal(null), operands[0]), result);
    },
  ],
  ['grouping', (keys) => typed(call('grouping', ...keys.map(({ expression }) => expression)), 'integer')],
  ...each('greatest least', (name) => (values, lowering) => extreme(values, lowering, (keys) => call(name, ...keys))),
  ...each('num_nulls num_nonnulls', (name) => (values) => {
    const counts = values.map(({ expression }) =>
      castTo('integer', (name === 'num_nulls' ? isNull : isNotNull)(expression)),
    );
    return typed(
      counts.reduce((sum, count) => operation('+', sum, count)),
      'integer',
    );
  }),

  ['abs', ([{ expression, type }]) => (isNumber(type) ? typed(call('abs', expression), type) : undefined)],
  [
    'sign',
    ([{ expression, type }]) =>
      isNumber(type)
        ? typed(castTo('double', call('sign', expression)), type.family === 'numeric' ? numeric(0) : 'double')
        : undefined,
  ],
  ...each('round trunc floor ceil ceiling', rounding),
  [
    'mod',
    ([left, right], lowering) =>
      ['integer', 'numeric'].includes(left.type.family) ? arithmetic('%', left, right, lowering) : undefined,
  ],
  ...each(
    'power pow',
    () =>
      ([base, exponent], lowering) =>
        power(base, exponent, lowering),
  ),
  ...each('sqrt cbrt exp ln log10 pi degrees radians sin cos tan asin acos atan atan2 random', (name) =>
    same(name, ['double', 'double'], 'double'),
  ),

  ...each('now current_timestamp transaction_timestamp statement_timestamp clock_timestamp', () => now('timestamptz')),
  ['localtimestamp', now('timestamp')],
  ['current_date', now('date')],
  ['date', ([time], lowering) => convert(time, typeOf('date'), lowering)],
  ['extract', ([part, time]) => extract(part, time)],
  ['date_part', ([part, time], lowering) => convert(extract(part, time), typeOf('double'), lowering)],
  ['date_trunc', ([unit, time, zone]) => (zone === undefined ? truncate(unit, time) : undefined)],
  ['timezone', ([zone, time]) => time && atTimeZone(zone, time)],
  ['to_char', ([time, pattern]) => formatTime(time, pattern)],
  ['make_date', same('make_date', ['integer', 'integer', 'integer'], 'date')],
  ['to_timestamp', same('to_timestamp', ['double'], 'timestamptz')],

  ...each('gen_random_uuid uuid_generate_v4', () => same('uuid', [], 'uuid')),
  [
    'nextval',
    ([name], { schema }) =>
      typed({ kind: 'nextValue', sequence: schema.nameFor(parseName(constantText(name, 'a sequence'))) }, 'integer'),
  ],

  ...each(
    'cosine_distance l2_distance inner_product',
    (name) => (operands, lowering) => distance(name, operands, lowering),
  ),
  ['vector_dims', ([vector]) => vectorLength(vector)],
  ['vector_norm', ([vector]) => vectorNorm(vector)],

  ['cardinality', onArray((array) => typed(call('array_length', array), 'integer'))],
  [
    'array_length',
    onArray((array, _, [dimension]) =>
      constantOf(dimension) === 1 ? typed(call('nullif', call('array_length', array), 0), 'integer') : undefined,
    ),
  ],
  [
    'array_position',
    onArray((array, element, [value, start], lowering) => {
      const position = call('array_position', array, convert(value, element, lowering).expression);
      return start === undefined && element.family !== 'other'
        ? typed(operation('+', position, literal(1)), 'integer')
        : undefined;
    }),
  ],
  ...each('array_append array_remove', (name) =>
    onArray((array, element, [value], lowering) =>
      typed(call(name, array, convert(value, element, lowering).expression), arrayOf(element)),
    ),
  ),
  [
    'array_to_string',
    onArray((array, { family }, [separator, forNull]) =>
      forNull === undefined && ['text', 'enum', 'uuid'].includes(family)
        ? typed(call('array_to_string', array, asText(separator)), 'text')
        : undefined,
    ),
  ],

  ...each(
    'json_typeof jsonb_typeof',
    () =>
      ([json]) =>
        jsonTypeOf(json),
  ),
  ...each(
    'json_array_length jsonb_array_length',
    () =>
      ([json]) =>
        typed(call('array_length', json.expression), 'integer'),
  ),
  ...each('json_build_object jsonb_build_object', () => buildObject),
  ...each(
    'json_build_array jsonb_build_array',
    () => (values) => typed(operation('ARRAY', ...values.map(asJson)), 'json'),
  ),
  ...each(
    'to_json to_jsonb',
    () =>
      ([value]) =>
        typed(asJson(value), 'json'),
  ),
  ...each(
    'json_extract_path jsonb_extract_path json_extract_path_text jsonb_extract_path_text',
    (name) =>
      ([json, ...steps], lowering) =>
        jsonAt(json, listedSteps(steps.map(constantOf)), name.endsWith('text'), lowering),
  ),
]);
