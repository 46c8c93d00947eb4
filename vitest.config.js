import { defineConfig } from 'vitest/config';

// Tests import the built package by its own name, so they see what users do.
const common = {
  testTimeout: Number(process.env.TEST_TIMEOUT ?? 60_000),
  hookTimeout: 60_000,
  server: { deps: { external: [/\/dist\//] } },
};

export default defineConfig({
  test: {
    maxWorkers: '100%',
    projects: [
      { test: { ...common, name: 'embedded', include: ['test/**/*.test.js'], exclude: ['test/{etcd,package}/**'] } },
      { test: { ...common, name: 'package', include: ['test/package/*.test.js'], testTimeout: 600_000 } },
      { test: { ...common, name: 'etcd', include: ['test/etcd/*.test.js'], fileParallelism: false } },
    ],
  },
});
