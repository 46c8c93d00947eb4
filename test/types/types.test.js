import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, execute, ROOT, TARGETS } from '../support/fixtures.js';

test('the published types accept right calls and refuse wrong ones', async () => {
  const tsc = (...args) => execute(process.execPath, ['node_modules/typescript/bin/tsc', ...args]);
  expect(await tsc('--emitDeclarationOnly', '--noCheck')).toMatchObject({ status: 0 });
  const flags = '--noEmit --strict --skipLibCheck --module nodenext --target es2023'.split(' ');
  const db = TARGETS.level();
  await execute(process.execPath, [
    CLI,
    db,
    `CREATE TABLE user (id SERIAL PRIMARY KEY, name TEXT NOT NULL, born TIMESTAMP, ...);
      INSERT INTO user VALUES {name: 'a', home: {city: 'x'}, tags: ['a', 1], 'odd "*/ name': 9007199254740993}, {name: 'b', home: {city: 'y', zip: NULL}};
      CREATE TABLE \`1 date\`; CREATE TABLE date (a INT); CREATE VIEW names AS SELECT name FROM user`,
  ]);
  writeFileSync(
    join(ROOT, 'test/types/tables.generated.ts'),
    (await execute(process.execPath, [CLI, 'types', db])).stdout,
  );
  const outcome = await tsc(...flags, 'test/types/usage.ts', 'test/types/tables.ts');
  expect(outcome).toEqual({ status: 0, stdout: '', stderr: '' });
});
