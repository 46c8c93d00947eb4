/** Usage: node bench/sql.js [rows]. Times the statements that a naive plan would make quadratic, at a size and at four times it. */
import { open } from '../dist/index.js';
import { printTable } from './data.js';

const SIZE = Number(process.argv[2] ?? 20_000);
const STATEMENTS = {
  'NOT EXISTS, with no index': () => 'SELECT count(*) FROM a WHERE NOT EXISTS (SELECT 1 FROM b WHERE b.x = a.x)',
  'a correlated average, over ten groups': () =>
    'SELECT count(*) FROM a WHERE x > (SELECT avg(x) FROM b WHERE b.g = a.g)',
  'a sliding minimum over 10 rows': () =>
    'SELECT sum(m) FROM (SELECT min(x) OVER (ORDER BY id ROWS 10 PRECEDING) AS m FROM a)',
  'the same over half the rows': (size) =>
    `SELECT sum(m) FROM (SELECT min(x) OVER (ORDER BY id ROWS ${size / 2} PRECEDING) AS m FROM a)`,
  'the same, excluding peers': (size) =>
    `SELECT sum(m) FROM (SELECT min(x) OVER (ORDER BY g RANGE ${size} PRECEDING EXCLUDE TIES) AS m FROM a)`,
  'a cascade down a chain, with no index': () => 'DELETE FROM chain WHERE id = 1',
  'a cascade and a trigger for each row': () => 'DELETE FROM a',
};

const rows = Object.keys(STATEMENTS).map((name) => [name]);
for (const size of [SIZE, 4 * SIZE]) {
  const db = await open(':memory:');
  const numbers = `FROM generate_series(1, ${size}) AS n`;
  await db.exec(`CREATE TABLE a (id INT PRIMARY KEY, x INT, g INT); INSERT INTO a SELECT n, n * 7919 % ${size}, n % 10 ${numbers};
    CREATE TABLE b (a INT REFERENCES a ON DELETE CASCADE, x INT, g INT); INSERT INTO b SELECT n, 2 * n, n % 10 ${numbers};
    CREATE TABLE chain (id INT PRIMARY KEY, up INT REFERENCES chain ON DELETE CASCADE); INSERT INTO chain SELECT n, nullif(n - 1, 0) ${numbers};
    CREATE TABLE log; CREATE TRIGGER gone AFTER DELETE ON a BEGIN INSERT INTO log VALUES {id: old.id}; END`);
  for (const [i, statement] of Object.values(STATEMENTS).entries()) {
    const started = performance.now();
    await db.exec(statement(size));
    rows[i].push(performance.now() - started);
  }
  await db.close();
}
printTable(['ms', ...[SIZE, 4 * SIZE].map((size) => `${size.toLocaleString('en')} rows`)], rows);
