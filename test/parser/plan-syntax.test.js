import { expect, test } from 'vitest';
import { parseScript } from '../../src/parser/parse.js';
import { printStatement } from '../../src/parser/print/print-statement.js';
import { resolveLimits } from '../../src/runtime/limits.js';

const parse = (text) => parseScript(text, { limits: resolveLimits() }).statements[0];

test.each([
  ['EXPLAIN SELECT 1', false, false],
  ['EXPLAIN ANALYZE SELECT 1', true, false],
  ['explain query plan SELECT 1', false, true],
  ['EXPLAIN QUERY PLAN ANALYZE SELECT 1', true, true],
  ['EXPLAIN ANALYZE QUERY PLAN SELECT 1', true, true],
])('%s', (text, analyze, tree) => {
  expect(parse(text)).toMatchObject({ analyze, tree });
  expect(parse(printStatement(parse(text)))).toEqual(parse(text));
});

test.each([
  ['t INDEXED BY i', undefined, 'i'],
  ['t x indexed by `an index`', 'x', 'an index'],
  ['t AS x NOT INDEXED', 'x', false],
  ['t indexed', 'indexed', undefined],
  ['t indexed INDEXED BY indexed', 'indexed', 'indexed'],
])('a table written as %s', (table, alias, indexedBy) => {
  for (const text of [`SELECT a FROM ${table} WHERE a`, `UPDATE ${table} SET a = 1`, `DELETE FROM ${table}`]) {
    const tree = parse(text);
    expect(tree.body?.from ?? tree).toMatchObject({ alias, indexedBy });
    expect(parse(printStatement(tree))).toEqual(tree);
  }
});

test('EXPLAIN QUERY needs PLAN', () => {
  expect(() => parse('EXPLAIN QUERY SELECT 1')).toThrow('expected PLAN');
});
