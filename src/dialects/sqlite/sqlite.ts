/** SQLite's dialect. docs/sqlite.md lists what it changes. */

import type { OperatorName } from '../../parser/ast.js';
import type { Dialect } from '../../parser/dialect.js';
import { PRECEDENCE } from '../../parser/precedence.js';
import { lowerStatement } from './lower.js';
import { readSqliteToken } from './tokens.js';

/** Precedence levels, from the loosest to the tightest. An operator that SQLite lacks goes with the most similar one. */
const LEVELS: readonly (readonly OperatorName[])[] = [
  ['OR'],
  ['AND'],
  ['NOT'],
  ['=', '!=', 'IS', 'IN', 'LIKE', 'BETWEEN', '=~'],
  ['<', '<=', '>', '>='],
  ['&', '|', '<<', '>>', '^', '@>'],
  ['+', '-'],
  ['*', '/', '%'],
  ['||', '->', '->>', '#>', '#>>'],
  ['COLLATE'],
  ['NEGATE', 'PLUS', '~'],
];

export const SQLITE: Dialect = {
  name: 'sqlite',
  precedence: {
    ...PRECEDENCE,
    ...Object.fromEntries(LEVELS.flatMap((operators, i) => operators.map((operator) => [operator, i + 1]))),
  },
  readToken: readSqliteToken,
  lower: lowerStatement,
};
