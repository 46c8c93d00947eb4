/**
 * The window functions. Each computes its value from a `WindowPosition`, and declares in `reach` how much of the
 * partition it reads.
 */

import { describeValue } from '../../document/json/json.js';
import type { Value } from '../../document/value.js';
import { GenmaiError } from '../../runtime/errors.js';
import { convertLosslessly } from '../coerce.js';
import { commonType, type Operation, typeOf } from '../term.js';
import type { Documented } from './definition.js';

/** The current row of a window function, within its partition. Rows are numbered from 0. */
export interface WindowPosition {
  readonly row: number;
  readonly size: number;
  /**
   * The number of the row's peer group, and where that group starts and ends. Peers are rows that are equal under ORDER
   * BY.
   */
  readonly group: number;
  readonly peersStart: number;
  readonly peersEnd: number;
  /** The value of one of the call's arguments for `row`, or `undefined` if the call has no such argument. */
  argument(index: number, row: number): Value | undefined;
  /** The number of the row at a position in the frame, counting from 0, or from the frame's end if negative. */
  inFrame(place: number): number | undefined;
}

/**
 * How much of its partition a function reads. This decides how soon its value is known, and which rows must be kept.
 */
export type Reach =
  /** Only `row`, `group` and `peersStart`. */
  | { readonly kind: 'position' }
  /** The size of the partition. */
  | { readonly kind: 'size' }
  /** One row before (-1) or after (1) the current row, at the distance in the second argument. */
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
    `${name} takes a whole number${least > 0 ? ' of at least 1' : ''}, not ${describeValue(number)}`,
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

/** If the rows do not divide evenly, the first buckets get one extra row each. */
function bucketOf(position: WindowPosition): Value {
  const { row, size } = position;
  const buckets = wholeArgument(position, 0, 'ntile', 1);
  if (buckets === null) return null;
  const [small, larger] = [Math.floor(size / buckets), size % buckets];
  const inLarger = larger * (small + 1);
  return 1 + (row < inLarger ? Math.floor(row / (small + 1)) : larger + Math.floor((row - inLarger) / small));
}

/** Each example lists the results of `OVER (ORDER BY n)` for a field `n` that holds NULL, 1, 2 and 2. */
export const WINDOW_FUNCTIONS: readonly WindowFunction[] = [
  {
    usage: 'row_number()',
    about: 'The number of the row in its partition, counting from 1.',
    example: ['row_number()', '[1, 2, 3, 4]'],
    type: 'integer',
    reach: { kind: 'position' },
    value: ({ row }) => row + 1,
  },
  {
    usage: 'rank()',
    about: 'The rank of the row. Rows that tie in ORDER BY share a rank, and leave a gap after it.',
    example: ['rank()', '[1, 2, 3, 3]'],
    type: 'integer',
    reach: { kind: 'position' },
    value: ({ peersStart }) => peersStart + 1,
  },
  {
    usage: 'dense_rank()',
    about: 'Like `rank`, but without gaps.',
    example: ['dense_rank()', '[1, 2, 3, 3]'],
    type: 'integer',
    reach: { kind: 'position' },
    value: ({ group }) => group + 1,
  },
  {
    usage: 'percent_rank()',
    about: 'The rank scaled from 0 to 1: (rank - 1) / (rows - 1).',
    example: ['percent_rank()', '[0, 1 / 3.0, 2 / 3.0, 2 / 3.0]'],
    type: 'double',
    reach: { kind: 'size' },
    value: ({ peersStart, size }) => peersStart / Math.max(1, size - 1),
  },
  {
    usage: 'cume_dist()',
    about: "The fraction of the partition's rows that come before this row or tie with it.",
    example: ['cume_dist()', '[0.25, 0.5, 1, 1]'],
    type: 'double',
    reach: { kind: 'size' },
    value: ({ peersEnd, size }) => peersEnd / size,
  },
  {
    usage: 'ntile(buckets: integer)',
    about: "The row's bucket, counting from 1, when the partition is divided as evenly as possible.",
    example: ['ntile(3)', '[1, 1, 2, 3]'],
    type: 'integer',
    reach: { kind: 'size' },
    value: bucketOf,
  },
  {
    usage: 'lag(value, distance?: integer, otherwise?: value)',
    about:
      'The value in the row `distance` rows earlier, or `otherwise` if there is no such row. The defaults are 1 and NULL.',
    example: ['lag(n, 1, 0)', '[0, NULL, 1, 2]'],
    ...neighbour('lag', -1),
  },
  {
    usage: 'lead(value, distance?: integer, otherwise?: value)',
    about: 'Like `lag`, but for a later row.',
    example: ['lead(n)', '[1, 2, 2, NULL]'],
    ...neighbour('lead', 1),
  },
  {
    usage: 'first_value(value)',
    about: 'The value in the first row of the frame.',
    example: ['first_value(n IS NULL)', '[TRUE, TRUE, TRUE, TRUE]'],
    ...inFrame(() => 0),
  },
  {
    usage: 'last_value(value)',
    about: 'The value in the last row of the frame.',
    example: ['last_value(n)', '[NULL, 1, 2, 2]'],
    ...inFrame(() => -1),
  },
  {
    usage: 'nth_value(value, place: integer)',
    about: 'The value in row number `place` of the frame, counting from 1, or NULL if the frame is shorter.',
    example: ['nth_value(n, 2)', '[NULL, 1, 1, 1]'],
    ...inFrame((position) => {
      const place = wholeArgument(position, 1, 'nth_value', 1);
      return place && place - 1;
    }),
  },
];
