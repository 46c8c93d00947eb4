import { closerOf } from '../split-statements.js';
import type { Dialect } from './dialect.js';
import { unescaped } from './masked-sql.js';

/** The dumps of Genji and ChaiSQL. Their SQL is ours, but their texts have Go's escapes, in either kind of quotes. */
export const CHAI: Dialect = {
  title: 'Genji or Chai',
  lexicon: {
    opener: /['"`;]|--|\/\*/g,
    closerOf: (mark) => closerOf(mark, true),
    decode(mark, body) {
      if (mark === '`') return [mark, body];
      // `\x` and pairs of digits are a blob, which is told apart from a text by its double quotes here.
      return /^\\x([\da-f]{2})*$/i.test(body) && !/^\\x[01].$/.test(body)
        ? ['"', body.slice(2)]
        : ["'", unescaped(body)];
    },
  },
  signs:
    /^BEGIN TRANSACTION;\r?\n(?:CREATE TABLE .*CONSTRAINT \w+_pk PRIMARY KEY|[\s\S]*?^INSERT INTO \w+ VALUES \{")/m,
  hints: /genji|chai/i,
  start: (target) => ({
    async statement(sql) {
      // A dump repeats each sequence after every table, and lists the indexes that constraints have made already.
      const text = sql.text
        .replace(/^CREATE (SEQUENCE|(?:UNIQUE )?INDEX) (?!IF |ON )/, 'CREATE $1 IF NOT EXISTS ')
        .replace(/"(\d+)"/g, "X'$1'");
      // The name of a field in an object is a text too, and must not be printed with an E before it.
      await target.run(sql.unmask(text.replace(/(?<=[{,]\s*)'(\d+)'(?=\s*:)/g, '`$1`')));
      return undefined;
    },
  }),
};
