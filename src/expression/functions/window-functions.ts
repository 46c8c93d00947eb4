import { describeValue } from '../../document/json.js';
import type { Value } from '../../document/value.js';
import { GenmaiError } from '../../runtime/errors.js';
import { convertLosslessly } from '../coerce.js';
import { commonType, type Operation, typeOf } from '../term.js';
import type { Documented } from './definition.js';

/** What a window function sees: one row among those of its partition, which are counted from 0. */
export interface WindowPosition {
  readonly row: number;
  readonly size: number;
  /** The number of its group of peers, which are the rows that ORDER BY finds equal, and where that starts and ends. */
  readonly group: number;
  readonly peersStart: number;
  readonly peersEnd: number;
  /** An argument of the call for a row, or `undefined` if the call has no such argument. */
  argument(index: number, row: number): Value | undefined;
  /** The row at a place in the frame, from 0, or from its end if negative. */
  inFrame(place: number): number | undefined;
}

/** What a function reads of its partition. This decides how soon its value is known, and which rows must be kept. */
export type Reach =
  /** Only `row`, `group` and `peersStart`. */
  | { readonly kind: 'position' }
  /** The size of the partition. */
  | { readonly kind: 'size' }
  /** The row at the distance that the second argument gives, before (-1) or after (1) the current row. */
  | { readonly kind: 'neighbour'; readonly direction: number }
  | { readonly kind: 'frame' };

export interface WindowFunction extends Documented {
  readonly type: Operation['type'];
  readonly reach: Reach;
  value(position: WindowPosition): Value;
}

function wholeArgument(
  position: WindowPosition,
  index: number,
  name: string,
  least = Number.NEGATIVE_INFINITY,
): number | null {
  const given = position.argument(index, position.row);
  if (given === null) return null;
  const number = convertLosslessly(given ?? 1, 'integer');
  if (typeof number === 'number' && Number.isInteger(number) && number >= least) return number;
  throw new GenmaiError(
    'TYPE',
    `${name} takes a whole number${least > 0 ? ' from 1' : ''}, not ${describeValue(number)}`,
  );
}

function neighbour(name: string, direction: number): Pick<WindowFunction, 'type' | 'reach' | 'value'> {
  return {
    type: ([value, , ...fallback]) => commonType([value, ...fallback]),
    reach: { kind: 'neighbour', direction },
    value(position) {
      const distance = wholeArgument(position, 1, name);
      if (distance === null) return null;
      const row = position.row + direction * distance;
      return (row >= 0 && row < position.size ? position.argument(0, row) : position.argument(2, position.row)) ?? null;
    },
  };
}

function inFrame(
  placeOf: (position: WindowPosition) => number | null,
): Pick<WindowFunction, 'type' | 'reach' | 'value'> {
  return {
    type: ([value]) => typeOf(value),
    reach: { kind: 'frame' },
    value(position) {
      const place = placeOf(position);
      const row = place === null ? undefined : position.inFrame(place);
      return row === undefined ? null : (position.argument(0, row) ?? null);
    },
  };
}

/** The first buckets take one row more where the rows do not divide evenly. */
function bucketOf(position: WindowPosition): Value {
  const { row, size } = position;
  const buckets = wholeArgument(position, 0, 'ntile', 1);
  if (buckets === null) return null;
  const [small, larger] = [Math.floor(size / buckets), size % buckets];
  const inLarger = larger * (small + 1);
  return 1 + (row < inLarger ? Math.floor(row / (small + 1)) : larger + Math.floor((row - inLarger) / small));
}

/** Each example gives the values for a field `n` that holds NULL, 1, 2 and 2, `OVER (ORDER BY n)`. */
export const WINDOW_FUNCTIONS: readonly WindowFunction[] = [
  {
    usage: 'row_number()',
    about: 'The number of the row, from 1.',
    example: ['row_number()', '[1, 2, 3, 4]'],
    type: 'integer',
    reach: { kind: 'position' },
    value: ({ row }) => row + 1,
  },
  {
    usage: 'rank()',
    about: 'The number of the first of its peers.',
    example: ['rank()', '[1, 2, 3, 3]'],
    type: 'integer',
    reach: { kind: 'position' },
    value: ({ peersStart }) => peersStart + 1,
  },
  {
    usage: 'dense_rank()',
    about: 'As rank, without gaps.',
    example: ['dense_rank()', '[1, 2, 3, 3]'],
    type: 'integer',
    reach: { kind: 'position' },
    value: ({ group }) => group + 1,
  },
  {
    usage: 'percent_rank()',
    about: 'The rank, scaled from 0 to 1.',
    example: ['percent_rank()', '[0, 1 / 3.0, 2 / 3.0, 2 / 3.0]'],
    type: 'double',
    reach: { kind: 'size' },
    value: ({ peersStart, size }) => peersStart / Math.max(1, size - 1),
  },
  {
    usage: 'cume_dist()',
    about: 'The share of the rows up to its last peer.',
    example: ['cume_dist()', '[0.25, 0.5, 1, 1]'],
    type: 'double',
    reach: { kind: 'size' },
    value: ({ peersEnd, size }) => peersEnd / size,
  },
  {
    usage: 'ntile(buckets: integer)',
    about: 'Its bucket, when the rows are dealt evenly.',
    example: ['ntile(3)', '[1, 1, 2, 3]'],
    type: 'integer',
    reach: { kind: 'size' },
    value: bucketOf,
  },
  {
    usage: 'lag(value, distance?: integer, otherwise?: value)',
    about: 'The value of an earlier row.',
    example: ['lag(n, 1, 0)', '[0, NULL, 1, 2]'],
    ...neighbour('lag', -1),
  },
  {
    usage: 'lead(value, distance?: integer, otherwise?: value)',
    about: 'The value of a later row.',
    example: ['lead(n)', '[1, 2, 2, NULL]'],
    ...neighbour('lead', 1),
  },
  {
    usage: 'first_value(value)',
    about: "That of the frame's first row.",
    example: ['first_value(n IS NULL)', '[TRUE, TRUE, TRUE, TRUE]'],
    ...inFrame(() => 0),
  },
  {
    usage: 'last_value(value)',
    about: 'That of its last row.',
    example: ['last_value(n)', '[NULL, 1, 2, 2]'],
    ...inFrame(() => -1),
  },
  {
    usage: 'nth_value(value, place: integer)',
    about: 'That of one of its rows, counted from 1.',
    example: ['nth_value(n, 2)', '[NULL, 1, 1, 1]'],
    ...inFrame((position) => {
      const place = wholeArgument(position, 1, 'nth_value', 1);
      return place && place - 1;
    }),
  },
];
