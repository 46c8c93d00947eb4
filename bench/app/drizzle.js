/** Drizzle's relational queries, whose SQL nests subqueries and builds JSON. */
import { asc, createTableRelationsHelpers, desc, eq, extractTablesRelationalConfig, relations } from 'drizzle-orm';
import { BetterSQLiteSession } from 'drizzle-orm/better-sqlite3/session';
import { BaseSQLiteDatabase, integer, SQLiteSyncDialect, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import { drizzle } from '../../dist/drizzle.js';

const users = sqliteTable('users', { id: integer().primaryKey(), name: text() });
const posts = sqliteTable('posts', {
  id: integer().primaryKey(),
  author_id: integer(),
  created: integer(),
  title: text(),
});
const comments = sqliteTable('comments', {
  id: integer().primaryKey(),
  post_id: integer(),
  author_id: integer(),
  body: text(),
});
const link = (one, table, field) => one(table, { fields: [field], references: [table.id] });
const schema = {
  users,
  posts,
  comments,
  ofUsers: relations(users, ({ many }) => ({ posts: many(posts) })),
  ofPosts: relations(posts, ({ one, many }) => ({
    author: link(one, users, posts.author_id),
    comments: many(comments),
  })),
  ofComments: relations(comments, ({ one }) => ({
    post: link(one, posts, comments.post_id),
    author: link(one, users, comments.author_id),
  })),
};
const thread = { orderBy: asc(comments.id), with: { author: true } };

export const DRIZZLE_QUERIES = {
  'Drizzle: 20 posts, authors, comments': (db) =>
    db.query.posts.findMany({ orderBy: desc(posts.created), limit: 20, with: { author: true, comments: thread } }),
  'Drizzle: a user, posts, comments, authors': (db, id) =>
    db.query.users.findFirst({
      where: eq(users.id, id),
      with: { posts: { orderBy: desc(posts.created), limit: 3, with: { comments: thread } } },
    }),
};

export const drizzleOnGenmai = (genmai) => drizzle(genmai, { schema });

/** Drizzle's driver would look for better-sqlite3 beside itself and not in bench/, so its parts are assembled here. */
export function drizzleOnSqlite(sqlite) {
  const { tables, tableNamesMap } = extractTablesRelationalConfig(schema, createTableRelationsHelpers);
  const dialect = new SQLiteSyncDialect();
  const config = { fullSchema: schema, schema: tables, tableNamesMap };
  return new BaseSQLiteDatabase('sync', dialect, new BetterSQLiteSession(sqlite, dialect, config), config);
}
