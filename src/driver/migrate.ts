import { MIGRATION_TABLE, sessionOf } from '../collections/namespace.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Database, Migration, Transaction } from './api.js';
import { inOwnDialect } from './handles.js';
import { Sql } from './sql-tag.js';

/**
 * The SQL to record for a migration, or `null` for a function. Line endings are normalised because they can differ
 * between checkouts.
 */
function textOf(migration: Migration): string | null {
  if (typeof migration === 'function') return null;
  return (migration instanceof Sql ? migration.text : migration).replaceAll('\r\n', '\n').trim();
}

/**
 * Implements `db.migrate`. The journal is read and extended in the same transaction, so two processes cannot both apply
 * a migration.
 */
export async function migrate(database: Database, given: readonly Migration[]): Promise<number> {
  const migrations = Array.isArray(given) ? [...given] : undefined;
  if (!migrations?.every((each) => typeof each === 'string' || typeof each === 'function' || each instanceof Sql))
    throw new GenmaiError('MISUSE', 'migrate takes an array of SQL strings and functions');
  const countApplied = async (tx: Transaction): Promise<number> => {
    const rows = (await sessionOf(tx).catalog()).find(MIGRATION_TABLE)
      ? await inOwnDialect(tx).query(`SELECT text FROM ${MIGRATION_TABLE} ORDER BY number`)
      : [];
    const changed = rows.findIndex(({ text }, i) => i < migrations.length && text !== textOf(migrations[i]));
    if (changed >= 0)
      throw new GenmaiError(
        'MISUSE',
        `migration ${changed + 1} has changed since it was applied; put it back as it was, and add a new one at the end`,
      );
    if (rows.length > migrations.length)
      throw new GenmaiError(
        'MISUSE',
        `the database has had ${rows.length} migrations, and this program knows only ${migrations.length}; is it an older version?`,
      );
    return rows.length;
  };
  const applyNext = async (tx: Transaction): Promise<boolean> => {
    const at = await countApplied(tx);
    if (at === migrations.length) return false;
    const migration = migrations[at];
    try {
      await (typeof migration === 'function' ? migration(tx) : tx.exec(migration));
    } catch (error) {
      if (error instanceof GenmaiError) error.message = `migration ${at + 1}: ${error.message}`;
      throw error;
    }
    await inOwnDialect(tx).exec(
      `CREATE TABLE IF NOT EXISTS ${MIGRATION_TABLE} (number INTEGER PRIMARY KEY, text TEXT, applied TIMESTAMP); INSERT INTO ${MIGRATION_TABLE} VALUES (?, ?, now())`,
      at + 1,
      textOf(migration),
    );
    return true;
  };
  let count = 0;
  if ((await database.view(countApplied)) < migrations.length) while (await database.update(applyNext)) count++;
  return count;
}
