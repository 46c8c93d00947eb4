import { expect, test } from 'vitest';
import { parseEtcdTarget } from '../../src/engine/etcd/target.ts';

test('an option that is undefined leaves the setting of the URL in force', () => {
  const target = 'etcd://root:secret@127.0.0.1:1/shop?timeout=500';
  expect(parseEtcdTarget(target, { username: undefined, password: undefined, timeout: undefined })).toMatchObject({
    auth: { username: 'root', password: 'secret' },
    timeout: 500,
  });
  expect(parseEtcdTarget(target, { timeout: 7 }).timeout).toBe(7);
});
