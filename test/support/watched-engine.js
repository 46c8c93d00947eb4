import { MemoryEngine } from '../../src/engine/memory.ts';

/** A memory engine that counts its calls and open snapshots, and can fail a call, return promises, be shared, or limit commits. */
export function watchedEngine({ late = false, shared = false, capacity } = {}) {
  const data = new MemoryEngine();
  const watch = { calls: 0, failAt: 0, failed: false, snapshots: 0, commits: 0, data };
  const call = (action) => {
    const perform = () => {
      if (++watch.calls !== watch.failAt) return action();
      watch.failed = true;
      throw new Error('the disk is on fire');
    };
    return late
      ? new Promise((resolve) => (watch.calls % 3 === 0 ? setImmediate(resolve) : resolve())).then(perform)
      : perform();
  };
  let turn = Promise.resolve();
  watch.engine = {
    shared,
    capacity,
    snapshot: () =>
      call(() => {
        const inner = data.snapshot();
        watch.snapshots++;
        return {
          at: watch.commits,
          get: (key) => call(() => inner.get(key)),
          scan: (range) => call(() => inner.scan(range)),
          release: () => watch.snapshots--,
        };
      }),
    commit(writes, { base }) {
      const done = turn.then(() =>
        call(async () => {
          if (base !== undefined && base.at !== watch.commits)
            throw Object.assign(new Error('stale'), { code: 'CONFLICT' });
          const bytes = writes.reduce((sum, [key, value]) => sum + key.length + (value?.length ?? 0), 0);
          if (writes.length > capacity?.writes || bytes > capacity?.bytes) throw new Error('the commit is too large');
          await data.commit(writes);
          watch.commits++;
        }),
      );
      turn = done.catch(() => {});
      return done;
    },
    close() {},
  };
  return watch;
}
