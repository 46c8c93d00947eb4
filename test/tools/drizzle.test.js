/** Runs the same Drizzle programs, and the same migrations of the real drizzle-kit, on Genmai and on SQLite. */
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as orm from 'drizzle-orm';
import { drizzle as drizzleSqlite } from 'drizzle-orm/sql-js';
import { migrate as migrateSqlite } from 'drizzle-orm/sql-js/migrator';
import * as core from 'drizzle-orm/sqlite-core';
import { drizzle as drizzleProxy } from 'drizzle-orm/sqlite-proxy';
import { drizzle, migrate } from 'genmai/drizzle';
import initSqlJs from 'sql.js';
import { expect, test } from 'vitest';
import { column, database, execute, failure, folder, ROOT } from '../support/fixtures.js';
import * as schema from './drizzle-schema.js';

const {
  and,
  asc,
  avg,
  between,
  count,
  countDistinct,
  desc,
  eq,
  exists,
  gt,
  inArray,
  isNull,
  like,
  max,
  ne,
  notInArray,
  or,
  sql,
  sum,
} = orm;
const { users, posts, tags, kinds, authors } = schema;
const SCHEMA = readFileSync(join(import.meta.dirname, 'drizzle-schema.js'), 'utf8');

/** A project in which drizzle-kit generates a migration for each version of a schema. */
function project() {
  const home = folder();
  mkdirSync(join(home, 'node_modules'));
  symlinkSync(join(ROOT, 'node_modules/drizzle-orm'), join(home, 'node_modules/drizzle-orm'));
  return {
    migrationsFolder: join(home, 'drizzle'),
    async generate(source) {
      writeFileSync(join(home, 'schema.ts'), source);
      const args = [
        join(ROOT, 'node_modules/drizzle-kit/bin.cjs'),
        'generate',
        '--dialect=sqlite',
        '--schema=schema.ts',
      ];
      expect((await execute(process.execPath, args, { cwd: home })).stdout).toContain('Your SQL migration file');
      const newest = readdirSync(join(home, 'drizzle')).findLast((name) => name.endsWith('.sql'));
      return readFileSync(join(home, 'drizzle', newest), 'utf8');
    },
  };
}

/** Drizzle's driver for sql.js has no async transactions, so its proxy driver is used. */
function onSqlite(sqlite) {
  const run = async (text, parameters, method) => {
    const statement = sqlite.prepare(
      text,
      parameters.map((each) => (typeof each === 'boolean' ? Number(each) : each)),
    );
    const rows = [];
    while (statement.step())
      rows.push(statement.get().map((each) => (each instanceof Uint8Array ? Buffer.from(each) : each)));
    statement.free();
    return { rows: method === 'get' ? rows[0] : rows };
  };
  return drizzleProxy(run, { schema });
}

const WHEN = new Date('2026-03-04T05:06:07.000Z');
const names = (db) => db.select({ name: users.name }).from(users).orderBy(users.id);
const ids = (db, condition) => db.select({ id: users.id }).from(users).where(condition);

const PROGRAMS = {
  insert: (db) =>
    db
      .insert(users)
      .values([
        { name: 'Ada', email: 'a@x', age: 36, prefs: { theme: 'dark', n: [1] } },
        { name: 'name', admin: true, age: 20 },
        { name: 'O\'Neil "x"', email: 'o@x' },
      ])
      .returning(),
  children: (db) =>
    db
      .insert(posts)
      .values([
        { author: 1, title: 'one', at: WHEN },
        { author: 1, title: 'two', likes: 3 },
        { author: 2, title: '[1]', likes: 4 },
      ])
      .returning({ id: posts.id }),
  grandchildren: (db) =>
    db
      .insert(tags)
      .values([
        { post: 1, label: 'x' },
        { post: 1, label: 'y' },
        { post: 3, label: 'x' },
      ])
      .returning(),
  modes: (db) =>
    db
      .insert(kinds)
      .values([
        {
          flag: false,
          seconds: WHEN,
          millis: WHEN,
          ratio: 0.5,
          json: { a: [1, null] },
          bytes: Buffer.of(0, 255),
          big: 2n ** 70n,
          blobJson: ['é'],
          price: '1.5',
          amount: 2,
          huge: 123n,
          state: 'b',
        },
        { json: 'text', ratio: 2 },
        {},
      ])
      .returning(),
  'modes, read again': (db) => db.select().from(kinds),
  'modes, compared': (db) =>
    db
      .select({ id: kinds.id })
      .from(kinds)
      .where(
        and(
          eq(kinds.flag, false),
          eq(kinds.seconds, WHEN),
          eq(kinds.big, 2n ** 70n),
          gt(kinds.price, '1'),
          eq(kinds.json, { a: [1, null] }),
        ),
      ),
  filters: (db) =>
    Promise.all(
      [
        like(users.name, 'a%'),
        inArray(users.id, [1, 3]),
        inArray(users.id, [2]),
        inArray(users.id, []),
        notInArray(users.id, [1]),
        isNull(users.age),
        between(users.age, 20, 30),
        or(eq(users.admin, true), ne(users.email, 'a@x')),
      ].map((each) => ids(db, each).orderBy(users.id)),
    ),
  get: (db) => db.select().from(users).where(eq(users.name, 'name')).get(),
  paging: (db) => db.select().from(users).orderBy(desc(users.age), asc(users.id)).limit(2).offset(1),
  joins: (db) =>
    db
      .select()
      .from(users)
      .leftJoin(posts, eq(posts.author, users.id))
      .leftJoin(tags, eq(tags.post, posts.id))
      .orderBy(users.id, posts.id, tags.label),
  'self join': (db) => {
    const other = core.alias(users, 'other');
    return db.select({ a: users.id, b: other.id }).from(users).innerJoin(other, gt(users.age, other.age));
  },
  aggregates: (db) =>
    db
      .select({
        author: posts.author,
        n: count(),
        d: countDistinct(posts.title),
        total: sum(posts.likes),
        mean: avg(posts.likes),
        last: max(posts.at),
      })
      .from(posts)
      .groupBy(posts.author)
      .having(({ n }) => gt(n, 0))
      .orderBy(posts.author),
  $count: (db) =>
    Promise.all([
      db.$count(posts, gt(posts.likes, 0)),
      db
        .select({ n: db.$count(posts, eq(posts.author, users.id)) })
        .from(users)
        .orderBy(users.id),
    ]),
  distinct: (db) => db.selectDistinct({ label: tags.label }).from(tags).orderBy(tags.label),
  subqueries: (db) =>
    ids(
      db,
      and(
        exists(db.select().from(posts).where(eq(posts.author, users.id))),
        inArray(users.id, db.select({ id: posts.author }).from(posts)),
      ),
    ).orderBy(users.id),
  'common table': (db) => {
    const liked = db.$with('liked').as(
      db
        .select({ author: posts.author, n: sql`sum(${posts.likes})`.as('n') })
        .from(posts)
        .groupBy(posts.author),
    );
    return db.with(liked).select().from(liked).orderBy(liked.author);
  },
  'set operations': (db) =>
    ids(db, eq(users.id, 1))
      .union(ids(db, eq(users.id, 2)))
      .intersect(ids(db, gt(users.id, 1))),
  expressions: (db) =>
    db
      .select({
        theme: sql`${users.prefs} ->> 'theme'`,
        old: sql`${users.age} > 30`,
        loud: sql`upper(${users.name})`,
        n: sql`json_extract(${users.prefs}, '$.n')`,
      })
      .from(users)
      .orderBy(users.id),
  view: (db) => db.select().from(authors),
  'nested with': (db) =>
    db.query.users.findMany({
      orderBy: users.id,
      with: { posts: { orderBy: desc(posts.id), limit: 2, with: { tags: { orderBy: tags.label }, by: true } } },
    }),
  'findFirst with extras': (db) =>
    db.query.posts.findFirst({
      where: (post) => eq(post.id, 3),
      columns: { title: true },
      extras: { twice: sql`${posts.likes} * 2`.as('twice') },
      with: { by: { columns: { admin: true, prefs: true } } },
    }),
  prepared: async (db) => {
    const byId = db
      .select()
      .from(users)
      .where(eq(users.id, sql.placeholder('id')))
      .limit(sql.placeholder('n'))
      .prepare();
    const related = db.query.users
      .findMany({ where: eq(users.id, sql.placeholder('id')), with: { posts: true } })
      .prepare();
    return [await byId.all({ id: 1, n: 1 }), await byId.get({ id: 2, n: 1 }), await related.execute({ id: 2 })];
  },
  upsert: (db) =>
    db
      .insert(users)
      .values([{ name: 'Ada L', email: 'a@x' }])
      .onConflictDoUpdate({
        target: users.email,
        set: { name: sql`excluded.name`, age: sql`${users.age} + 1` },
        setWhere: gt(users.age, 1),
      })
      .returning(),
  'upsert of two columns': (db) =>
    db
      .insert(tags)
      .values([
        { post: 1, label: 'x' },
        { post: 2, label: 'z' },
      ])
      .onConflictDoNothing({ target: [tags.post, tags.label] })
      .returning(),
  'a duplicate': (db) =>
    db
      .insert(tags)
      .values({ post: 1, label: 'x' })
      .catch(() => 'refused'),
  'insert from a query': (db) =>
    db
      .insert(tags)
      .select(db.select({ post: posts.id, label: posts.title }).from(posts))
      .returning(),
  update: (db) =>
    db
      .update(users)
      .set({ age: sql`${users.age} * 2`, admin: false })
      .where(eq(users.id, 2))
      .returning(),
  'update from': (db) =>
    db
      .update(posts)
      .set({ likes: users.age })
      .from(users)
      .where(and(eq(users.id, posts.author), eq(posts.id, 3)))
      .returning({ likes: posts.likes }),
  transactions: async (db) => {
    const seen = await db.transaction(async (tx) => {
      await tx.insert(users).values({ id: 10, name: 'kept' });
      await tx
        .transaction(async (inner) => {
          await inner.insert(users).values({ id: 11, name: 'undone' });
          inner.rollback();
        })
        .catch((error) => expect(error).toBeInstanceOf(orm.TransactionRollbackError));
      await tx.transaction((inner) => inner.insert(users).values({ id: 12, name: 'inner' }));
      return tx.query.users.findMany({ columns: { id: true }, orderBy: users.id });
    });
    await db
      .transaction(async (tx) => {
        await tx.delete(users);
        throw new Error('no');
      })
      .catch(() => {});
    return [seen, await names(db)];
  },
  delete: (db) => db.delete(users).where(eq(users.id, 2)).returning(),
  cascade: (db) => db.select().from(tags).orderBy(tags.post, tags.label),
};

test('programs give what they give on SQLite, before and after a table is rebuilt', async () => {
  const kit = project();
  await kit.generate(SCHEMA);
  const sqlite = new (await initSqlJs()).Database();
  migrateSqlite(drizzleSqlite(sqlite), kit);
  sqlite.run('PRAGMA foreign_keys = ON');
  const [ours, theirs] = [drizzle(await database(':memory:', { quotes: 'text' }), { schema }), onSqlite(sqlite)];
  await migrate(ours, kit);
  const compare = async (name, program) => {
    const wanted = await program(theirs);
    expect(await program(ours), name).toEqual(wanted);
    expect(wanted, name).not.toEqual([]);
  };
  for (const [name, program] of Object.entries(PROGRAMS)) await compare(name, program);

  const second = SCHEMA.replace('age: integer()', "age: integer().default(18), city: text().notNull().default('?')");
  await kit.generate(SCHEMA.replace('age: integer()', "age: integer(), city: text().notNull().default('?')"));
  expect(await kit.generate(second)).toContain('DROP TABLE `users`');
  await migrate(ours, kit);
  await migrate(ours, kit);
  for (const name of ['nested with', 'joins', 'cascade', 'view']) await compare(name, PROGRAMS[name]);
  expect(await ours.run(sql`INSERT INTO users (name) VALUES ('next')`)).toEqual({ changes: 1, lastInsertRowid: 13 });
  expect(await ours.get(sql`SELECT "age", "city" FROM users WHERE id = 13`)).toEqual({ age: 18, city: '?' });

  // A migration that the existing rows violate is rolled back completely.
  await kit.generate(second.replace('email: text()', 'email: text().notNull()'));
  await failure(migrate(ours, kit), 'CONSTRAINT', 'email');
  expect(
    await column(ours.$client, "SELECT name FROM sqlite_master WHERE name LIKE '%users' AND type = 'table'"),
  ).toEqual(['users']);
  expect(await ours.$count(posts)).toBe(2);
  await ours.delete(users);
  expect(await ours.$count(tags)).toBe(0);
  expect((await ours.$client.check()).problems).toEqual([]);
});
