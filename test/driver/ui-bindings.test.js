/** Svelte's stores, and rendering on a server. test/browser/ui-bindings.test.js renders into a page. */
import { useLiveQuery } from 'genmai/react';
import { liveStore } from 'genmai/svelte';
import { createElement } from 'react';
import { renderToString } from 'react-dom/server';
import { derived, get, writable } from 'svelte/store';
import { expect, onTestFinished, test, vi } from 'vitest';
import { database } from '../support/fixtures.js';

const LOADING = { rows: undefined, error: undefined, loading: true };
const ready = (rows) => ({ rows, error: undefined, loading: false });
const failed = (fields) => ({ rows: undefined, error: expect.objectContaining(fields), loading: false });
const eventually = (read) => expect.poll(read, { interval: 1, timeout: 10_000 });

async function numbers() {
  const db = await database();
  await db.exec('CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)');
  return { db, all: db.query('SELECT id FROM t'), watchers: () => db.session.database.holders.size };
}

function record(store) {
  const seen = [];
  return { seen, stop: store.subscribe((value) => seen.push(value)), last: eventually(() => seen.at(-1)) };
}

test('a store calls back at once, shares one watcher, and ends it with its last subscriber', async () => {
  const { db, all, watchers } = await numbers();
  const store = liveStore(all);
  const first = record(store);
  expect(first.seen).toEqual([LOADING]);
  await first.last.toEqual(ready([{ id: 1 }]));
  const second = record(store);
  expect([second.seen, get(store), watchers()]).toEqual([[ready([{ id: 1 }])], ready([{ id: 1 }]), 1]);
  first.stop();
  first.stop();
  await db.exec('DELETE FROM t');
  await second.last.toEqual(ready([]));
  expect(first.seen).toHaveLength(2);
  second.stop();
  expect([get(store), watchers()]).toEqual([LOADING, 0]);
  await record(store).last.toEqual(ready([]));
});

test('derived sees errors and the recovery from them', async () => {
  const { db, all } = await numbers();
  const label = writable('a');
  const { last } = record(
    derived([liveStore(all), label], ([{ rows, error }, text]) => text + (error?.code ?? rows?.length)),
  );
  await last.toBe('a1');
  await db.exec('DROP TABLE t');
  await last.toBe('aNOT_FOUND');
  label.set('b');
  await last.toBe('bNOT_FOUND');
  await db.exec('CREATE TABLE t (id INT PRIMARY KEY)');
  await last.toBe('b0');
});

test('closing the database or aborting is an error to a store, while subscribe ends silently', async () => {
  const { db, all } = await numbers();
  const controller = new AbortController();
  const [live, onError] = [all.watch(), vi.fn()];
  live.subscribe(() => {}, onError);
  const [closing, aborting] = [record(liveStore(live)), record(liveStore(all.watch({ signal: controller.signal })))];
  for (const { last } of [closing, aborting]) await last.toEqual(ready([{ id: 1 }]));
  controller.abort();
  await aborting.last.toEqual(failed({ code: 'ABORTED' }));
  await db.close();
  await closing.last.toEqual(failed({ code: 'CLOSED' }));
  for (const late of [all, live]) expect(record(liveStore(late)).seen).toEqual([failed({ code: 'CLOSED' })]);
  expect(onError).not.toHaveBeenCalled();
});

test('what cannot be watched is an error of the store, and no query at all is loading', async () => {
  const { db, all } = await numbers();
  expect(get(liveStore(db.query('DELETE FROM t')))).toEqual(failed({ code: 'MISUSE' }));
  expect(get(liveStore(db.query('SELEC')))).toEqual(failed({ code: 'SYNTAX' }));
  expect(get(liveStore(all.first())).error.message).toMatch(/expected a query.*Promise/);
  expect([get(liveStore(undefined)), get(liveStore(null))]).toEqual([LOADING, LOADING]);
});

test('a subscriber that throws disturbs no other, and leaves no watcher', async () => {
  const { all, watchers } = await numbers();
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => logged.mockRestore());
  const store = liveStore(all);
  expect(() => store.subscribe(({ rows }) => rows.length)).toThrow(TypeError);
  const stop = store.subscribe(({ rows }) => rows?.[5].id);
  const other = record(store);
  await other.last.toEqual(ready([{ id: 1 }]));
  expect(logged).toHaveBeenCalledOnce();
  stop();
  other.stop();
  expect(watchers()).toBe(0);
});

test('React renders the loading state on a server, without making the query', () => {
  const makeQuery = vi.fn();
  const Page = () => JSON.stringify(useLiveQuery(makeQuery, []).loading);
  expect(renderToString(createElement(Page))).toBe('true');
  expect(makeQuery).not.toHaveBeenCalled();
  expect(() => renderToString(createElement(() => useLiveQuery('SELECT 1')))).toThrow('takes a function');
});
