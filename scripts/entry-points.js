/** The files of dist/ that package.json names, and the source of each. */
export const ENTRY_POINTS = {
  index: 'src/index.ts',
  browser: 'src/browser.ts',
  io: 'src/io/index.ts',
  kysely: 'src/adapters/kysely.ts',
  drizzle: 'src/adapters/drizzle.ts',
  'drizzle-browser': 'src/adapters/drizzle-browser.ts',
  react: 'src/adapters/react.ts',
  svelte: 'src/adapters/svelte.ts',
  server: 'src/server/index.ts',
  prisma: 'src/adapters/prisma.ts',
  lmdb: 'src/engine/lmdb.ts',
  etcd: 'src/engine/etcd/etcd.ts',
  testing: 'src/engine/contract.ts',
  cli: 'src/cli/main.ts',
};
