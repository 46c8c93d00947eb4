import type { Value } from '../../document/value.js';
import { printName, printValue } from '../../parser/print-literal.js';
import { printType } from '../../parser/print-statement.js';
import { GenmaiError, raise } from '../../runtime/errors.js';
import { andThen } from '../../runtime/task.js';
import type { DataReader, Dialect, ScriptReader } from './dialect.js';
import type { TextReader } from './masked-rows.js';
import { closerOf } from './masked-splitter.js';
import { type MaskedSql, NAME, pattern, splitAt, unescaped } from './masked-sql.js';
import { describeDefinition, type ScriptTarget } from './masked-target.js';
import { postgresType, postgresValue } from './postgres-values.js';
import { type ColumnText, columnText, type TableText, tableText } from './table-text.js';

/** Plain `pg_dump`, with COPY or INSERT, and scripts that were written for PostgreSQL. */
export const POSTGRES: Dialect = {
  title: 'PostgreSQL',
  lexicon: {
    opener: /(?<![\w$])(?:[eEnN]'|\$(?:[a-zA-Z_]\w*)?\$)|['";]|--|\/\*/g,
    closerOf: (mark) =>
      mark[0] === '$'
        ? new RegExp(`(${mark.replaceAll('$', '\\$')})`, 'g')
        : closerOf(mark.replace(/^n/i, ''), /^e/i.test(mark)),
    decode(mark, body) {
      if (mark === '"') return ['`', body.replaceAll('""', '"')];
      // N'…' is of the type CHAR, whose trailing spaces do not count.
      return [
        "'",
        mark[0] === '$'
          ? body
          : /^e/i.test(mark)
            ? unescaped(body.replace(/\\.|''/gs, (each) => (each === "''" ? "'" : each)))
            : (/^n/i.test(mark) ? body.replace(/ +$/, '') : body).replaceAll("''", "'"),
      ];
    },
  },
  signs:
    /^(-- PostgreSQL database|\\(c|connect|restrict|set)\s|SET \w+ (=|TO) .*;|COPY .* FROM stdin|CREATE (DATABASE|EXTENSION|SCHEMA|TYPE) |SELECT pg_catalog\.)/m,
  hints: /postgres|\b(big)?serial\b|\bjsonb\b|\bplpgsql\b/i,
  command: /^\\/,
  start: (target) => new PostgresReader(target),
};

const SETTING = pattern`^(SET|RESET|GRANT|REVOKE|ANALYZE|VACUUM|(CREATE|DROP|ALTER) (DATABASE|SCHEMA|ROLE|USER|DEFAULT PRIVILEGES))\b|^COMMENT ON SCHEMA|^ALTER .* OWNE(R TO|D BY) |^SELECT (?!setval|lo_|lowrite)`;
/** Our arrays count from 0, and our `^` is no power, so these would run and give other answers. */
const MISREAD = /\^|[\w`)]\[\d/;

class PostgresReader implements ScriptReader {
  private readonly schemas = new Set(['public', 'pg_catalog']);
  /** The base type of each domain, and the labels of each enum. */
  private readonly domains = new Map<string, string>();
  private readonly enums = new Map<string, string[]>();
  /** The type that each `table.column` was declared with, and that of its elements. */
  private readonly columns = new Map<string, [type: string, element: string]>();

  constructor(private readonly target: ScriptTarget) {}

  /** In a column that has become ANY, a value has its declared type where it can, and is otherwise kept as its text. */
  private readonly readText: TextReader = (text, field, table) => {
    const [declared = 'TEXT', element] = this.columns.get(`${table.name}.${field.name}`) ?? [];
    if (printType(field) !== 'ANY') return postgresValue(text, printType(field), element);
    const value = postgresValue(text, declared, element);
    return value === undefined ? text : value;
  };

  async statement(sql: MaskedSql, line: number): Promise<DataReader | undefined> {
    const { target } = this;
    const lowered = sql.text.replace(/[A-Z]+/g, (word) => word.toLowerCase());
    // With --quote-all-identifiers, the names of functions and of kinds of index are in quotes too.
    const text = this.unqualified(sql, lowered)
      .replace(/`\d+`(?=\()|(?<=\busing\s+)`\d+`/g, (name) =>
        /^[a-z_]\w*$/.test(sql.read(name)) && printName(sql.read(name)) === sql.read(name) ? sql.read(name) : name,
      )
      .replace(
        /\boverriding\s+system\s+value\b|(?<=^(?:alter\s+table|create\s[^(]*\son)\s+)only\b|(?<=^create\s+)unlogged\b/g,
        '',
      );
    const schema = pattern`^CREATE SCHEMA (?:IF NOT EXISTS )?(NAME)`.exec(text)?.[1];
    if (schema !== undefined) this.schemas.add(sql.read(schema));
    if (SETTING.test(text) || this.declareType(sql, text)) return;
    if (text.startsWith('copy')) return this.copy(sql, text);
    const evaluate = (cell: string): Promise<Value> => target.run(`SELECT ${sql.unmask(this.expressions(sql, cell))}`);
    if (await target.rows.insert(sql, text, line, evaluate, this.readText)) return;
    const table = tableText(sql, text);
    if (table !== undefined) await this.createTable(sql, table);
    else if (
      /^(insert|update|delete|with|truncate)\b/.test(text) ||
      !/^(create|alter|drop|comment|select|refresh|do|cluster|security)\b/.test(text)
    )
      await target.run(sql.unmask(this.expressions(sql, text)));
    else await this.define(sql, text);
    return undefined;
  }

  /** A table of another schema than `public` keeps that schema in its name. */
  private unqualified(sql: MaskedSql, text: string): string {
    return text.replace(
      new RegExp(`(?<![\\w$.])(?!\\d)(${NAME})\\.(${NAME})`, 'g'),
      (whole, first: string, second: string) => {
        const schema = sql.read(first);
        return !this.schemas.has(schema)
          ? whole
          : schema === 'public' || schema === 'pg_catalog'
            ? second
            : sql.add('`', `${schema}.${sql.read(second)}`);
      },
    );
  }

  private declareType(sql: MaskedSql, text: string): boolean {
    const [, name, labels] = pattern`^CREATE TYPE (NAME) AS ENUM \((.*)\)`.exec(text) ?? [];
    if (name !== undefined)
      this.enums.set(
        sql.read(name),
        splitAt(labels, /,/g)
          .filter(Boolean)
          .map((label) => sql.read(label)),
      );
    const domain = pattern`^CREATE DOMAIN (NAME) (?:AS )?(.*)`.exec(text);
    if (domain === null) return name !== undefined;
    const { type, clauses } = columnText(sql, `${domain[1]} ${domain[2]}`);
    this.domains.set(sql.read(domain[1]), this.typeOf(sql, type));
    if (clauses.length > 0) this.target.leaveOut(`the constraints of domain ${sql.read(domain[1])}`);
    return true;
  }

  private typeOf(sql: MaskedSql, written: string): string {
    return (
      (/^\S+$/.test(written) && !written.endsWith(']') ? this.domains.get(sql.read(written)) : undefined) ??
      postgresType(written.replace(/`\d+`/, (name) => sql.read(name)))
    );
  }

  /** Casts to our types, and our spellings of operators. */
  private expressions(sql: MaskedSql, text: string): string {
    const cast = new RegExp(
      `('\\d+')?\\s*::\\s*(${NAME}(?:\\s+(?:varying|precision))?(?:\\([\\d\\s,]*\\))?(?:\\s+with(?:out)?\\s+time\\s+zone)?(?:\\[\\])*)`,
      'g',
    );
    return text
      .replace(cast, (_, given = '', written: string) => {
        if (sql.read(written) === 'interval') return `${given}::interval`;
        if (sql.read(written) === 'regclass' && given) return sql.add("'", sequenceName(sql.read(given)));
        const type = this.typeOf(sql, written).split(' ')[0];
        if (!given || /^(TIMESTAMP|DATE|JSON)$/.test(type)) return `${given}::${type}`;
        const value = postgresValue(sql.read(given), type, this.typeOf(sql, written.replace(/\[.*/, '')));
        return value === undefined ? `${given}::${type}` : sql.addValue(value);
      })
      .replace(/(!?)~~\*?/g, (_, not) => (not ? ' NOT LIKE ' : ' LIKE '))
      .replace(/\barray\s*\[/g, '[')
      .replace(/\buuid_generate_v4\b/g, 'uuid')
      .replace(
        /\b(?:localtimestamp|current_timestamp)(?:\(\d\))?|\b(?:clock|statement|transaction)_timestamp\(\)/g,
        'now()',
      )
      .replace(MISREAD, '$& is not supported');
  }

  private async createTable(sql: MaskedSql, table: TableText): Promise<void> {
    const parent = pattern`\bINHERITS \((NAME)\)`.exec(table.tail)?.[1];
    const inherited =
      parent === undefined ? [] : (await this.target.catalog()).table(sql.read(parent)).definition.fields;
    if (/\b(inherits|partition)\b/.test(table.tail))
      this.target.leaveOut(
        `${sql.unmask(table.tail).replace(/\s+/g, ' ')}, of table ${table.name}`,
        'each table keeps its own rows',
      );
    const columns = table.columns.map(({ name, type, clauses }): ColumnText => {
      this.columns.set(`${table.name}.${name}`, [
        this.typeOf(sql, type),
        this.typeOf(sql, type.replace(/\s*(\[.*|\barray)$/, '')),
      ]);
      const labels = /^\S+$/.test(type) && !type.endsWith(']') ? this.enums.get(sql.read(type)) : undefined;
      const check = labels ? [`CHECK (${sql.add('`', name)} IN ${sql.addValue(labels)})`] : [];
      return {
        name,
        type: this.typeOf(sql, type),
        clauses: [...clauses.map((clause) => this.constraint(sql, clause)), ...check],
      };
    });
    const others = inherited
      .filter((field) => columns.every(({ name }) => name !== field.name))
      .map((field) => ({ name: field.name, type: printType(field), clauses: [] }));
    await this.target.createTable(sql, {
      ...table,
      columns: [...others, ...columns],
      constraints: table.constraints.map((each) => this.constraint(sql, each)),
    });
  }

  /** Without the options that change only how it is stored or when it is checked. */
  private constraint(sql: MaskedSql, text: string): string {
    const plain = text.replace(
      /\b(?:include|with|identity)\s*\([^()]*\)|\bmatch\s+(?:full|simple)\b|\bnot\s+valid$|\busing\s+(?:btree|hash|brin)\b|\s\w+_ops\b|\bnulls\s+(?:first|last)\b/g,
      (option) => (option.startsWith('identity') ? 'identity' : ' '),
    );
    return this.expressions(
      sql,
      /\breferences\b/.test(plain) ? plain : plain.replace(/\b(not\s+)?deferrable\b.*/s, ''),
    );
  }

  private async define(sql: MaskedSql, text: string): Promise<void> {
    const { target } = this;
    const what = describeDefinition(sql, text);
    const [, sequence, last, called] = pattern`^SELECT setval\((NAME),\s*(-?\d+)(?:,\s*(\w+))?\)$`.exec(text) ?? [];
    const [, table, column, name, options] =
      pattern`^ALTER TABLE (NAME) ALTER COLUMN (NAME) ADD GENERATED .*IDENTITY \(\s*SEQUENCE \w+ (NAME)(.*)\)`.exec(
        text,
      ) ?? [];
    if (sequence !== undefined) {
      const own = printValue(sequenceName(sql.read(sequence)));
      // A sequence that has not been called yet is to give that very value next.
      const entry = (await target.catalog()).find(sequenceName(sql.read(sequence)));
      const position = called === 'false' && entry?.type === 'sequence' ? entry.sequence.before(BigInt(last)) : last;
      if (position !== undefined) await target.tryRun(what, `SELECT setval(${own}, ${position})`);
    } else if (table !== undefined) {
      await target.run(
        sql.unmask(
          `CREATE SEQUENCE ${name} ${options}; ALTER TABLE ${table} ALTER COLUMN ${column} SET DEFAULT NEXT VALUE FOR ${name}`,
        ),
      );
    } else if (/^drop\s+table\b/.test(text)) {
      const [, ifExists = '', names] =
        /^drop\s+table\s+(if\s+exists\b)?(.*?)(\bcascade|\brestrict)?$/s.exec(text) ?? [];
      for (const each of splitAt(names, /,/g)) await target.run(sql.unmask(`DROP TABLE ${ifExists} ${each} CASCADE`));
    } else if (/^drop\s+(?!view|index|sequence)/.test(text) || /^alter\s+table\s+if\s+exists\b.*\bdrop\b/s.test(text))
      return;
    else if (/^create\s+(or\s+replace\s+)?view\b/.test(text))
      await target.tryRun(what, sql.unmask(this.expressions(sql, text)));
    else if (
      pattern`^(CREATE (UNIQUE )?INDEX (?!.*USING (?!btree|hash|brin)\w)|CREATE SEQUENCE|CREATE TABLE|DROP|ALTER TABLE NAME (ADD|ALTER|DROP|RENAME))`.test(
        text,
      )
    )
      await target.tryRun(what, sql.unmask(this.constraint(sql, text)));
    else target.leaveOut(what);
  }

  private async copy(sql: MaskedSql, text: string): Promise<DataReader> {
    const [, table, columns] =
      pattern`^COPY (NAME)\s*(?:\(([^()]*)\))?\s*FROM stdin$`.exec(text) ??
      raise(
        new GenmaiError(
          'SYNTAX',
          'only COPY … FROM stdin, in its plain format, can be read; use "genmai import" for a file',
        ),
      );
    const add = await this.target.rows.into(
      sql.read(table),
      columns?.split(',').map((column) => sql.read(column.trim())),
      this.readText,
    );
    return (written, line) => {
      const row = written.replace(/\r$/, '');
      return (
        row !== '\\.' &&
        andThen(
          add(
            row.split('\t').map((cell) => (cell === '\\N' ? null : unescaped(cell))),
            line,
          ),
          () => true,
        )
      );
    };
  }
}

/** The name in `'public."Odd_id_seq"'`. */
function sequenceName(written: string): string {
  return written
    .replace(/^(public|"public")\./, '')
    .replace(/"((?:[^"]|"")*)"/g, (_, name: string) => name.replaceAll('""', '"'));
}
