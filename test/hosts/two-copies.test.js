/** A framework bundles Genmai once for each route, while the routes share one database through `globalThis`. */
import { GenmaiError, sql } from 'genmai';
import { exportData } from 'genmai/io';
import { PrismaGenmai } from 'genmai/prisma';
import { expect, onTestFinished, test } from 'vitest';
import * as other from '../../dist/index.js';

async function databaseOfOtherCopy() {
  expect(other.GenmaiError).not.toBe(GenmaiError);
  const db = await other.open(':memory:');
  onTestFinished(() => db.close());
  return db;
}

test("a database runs another copy's sql fragments", async () => {
  const db = await databaseOfOtherCopy();
  expect(await db.query(sql`SELECT ${1} AS a, ${other.sql`${2} AS b`}`)).toEqual([{ a: 1, b: 2 }]);
  await expect(db.query({ text: 'SELECT 1', parameters: [] })).rejects.toMatchObject({ code: 'MISUSE' });
});

test("instanceof recognizes another copy's errors, and nothing else", async () => {
  const error = await (await databaseOfOtherCopy()).exec('SELECT * FROM missing').catch((thrown) => thrown);
  class Subclass extends GenmaiError {}
  expect([error, new Error(), { ...error }, null].map((each) => each instanceof GenmaiError)).toEqual([
    true,
    false,
    false,
    false,
  ]);
  expect([error instanceof Subclass, new Subclass('IO', '') instanceof Subclass]).toEqual([false, true]);
});

test("an entry point that cannot use another copy's database says how to have one copy", async () => {
  const db = await databaseOfOtherCopy();
  await expect(exportData(db, 'SELECT 1', 'unwritten.csv')).rejects.toThrow(/another copy.*serverExternalPackages/);
  expect(() => new PrismaGenmai(db)).toThrow(/another copy.*serverExternalPackages/);
});
