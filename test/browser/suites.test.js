/** The engine contract and sqltests/, with the database in Chromium. */
import { GenmaiError } from 'genmai';
import { contractTests } from 'genmai/testing';
import { describe, onTestFinished, test } from 'vitest';
import { defineSqlTests } from '../support/sql-file.js';
import { useSite } from './site.js';

const site = useSite();

test.each(contractTests({}).map(({ name }, i) => [name, i]))('IndexedDB %s', (_, i) =>
  site.page.evaluate(
    (at) => genmai.contractTests({ open: (name) => genmai.openInBrowser(`idb:${name}`, {}) })[at].run(),
    i,
  ),
);

/** Runs in the page. Playwright drops a field named `__proto__`, so objects cross as lists of their fields. */
async function call([method, sql]) {
  const pack = (value) =>
    Array.isArray(value)
      ? value.map(pack)
      : value && Object.getPrototypeOf(value) === Object.prototype
        ? { fields: Object.entries(value).map(pack) }
        : value;
  const { db, connection } = globalThis;
  const calls = { scan: () => connection.query(sql).scan(), check: () => db.check(), close: () => db.close() };
  try {
    return { result: pack(await (calls[method]?.() ?? connection[method](sql))) };
  } catch ({ code, message }) {
    return { code, message };
  }
}

const unpack = (value) =>
  Array.isArray(value) ? value.map(unpack) : value?.fields ? Object.fromEntries(value.fields.map(unpack)) : value;

async function remote(method, sql) {
  const { result, code, message } = await site.page.evaluate(call, [method, sql]);
  if (message !== undefined) throw new GenmaiError(code, message);
  return unpack(result);
}

async function openInPage(target) {
  await site.page.evaluate(async (name) => {
    globalThis.db = await genmai.open(name);
  }, target);
  onTestFinished(() => remote('close'));
  const connection = {
    exec: (sql) => remote('exec', sql),
    queryRow: (sql) => remote('queryRow', sql),
    query: (sql) => ({
      scan: () => remote('scan', sql),
      // biome-ignore lint/suspicious/noThenProperty: a query starts when it is awaited
      then: (...handlers) => remote('query', sql).then(...handlers),
    }),
  };
  const connect = async (options) => {
    await site.page.evaluate((given) => {
      globalThis.connection = db.connect(given);
    }, options);
    return connection;
  };
  return { connect, check: () => remote('check') };
}

describe('IndexedDB', () => defineSqlTests(() => `idb:${crypto.randomUUID()}`, {}, openInPage));
describe('memory', () => defineSqlTests(() => ':memory:', {}, openInPage));
