/**
 * Random expressions and conditions for the reference comparison. A scope is a list of columns, each `{ text, kind }`.
 * Most conditions are of the simple forms that an optimiser acts on.
 */
import { Decimal } from 'genmai';
import { valueOfKind } from './tables.js';

export const KINDS = [
  'int',
  'int',
  'int',
  'int',
  'real',
  'text',
  'text',
  'nocase',
  'time',
  'any',
  'any',
  'big',
  'decimal',
  'decimal',
  'vector',
];

function literalOf(value) {
  if (value === null) return 'NULL';
  if (value instanceof Date) return `CAST('${value.toISOString()}' AS TIMESTAMP)`;
  if (value instanceof Uint8Array) return "X'01'";
  if (value instanceof Decimal) return `CAST('${value}' AS DECIMAL(30, 20))`;
  if (value instanceof Float32Array) return `CAST('[${value}]' AS VECTOR)`;
  if (Array.isArray(value)) return `[${value.map(literalOf)}]`;
  if (typeof value === 'object') return `{x: ${literalOf(value.x)}}`;
  if (typeof value === 'string') return `'${value}'`;
  return value < 0 ? `(${value})` : String(value);
}

/**
 * `subquery(scope, depth, kinds)` generates a query that may read the scope. For each `$n`, a function that draws its
 * value is added to `parameters`.
 */
export function expressionGenerator(random, subquery, parameters) {
  const { below, pick, chance, oneOf, some } = random;

  function given(kind) {
    const draw = () => {
      const value = chance(0.04) ? null : valueOfKind(random, kind);
      return Array.isArray(value) ? 1 : value;
    };
    return parameters() !== undefined && chance(0.3) ? `$${parameters().push(draw)}` : literalOf(draw());
  }

  function column(kind, scope) {
    const fitting = scope.filter((each) => each.kind === kind);
    return fitting.length === 0 ? given(kind) : pick(fitting).text;
  }

  function computed(kind, scope, depth) {
    const inner = (of = kind) => expression(of, scope, depth - 1);
    switch (kind) {
      case 'int':
        return oneOf(
          () => `(${inner()} ${pick(['+', '-', '*', '%'])} ${inner()})`,
          () => `(${column('int', scope)} + ${column('int', scope)})`,
          () => `abs(${inner()})`,
          () => `length(${inner('text')})`,
          () => `CAST(${inner('real')} AS INTEGER)`,
        );
      case 'real':
        return `(${inner()} ${pick(['+', '-', '*'])} ${inner(pick(['int', 'real']))})`;
      case 'text':
        return oneOf(
          () => `lower(${inner(pick(['text', 'nocase']))})`,
          () => `(${inner()} || ${inner()})`,
          () => `substr(${inner()}, 1, ${1 + below(2)})`,
        );
      case 'time':
        return `date_add(${column('time', scope)}, ${below(3)}, 'day')`;
      case 'big':
        return `(${inner()} ${pick(['+', '-', '*', '/', '%'])} ${pick([inner('int'), inner()])})`;
      case 'decimal':
        return `(${inner()} ${pick(['+', '-', '*'])} ${inner(pick(['int', 'decimal']))})`;
      case 'any':
        return oneOf(
          () => `(${inner()} ${pick(['+', '/', '*'])} ${inner('int')})`,
          () => `(${inner('int')} / ${1 + below(3)})`,
          () =>
            `${pick(['l2_distance', 'cosine_distance', 'inner_product'])}(${column('vector', scope)}, ${given('vector')})`,
          () => `typeof(${inner(pick(KINDS))})`,
          () => `(${condition(scope, depth - 1)})`,
        );
      default:
        return column(kind, scope);
    }
  }

  function expression(kind, scope, depth) {
    // Which of two equal NOCASE strings a query picks depends on its plan, so nothing is computed from them.
    if (depth <= 0 || kind === 'nocase' || chance(0.6)) return chance(0.85) ? column(kind, scope) : given(kind);
    const inner = () => expression(kind, scope, depth - 1);
    return oneOf(
      () => computed(kind, scope, depth),
      () => computed(kind, scope, depth),
      () => computed(kind, chance(0.5) ? [] : scope, depth),
      () => `coalesce(${inner()}, ${inner()})`,
      () => `CASE WHEN ${condition(scope, depth - 1)} THEN ${inner()} ELSE ${inner()} END`,
      () => (chance(0.5) ? `(${subquery(scope, depth - 1, [kind], true)})` : `nullif(${inner()}, ${inner()})`),
    );
  }

  const not = () => (chance(0.2) ? 'NOT ' : '');
  const comparison = () => pick(['=', '=', '=', '=', '<', '<=', '>', '>=', '<>', 'IS']);

  function simpleCondition(scope, depth) {
    const { kind, text } = scope.length > 0 ? pick(scope) : { kind: 'int', text: given('int') };
    const subject = chance(0.88) ? text : expression(kind, scope, depth + 1);
    const value = () => (chance(0.9) ? given(kind) : expression(kind, [], 1));
    const table = scope.find((each) => each.text === text)?.table;
    return oneOf(
      () => `${subject} ${pick(['=', '<>', '>=', '<='])} ${value()}`,
      () => `${subject} ${comparison()} ${value()}`,
      () => `${subject} ${pick(['<', '<=', '>', '>=', '<>'])} ${value()}`,
      () => `${value()} ${comparison()} ${subject}`,
      () => `${subject} ${comparison()} ${column(chance(0.9) || kind === 'time' ? kind : 'any', scope)}`,
      () => `${subject} IS ${pick(['', 'NOT ', 'NOT '])}NULL`,
      () => `${subject} ${not()}BETWEEN ${value()} AND ${value()}`,
      () => `${subject} ${not()}IN (${some(2, chance(0.9) ? 4 : 11, value)})`,
      () =>
        oneOf(
          () =>
            `(${column('int', scope)}, ${column('int', scope)}) ${pick(['<', '>=', '='])} (${given('int')}, ${given('int')})`,
          () => `${column(pick(['text', 'nocase']), scope)} ${not()}LIKE '${pick(['a%', '%b', '%a%', '_', 'B_'])}'`,
          () =>
            `(${column('int', scope)}, ${column('int', scope)}) IN (${some(2, 4, () => `(${given('int')}, ${given('int')})`)})`,
          () => `(${given('int')} IS NULL OR ${subject} = ${value()})`,
          () => (table ? `${given('int')} IN ${table}.tags` : `${given('int')} < ${given('int')}`),
          () => (table ? `${table}.n + ${table}.g = ${given('int')}` : pick(['TRUE', 'FALSE', 'NULL'])),
        ),
    );
  }

  function condition(scope, depth) {
    if (depth <= 0 || chance(0.6)) return simpleCondition(scope, depth);
    const inner = () => condition(scope, depth - 1);
    const kind = pick(KINDS);
    return oneOf(
      () => `${not()}(${some(2, 3, inner).join(' OR ')})`,
      () => `${not()}(${inner()} AND ${inner()})`,
      () => {
        const common = chance(0.5) ? `${inner()} AND ` : '';
        return `(${some(2, 3, () => `(${common}${inner()} AND ${inner()})`).join(' OR ')})`;
      },
      () => `${not()}EXISTS (${subquery(scope, depth - 1, ['int'])})`,
      () => `${column(kind, scope)} ${not()}IN (${subquery(chance(0.3) ? scope : [], depth - 1, [kind])})`,
      () =>
        oneOf(
          () => `(${column('int', scope)}, ${column('int', scope)}) IN (${subquery([], depth - 1, ['int', 'int'])})`,
          () => `(${inner()} OR ${column('int', scope)} IN (${subquery([], depth - 1, ['int'])}))`,
        ),
    );
  }

  return { given, column, expression, condition };
}
