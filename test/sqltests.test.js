import { describe } from 'vitest';
import { TARGETS } from './support/fixtures.js';
import { defineSqlTests } from './support/sql-file.js';

for (const [engine, newTarget] of Object.entries(TARGETS)) describe(engine, () => defineSqlTests(newTarget));

describe('level with no cache, and spilling at once', () =>
  defineSqlTests(TARGETS.level, { cacheSize: 0, sync: false, limits: { workMemory: 1 } }));
