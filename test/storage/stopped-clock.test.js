/** An application's tests may replace Math.random or stop the clock. Nothing that is stored may depend on either. */
import { afterEach, expect, test, vi } from 'vitest';
import { WriterLease } from '../../src/storage/writer-lease.ts';
import { RowSizeEstimator } from '../../src/stream/row-buffer.ts';
import { column, database, failure, TARGETS } from '../support/fixtures.js';

afterEach(() => vi.restoreAllMocks());

function freeze() {
  vi.spyOn(Math, 'random').mockReturnValue(0.5);
  vi.spyOn(Date, 'now').mockReturnValue(1_700_000_000_000);
}

test('two open databases do not share their temporary tables', async () => {
  const target = TARGETS.lmdb();
  freeze();
  const first = await database(target);
  await first.exec('CREATE TEMP TABLE t (v INT); INSERT INTO t VALUES (1)');
  const second = await database(target);
  await second.exec('CREATE TEMP TABLE t (v INT); INSERT INTO t VALUES (2)');
  expect(await column(second, 'SELECT v FROM t')).toEqual([2]);
});

test("a writer waits for another process's lease, and stops at lockTimeout", async () => {
  freeze();
  const source = { engine: {} };
  const claim = new WriterLease(source).make(5000);
  const committer = {
    *newest() {
      yield Promise.resolve();
      return { storedRecord: () => claim, release() {} };
    },
  };
  await failure(new WriterLease(source, committer, 10).acquire(0), 'TIMEOUT');
}, 2000);

test('large rows that follow small ones are noticed, so that a sort spills', () => {
  freeze();
  const estimator = new RowSizeEstimator();
  for (let i = 0; i < 100; i++) estimator.estimate([i]);
  const sizes = Array.from({ length: 100 }, () => estimator.estimate(['x'.repeat(10_000)]));
  expect(sizes.at(-1)).toBeGreaterThan(10_000);
});
