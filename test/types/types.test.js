import { expect, test } from 'vitest';
import { execute } from '../support/fixtures.js';

test('the published types accept right calls and refuse wrong ones', async () => {
  const tsc = (...args) => execute(process.execPath, ['node_modules/typescript/bin/tsc', ...args]);
  expect(await tsc('--emitDeclarationOnly', '--noCheck')).toMatchObject({ status: 0 });
  const flags = '--noEmit --strict --skipLibCheck --module nodenext --target es2023'.split(' ');
  const outcome = await tsc(...flags, 'test/types/usage.ts');
  expect(outcome).toEqual({ status: 0, stdout: '', stderr: '' });
});
