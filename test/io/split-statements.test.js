import { expect, test } from 'vitest';
import { SQLITE } from '../../src/dialects/sqlite/sqlite.ts';
import { StatementSplitter } from '../../src/io/split-statements.ts';
import { GENMAI } from '../../src/parser/dialect.ts';

function split(text, dialect) {
  const splitter = new StatementSplitter(dialect);
  return [...text.split('\n').flatMap((line) => splitter.push(line)), ...splitter.end()];
}

const TRIGGER =
  'CREATE TEMP TRIGGER t AFTER INSERT ON a BEGIN\nSELECT CASE WHEN 1 THEN 2 END; SELECT 1 AS end;\n/* ; */ END\n;';

test.each([
  [
    GENMAI,
    ["SELECT 'a;\n''\n';", "SELECT E'a''\\';\n\\';\n';", 'SELECT "a\\";\n;", `;\n`;', 'SELECT 1 -- ;\n/* ;\n/; */;'],
  ],
  [GENMAI, [TRIGGER, 'CREATE TABLE trigger (begin INT);', 'SELECT # §;']],
  [SQLITE, ['SELECT "a\\";', "SELECT [it's;], 'a\\';", 'SELECT 1 /* ;\n; */;', TRIGGER]],
])('statements end at their own semicolons: %#', (dialect, statements) => {
  for (const gap of ['', '\n', ' ; -- ;\n/* ;\n */'])
    expect(split(statements.join(gap), dialect).map(({ text }) => text)).toEqual(statements);
});

test('a statement has the line of its first token', () => {
  expect(split("-- a\n\nSELECT '\n'; SELECT\n2;\n/*\n*/ SELECT 3").map(({ line }) => line)).toEqual([3, 4, 7]);
});

test('a string of many lines is read once', () => {
  let characters = 0;
  const readToken = (text) => {
    characters += text.length;
  };
  const text = `SELECT '${'a;\n'.repeat(5000)}';`;
  expect(split(text, { ...GENMAI, readToken })).toEqual([{ text, line: 1 }]);
  expect(characters).toBeLessThan(3 * text.length);
});
