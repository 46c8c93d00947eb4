/** Random schemas, writes and queries in the part of SQL where Genmai and SQLite agree. */
export function sqlGenerator(random) {
  const { below, pick, chance, oneOf, some, shuffled } = random;
  const COLUMNS = { a: 'int', b: 'int', c: 'int', d: 'real', s: 'text' };
  const TABLES = ['t0', 't1', 't2'];
  const LITERALS = {
    int: () => `(${below(9) - 2})`,
    real: () => `(${((below(17) - 4) / 4).toFixed(2)})`,
    text: () => `'${pick(['', 'a', 'ab', 'Ab', 'b', 'ba', 'c'])}'`,
  };
  const literal = (type) => (chance(0.12) ? 'NULL' : LITERALS[type]());
  const columnsOf = (alias) =>
    Object.entries({ id: 'int', ...COLUMNS }).map(([name, type]) => ({ text: `${alias}.${name}`, type }));
  const anyType = () => pick(['int', 'int', 'int', 'real', 'text']);
  let aliases = 0;
  const PARTIAL = ['$c > 1', '$c > 3', '$c = 2', '$s IS NOT NULL', "$s = 'a'"];

  function expression(type, scope, depth) {
    const columns = scope.filter((column) => column.type === type);
    if (depth <= 0 || chance(0.45)) return columns.length > 0 && chance(0.75) ? pick(columns).text : literal(type);
    const inner = (of = type) => expression(of, scope, depth - 1);
    const special = {
      int: () =>
        oneOf(
          () => `(${inner()} ${pick(['+', '-', '*', '/', '%'])} ${inner()})`,
          () => `abs(${inner()})`,
          () => `length(${inner('text')})`,
          () => `CAST(${inner('real')} AS INTEGER)`,
        ),
      real: () => `(${inner()} ${pick(['+', '-', '*'])} ${inner(pick(['int', 'real']))})`,
      text: () =>
        oneOf(
          () => `(${inner()} || ${inner()})`,
          () => `upper(${inner()})`,
          () => `substr(${inner()}, ${1 + below(2)}, ${below(3)})`,
        ),
    }[type];
    const scalar = () =>
      correlated(
        scope,
        depth,
        (own) => `${pick(['min', 'max'])}(${pick(own.filter((column) => column.type === type)).text})`,
      );
    return oneOf(
      special,
      special,
      () => `coalesce(${inner()}, ${inner()})`,
      () => `nullif(${inner()}, ${inner()})`,
      () => `CASE WHEN ${condition(scope, depth - 1)} THEN ${inner()} ELSE ${inner()} END`,
      scalar,
    );
  }

  function correlated(scope, depth, item) {
    const alias = `q${aliases++}`;
    return `(SELECT ${item(columnsOf(alias))} FROM ${pick(TABLES)} ${alias} WHERE ${condition([...columnsOf(alias), ...(chance(0.7) ? scope : [])], depth - 1)})`;
  }

  function condition(scope, depth) {
    const type = anyType();
    const operand = () => expression(type, scope, depth - 1);
    const not = () => (chance(0.25) ? 'NOT ' : '');
    const compare = () => `${operand()} ${pick(['=', '=', '<', '<=', '>', '>=', '<>'])} ${operand()}`;
    const simple = [
      compare,
      compare,
      compare,
      () => `${operand()} IS ${not()}NULL`,
      () => `${operand()} ${not()}BETWEEN ${operand()} AND ${operand()}`,
      () => `${operand()} ${not()}IN (${some(1, 10, () => literal(type))})`,

      () =>
        `(${shuffled(scope.filter((column) => column.type === 'int'))
          .slice(0, 2)
          .map(({ text }) => text)
          .concat('0', '0')
          .slice(0, 2)}) ${pick(['<', '<=', '>', '>='])} (${literal('int')}, ${literal('int')})`,
      () => {
        const table = pick(scope.filter(({ text }) => text.endsWith('.a')))?.text.slice(0, -1);
        if (table === undefined) return compare();
        return pick([
          `${table}a + ${table}c = ${literal('int')}`,
          `upper(${table}s) >= ${literal('text')}`,
          `(${table}b = ${literal('int')} AND ${pick(PARTIAL).replaceAll('$', table)})`,
        ]);
      },
      () => `${expression('text', scope, 0)} ${not()}LIKE '${pick(['a%', '%b', '_', 'A_', 'b%a'])}'`,
    ];
    if (depth <= 0) return oneOf(...simple);
    const joined = () => `${not()}(${some(2, 3, () => condition(scope, depth - 1)).join(pick([' AND ', ' OR ']))})`;
    return oneOf(
      ...simple,
      joined,
      joined,
      joined,
      () => `${not()}EXISTS ${correlated(scope, depth, () => '1')}`,
      () => `${operand()} ${not()}IN ${correlated(scope, depth, (own) => expression(type, own, 1))}`,
    );
  }

  function source(depth) {
    const alias = `q${aliases++}`;
    if (depth <= 0 || chance(0.8)) return { text: `${pick([...TABLES, 'v'])} ${alias}`, columns: columnsOf(alias) };
    const types = ['int', 'int', 'real', 'text'];
    return {
      text: `(${query(types, depth - 1)}) ${alias}`,
      columns: types.map((type, i) => ({ text: `${alias}.c${i}`, type })),
    };
  }

  /**
   * A window function call. If its result depends on the order of peers, its ORDER BY has no ties between different
   * rows.
   */
  function windowCall(type, scope) {
    const value = () => expression(type, scope, 0);
    const key = (of) =>
      `${pick(scope.filter((column) => !of || column.type === of)).text}${pick(['', ' DESC'])}${pick(['', '', ' NULLS FIRST', ' NULLS LAST'])}`;
    const total = () => shuffled(scope).map(({ text }) => text + pick(['', ' DESC']));
    const frame = (unit) => {
      const edges = [
        'UNBOUNDED PRECEDING',
        `${below(4)} PRECEDING`,
        'CURRENT ROW',
        `${below(4)} FOLLOWING`,
        'UNBOUNDED FOLLOWING',
      ];
      const start = below(4);
      const end = Math.max(1, start + below(5 - start));
      return `${unit} BETWEEN ${edges[start]} AND ${edges[end].replace(/\d/, below(4))}${pick(['', '', ' EXCLUDE CURRENT ROW', ' EXCLUDE GROUP', ' EXCLUDE TIES'])}`;
    };
    const over = (order, rest = '') =>
      `OVER (${chance(0.5) ? `PARTITION BY ${pick(scope).text}` : ''} ORDER BY ${order} ${rest})`;
    const aggregate = () =>
      `${pick({ int: ['min', 'max', 'sum', 'count'], real: ['max', 'sum', 'total'], text: ['min', 'max'] }[type])}(${value()})${chance(0.2) ? ` FILTER (WHERE ${condition(scope, 0)})` : ''}`;
    const ranking = { int: ['rank()', 'dense_rank()'], real: ['percent_rank()', 'cume_dist()'] }[type];
    const numbered =
      { int: ['row_number()', `ntile(${1 + below(4)})`], text: [`group_concat(${value()}, '-')`] }[type] ?? [];
    return oneOf(
      () =>
        `${aggregate()} ${over(
          some(1, 2, () => key()),
          chance(0.7) ? frame('GROUPS') : '',
        )}`,
      () => `${aggregate()} ${over(key(pick(['int', 'real'])), frame('RANGE'))}`,
      () => `${aggregate()} ${over(total(), frame('ROWS'))}`,
      () => `${ranking ? pick(ranking) : aggregate()} ${over(key())}`,
      () => `${pick([...numbered, `lag(${value()}, ${below(3)}, ${value()})`, `lead(${value()})`])} ${over(total())}`,
      () =>
        `${pick([`first_value(${value()})`, `last_value(${value()})`, `nth_value(${value()}, ${1 + below(3)})`])} ${over(total(), frame('ROWS'))}`,
    );
  }

  function select(types, depth) {
    let { text: from, columns: scope } = source(depth);
    for (const next of some(0, depth, () => source(depth - 1))) {
      const [left, right] = [scope, next.columns].map(
        (columns) => pick(columns.filter(({ type }) => type === 'int')).text,
      );
      scope = [...scope, ...next.columns];
      const on = oneOf(
        () => `${left} = ${right}`,
        () => `${left} = ${right} AND ${condition(scope, 1)}`,
        () => condition(scope, 1),
      );
      from += ` ${pick(['', '', 'LEFT', 'LEFT', 'RIGHT', 'FULL'])} JOIN ${next.text} ON ${on}`;
    }
    // SQLite lets a COLLATE leak from a condition into the value of a CASE, so COLLATE is generated only here.
    const ignoringCase = () =>
      `${expression('text', scope, 0)} COLLATE NOCASE ${pick(['=', '<', '>='])} ${expression('text', scope, 0)}`;
    let tail = chance(0.7) ? ` WHERE ${chance(0.1) ? ignoringCase() : condition(scope, 2)}` : '';
    let items = types.map((type) => expression(type, scope, 2));
    if (chance(0.25)) items = items.with(0, windowCall(types[0], scope));
    else if (chance(0.4)) {
      const groups = shuffled(scope).slice(0, below(3));
      const aggregate = (type) =>
        `${pick(type === 'text' ? ['min', 'max'] : type === 'int' ? ['min', 'max', 'sum', 'count'] : ['max', 'sum'])}(${chance(0.2) ? 'DISTINCT ' : ''}${expression(type, scope, 0)})`;
      items = types.map((type, i) => (i === 0 || chance(0.6) ? aggregate(type) : expression(type, groups, 0)));
      if (groups.length > 0)
        tail += ` GROUP BY ${groups.map(({ text }) => text)}${chance(0.3) ? ` HAVING ${aggregate('int')} > ${literal('int')}` : ''}`;
    }
    return `SELECT ${chance(0.2) ? 'DISTINCT ' : ''}${items.map((item, i) => `${item} AS c${i}`)} FROM ${from}${tail}`;
  }

  /** A query. Its ORDER BY, if any, lists every column, so both databases return the same order. */
  function query(types = some(1, 3, anyType), depth = 2, ordered = chance(0.3)) {
    const body = chance(0.15)
      ? some(2, 3, () => select(types, depth - 1)).join(` ${pick(['UNION', 'UNION ALL', 'EXCEPT', 'INTERSECT'])} `)
      : select(types, depth);
    const keys = shuffled(
      types.map((_, i) => `${i + 1}${pick(['', ' DESC'])}${pick(['', '', ' NULLS FIRST', ' NULLS LAST'])}`),
    );
    return ordered ? `${body} ORDER BY ${keys}${chance(0.6) ? ` LIMIT ${below(6)} OFFSET ${below(3)}` : ''}` : body;
  }

  /** A trigger. It writes only to later tables, and its effect does not depend on the order of the rows. */
  function trigger(i) {
    const at = below(TABLES.length);
    const event = pick(['INSERT', 'UPDATE', 'UPDATE OF a, s', 'DELETE']);
    const row = event === 'INSERT' ? 'new' : event === 'DELETE' ? 'old' : pick(['new', 'old']);
    const later = TABLES[at + 1];
    const effect = oneOf(
      () => `SELECT RAISE(ABORT, 'no') WHERE ${row}.a = 5 AND ${row}.b = 1`,
      () => `SELECT RAISE(IGNORE) WHERE ${row}.c < 0`,
      () => (later ? `UPDATE ${later} SET a = a + 1 WHERE id = ${row}.id` : 'SELECT 1'),
      () => (later ? `DELETE FROM ${later} WHERE id = ${row}.id AND b > 2` : 'SELECT 1'),
    );
    const when = chance(0.5) ? `WHEN ${condition(columnsOf(row), 0)}` : '';
    return `CREATE TRIGGER g${i} ${pick(['BEFORE', 'AFTER'])} ${event} ON ${TABLES[at]} ${when} BEGIN INSERT INTO fired VALUES ('g${i}', ${row}.id, ${row}.a); ${effect}; END`;
  }

  function schema() {
    const keyOf = () =>
      shuffled([...Object.keys(COLUMNS), 'a + c', 'upper(s)', 's COLLATE NOCASE'])
        .slice(0, 1 + below(2))
        .map((name) => name + pick(['', ' DESC']));
    const tables = TABLES.flatMap((table) => [
      `CREATE TABLE ${table} (id INT NOT NULL, a INT, b INT${pick(['', ' CHECK (b < 6)'])}, c INT, d REAL, s TEXT, ${pick(['PRIMARY KEY (id)', 'PRIMARY KEY (id DESC)', 'UNIQUE (id)'])})`,
      ...some(
        0,
        3,
        (i) =>
          `CREATE INDEX ${table}_${i} ON ${table} (${keyOf()})${chance(0.3) ? ` WHERE ${pick(PARTIAL).replaceAll('$', '')}` : ''}`,
      ),
      ...some(
        0,
        1,
        () => `CREATE UNIQUE INDEX ${table}_unique ON ${table} (id % 11) WHERE ${pick(PARTIAL).replaceAll('$', '')}`,
      ),
    ]);
    return [
      ...tables,
      'CREATE TABLE fired (name TEXT, id INT, a INT)',
      ...some(0, 5, trigger),
      'CREATE VIEW v AS SELECT id, a, b + 1 AS b, c, d, s FROM t0 WHERE id <> 3',
    ];
  }

  function write() {
    const table = pick(TABLES);
    const row = () => `(${below(14)}, ${Object.values(COLUMNS).map(literal)})`;
    const conflict = () =>
      pick(['', ' ON CONFLICT (id) DO NOTHING', ' ON CONFLICT (id) DO UPDATE SET a = excluded.a + 1, s = excluded.s']);
    const insert = () => `INSERT INTO ${table} VALUES ${some(1, 3, row)}${conflict()}`;
    const name = pick(['a', 'b', 'c', 's']);
    // SQLite lets a subquery see rows that the same statement has changed, so these conditions have no subqueries.
    const where = () => `WHERE ${condition(columnsOf(table), 0)}`;
    return oneOf(
      insert,
      insert,
      insert,
      insert,
      insert,
      // SQLite checks a unique index row by row, so an UPDATE must not touch two rows that could swap their `id % 11`
      // keys.
      () =>
        `UPDATE ${table} SET ${name} = ${expression(COLUMNS[name], columnsOf(table), 0)} ${where()} AND ${pick(['id < 11', 'id > 2'])}`,
      () => `DELETE FROM ${table} ${where()} AND id % 3 = ${below(3)}`,
    );
  }

  return { schema, write, query: (ordered) => query(undefined, 2, ordered) };
}
