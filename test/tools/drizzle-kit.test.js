/** Runs the real drizzle-kit, with `dialect: 'turso'`, against our server and against a libSQL file. */
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createClient } from '@libsql/client';
import { serve } from 'genmai/server';
import { expect, onTestFinished, test } from 'vitest';
import { database, execute, folder, ROOT } from '../support/fixtures.js';

const IMPORTS = `import { sql } from 'drizzle-orm';
import { blob, check, foreignKey, index, integer, numeric, primaryKey, real, sqliteTable, sqliteView, text, unique, uniqueIndex } from 'drizzle-orm/sqlite-core';`;

/** A project whose drizzle-kit and client both use one database. */
function project(dbCredentials, settings) {
  const home = folder();
  mkdirSync(join(home, 'node_modules'));
  symlinkSync(join(ROOT, 'node_modules/drizzle-orm'), join(home, 'node_modules/drizzle-orm'));
  const config = { dialect: 'turso', schema: 'schema.ts', out: 'drizzle', dbCredentials, ...settings };
  writeFileSync(join(home, 'drizzle.config.json'), JSON.stringify(config));
  const client = createClient(dbCredentials);
  onTestFinished(() => client.close());
  const kit = async (command, schema) => {
    if (schema !== undefined) writeFileSync(join(home, 'schema.ts'), schema);
    const args = [join(ROOT, 'node_modules/drizzle-kit/bin.cjs'), ...command.split(' ')];
    const { stdout, stderr } = await execute(process.execPath, args, { cwd: home });
    return stdout + stderr;
  };
  return {
    kit,
    run: (text) => client.executeMultiple(text),
    rows: async (text) => (await client.execute(text)).rows.map((row) => Array.from(row)),
    async pull() {
      expect(await kit('pull')).toContain('Your schema file is ready');
      return readFileSync(join(home, 'drizzle/schema.ts'), 'utf8');
    },
  };
}

async function onGenmai(settings) {
  const db = await database();
  const { url, close } = await serve(db, { port: 0, token: 'test' });
  onTestFinished(close);
  return { ...project({ url, authToken: 'test' }, settings), db };
}

const onLibsql = () => project({ url: `file:${join(folder(), 'libsql.db')}` });

/** Runs the steps on Genmai and on libSQL, checks that the results are equal, and returns the result. */
async function onBoth(steps) {
  const [ours, theirs] = await Promise.all([steps(await onGenmai()), steps(onLibsql())]);
  expect(ours).toEqual(theirs);
  return ours;
}

const verdictOf = (output) => /No changes detected|Changes applied/.exec(output)?.[0] ?? output;
const DEFINITIONS =
  "SELECT name, sql FROM sqlite_master WHERE name NOT LIKE 'sqlite_%' AND name NOT LIKE '__drizzle%' ORDER BY name";

const STABLE = `${IMPORTS}
export const users = sqliteTable('users', {
  id: integer().primaryKey({ autoIncrement: true }),
  email: text({ length: 80 }).notNull().unique(),
  quote: text().default("it's"),
  empty: text().default(''),
  age: integer().default(-1),
  ratio: real().default(0.5),
  admin: integer({ mode: 'boolean' }).notNull().default(false),
  prefs: text({ mode: 'json' }).default({ a: [1] }),
  made: text().default(sql\`(CURRENT_TIMESTAMP)\`),
  seen: integer({ mode: 'timestamp' }).default(sql\`(unixepoch())\`),
  price: numeric().default('1.50'),
  photo: blob(),
  twice: integer().generatedAlwaysAs(sql\`age * 2\`),
  half: real().generatedAlwaysAs(sql\`ratio / 2\`, { mode: 'stored' }),
}, (t) => [index('by_age').on(t.age, t.ratio), unique('pair').on(t.quote, t.email)]);
export const tags = sqliteTable('tags', {
  user: integer().notNull().references(() => users.id, { onDelete: 'cascade', onUpdate: 'restrict' }),
  label: text().notNull(),
}, (t) => [primaryKey({ columns: [t.user, t.label] })]);
export const votes = sqliteTable('votes', { user: integer(), label: text() },
  (t) => [foreignKey({ columns: [t.user, t.label], foreignColumns: [tags.user, tags.label] })]);
export const emails = sqliteView('emails').as((query) => query.select({ email: users.email }).from(users));`;

test('a second push finds no changes, and pull gives what it gives for libSQL', async () => {
  const { pushes, pulled } = await onBoth(async ({ kit, pull, rows }) => ({
    pushes: [verdictOf(await kit('push', STABLE)), verdictOf(await kit('push'))],
    definitions: await rows(DEFINITIONS),
    // Genmai's catalog lists tables by name and SQLite's in order of creation. That also affects the order of the
    // imports.
    pulled: (await pull())
      .split('\n\n')
      .slice(1)
      .map((part) => part.trim())
      .sort(),
  }));
  expect(pushes).toEqual(['Changes applied', 'No changes detected']);
  expect(pulled.join()).toContain('sqliteView("emails"');
});

// With several tables, drizzle-kit attributes each CHECK to every table, and finds false changes even on libSQL.
test('a second push of one table with a CHECK finds no changes', async () => {
  const { kit } = await onGenmai();
  const schema = `${IMPORTS} export const t = sqliteTable('t', { a: integer() }, (t) => [check('small', sql\`\${t.a} < 9\`)]);`;
  expect(verdictOf(await kit('push', schema))).toBe('Changes applied');
  expect(verdictOf(await kit('push'))).toBe('No changes detected');
});

test('partial and expression indexes are pushed as on libSQL, where drizzle-kit makes them again each time', async () => {
  const schema = `${IMPORTS}
  export const t = sqliteTable('t', { a: text(), b: integer() },
    (t) => [uniqueIndex('partial').on(t.a).where(sql\`b > 0\`), index('lowered').on(sql\`lower(a)\`)]);`;
  const { pushes } = await onBoth(async ({ kit, rows }) => ({
    pushes: [verdictOf(await kit('push', schema)), verdictOf(await kit('push'))],
    definitions: await rows(DEFINITIONS),
  }));
  expect(pushes).toEqual(['Changes applied', 'Changes applied']);
});

const family = ({ key = '', name = '', other = '' } = {}) => `${IMPORTS}
export const parent = sqliteTable('parent', { id: integer().primaryKey(${key}), name: text() });
export const child = sqliteTable('child', {
  id: integer().primaryKey(),
  parent: integer().references(() => parent.id, { onDelete: 'cascade' }),
}, (t) => [index('by_parent').on(t.parent)]);
export const pet = sqliteTable('pet', { name: text()${name}, owner: integer()${other} });`;
const CHANGED = family({
  key: '{ autoIncrement: true }',
  name: ".default('Rex')",
  other: '.references(() => parent.id)',
});
const FAMILY_ROWS =
  "INSERT INTO parent VALUES (1, 'Ada'); INSERT INTO child VALUES (5, 1); INSERT INTO pet VALUES ('Tom', 1)";

test.for(['push', 'migrate'])('%s rebuilds a parent and alters columns, and loses no row', async (command) => {
  const { definitions, joined } = await onBoth(async ({ kit, run, rows }) => {
    const apply = async (schema) => {
      if (command === 'migrate') await kit('generate', schema);
      expect(await kit(command, schema)).toMatch(/Changes applied|migrations applied successfully/);
    };
    await apply(family());
    await run(FAMILY_ROWS);
    await apply(CHANGED);
    return {
      definitions: await rows(DEFINITIONS),
      joined: await rows('SELECT * FROM parent, child, pet'),
    };
  });
  expect(definitions.join()).toMatch(/AUTOINCREMENT.*DEFAULT 'Rex'.*REFERENCES parent/s);
  expect(joined).toEqual([[1, 'Ada', 5, 1, 'Tom', 1]]);
});

/** A table of our own dialect and a collection, both with undeclared fields. */
async function withDocuments(settings) {
  const ours = await onGenmai(settings);
  const { db } = ours;
  await db.exec(`CREATE TABLE person (id INT PRIMARY KEY, born TIMESTAMP, address (city TEXT), ...);
    INSERT INTO person VALUES {id: 1, address: {city: 'Lyon'}, nick: 'Ada'}`);
  await db.collection('things').insert({ size: 3 });
  const expectIntact = async () =>
    expect(await db.query('SELECT person.nick, things.size FROM person, things')).toEqual([{ nick: 'Ada', size: 3 }]);
  return { ...ours, expectIntact };
}

test('our own tables are pulled, and a push neither drops them nor loses their fields unasked', async () => {
  const { db, kit, pull, expectIntact } = await withDocuments();
  await db.exec('CREATE TABLE bare; CREATE VIEW everything AS SELECT * FROM bare');
  const pulled = await pull();
  for (const name of ['person', 'things', 'bare']) expect(pulled).toContain(`sqliteTable("${name}"`);
  expect(verdictOf(await kit('push', pulled))).toBe('No changes detected');
  const rebuilt = pulled.replace('integer().primaryKey()', 'integer().primaryKey({ autoIncrement: true })');
  expect(await kit('push', rebuilt)).toContain('would lose the undeclared field "nick"');
  expect(await kit('push', `${IMPORTS} export {};`)).toMatch(/about to delete .*person/);
  await expectIntact();
});

test('tablesFilter keeps a push away from our own tables', async () => {
  const { kit, expectIntact } = await withDocuments({ tablesFilter: ['parent', 'child', 'pet'] });
  expect(verdictOf(await kit('push', family()))).toBe('Changes applied');
  await expectIntact();
});
