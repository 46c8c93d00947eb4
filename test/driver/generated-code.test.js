import { expect, test } from 'vitest';
import { execute } from '../support/fixtures.js';

const MARK = 'zqzq';
const AWKWARD = [`${MARK}'`, `${MARK}"]; throw 1; //`, `${MARK}\n\u2028`, `\${${MARK}}*/`, `${MARK}\\`];

/**
 * Runs some queries in a child process. Returns their results, and the source of every function that Genmai tried to
 * compile.
 */
async function run(flags, options) {
  const source = `
    const attempts = [];
    globalThis.Function = new Proxy(Function, {
      construct: (target, parts) => (attempts.push(parts.join()), new target(...parts)),
    });
    const { open, sql } = await import('genmai');
    const db = await open(':memory:', ${JSON.stringify(options)});
    const names = ${JSON.stringify(AWKWARD)};
    const [table, number, text, nested, inner] = names.map((name) => sql.id(name));
    await db.exec(sql\`CREATE TABLE \${table}\`);
    const row = (i) => ({ [names[1]]: 987654 + (i % 9), [names[2]]: names[i % 5], [names[3]]: { [names[4]]: i } });
    await db.exec(sql\`INSERT INTO \${table} VALUES \${Array.from({ length: 2500 }, (_, i) => row(i))}\`);
    await db.exec(sql\`CREATE TABLE \${inner} (\${number} INT, \${text} TEXT, \${nested} OBJECT)\`);
    await db.exec(sql\`INSERT INTO \${inner} SELECT * FROM \${table}\`);
    const answers = [
      await db.query(sql\`SELECT count(*) AS n FROM \${table} WHERE \${number} > 987654 AND \${text} LIKE '${MARK}%'\`),
      await db.query(sql\`SELECT \${text}, sum(\${nested}.\${inner}) FROM \${table} WHERE \${text} != '${MARK}''' GROUP BY 1 ORDER BY 1\`),
      await db.query(sql\`SELECT \${number}, \${nested}.\${inner} FROM \${table} ORDER BY 2 DESC LIMIT 2\`),
      (await db.query(sql\`SELECT * FROM \${table}\`)).at(-1),
      (await db.query(sql\`SELECT * FROM \${inner}\`)).at(-1),
    ];
    await db.close();
    console.log(JSON.stringify({ answers, attempts }));`;
  const { stdout, stderr } = await execute(process.execPath, [...flags, '--input-type=module', '-e', source]);
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

test('generated code holds no name or value, and the answers are the same without it', async () => {
  const [compiled, forbidden, turnedOff] = await Promise.all([
    run([], {}),
    run(['--disallow-code-generation-from-strings'], {}),
    run([], { generateCode: false }),
  ]);
  expect(compiled.attempts.filter((source) => source.includes('function scanLoop'))).toHaveLength(3);
  expect(compiled.attempts.filter((source) => source.includes('function insertRow'))).toHaveLength(1);
  expect(compiled.attempts.filter((source) => source.includes(MARK) || source.includes('98765'))).toEqual([]);
  // Eight rows in nine have a larger number, and four in five have a string that starts with MARK.
  expect(compiled.answers[0]).toEqual([{ n: 1778 }]);
  expect(compiled.answers[1]).toHaveLength(4);
  expect(forbidden).toEqual({ answers: compiled.answers, attempts: [expect.any(String)] });
  expect(turnedOff).toEqual({ answers: compiled.answers, attempts: [] });
});
