import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { CLI, execute, folder, ROOT, TARGETS } from '../support/fixtures.js';

const STRICTEST = `--noEmit --strict --exactOptionalPropertyTypes --noUncheckedIndexedAccess --noImplicitOverride
  --noImplicitReturns --noPropertyAccessFromIndexSignature --noFallthroughCasesInSwitch --noUnusedLocals
  --noUnusedParameters --verbatimModuleSyntax --isolatedModules --erasableSyntaxOnly --noUncheckedSideEffectImports`.split(
  /\s+/,
);

/** The entries whose types are built on another package's. All others must compile with nothing else installed. */
const PEERS = {
  'genmai/kysely': 'kysely',
  'genmai/drizzle': 'drizzle-orm',
  'genmai/prisma': '@prisma/driver-adapter-utils',
};
const ENTRIES = Object.entries(JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).exports)
  .filter(([, { types }]) => types !== undefined)
  .map(([path]) => `genmai${path.slice(1)}`);

const tsc = (args, cwd = ROOT) =>
  execute(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc'), ...args], { cwd });

beforeAll(async () => expect(await tsc(['--emitDeclarationOnly', '--noCheck'])).toMatchObject({ status: 0 }), 300_000);

/** Compiles imports of some entries in a project outside the checkout, which has only the declarations and `packages`. */
function compileAlone(entries, packages, flags) {
  const cwd = folder();
  for (const path of ['package.json', 'dist/types'])
    cpSync(join(ROOT, path), join(cwd, 'node_modules/genmai', path), { recursive: true });
  for (const name of packages) {
    mkdirSync(dirname(join(cwd, 'node_modules', name)), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name));
  }
  writeFileSync(join(cwd, 'main.mts'), entries.map((entry, i) => `export * as entry${i} from '${entry}';`).join('\n'));
  return tsc([...STRICTEST, '--target', 'es2022', '--skipDefaultLibCheck', ...flags.split(' '), 'main.mts'], cwd);
}

const standalone = ENTRIES.filter((entry) => !(entry in PEERS));

test.each([
  ['a page, without @types/node', standalone, [], '--module preserve --lib es2022,dom'],
  ['Node, without the DOM', standalone, ['@types/node'], '--module nodenext --lib es2022'],
  ['a file that does not import the main entry', ['genmai/react'], [], '--module preserve --lib es2022,dom'],
])('the declarations compile under the strictest settings for %s', async (_, entries, packages, flags) => {
  expect(await compileAlone(entries, packages, flags)).toEqual({ status: 0, stdout: '', stderr: '' });
});

test('the declarations of the adapters compile with their peers', async () => {
  const entries = ENTRIES.filter((entry) => entry in PEERS);
  const packages = ['@types/node', ...entries.map((entry) => PEERS[entry])];
  const lines = (await compileAlone(entries, packages, '--module nodenext --listFiles')).stdout.split('\n');
  expect(lines).toContainEqual(expect.stringMatching(/genmai.dist.types.adapters.drizzle\.d\.ts$/));
  // Drizzle's own declarations do not compile without skipLibCheck.
  expect(lines.filter((line) => /error TS/.test(line) && !/^\S*node_modules.drizzle-orm./.test(line))).toEqual([]);
});

test('the published types accept right calls and refuse wrong ones', async () => {
  const flags = '--noEmit --strict --skipLibCheck --module nodenext --target es2023'.split(' ');
  const db = TARGETS.level();
  await execute(process.execPath, [
    CLI,
    db,
    `CREATE TABLE user (id SERIAL PRIMARY KEY, name TEXT NOT NULL, born TIMESTAMP, ...);
      INSERT INTO user VALUES {name: 'a', home: {city: 'x'}, tags: ['a', 1], 'odd "*/ name': 9007199254740993}, {name: 'b', home: {city: 'y', zip: NULL}};
      CREATE TABLE \`1 date\`; CREATE TABLE date (a INT); CREATE VIEW names AS SELECT name FROM user;
      CREATE TABLE price (short DECIMAL(15, 2), long DECIMAL(30, 2)); CREATE TABLE loose;
      INSERT INTO loose VALUES {n: 1}, {n: CAST('0.12345678901234567891' AS BIGDECIMAL)}`,
  ]);
  const { stdout: generated } = await execute(process.execPath, [CLI, 'types', db]);
  expect(generated).toContain("short: number | null;\n  long: number | bigint | import('genmai').Decimal | null;");
  expect(generated).toContain("n: number | bigint | import('genmai').Decimal;");
  writeFileSync(join(ROOT, 'test/types/cases/tables.generated.ts'), generated);
  const files = readdirSync(join(ROOT, 'test/types/cases')).map((name) => `test/types/cases/${name}`);
  expect(await tsc([...flags, ...files])).toEqual({ status: 0, stdout: '', stderr: '' });
  const exact = [...flags, '--exactOptionalPropertyTypes', ...files, 'test/types/undefined-options.ts'];
  expect(await tsc(exact)).toEqual({ status: 0, stdout: '', stderr: '' });
});
