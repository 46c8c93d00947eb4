/** The page of ui-bindings.test.js. Each scenario renders with real React or Svelte, and returns what it saw. */
import { open } from 'genmai';
import { useLiveQuery } from 'genmai/react';
import { createElement, StrictMode } from 'react';
import { flushSync } from 'react-dom';
import { createRoot, hydrateRoot } from 'react-dom/client';
import { renderToString } from 'react-dom/server';
import { mount, unmount } from 'svelte';
import Todos from './todos.svelte';

const pause = () => new Promise((resolve) => setTimeout(resolve, 1));
const watchers = (db) => db.session.database.holders.size;

async function todoDatabase() {
  const db = await open(':memory:');
  await db.collection('todo').insertMany(['a', 'b', 'c'].map((owner) => ({ owner, text: `${owner}1` })));
  return db;
}

function newContainer() {
  const element = document.body.appendChild(document.createElement('div'));
  const shows = async (text) => {
    const deadline = Date.now() + 10_000;
    while (element.textContent !== text) {
      if (Date.now() > deadline) throw new Error(`expected "${text}", but the page shows "${element.textContent}"`);
      await pause();
    }
  };
  return { element, shows };
}

function List({ makeQuery, dependencies, renders }) {
  const { rows, error, loading } = useLiveQuery(makeQuery, dependencies);
  const text = loading ? 'loading' : (error?.code ?? error?.message ?? rows.map((row) => row.text).join());
  renders?.push([dependencies.join(), text]);
  return text;
}

const strictList = (props) => createElement(StrictMode, null, createElement(List, props));

function reactPage() {
  const { element, shows } = newContainer();
  const [root, renders] = [createRoot(element), []];
  const render = (makeQuery, dependencies) =>
    flushSync(() => root.render(strictList({ makeQuery, dependencies, renders })));
  return { root, render, renders, shows };
}

export const scenarios = {
  async commits() {
    const [db, { root, render, shows }] = [await todoDatabase(), reactPage()];
    const todos = db.collection('todo');
    let made = 0;
    const makeQuery = () => {
      made++;
      return todos.find({ owner: 'a' });
    };
    render(makeQuery, []);
    await shows('a1');
    const before = made;
    render(() => makeQuery(), []);
    await todos.insert({ owner: 'a', text: 'a2' });
    await shows('a1,a2');
    const mounted = watchers(db);
    root.unmount();
    return { madeAgain: made - before, mounted, unmounted: watchers(db) };
  },

  async dependencies() {
    const [db, { root, render, renders, shows }] = [await todoDatabase(), reactPage()];
    const show = (...owners) => render(() => db.query('SELECT text FROM todo WHERE owner IN ?', owners), owners);
    for (let i = 0; i < 30; i++) {
      const owner = 'abc'[i % 3];
      show(owner);
      if (i % 4 === 0) await shows(`${owner}1`);
      else if (i % 4 === 1) await Promise.resolve();
    }
    show('a');
    await shows('a1');
    show('a', 'b');
    await shows('a1,b1');
    const mounted = watchers(db);
    show('c');
    root.unmount();
    await pause();
    return { renders, mounted, unmounted: watchers(db) };
  },

  async failures() {
    const [db, { render, renders, shows }] = [await todoDatabase(), reactPage()];
    const all = () => db.query('SELECT text FROM todo');
    render(() => undefined, ['no database']);
    await shows('loading');
    render(() => {
      throw new Error('no owner');
    }, ['throws']);
    await shows('no owner');
    render(() => db.query('SELECT text FROM later'), ['no table']);
    await shows('NOT_FOUND');
    await db.collection('later').insert({ text: 'here' });
    await shows('here');
    render(all, ['closes']);
    await shows('a1,b1,c1');
    await db.close();
    await shows('CLOSED');
    render(all, ['closed']);
    await shows('CLOSED');
    return renders.at(-1);
  },

  async hydration() {
    const [db, { element, shows }] = [await todoDatabase(), newContainer()];
    const list = strictList({ makeQuery: () => db.query('SELECT text FROM todo'), dependencies: [] });
    const html = renderToString(list);
    element.innerHTML = html;
    const mismatches = [];
    const root = hydrateRoot(element, list, { onRecoverableError: (error) => mismatches.push(error.message) });
    await shows('a1,b1,c1');
    root.unmount();
    return { html, mismatches, unmounted: watchers(db) };
  },

  async svelte() {
    const [db, { element, shows }] = [await todoDatabase(), newContainer()];
    const component = mount(Todos, { target: element, props: { db } });
    await shows('a1');
    await db.collection('todo').insert({ owner: 'a', text: 'a2' });
    await shows('a1,a2');
    element.querySelector('button').click();
    await shows('b1');
    const mounted = watchers(db);
    await unmount(component);
    return { mounted, unmounted: watchers(db) };
  },
};
