/**
 * Random queries and writes for the reference comparison.
 *
 * Every plan must give the same rows, so nothing here depends on an order that SQL leaves open. A LIMIT in a subquery,
 * DISTINCT ON and the order-sensitive window functions all get an ORDER BY that breaks every tie. Only the outermost
 * query may have ties, and the comparison allows for those.
 */
import { expressionGenerator, KINDS } from './expressions.js';
import { FIELDS, TABLES } from './tables.js';

export function queryGenerator(random, tables) {
  const { below, pick, chance, oneOf, some, shuffled } = random;
  /** The views, and the common tables of the statement that is being generated. */
  let named = [];
  let parameters;
  let aliases = 0;
  const { given, column, expression, condition } = expressionGenerator(random, subquery, () => parameters);

  const tableColumns = (alias) =>
    Object.entries(FIELDS).flatMap(([name, kind]) => {
      const each = { text: `${alias}.${name}`, kind, table: alias, isId: name === 'id' };
      return ['id', 'p', 'g', 'n'].includes(name) ? [each, each] : each;
    });
  const resultColumns = (alias, kinds) => kinds.map((kind, i) => ({ text: `${alias}.c${i}`, kind }));
  const someKinds = () => ['int', 'int', ...some(0, 2, () => pick(KINDS))];
  const exactly = ({ text, kind }) => (kind === 'nocase' ? `${text} COLLATE BINARY` : text);
  const direction = () => pick(['', '', ' DESC']) + (chance(0.12) ? pick([' NULLS FIRST', ' NULLS LAST']) : '');
  const tieBreakers = (scope) => [...new Set(scope.filter((each) => !each.table || each.isId).map(exactly))];

  function source(outer, depth, lateral) {
    const alias = `q${aliases++}`;
    if (named.length > 0 && chance(0.15)) {
      const { name, kinds } = pick(named);
      return { text: `${name} ${alias}`, columns: resultColumns(alias, kinds) };
    }
    if (depth <= 0 || chance(0.75)) return { text: `${pick(TABLES)} ${alias}`, columns: tableColumns(alias) };
    const kinds = someKinds();
    const isLateral = lateral.length > 0 && chance(0.15);
    const query = subquery(isLateral ? lateral : outer, depth - 1, kinds);
    return { text: `${isLateral ? 'LATERAL ' : ''}(${query}) ${alias}`, columns: resultColumns(alias, kinds) };
  }

  /** A join condition, usually between a parent's key and the child's reference to it. */
  function link(left, right) {
    const key = (scope, ending) => {
      const fitting = scope.filter(({ text }) => text.endsWith(ending));
      return fitting.length > 0 ? pick(fitting).text : column('int', scope);
    };
    const kind = pick(KINDS);
    return oneOf(
      () => `${key(right, '.p')} = ${key(left, '.id')}`,
      () => `${key(right, '.p')} = ${key(left, '.id')}`,
      () => `${key(right, '.id')} = ${key(left, '.p')}`,
      () => `${key(left, '.p')} = ${key(right, pick(['.id', '.u']))}`,
      () => `${column(kind, right)} ${pick(['=', '=', '=', '=', '<', 'IS'])} ${column(kind, left)}`,
    );
  }

  function from(outer, depth, count) {
    let { text, columns } = source(outer, depth, []);
    const conditions = [];
    for (let joined = 1; joined < count; joined++) {
      const type = pick([
        'JOIN',
        'JOIN',
        'JOIN',
        'JOIN',
        'LEFT JOIN',
        'LEFT JOIN',
        'LEFT JOIN',
        'RIGHT JOIN',
        'FULL JOIN',
      ]);
      const last = columns.findLast((each) => each.table)?.table;
      if (last !== undefined && chance(0.05)) {
        const alias = `q${aliases++}`;
        text += ` JOIN UNNEST(${last}.tags) ${alias} ON TRUE`;
        columns = [...columns, { text: alias, kind: 'int' }];
        continue;
      }
      const right = source(outer, depth, /RIGHT|FULL/.test(type) ? [] : columns);
      const on = [link(columns, right.columns)];
      columns = [...columns, ...right.columns];
      if (chance(0.25)) on.push(condition(chance(0.6) ? right.columns : columns, depth));
      if (type === 'JOIN' && count === 2 && chance(0.3)) {
        text += `, ${right.text}`;
        conditions.push(...on);
      } else text += ` ${type} ${right.text} ON ${on.join(' AND ')}`;
    }
    if (outer.length > 0 && chance(0.8)) conditions.push(link(outer, columns));
    for (let i = pick([0, 0, 0, 1, 1, 1, 1, 2, 2]); i > 0; i--) conditions.push(condition(columns, depth));
    return { text: `FROM ${text}${conditions.length > 0 ? ` WHERE ${conditions.join(' AND ')}` : ''}`, columns };
  }

  function aggregate(kind, scope) {
    const filter = chance(0.1) ? ` FILTER (WHERE ${condition(scope, 0)})` : '';
    const extreme = () => `${pick(['min', 'max'])}(${expression(kind, scope, 1)})`;
    if (kind === 'nocase') return `lower(max(${column(kind, scope)})${filter})`;
    if (kind === 'real' || kind === 'decimal')
      return oneOf(extreme, () => `sum(${expression(kind, scope, 1)})`) + filter;
    if (kind !== 'int') return extreme() + filter;
    const distinct = chance(0.2) ? 'DISTINCT ' : '';
    return (
      oneOf(
        extreme,
        () => 'count(*)',
        () => `count(${distinct}${column(pick(KINDS), scope)})`,
        () => `sum(${distinct}${expression(kind, scope, 1)})`,
      ) + filter
    );
  }

  function windowCall(kind, scope) {
    const partition = chance(0.7) ? `PARTITION BY ${some(1, 2, () => pick(scope).text)} ` : '';
    const keys = some(1, 2, () => pick(scope).text + direction());
    const total = `(${partition}ORDER BY ${[...keys, ...tieBreakers(scope)]})`;
    const moved = () => `${pick(['lag', 'lead', 'first_value'])}(${column(kind, scope)}) OVER ${total}`;
    if (kind !== 'int') return moved();
    return oneOf(
      moved,
      () => `row_number() OVER ${total}`,
      () => `${pick(['rank', 'dense_rank'])}() OVER (${partition}ORDER BY ${keys})`,
      () => `sum(${column(kind, scope)}) OVER (${partition}${chance(0.7) ? `ORDER BY ${keys}` : ''})`,
    );
  }

  /** Merged rows may differ in the case of a NOCASE string, so select it in lower case. */
  const merged = (text, kind) => (kind === 'nocase' ? `lower(${text})` : text);

  /** One SELECT whose columns have the given kinds. `items` are their expressions, which ORDER BY may repeat. */
  function select(outer, depth, kinds, count = pick([1, 1, 1, 2, 2, depth > 1 ? 3 : 1, depth > 1 ? 4 : 1])) {
    const { text, columns: own } = from(outer, depth, count);
    const scope = chance(0.2) ? [...own, ...outer] : own;
    const write = (items, before = '', after = '') => ({
      text: `SELECT ${before}${items.map((item, i) => `${item} AS c${i}`).join(', ')} ${text}${after}`,
    });
    const plain = (kind) => expression(kind, scope, depth);
    return oneOf(
      () => write(kinds.map(plain)),
      () => write(kinds.map(plain)),
      () => write(kinds.map((kind) => column(kind, own))),
      () => write(kinds.map((kind) => column(kind, own))),
      () =>
        write(
          kinds.map((kind) => merged(chance(0.8) ? column(kind, own) : plain(kind), kind)),
          'DISTINCT ',
        ),
      () =>
        write(
          kinds.map((kind, i) => (i === kinds.length - 1 || chance(0.15) ? windowCall(kind, own) : column(kind, own))),
        ),
      () => write(kinds.map((kind) => aggregate(kind, own))),
      grouped,
      grouped,
    );

    function grouped() {
      const keys = some(1, 2, (i) => {
        const fitting = own.filter(({ kind }) => kind === kinds[i]);
        return pick(fitting.length > 0 ? fitting : own);
      });
      const items = kinds.map((kind, i) =>
        keys[i]?.kind === kind && chance(0.85) ? merged(keys[i].text, kind) : aggregate(kind, own),
      );
      const having = chance(0.3)
        ? ` HAVING ${
            chance(0.5)
              ? condition(
                  keys.filter(({ kind }) => kind !== 'nocase').map(({ text, kind }) => ({ text, kind })),
                  0,
                )
              : `${aggregate('int', own)} > ${given('int')}`
          }`
        : '';
      return write(items, '', ` GROUP BY ${keys.map((key) => key.text)}${having}`);
    }
  }

  function distinctOn(outer, depth, kinds) {
    const { text, columns } = from(outer, depth, pick([1, 1, 2]));
    const keys = [...new Set(some(1, 2, () => pick(columns).text))];
    const order = [...keys, ...some(0, 1, () => pick(columns).text)].map((key) => key + direction());
    const items = kinds.map((kind, i) => `${column(kind, columns)} AS c${i}`);
    return `SELECT DISTINCT ON (${keys}) ${items} ${text} ORDER BY ${[...order, ...tieBreakers(columns)]}`;
  }

  /** A query without an ORDER BY. */
  function body(outer, depth, kinds) {
    if (chance(0.88)) return select(outer, depth, kinds).text;
    if (chance(0.3)) return `SELECT * FROM (${distinctOn(outer, depth, kinds)}) q${aliases++}`;
    const operator = kinds.includes('nocase')
      ? 'UNION ALL'
      : pick(['UNION ALL', 'UNION ALL', 'UNION', 'EXCEPT', 'INTERSECT']);
    return some(2, 2, () => select(outer, depth - 1, kinds).text).join(` ${operator} `);
  }

  const limit = () => ` LIMIT ${pick([1, 1, 2, 3, 5, 9, 0])}${chance(0.3) ? ` OFFSET ${below(6)}` : ''}`;

  /** A subquery. With `single`, it returns at most one row. */
  function subquery(outer, depth, kinds, single = false) {
    if (single && chance(0.5)) {
      const { text, columns } = from(outer, depth, 1);
      return `SELECT ${aggregate(kinds[0], columns)} ${text}`;
    }
    const text = body(outer, depth, kinds);
    if (!single && chance(0.8)) return text;
    const order = shuffled(kinds.map((kind, i) => exactly({ text: `c${i}`, kind }) + direction()));
    if (single) return `${text} ORDER BY ${order} LIMIT 1`;
    return `${text} ORDER BY ${order}${chance(0.7) ? limit() : ''}`;
  }

  function anyQuery() {
    const kinds = some(1, 4, () => pick(KINDS));
    const positions = chance(0.25) ? [] : shuffled(kinds.map((_, i) => i)).slice(0, pick([1, 1, 2, 3]));
    return {
      text: body([], pick([0, 1, 1, 2]), kinds),
      kinds,
      positions: chance(0.5) ? positions.toSorted() : positions,
    };
  }

  /** Tables joined by their keys, with conditions and an order that follow an index, as applications write them. */
  function everydayQuery() {
    const first = below(TABLES.length);
    const family = tables.slice(first, first + pick([1, 1, 2, 2, 3]));
    const joins = family.map(({ name }, i) =>
      i === 0 ? name : `${pick(['JOIN', 'JOIN', 'LEFT JOIN'])} ${name} ON ${name}.p = ${family[i - 1].name}.id`,
    );
    const { name, keys } = chance(0.6) ? family[0] : pick(family);
    const key = [...pick(keys), 'id'].map((field) => ({ text: `${name}.${field}`, kind: FIELDS[field] }));
    const bound = key.slice(chance(0.15) ? 1 : 0, below(key.length + 1));
    const conditions = bound.map(({ text, kind }) =>
      oneOf(
        () => `${text} = ${given(kind)}`,
        () => `${text} = ${given(kind)}`,
        () => `${text} IN (${some(2, 4, () => given(kind))})`,
        () => `${text} ${pick(['<', '>', '>=', '<='])} ${given(kind)}`,
      ),
    );
    const scope = family.flatMap((table) => tableColumns(table.name));
    if (chance(0.2)) conditions.push(condition(scope, 0));
    const leading = key.slice(chance(0.7) ? bound.length : 0).slice(0, 1 + below(3));
    const shown = [...leading, ...some(leading.length > 0 ? 0 : 1, 2, () => pick(scope))];
    const form = pick(['plain', 'plain', 'plain', 'grouped', 'grouped', 'distinct', 'window']);
    const merges = form === 'grouped' || form === 'distinct';
    const items = shown.map(({ text, kind }) => (merges ? merged(text, kind) : text));
    const kinds = shown.map(({ kind }) => kind);
    if (form === 'grouped' && chance(0.4)) {
      const { text, kind } = key[Math.min(key.indexOf(leading.at(-1)) + 1, key.length - 1)];
      items.push(merged(`${pick(['min', 'max'])}(${text})`, kind));
    } else if (form === 'grouped') items.push(aggregate('int', scope));
    if (form === 'window') {
      const [partition, order] = [shown.slice(0, below(2)), shown.slice(-1)].map((part) =>
        part.map(({ text }) => text),
      );
      const over = `${partition.length > 0 ? `PARTITION BY ${partition} ` : ''}ORDER BY ${order}${direction()}`;
      items.push(`${pick(['rank()', `sum(${column('int', scope)})`])} OVER (${over})`);
    }
    const text = [
      `SELECT ${form === 'distinct' ? 'DISTINCT ' : ''}${items.map((item, i) => `${item} AS c${i}`).join(', ')}`,
      `FROM ${joins.join(' ')}`,
      ...(conditions.length > 0 ? [`WHERE ${conditions.join(' AND ')}`] : []),
      ...(form === 'grouped' ? [`GROUP BY ${shown.map((each) => each.text)}`] : []),
    ].join(' ');
    return { text, kinds, positions: items.map((_, i) => i).slice(0, below(items.length + 2)) };
  }

  function withClause() {
    if (chance(0.88)) return '';
    const kinds = someKinds();
    const query = subquery([], 1, kinds);
    named = [...named, ...some(2, 2, () => ({ name: 'w', kinds }))];
    return `WITH w AS (${query}) `;
  }

  function statement(write) {
    const views = named;
    [parameters, aliases] = [[], 0];
    const written = write(withClause());
    const makers = parameters;
    [named, parameters] = [views, undefined];
    // Some of the drawn parameters may not appear in the final SQL, so renumber the rest.
    const used = [];
    const text = written.text.replace(/\$(\d+)/g, (_, number) => `$${used.push(makers[number - 1])}`);
    return { ...written, text, drawParameters: () => used.map((draw) => draw()) };
  }

  return {
    view(name) {
      const kinds = someKinds();
      const others = named.filter((each) => each.name !== name);
      named = others;
      const text = `CREATE VIEW ${name} AS ${subquery([], 1, kinds)}`;
      named = [...others, { name, kinds }];
      return text;
    },

    /**
     * In the result, `order` describes the ORDER BY of `text` by column positions, and `paging` is a LIMIT clause to
     * append.
     */
    query: () =>
      statement((prefix) => {
        const { text, kinds, positions } = chance(0.3) ? everydayQuery() : anyQuery();
        const sameWay = chance(0.5) ? direction() : undefined;
        const order = positions.map((at) => ({ at, direction: sameWay ?? direction() }));
        const keys = order.map(({ at, direction }) => exactly({ text: `c${at}`, kind: kinds[at] }) + direction);
        const orderBy = keys.length > 0 ? ` ORDER BY ${keys}` : '';
        return { text: prefix + text + orderBy, order, paging: chance(0.45) ? limit() : '' };
      }),

    write: () =>
      statement((prefix) => {
        const table = pick(TABLES);
        const own = tableColumns(table);
        const where = () =>
          oneOf(
            () => some(1, 2, () => condition(own, 2)).join(' AND '),
            () => `${table}.id ${pick(['IN', 'IN', 'NOT IN'])} (${subquery([], 2, ['int'])})`,
            () => `${table}.id = (${subquery([], 2, ['int'], true)})`,
          );
        const first = () =>
          chance(0.25) ? ` ORDER BY ${pick(own).text + direction()}, ${table}.id LIMIT ${1 + below(3)}` : '';
        const change = () => {
          const field = pick(['n', 'n', 's', 'd', 'v', 'at', 'm', 'wide', 'e']);
          return `${field} = ${expression(FIELDS[field], own, 2)}`;
        };
        const other = source([], 1, []);
        const text = oneOf(
          () => `DELETE FROM ${table} WHERE ${where()}${first()}`,
          () => `UPDATE ${table} SET ${change()} WHERE ${where()}${first()}`,
          () => `UPDATE ${table} SET id = id + 100, ${change()} WHERE ${where()}`,
          () =>
            `UPDATE ${table} SET ${change()} FROM ${other.text} WHERE ${link(own, other.columns)} AND ${condition(other.columns, 1)}`,
          () =>
            `INSERT INTO ${table} (id, p, g, n) SELECT 100 + row_number() OVER (ORDER BY c0), 1, 1, c0 FROM (${subquery([], 2, ['int'])}) q`,
        );
        return { text: prefix + text, table };
      }),
  };
}
