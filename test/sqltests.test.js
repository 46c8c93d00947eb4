import { describe } from 'vitest';
import { TARGETS } from './support/fixtures.js';
import { defineSqlTests } from './support/sql-file.js';

// Each test opens a database of its own, which is slow on disk. `.ci/run` sets ALL_ENGINES.
const { ALL_ENGINES } = process.env;
for (const engine of ALL_ENGINES ? Object.keys(TARGETS) : ['memory'])
  describe(engine, () => defineSqlTests(TARGETS[engine]));

const cramped = ALL_ENGINES ? 'level' : 'memory';
describe(`${cramped} with tiny blocks, no cache, and spilling at once`, () =>
  defineSqlTests(TARGETS[cramped], { blockSize: 32, cacheSize: 0, sync: false, limits: { workMemory: 1 } }));
