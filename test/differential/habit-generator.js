/**
 * Random statements of the kind that PostgreSQL users write: unqualified and quoted names, row values, times, literals
 * of another type, outer joins, views and foreign key actions. With `portable`, the statements do not depend on
 * declared types, so they mean the same on an open table.
 */
export const TABLES = {
  p: { id: 'int', a: 'int', s: 'text', seen: 'time', ok: 'bool' },
  c: { id: 'int', pid: 'int', b: 'int', s: 'text', due: 'time' },
  g: { id: 'int', cid: 'int', a: 'int', b: 'int', ok: 'bool' },
};
export const SQL_TYPES = { int: 'INTEGER', text: 'TEXT', time: 'TIMESTAMP', bool: 'BOOLEAN' };
export const VIEW = 'CREATE VIEW v AS SELECT p.id, p.a + 1 AS n, c.s, c.due FROM p LEFT JOIN c ON c.pid = p.id';

const SOURCES = { ...TABLES, v: { id: 'int', n: 'int', s: 'text', due: 'time' } };

export function habitGenerator(random, { portable = false, quoting = 'none' } = {}) {
  const { below, pick, chance, oneOf, some, shuffled } = random;
  let aliases = 0;
  const anyType = () => pick(['int', 'int', 'text', 'time', 'bool']);
  const timeText = () => `'2024-0${2 + below(2)}-0${1 + below(2)}${pick(['', ' 10:30:00'])}'`;
  const LITERALS = {
    int: () => `${below(6)}`,
    text: () => `'${pick(['', 'a', 'ab', 'b', '1', '2'])}'`,
    time: () => `TIMESTAMP ${timeText()}`,
    bool: () => pick(['TRUE', 'FALSE']),
  };
  const literal = (type) => (chance(0.15) ? `CAST(NULL AS ${SQL_TYPES[type]})` : LITERALS[type]());
  /** A literal that may be quoted, so that its type must be inferred from the other operand. */
  const loose = (type) =>
    type === 'time'
      ? timeText()
      : type === 'text' || portable
        ? LITERALS[type]()
        : `'${LITERALS[type]().toLowerCase()}'`;

  function spell(name) {
    if (quoting === 'all' || (quoting === 'some' && chance(0.5))) return `"${name}"`;
    return !portable && chance(0.1) ? name.toUpperCase() : name;
  }

  /**
   * Picks a field. `scopes` is ordered from the innermost SELECT outwards. The table name may be omitted where that is
   * unambiguous.
   */
  function field(type, scopes) {
    const columns = (chance(0.75) ? scopes[0] : scopes.flat()).filter((column) => column.type === type);
    if (columns.length === 0) return undefined;
    const column = pick(columns);
    const owner = scopes.find((scope) => scope.some(({ name }) => name === column.name));
    const alone = owner.every(
      (other) => other === column || (other.name !== column.name && !(portable && other.alias !== column.alias)),
    );
    return alone && owner.includes(column) && !scopes.qualified && chance(0.6)
      ? spell(column.name)
      : `${column.alias}.${spell(column.name)}`;
  }

  function expression(type, scopes, depth) {
    const plain = () => field(type, scopes) ?? literal(type);
    if (depth <= 0 || chance(0.5)) return chance(0.85) ? plain() : literal(type);
    const inner = (of = type) => expression(of, scopes, depth - 1);
    const special = {
      int: [
        () => `(${inner()} ${pick(['+', '-', '*'])} ${inner()})`,
        () => `CAST(${inner('bool')} AS INTEGER)`,
        () => `length(${inner('text')})`,
        () => `(CAST(${inner('time')} AS DATE) - DATE '2024-02-01')`,
        () => `CAST(EXTRACT(month FROM ${inner('time')}) AS INTEGER)`,
      ],
      text: [
        () => `(${inner()} || ${inner()})`,
        () => `CAST(${inner('int')} AS TEXT)`,
        () => `split_part(${inner()}, '${pick(['', 'a'])}', 1)`,
      ],
      time: [
        () => `CAST(CAST(${inner()} AS DATE) ${pick(['+', '-'])} ${inner('int')} AS TIMESTAMP)`,
        () => `date_trunc('month', ${inner()})`,
        () =>
          `${pick(['coalesce', 'greatest', 'least'])}(${portable ? `CAST(${inner()} AS TIMESTAMP)` : inner()}, ${timeText()})`,
      ],
      bool: [() => `(${condition(scopes, depth - 1)})`],
    }[type];
    const scalar = () =>
      subquery(scopes, depth, (own) =>
        type === 'bool' ? 'count(*) > 1' : `${pick(['min', 'max'])}(${field(type, [own[0]]) ?? literal(type)})`,
      );
    return oneOf(
      ...special,
      () => `${pick(['coalesce', 'nullif', 'greatest', 'least'])}(${inner()}, ${inner()})`,
      () => `CASE WHEN ${condition(scopes, depth - 1)} THEN ${inner()} ELSE ${inner()} END`,
      scalar,
    );
  }

  function source() {
    const [name, alias] = [pick(Object.keys(SOURCES)), `q${aliases++}`];
    return {
      text: `${name} ${alias}`,
      columns: Object.entries(SOURCES[name]).map(([column, type]) => ({ alias, name: column, type })),
    };
  }

  function subquery(scopes, depth, items) {
    const { text, columns } = source();
    const inner = Object.assign([columns, ...scopes], { qualified: scopes.qualified });
    return `(SELECT ${items(inner)} FROM ${text} WHERE ${condition(inner, depth - 1)})`;
  }

  function condition(scopes, depth) {
    const type = anyType();
    const operand = (of = type) => expression(of, scopes, depth - 1);
    const not = () => (chance(0.3) ? 'NOT ' : '');
    const comparison = () => pick(['=', '=', '<', '<=', '>', '>=', '<>']);
    const types = some(2, 3, anyType);
    const row = (part = operand) => `(${types.map((each) => part(each)).join(', ')})`;
    const typed = field(type, scopes) ?? `CAST(${literal(type)} AS ${SQL_TYPES[type]})`;
    const simple = [
      () => `${operand()} ${comparison()} ${operand()}`,
      () => `${typed} ${comparison()} ${loose(type)}`,
      () => `${typed} ${not()}IN (${some(1, 3, () => loose(type))}${pick(['', ', NULL'])})`,
      () => `${typed} ${not()}BETWEEN ${loose(type)} AND ${loose(type)}`,
      () => `${operand()} ${pick(['IS NULL', 'IS NOT NULL', 'ISNULL', 'NOTNULL'])}`,
      () => `${operand()} IS ${not()}DISTINCT FROM ${operand()}`,
      () =>
        `${row()} ${pick([comparison(), comparison(), 'IS DISTINCT FROM'])} ${row(chance(0.5) ? literal : operand)}`,
      () => `${row()} ${not()}IN (${some(1, 3, () => row(literal))})`,
    ];
    if (depth <= 0) return oneOf(...simple);
    const own = (inner, of) => field(of, [inner[0]]) ?? literal(of);
    const joined = () =>
      `${not()}(${some(2, 2, () => condition(scopes, depth - 1)).join(pick([' AND ', ' OR ', ' OR ']))})`;
    return oneOf(
      ...simple,
      joined,
      joined,
      () => `${not()}EXISTS ${subquery(scopes, depth, () => '1')}`,
      () => `${operand()} ${not()}IN ${subquery(scopes, depth, (inner) => own(inner, type))}`,
      () => `${row()} ${not()}IN ${subquery(scopes, depth, (inner) => types.map((each) => own(inner, each)))}`,
    );
  }

  function from() {
    let { text, columns } = source();
    let sinceComma = columns;
    for (const next of some(0, 2, source)) {
      columns = [...columns, ...next.columns];
      if (chance(0.25)) {
        text += `, ${next.text}`;
        sinceComma = next.columns;
        continue;
      }
      const [left, right] = [sinceComma, next.columns].map((side) =>
        field('int', Object.assign([side], { qualified: true })),
      );
      sinceComma = [...sinceComma, ...next.columns];
      const more = chance(0.4) ? ` AND ${condition(Object.assign([sinceComma], { qualified: true }), 0)}` : '';
      text += ` ${pick(['', 'LEFT', 'RIGHT', 'FULL'])} JOIN ${next.text} ON ${left} = ${right}${more}`;
    }
    return { text, columns };
  }

  /**
   * By default, double quotes are read as names if the statement uses them somewhere that only a name can stand. The
   * extra condition provides that place.
   */
  function where(columns) {
    const [{ alias }] = columns;
    const shown = quoting === 'all' ? ` AND (${alias}."id" IS NULL OR TRUE)` : '';
    return `WHERE (${chance(0.8) ? condition([columns], 2) : 'TRUE'})${shown}`;
  }

  function query() {
    const { text, columns } = from();
    if (chance(0.75))
      return `SELECT ${some(1, 3, (i) => `${expression(anyType(), [columns], 2)} AS c${i}`)} FROM ${text} ${where(columns)}`;
    const key = field('int', [columns]);
    // The alias is also the name of a field, which wins inside an expression.
    const name = key.replace(/^.*\.|"/g, '').toLowerCase();
    const having = pick(['', ` HAVING ${key} + 1 > 2`, ' HAVING count(*) > 1']);
    return `SELECT ${key} + 1 AS ${name}, count(*), sum(${expression('int', [columns], 0)}) FROM ${text} ${where(columns)} GROUP BY ${key} + 1${having}`;
  }

  function write() {
    const table = pick(Object.keys(TABLES));
    const fields = Object.entries(TABLES[table]);
    const columns = fields.map(([name, type]) => ({ alias: table, name, type }));
    const insert = () =>
      `INSERT INTO ${table} (${fields.map(([name]) => spell(name))}) VALUES (${fields.map(([name, type]) => (name === 'id' ? below(6) : literal(type)))})`;
    const [[name, type]] = shuffled(fields.slice(1));
    const value = () =>
      quoting === 'all'
        ? literal(type)
        : type === 'int'
          ? `${expression(type, [columns], 1)} % 6`
          : expression(type, [columns], 1);
    return oneOf(
      ...some(6, 6, () => insert),
      () => `UPDATE ${table} SET ${spell(name)} = ${value()} ${where(columns)}`,
      () => `UPDATE ${table} SET id = ${below(6)} WHERE id = ${below(6)}`,
      () => `DELETE FROM ${table} ${where(columns)} AND ${spell('id')} = ${below(6)}`,
    );
  }

  return { query, write };
}
