/** Reads and runs the format of sqltests/, which its README describes. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { database, failure, ROOT } from './fixtures.js';

/** Splits a test into steps. A step is some SQL, followed by the lines that state its expected result. */
export function stepsOf(text) {
  const steps = [];
  for (const line of text.split('\n')) {
    const [, mark, rest] = /^--([>!~]) (.*)/.exec(line) ?? [];
    if (mark !== undefined) steps.at(-1).expected.push({ mark, rest });
    else if (steps.at(-1)?.expected.length === 0 && !steps.at(-1).sql.endsWith(';')) steps.at(-1).sql += `\n${line}`;
    else if (line.trim() !== '' && !line.startsWith('--')) steps.push({ sql: line, expected: [] });
  }
  return steps;
}

export async function runSteps(connection, steps) {
  for (const { sql, expected } of steps) {
    const [{ mark, rest } = {}] = expected;
    if (mark === undefined) await connection.exec(sql);
    else if (mark === '!') await failure(connection.exec(sql), rest.split(' ')[0], rest.replace(/^\S+ ?/, ''));
    else if (mark === '~') expect((await connection.queryRow(sql)).plan, sql).toMatch(new RegExp(rest));
    else {
      const rows =
        rest === 'nothing'
          ? []
          : expected.map((line) =>
              new Function(`return ${line.rest.startsWith('{') ? line.rest : `[${line.rest}]`}`)(),
            );
      expect(await (rest.startsWith('{') ? connection.query(sql) : connection.query(sql).scan()), sql).toStrictEqual(
        rows,
      );
    }
  }
}

/** Defines every test of sqltests/. Each gets a new database, which must pass `check` afterwards. */
export function defineSqlTests(newTarget, options, open = database) {
  for (const file of readdirSync(join(ROOT, 'sqltests'), { recursive: true }).filter((each) => each.endsWith('.sql'))) {
    describe(file, () => {
      const [setup, ...sections] = readFileSync(join(ROOT, 'sqltests', file), 'utf8').split(/^-- test: /m);
      for (const section of sections) {
        const [name, ...lines] = section.split('\n');
        test(name, async () => {
          const db = await open(newTarget(), options);
          const steps = stepsOf(lines.join('\n'));
          expect(
            steps.some((step) => step.expected.length > 0),
            'a test must expect something',
          ).toBe(true);
          await runSteps(await db.connect({ dialect: file.startsWith('sqlite') ? 'sqlite' : undefined }), [
            ...stepsOf(setup),
            ...steps,
          ]);
          expect((await db.check()).problems).toEqual([]);
        });
      }
    });
  }
}
