/** Runs Prisma's real generated client on genmai/prisma and on @prisma/adapter-libsql, which prisma/ installs. */
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { PrismaGenmai } from 'genmai/prisma';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { column, database, execute, failure, folder } from '../support/fixtures.js';
import { operations } from './prisma/operations.js';

const HOME = join(import.meta.dirname, 'prisma');
const TABLES = readFileSync(join(HOME, 'tables.sql'), 'utf8');
const require = createRequire(join(HOME, 'package.json'));

beforeAll(async () => {
  const command = join(HOME, 'node_modules/prisma/build/index.js');
  if (!existsSync(command))
    expect(await execute('npm', ['ci', '--ignore-scripts', '--no-audit'], { cwd: HOME })).toMatchObject({ status: 0 });
  // Prisma downloads its schema engine unless it is given a file for it. Generating a client does not need that engine.
  const env = { ...process.env, CHECKPOINT_DISABLE: '1', PRISMA_SCHEMA_ENGINE_BINARY: '/bin/false' };
  expect(await execute(process.execPath, [command, 'generate'], { cwd: HOME, env })).toMatchObject({ status: 0 });
}, 300_000);

function clientOf(adapter) {
  const client = new (require('generated').PrismaClient)({ adapter });
  onTestFinished(() => client.$disconnect());
  return client;
}

async function withTables(adapter) {
  const driver = await adapter.connect();
  await driver.executeScript(TABLES);
  await driver.dispose();
  return clientOf(adapter);
}

async function outcomeOf(operation) {
  try {
    return { value: await operation() };
  } catch (error) {
    if (error.code === undefined) return { unexpected: error.message };
    const { driverAdapterError, timeTaken: _, ...meta } = error.meta ?? {};
    // libSQL's client puts its code before SQLite's message.
    const cause = JSON.stringify(driverAdapterError?.cause)?.replaceAll(/SQLITE_\w+: /g, '');
    // SQLite reports ON DELETE RESTRICT with the error code of a trigger. Genmai uses the code of a foreign key.
    return { code: error.code, meta, cause: cause && JSON.parse(cause.replace('"1811"', '"787"')) };
  }
}

test.for(['iso8601', 'unixepoch-ms'])('each operation gives what it gives on libSQL (%s)', async (timestampFormat) => {
  const { PrismaLibSql } = require('@prisma/adapter-libsql');
  const { Prisma } = require('generated');
  const url = `file:${join(folder(), 'libsql.db')}`;
  const theirs = operations(await withTables(new PrismaLibSql({ url }, { timestampFormat })), Prisma);
  const ours = operations(await withTables(new PrismaGenmai(join(folder(), 'db'), { timestampFormat })), Prisma);
  for (const name of Object.keys(ours)) {
    const expected = await outcomeOf(theirs[name]);
    expect.soft(expected.code ?? expected.unexpected, name).toBe(/^P\d{4}/.exec(name)?.[0]);
    expect.soft(await outcomeOf(ours[name]), name).toEqual(expected);
  }
});

test('a missing table is P2021 and a missing column P2022, which the libSQL adapter mostly reports as P2039', async () => {
  const { absent, narrow } = await withTables(new PrismaGenmai(await database()));
  for (const call of [() => absent.findMany(), () => absent.create({ data: { id: 1 } })])
    expect(await outcomeOf(call)).toMatchObject({ code: 'P2021', cause: { table: 'Absent' } });
  const data = { id: 1, extra: 'x' };
  for (const call of [() => narrow.findMany(), () => narrow.create({ data }), () => narrow.updateMany({ data })])
    expect(await outcomeOf(call)).toMatchObject({ code: 'P2022', cause: { column: 'extra' } });
});

test('a BigInt has all 64 bits, which the default libSQL adapter cannot read', async () => {
  const { sample } = await withTables(new PrismaGenmai(await database()));
  const data = [-(2n ** 63n), 2n ** 63n - 1n].map((big, id) => ({ id, big }));
  await sample.createMany({ data });
  expect(await sample.findMany({ select: { id: true, big: true } })).toEqual(data);
  expect(await sample.aggregate({ _max: { big: true } })).toEqual({ _max: { big: data[1].big } });
});

test('an open database is shared with Prisma, and stays open', async () => {
  const db = await database();
  const prisma = await withTables(new PrismaGenmai(db));
  await prisma.tag.create({ data: { name: 'x' } });
  await prisma.$disconnect();
  expect(await column(db, 'SELECT name FROM Tag')).toEqual(['x']);
});

test('a read does not wait for a transaction, and a transaction that gave up waiting keeps no lock', async () => {
  const prisma = await withTables(new PrismaGenmai(await database()));
  await prisma.$transaction(async (tx) => {
    await tx.tag.create({ data: { name: 'x' } });
    expect(await prisma.tag.count()).toBe(0);
    await expect(prisma.$transaction((late) => late.tag.count(), { maxWait: 20 })).rejects.toMatchObject({
      code: 'P2028',
    });
  });
  expect(await prisma.tag.deleteMany()).toEqual({ count: 1 });
});

test('a commit that fails on a deferred foreign key is rolled back', async () => {
  const prisma = await withTables(new PrismaGenmai(await database()));
  const orphan = prisma.$transaction(async (tx) => {
    await tx.$executeRaw`PRAGMA defer_foreign_keys = ON`;
    await tx.post.create({ data: { title: 't', authorId: 9 } });
  });
  await expect(orphan).rejects.toThrow(/ForeignKey|Foreign key/);
  expect(await prisma.post.deleteMany()).toEqual({ count: 0 });
});

test('a table of our own dialect is read and written', async () => {
  const db = await database();
  await db.exec(
    'CREATE TABLE Sample (id INT PRIMARY KEY, `text` TEXT, `int` INT, big INT, `float` DOUBLE, price DOUBLE, flag BOOLEAN, at TIMESTAMP, bytes BLOB, `json` JSON, ...)',
  );
  const { sample } = clientOf(new PrismaGenmai(db));
  const data = { big: 2n ** 60n, flag: true, at: new Date(5), bytes: Uint8Array.of(1) };
  await db.exec('INSERT INTO Sample VALUES ?', { id: 1, ...data, json: { a: [1] }, more: 1 });
  expect(await sample.findFirst({ where: data })).toMatchObject({ ...data, json: { a: [1] } });
  await sample.create({ data: { id: 2, ...data } });
  expect(await db.queryRow('SELECT big, flag, at, bytes FROM Sample WHERE id = 2')).toEqual(data);
});

test('db.migrate applies a rebuild in the style of Prisma, and keeps the children', async () => {
  const db = await database(':memory:', { dialect: 'sqlite' });
  await db.migrate([TABLES]);
  const prisma = clientOf(new PrismaGenmai(db));
  await prisma.user.create({ data: { email: 'a', profile: { create: { bio: 'kept' } } } });
  const rebuild = `PRAGMA defer_foreign_keys=ON; PRAGMA foreign_keys=OFF;
    CREATE TABLE "new_User" ("id" INTEGER NOT NULL PRIMARY KEY, "email" TEXT, "name" TEXT, "role" TEXT);
    INSERT INTO "new_User" SELECT * FROM "User"; DROP TABLE "User"; ALTER TABLE "new_User" RENAME TO "User";
    PRAGMA foreign_keys=ON; PRAGMA defer_foreign_keys=OFF;`;
  await db.exec('PRAGMA foreign_keys = OFF');
  await db.migrate([TABLES, rebuild]);
  expect(await prisma.user.findFirst().profile()).toMatchObject({ bio: 'kept' });
});

test('a raw column of mixed types changes none of its values', async () => {
  const db = await database();
  const prisma = clientOf(new PrismaGenmai(db));
  const read = async (...values) => {
    await db.exec('DROP TABLE IF EXISTS mixed');
    await db.collection('mixed').insertMany(values.map((v) => ({ v })));
    return (await prisma.$queryRaw`SELECT v FROM mixed ORDER BY id`).map(({ v }) => v);
  };
  expect(await read(true, 5)).toEqual([1, 5]);
  expect(await read({ a: 1 }, '123', 'x')).toEqual(['{"a":1}', '123', 'x']);
  expect(await read(new Date(0), 7)).toEqual(['1970-01-01T00:00:00.000Z', 7]);
  expect(await read(Uint8Array.of(1), 'x')).toEqual([Uint8Array.of(1), 'x']);
  expect(await read(2.5, 2n ** 53n + 1n)).toEqual([2.5, '9007199254740993']);
  expect(await read(null, 2, 2n ** 53n + 1n)).toEqual([null, 2n, 2n ** 53n + 1n]);
});

test('a raw query does not round a large value of an INTEGER column', async () => {
  const prisma = await withTables(new PrismaGenmai(await database()));
  const id = 2n ** 60n + 1n;
  await prisma.$executeRaw`INSERT INTO Sample (id) VALUES (${id})`;
  expect(await prisma.$queryRaw`SELECT id FROM Sample`).toEqual([{ id }]);
});

test('a Json field that holds a number is read by a raw query too', async () => {
  const prisma = await withTables(new PrismaGenmai(await database()));
  const data = [1, 1.5, 1e30].map((json, id) => ({ id, json }));
  await prisma.sample.createMany({ data });
  expect(await prisma.$queryRaw`SELECT id, json FROM Sample ORDER BY id`).toEqual(data);
  expect(await prisma.sample.findMany()).toMatchObject(data);
});

test('a stored time without a zone is UTC, in a raw query as in a model', async () => {
  vi.stubEnv('TZ', 'Asia/Tokyo');
  onTestFinished(() => vi.unstubAllEnvs());
  expect(new Date(0).getHours()).toBe(9);
  const prisma = await withTables(new PrismaGenmai(await database()));
  await prisma.$executeRaw`INSERT INTO Sample (id, at) VALUES (1, '2020-01-02 03:04:05')`;
  const expected = [{ at: new Date('2020-01-02T03:04:05Z') }];
  expect(await prisma.$queryRaw`SELECT at FROM Sample`).toEqual(expected);
  expect(await prisma.sample.findMany({ select: { at: true } })).toEqual(expected);
});

test('bad arguments are refused', async () => {
  await failure(() => new PrismaGenmai({ url: 'file:app.db' }), 'MISUSE', /takes a target/);
  await failure(() => new PrismaGenmai('app.db', { timestampFormat: 'unix' }), 'MISUSE', /timestampFormat/);
});
