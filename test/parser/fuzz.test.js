import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { GenmaiError } from 'genmai';
import { expect, test } from 'vitest';
import { mapNodes } from '../../src/parser/ast.ts';
import { lookaheadTablesOf } from '../../src/parser/grammar/chevrotain-internals.ts';
import { KEYWORDS } from '../../src/parser/keywords.ts';
import { makeGrammar, parseScript } from '../../src/parser/parse.ts';
import { printStatement } from '../../src/parser/print/print-statement.ts';
import { resolveLimits } from '../../src/runtime/limits.ts';
import { database, ROOT, rounds, SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { countShortcuts, plainly } from '../support/shortcuts.js';
import { stepsOf } from '../support/sql-file.js';

const RUNS = rounds('FUZZ_RUNS', 6000);
const limits = resolveLimits();
const files = readdirSync(join(ROOT, 'sqltests'), { recursive: true })
  .filter((file) => file.endsWith('.sql'))
  .map((file) => readFileSync(join(ROOT, 'sqltests', file), 'utf8'));
const tokensOf = (text) => text.match(/X?'[^']*'|"[^"]*"|[\p{L}\d_]+|\.\.\.|[<>=!|:~]+|\S/gu);
const ODD = [
  '`a b`',
  '"x"',
  "''",
  '-',
  '(',
  ')',
  '[',
  ']',
  '{',
  '}',
  ',',
  '.',
  '*',
  '1e999',
  '-0',
  '9223372036854775808',
  "'",
  '/*',
  '\\',
  '\0',
  'NULL',
  '[]',
  '{}',
];

/** Statements of the SQL tests, with a few tokens swapped, dropped or borrowed. */
function* mutants(random, statements, count) {
  const pool = statements.map(tokensOf);
  for (let i = 0; i < count; i++) {
    const tokens = [...random.pick(pool)];
    for (let changes = random.below(3); changes > 0; changes--) {
      const other = random.pick(pool);
      const from = random.below(other.length);
      const added = random.oneOf(
        () => [],
        () => [random.pick(ODD)],
        () => [random.pick(KEYWORDS)],
        () => other.slice(from, from + 1 + random.below(4)),
        () => [other[from]],
      );
      tokens.splice(random.below(tokens.length), random.below(2), ...added);
    }
    yield tokens.join(' ');
  }
}

/** Normalises IN lists, because the printer writes them in square brackets where that means the same. */
const withBrackets = (tree) =>
  mapNodes(tree, (node) =>
    node.operator === 'IN' && node.operands[1].parenthesized
      ? { ...node, operands: withBrackets([node.operands[0], { ...node.operands[1], parenthesized: undefined }]) }
      : undefined,
  );

test('any text gives a tree or a coded error, and a tree prints as text that gives it again', () => {
  let parsed = 0;
  for (const text of mutants(
    seeded(SEED),
    files.flatMap(stepsOf).map(({ sql }) => sql),
    RUNS,
  )) {
    let statements;
    try {
      ({ statements } = parseScript(text, { limits }));
    } catch (error) {
      expect(error.code, `${text}\n${error.stack}`).toBe('SYNTAX');
      continue;
    }
    const printed = statements.map(printStatement).join(';');
    const again = parseScript(printed, { limits }).statements;
    expect(again.map(printStatement).join(';'), text).toBe(printed);
    // The printer drops double quotes, and may add a column alias to compensate.
    if (!text.includes('"')) expect(withBrackets(again), `${text}\n${printed}`).toEqual(withBrackets(statements));
    parsed++;
  }
  expect(parsed).toBeGreaterThan(RUNS / 10);
});

test('any text runs or gives a coded error, and leaves the database sound', async () => {
  const random = seeded(SEED);
  const outcomes = { ran: 0, failed: 0 };
  const sections = files.flatMap((file) => file.split(/^-- test: .*/m).map((part, _, [setup]) => setup + part));
  for (const section of random.shuffled(sections).slice(0, RUNS / 125)) {
    const db = await database(':memory:', { limits: { recursionRows: 1000 } });
    const connection = db.connect();
    const statements = stepsOf(section).map(({ sql }) => sql);
    for (const statement of statements) {
      for (const text of [...mutants(random, [statement, statement, random.pick(statements)], RUNS / 500), statement]) {
        await connection.query(text).then(
          () => outcomes.ran++,
          (error) => {
            outcomes.failed++;
            expect(error, `${text}\n${error.stack}`).toBeInstanceOf(GenmaiError);
          },
        );
      }
    }
    expect((await db.check()).problems).toEqual([]);
  }
  expect([outcomes.ran > RUNS / 10, outcomes.failed > RUNS / 10], JSON.stringify(outcomes)).toEqual([true, true]);
});

test("the parser's shortcuts change no tree and no error", async () => {
  const statements = files.flatMap(stepsOf).map(({ sql }) => sql);
  const random = seeded(SEED);
  // Mutants have a space after each token. For variety, remove the spaces from some, and add the original statements.
  const texts = [...mutants(random, statements, RUNS / 20)].flatMap((text) => [
    text.replace(/ /g, (space) => (random.chance(0.1) ? '' : space)),
    random.pick(statements),
  ]);
  for (let code = 0; code < 128; code++)
    texts.push(`SELECT a${String.fromCharCode(code)}'1' ${String.fromCharCode(code)}1`);
  const parseAll = () =>
    texts.map((text) => {
      try {
        return parseScript(text, { limits });
      } catch (error) {
        return error.message;
      }
    });
  const uses = countShortcuts();
  expect(parseAll()).toEqual(await plainly(parseAll));
  expect(uses()['simple operand']).toBeGreaterThan(texts.length / 2);
  expect(uses()['lex by first character']).toBeGreaterThan(texts.length / 2);
});

test('the lookahead tables of the build change no tree and no error', () => {
  const tables = JSON.parse(JSON.stringify(lookaheadTablesOf(makeGrammar())));
  const statements = files.flatMap(stepsOf).map(({ sql }) => sql);
  const texts = [...mutants(seeded(SEED), statements, RUNS / 4)];
  const [recorded, precomputed] = [makeGrammar(), makeGrammar(tables)].map((grammar) =>
    texts.map((text) => {
      try {
        return grammar.read(text, grammar.script, { limits });
      } catch (error) {
        return error.message;
      }
    }),
  );
  expect(precomputed).toEqual(recorded);
  expect(new Set(recorded.map((outcome) => typeof outcome))).toEqual(new Set(['object', 'string']));
});
