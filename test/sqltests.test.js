import { describe } from 'vitest';
import { TARGETS } from './support/fixtures.js';
import { defineSqlTests } from './support/sql-file.js';

for (const [engine, newTarget] of Object.entries(TARGETS)) describe(engine, () => defineSqlTests(newTarget));

describe('level with tiny blocks, no cache, and spilling at once', () =>
  defineSqlTests(TARGETS.level, { blockSize: 32, cacheSize: 0, sync: false, limits: { workMemory: 1 } }));
