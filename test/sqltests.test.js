import { describe } from 'vitest';
import { TARGETS } from './support/fixtures.js';
import { defineSqlTests } from './support/sql-file.js';

// Each test opens a database of its own, which is slow on disk. `.ci/run` sets ALL_ENGINES.
const engines = process.env.ALL_ENGINES ? Object.keys(TARGETS) : ['memory'];
for (const engine of engines) describe(engine, () => defineSqlTests(TARGETS[engine]));

describe('level with tiny blocks, no cache, and spilling at once', () =>
  defineSqlTests(TARGETS.level, { blockSize: 32, cacheSize: 0, sync: false, limits: { workMemory: 1 } }));
