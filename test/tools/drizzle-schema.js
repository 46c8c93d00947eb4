import { relations, sql } from 'drizzle-orm';
import {
  blob,
  check,
  index,
  integer,
  numeric,
  primaryKey,
  real,
  sqliteTable,
  sqliteView,
  text,
} from 'drizzle-orm/sqlite-core';

export const users = sqliteTable(
  'users',
  {
    id: integer().primaryKey(),
    name: text().notNull(),
    email: text().unique(),
    age: integer(),
    admin: integer({ mode: 'boolean' }).notNull().default(false),
    prefs: text({ mode: 'json' }),
  },
  (user) => [check('named', sql`length(${user.name}) > 0`)],
);

export const posts = sqliteTable(
  'posts',
  {
    id: integer().primaryKey({ autoIncrement: true }),
    author: integer('author_id')
      .notNull()
      .references(() => users.id, { onDelete: 'cascade' }),
    title: text({ length: 80 }).notNull(),
    loud: text().generatedAlwaysAs(sql`upper(title)`),
    likes: integer().default(0),
    at: integer({ mode: 'timestamp' }),
  },
  (post) => [index('by_author').on(post.author)],
);

export const tags = sqliteTable(
  'tags',
  {
    post: integer()
      .notNull()
      .references(() => posts.id, { onDelete: 'cascade' }),
    label: text().notNull(),
  },
  (tag) => [primaryKey({ columns: [tag.post, tag.label] })],
);

export const kinds = sqliteTable('kinds', {
  id: integer().primaryKey(),
  flag: integer({ mode: 'boolean' }),
  seconds: integer({ mode: 'timestamp' }).default(sql`(unixepoch('2026-01-01'))`),
  millis: integer({ mode: 'timestamp_ms' }),
  ratio: real(),
  json: text({ mode: 'json' }).default([]),
  bytes: blob({ mode: 'buffer' }),
  big: blob({ mode: 'bigint' }),
  blobJson: blob({ mode: 'json' }),
  price: numeric(),
  amount: numeric({ mode: 'number' }),
  huge: numeric({ mode: 'bigint' }),
  state: text({ enum: ['a', 'b'] }).default('a'),
});

export const authors = sqliteView('authors').as((query) =>
  query.select({ id: users.id, name: users.name }).from(users),
);

export const ofUsers = relations(users, ({ many }) => ({ posts: many(posts) }));
export const ofPosts = relations(posts, ({ one, many }) => ({
  by: one(users, { fields: [posts.author], references: [users.id] }),
  tags: many(tags),
}));
export const ofTags = relations(tags, ({ one }) => ({
  on: one(posts, { fields: [tags.post], references: [posts.id] }),
}));
