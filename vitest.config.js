import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineConfig } from 'vitest/config';
import { ENTRY_POINTS } from './scripts/entry-points.js';

const { exports } = JSON.parse(readFileSync(join(import.meta.dirname, 'package.json'), 'utf8'));

// Tests import the package by its own name, and get the source. Programs that they start get dist/, which
// test/support/build.js brings up to date first.
const alias = Object.entries(exports).flatMap(([path, { default: file }]) =>
  file === undefined
    ? []
    : {
        find: new RegExp(`^genmai${path.slice(1)}$`),
        replacement: join(import.meta.dirname, ENTRY_POINTS[/(\w+)\.js$/.exec(file)[1]]),
      },
);

const project = (name, settings) => ({
  resolve: { alias },
  test: {
    name,
    testTimeout: Number(process.env.TEST_TIMEOUT ?? 60_000),
    hookTimeout: 60_000,
    server: { deps: { external: [/\/dist\//] } },
    ...settings,
  },
});

/** These start many processes, which takes too long for `npm test`. */
const PROGRAMS = [
  'test/{cli,hosts}/*.test.js',
  'test/docs/{examples,pages,tutorial}.test.js',
  'test/engine/level-lock.test.js',
  'test/storage/crashes.test.js',
];

export default defineConfig({
  test: {
    maxWorkers: '100%',
    globalSetup: 'test/support/build.js',
    coverage: { include: ['src/**'], exclude: ['src/cli/**'], reporter: ['text', 'html'] },
    projects: [
      project('embedded', {
        include: ['test/**/*.test.js'],
        exclude: ['test/{differential,etcd,package,types,tools,browser,frameworks}/**', ...PROGRAMS],
        isolate: false,
      }),
      project('programs', { include: PROGRAMS, isolate: false }),
      project('differential', { include: ['test/differential/*.test.js'], isolate: false, testTimeout: 600_000 }),
      project('package', { include: ['test/{package,types}/*.test.js'], testTimeout: 600_000, fileParallelism: false }),
      project('tools', { include: ['test/tools/*.test.js'], testTimeout: 120_000 }),
      project('browser', { include: ['test/browser/*.test.js'], testTimeout: 120_000 }),
      project('frameworks', { include: ['test/frameworks/*.test.js'], testTimeout: 600_000, fileParallelism: false }),
      project('etcd', { include: ['test/etcd/*.test.js'], fileParallelism: false }),
    ],
  },
});
