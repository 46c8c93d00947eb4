import { open } from 'genmai';

async function start(target) {
  const db = await open(target);
  await db.exec('CREATE TABLE IF NOT EXISTS visit');
  return db;
}

/** Opens each database once in a process, however often this module is loaded. */
export function database(target) {
  globalThis.databases ??= {};
  globalThis.databases[target] ??= start(target);
  return globalThis.databases[target];
}
