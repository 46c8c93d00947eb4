/**
 * The operations to run on both adapters, in order. If a name starts with one of Prisma's error codes, the operation
 * must fail with that code.
 */
export function operations(db, { Decimal, DbNull, JsonNull, AnyNull, join }) {
  const { user, post, tag, sample, profile } = db;
  const byId = { orderBy: { id: 'asc' } };
  const ids = (where) => () => sample.findMany({ where, select: { id: true }, ...byId });
  const names = (client = db) => client.tag.findMany({ orderBy: { name: 'asc' } });
  const addTag = (client, name) => client.tag.create({ data: { name } });
  const at = new Date('2026-03-04T05:06:07.089Z');
  const json = { a: { b: [1, 'two', null] }, word: 'hello', n: 5, yes: true, none: null, list: [1, 2, 3] };
  const full = { text: "it's 玄米", int: -7, big: 5n, float: 1.5, price: new Decimal('12.34'), flag: true, at, json };
  const fail = () => {
    throw Object.assign(new Error('stop'), { code: 'P0000' });
  };
  return {
    'every type': () => sample.create({ data: { id: 1, ...full, bytes: Uint8Array.of(0, 255, 7) } }),
    nulls: () => sample.create({ data: { id: 2 } }),
    zeros: () =>
      sample.create({
        data: { id: 3, text: '', int: 0, big: 0n, float: 2, price: 3, flag: false, at: new Date(0), json: JsonNull },
      }),
    'extreme values': () =>
      sample.createManyAndReturn({
        data: [
          { id: 4, big: 2n ** 53n - 1n, json: 'text', bytes: new Uint8Array(), float: 1e300 },
          { id: 5, big: 1n - 2n ** 53n, json: 12.5, price: '0.0000001', at: new Date('1900-01-01Z') },
        ],
      }),
    createMany: () => sample.createMany({ data: [true, [1, { a: 2 }], 7].map((json, i) => ({ id: 6 + i, json })) }),
    'all samples': () => sample.findMany(byId),
    'by BigInt': ids({ big: { gt: 2n ** 53n - 2n } }),
    'by Decimal': ids({ price: { gte: '3', lt: new Decimal('12.35') } }),
    'by DateTime': ids({ at: { gt: new Date(0), lte: at } }),
    'by Bytes': ids({ bytes: Uint8Array.of(0, 255, 7) }),
    'by Boolean': ids({ OR: [{ flag: false }, { NOT: { float: { lt: 2 } } }] }),
    'by text': ids({ text: { contains: '玄', startsWith: 'IT', endsWith: '米' } }),
    'by a field': ids({ int: { lt: sample.fields.id } }),
    'by a long list': ids({ id: { in: Array.from({ length: 900 }, (_, i) => i * 2) } }),
    'JSON equals': ids({ json: { equals: json } }),
    'JSON not': ids({ json: { not: 7 } }),
    'JSON path': ids({ json: { path: '$.a.b[1]', equals: 'two' } }),
    'JSON number equals': ids({ json: { path: '$.n', equals: 5 } }),
    'JSON boolean': ids({ json: { path: '$.yes', equals: true } }),
    'JSON string_contains': ids({ json: { path: '$.word', string_contains: 'ell' } }),
    'JSON insensitive': ids({ json: { path: '$.word', string_starts_with: 'HE', mode: 'insensitive' } }),
    'JSON array_starts_with': ids({ json: { path: '$.list', array_starts_with: 1 } }),
    'JSON array_ends_with': ids({ json: { path: '$.list', array_ends_with: 3 } }),
    'JSON null at a path': ids({ json: { path: '$.none', equals: JsonNull } }),
    DbNull: ids({ json: { equals: DbNull } }),
    JsonNull: ids({ json: { equals: JsonNull } }),
    AnyNull: ids({ json: { equals: AnyNull } }),
    arithmetic: () =>
      sample.update({
        where: { id: 1 },
        data: { int: { multiply: 3 }, big: { increment: 2n }, float: { divide: 4 }, price: { decrement: '0.34' } },
      }),
    'integer division': () => sample.update({ where: { id: 1 }, data: { int: { divide: 3 } } }),
    'Decimal division': () => sample.update({ where: { id: 3 }, data: { price: { divide: 2 } } }),
    'aggregates of every type': () => {
      const numbers = { int: true, big: true, float: true, price: true };
      const all = { ...numbers, text: true, at: true, flag: true };
      return sample.aggregate({ where: { id: { lt: 4 } }, _sum: numbers, _avg: numbers, _min: all, _max: all });
    },
    'aggregates of nothing': () => sample.aggregate({ where: { id: 0 }, _count: true, _sum: { price: true } }),
    'nulls last': () => sample.findMany({ orderBy: [{ at: { sort: 'asc', nulls: 'last' } }, { id: 'desc' }] }),

    'nested create': () =>
      user.create({
        data: {
          email: 'ada@example.com',
          role: 'EDITOR',
          profile: { create: { bio: 'counts' } },
          posts: {
            create: [
              { title: 'one', likes: 3, tags: { create: [{ name: 'x' }, { name: 'y' }] } },
              { title: 'two', published: true, tags: { connect: { name: 'x' } } },
            ],
          },
        },
        include: { profile: true, posts: { include: { tags: true } } },
      }),
    'upsert that creates': () =>
      user.upsert({ where: { email: 'bo@example.com' }, create: { email: 'bo@example.com' }, update: { name: 'Bo' } }),
    'upsert that updates': () =>
      user.upsert({ where: { email: 'bo@example.com' }, create: { email: 'bo@example.com' }, update: { name: 'Bo' } }),
    'nested createMany and upsert': () =>
      user.update({
        where: { id: 2 },
        data: {
          posts: { createMany: { data: [5, 1, 5].map((likes, i) => ({ title: `b${i}`, likes })) } },
          profile: { upsert: { create: { bio: 'new' }, update: { bio: 'old' } } },
        },
        include: { posts: byId, profile: true },
      }),
    'set and connectOrCreate': () =>
      post.update({
        where: { authorId_title: { authorId: 1, title: 'one' } },
        data: { tags: { set: [{ name: 'y' }], connectOrCreate: { where: { name: 'z' }, create: { name: 'z' } } } },
        include: { tags: { orderBy: { name: 'asc' } } },
      }),
    'relation filters': () =>
      user.findMany({
        where: { posts: { some: { tags: { none: {} } }, every: { likes: { gt: 0 } } }, profile: { isNot: null } },
      }),
    'by enum': () => user.findMany({ where: { role: { in: ['EDITOR'] } } }),
    'relation counts': () => user.findMany({ include: { _count: true }, orderBy: { posts: { _count: 'desc' } } }),
    'order by a relation': () => post.findMany({ orderBy: [{ author: { email: 'desc' } }, { id: 'asc' }] }),
    'fluent and batched': () => Promise.all([1, 2, 9].map((id) => user.findUnique({ where: { id } }).profile())),
    skip: () => post.findMany({ skip: 3, ...byId }),
    cursor: () => post.findMany({ cursor: { id: 3 }, skip: 1, take: 2, orderBy: [{ likes: 'desc' }, { id: 'asc' }] }),
    backwards: () => post.findMany({ cursor: { id: 4 }, take: -2, ...byId }),
    'nested pages': () => user.findMany({ include: { posts: { take: 1, skip: 1, ...byId } } }),
    distinct: () => post.findMany({ distinct: ['likes'], ...byId }),
    count: () => post.count({ select: { _all: true, title: true }, take: 4 }),
    groupBy: () =>
      post.groupBy({
        by: ['authorId', 'published'],
        _count: true,
        _sum: { likes: true },
        _avg: { likes: true },
        having: { likes: { _avg: { gt: 0.5 } } },
        orderBy: { _sum: { likes: 'desc' } },
      }),
    updateMany: () => post.updateMany({ where: { likes: 5 }, data: { likes: { increment: 1 } }, limit: 1 }),
    updateManyAndReturn: () => post.updateManyAndReturn({ where: { authorId: 2 }, data: { published: true } }),
    'update that cascades': () => tag.update({ where: { name: 'y' }, data: { name: 'w' }, include: { posts: true } }),

    'raw columns': () => db.$queryRaw`SELECT * FROM Sample WHERE id < 4`,
    'raw columns of a subquery': () => db.$queryRaw`SELECT s.at AS t, flag FROM (SELECT * FROM Sample) s WHERE id = 1`,
    'raw RETURNING': () => db.$queryRaw`UPDATE Sample SET flag = true WHERE id = 1 RETURNING flag, at, big, price`,
    'raw expressions': () =>
      db.$queryRaw`SELECT count(*) n, avg(likes) a, max(post_title) t, 1 < 2 b, NULL z, x'01' x, json_object('a', 1) j FROM Post`,
    'raw parameters': () =>
      db.$queryRaw`SELECT ${'a'} s, ${1.5} f, ${7n} b, ${true} t, ${at} d, ${null} z, ${Uint8Array.of(1)} x, ${new Decimal('1.25')} p`,
    'raw list': () => db.$queryRaw`SELECT id FROM Post WHERE id IN (${join([1, 3])})`,
    'raw, no rows': () => db.$queryRawUnsafe('SELECT * FROM Post WHERE id = ?', 0),
    executeRaw: () => db.$executeRaw`UPDATE Post SET likes = likes + ${1} WHERE authorId = ${2}`,

    batch: () => db.$transaction([addTag(db, 'b1'), tag.count()], { isolationLevel: 'Serializable' }),
    'P2002 in a batch': () => db.$transaction([addTag(db, 'b2'), addTag(db, 'b1')]),
    interactive: () => db.$transaction(async (tx) => [await addTag(tx, 'i1'), await names(tx)]),
    'P0000 rolls back': () => db.$transaction((tx) => addTag(tx, 'i2').then(fail)),
    'a caught error': () =>
      db.$transaction(async (tx) => [await addTag(tx, 'i1').catch(({ code }) => code), await addTag(tx, 'i3')]),
    nested: () =>
      db.$transaction(async (tx) => {
        await tx.$transaction((inner) => addTag(inner, 'n1'));
        await tx.$transaction((inner) => addTag(inner, 'n2').then(fail)).catch(() => {});
        return names(tx);
      }),
    concurrent: async () => {
      const increment = async (tx) => {
        const { likes } = await tx.post.findUnique({ where: { id: 2 } });
        return (await tx.post.update({ where: { id: 2 }, data: { likes: likes + 1 } })).likes;
      };
      return Promise.all(Array.from({ length: 8 }, () => db.$transaction(increment, { maxWait: 30_000 })));
    },
    'P2028 after the timeout': () =>
      db.$transaction(
        async (tx) => {
          await addTag(tx, 'late');
          await new Promise((resolve) => setTimeout(resolve, 150));
          await names(tx);
        },
        { timeout: 50 },
      ),
    'tags after the transactions': names,

    'P2002 on an index': () => user.create({ data: { email: 'ada@example.com' } }),
    'P2002 on a rowid': () => sample.create({ data: { id: 1 } }),
    'P2002 on two columns': () => post.update({ where: { id: 2 }, data: { title: 'one' } }),
    'P2003 without a parent': () => post.create({ data: { title: 't', authorId: 99 } }),
    'P2003 with children': () => user.delete({ where: { id: 1 } }),
    'P2011 on create': () => db.strict.create({ data: { id: 1 } }),
    'P2025 on update': () => user.update({ where: { id: 99 }, data: { name: 'x' } }),
    'P2025 on delete': () => user.delete({ where: { id: 99 } }),
    'P2025 on connect': () => post.create({ data: { title: 't', author: { connect: { id: 99 } } } }),
    'P2010 for a raw query': () => db.$executeRaw`INSERT INTO Tag VALUES ('x')`,
    'P2039 for a CHECK': () => post.update({ where: { id: 1 }, data: { likes: -1 } }),

    deleteMany: () => post.deleteMany({ where: { author: { role: 'EDITOR' } } }),
    'delete that cascades': async () => [await user.delete({ where: { id: 1 } }), await profile.findMany()],
  };
}
