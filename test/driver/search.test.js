import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { dump, restore } from 'genmai/io';
import { expect, test } from 'vitest';
import { stemOf, Tokenizer } from '../../src/fulltext/tokenizer.js';
import { column, database, failure, TARGETS, value } from '../support/fixtures.js';

async function searchable(texts, options = '') {
  const db = await database();
  await db.exec(`CREATE TABLE t (body TEXT); CREATE FULLTEXT INDEX ON t (body) ${options}`);
  await db.exec(
    'INSERT INTO t VALUES ?',
    texts.map((body) => ({ body })),
  );
  return (query) => column(db, 'SELECT body FROM t WHERE MATCH AGAINST (?)', query);
}

test.each([
  ['Crème BRÛLÉE', ['creme', 'bru\u0302le\u0301e', 'CRÈ*'], ['crem']],
  ['Straße, Øl, İSTANBUL, ﬁne, ＡＢＣ１', ['strasse', 'ol', 'istanbul', 'fine', 'abc1'], ['abc']],
  ['ΟΔΟΣ Ёлка', ['οδός', 'елка'], ['ел']],
  ['東京都に行きます。大阪', ['東京', '京都', '都', '行き', '大阪、東京'], ['東都', 'す大', '行ぎ']],
  ['我喜欢iPhone手机和𠮷野家', ['喜欢', 'iphone', 'iPhone手机', '𠮷野'], ['欢喜', '𠮟']],
  ['データベース', ['ベース', 'ﾍﾞｰｽ', 'ベース'.normalize('NFD')], ['ヘース']],
  ['서울에서 ภาษาไทยง่าย', ['서울', '서울'.normalize('NFD'), 'ไทย'], ['서우']],
  ['مُحَمَّد שָׁלוֹם हिन्दी', ['محمد', 'שלום', 'हिन्दी'], ['हिन']],
  [
    'don’t e-mail🙂me a_b hy\u00adphen',
    ["don't", 'e-mail', 'me', 'b', 'hyphen', '“mail me”', '"mail m*', '"mail m"*'],
    ['mail-e', '"me mail'],
  ],
])('the words of %s', async (text, found, missed) => {
  const search = await searchable([text, 'other']);
  for (const query of found) expect(await search(query), query).toEqual([text]);
  for (const query of missed) expect(await search(query), query).toEqual([]);
});

test('no query is a syntax error, and a long one is past a limit', async () => {
  const search = await searchable(['tea or rice']);
  for (const query of ['', '"', '*', '-', 'OR', '((', '-tea', '\0', '""*', 'AND', 'title:tea'])
    expect(await search(query), query).toEqual([]);
  for (const query of [
    'OR tea OR',
    'tea AND rice',
    `${'\u0374 '.repeat(50_000)}tea`,
    'tea -',
    '(tea)',
    'tea OR OR x',
    '"tea',
    '*tea**',
    '+tea or',
    'tea - rice',
    "tea'; --",
  ])
    expect(await search(query), query).toHaveLength(1);
  await failure(search('a '.repeat(257)), 'LIMIT', 'searchTerms');
});

test('stems are an option, and a prefix still finds the words as they were written', async () => {
  const texts = ['running shoes', 'he runs', 'runner'];
  const [plain, stemmed] = [await searchable(texts), await searchable(texts, "WITH (stemmer = 'english')")];
  expect([await plain('run'), await stemmed('run'), await stemmed('"runs shoe"')]).toEqual([
    [],
    texts.slice(0, 2),
    [texts[0]],
  ]);
  expect([await stemmed('runni*'), await stemmed('runn*'), await stemmed('running*')]).toEqual([
    [texts[0]],
    [texts[0], texts[2]],
    texts.slice(0, 2),
  ]);
});

test('the terms of every character, and the stems, are those that databases have stored', () => {
  const [hash, tokenizer] = [createHash('md5'), new Tokenizer()];
  for (let code = 0; code < 0x10000; code++)
    for (tokenizer.read(`a${String.fromCharCode(code)}b`); tokenizer.next(); ) hash.update(`${tokenizer.term} `);
  const endings =
    's es ies sses ed eed ing y ational tional enci izer abli alli entli eli ousli ization ator alism iveness fulness aliti biliti logi icate ative alize ical ful ness al ance er ic able ant ement ion ism ous ive ize e ll';
  for (const root of ['r', 'hop', 'hopp', 'agre', 'relat', 'general', 'y'])
    for (const ending of endings.split(' ')) hash.update(stemOf(root + ending));
  expect(hash.digest('hex')).toBe('76c9b3771c0dfe843ead5ec07794ee77');
});

test('an index larger than the memory that it may use is built, reopened, dumped and checked', async () => {
  const target = TARGETS.level();
  const options = { cacheSize: 50_000, limits: { workMemory: 50_000, transactionSize: 1_000_000 } };
  const first = await database(target, options);
  await first.exec(`CREATE TABLE t AS SELECT n AS id, string_agg('w' || (n * k % 5003), ' ') AS body FROM generate_series(1, 2000) n, generate_series(1, 40) k GROUP BY n;
    CREATE FULLTEXT INDEX ON t (body WEIGHT 2) WITH (stemmer = 'english')`);
  await first.close();
  const db = await database(target, options);
  const ranked = "SELECT id, MATCH AGAINST ('w77') FROM t WHERE MATCH AGAINST ('w77') ORDER BY 2 DESC";
  expect(await db.query(ranked)).toHaveLength(
    await value(db, "SELECT count(*) FROM t WHERE ' ' || body || ' ' LIKE '% w77 %'"),
  );
  expect((await db.check()).problems).toEqual([]);
  const pieces = [];
  await dump(db, { write: (text, done) => done(void pieces.push(text)) });
  const copy = await database();
  await restore(copy, Readable.from(pieces));
  expect(await copy.query(ranked)).toEqual(await db.query(ranked));
});

test('a collection searches its paths, and follows a change of their weights', async () => {
  const db = await database();
  const posts = db.collection('post', { search: ['title', 'tags[*]'] });
  await posts.insertMany([
    { title: 'rice', tags: ['tea', 'tea'] },
    { title: 'tea', tags: ['a', 'b'], draft: true },
    { title: 'salt' },
  ]);
  const ids = async (query) => (await query).map(({ id }) => id);
  expect(await ids(posts.search('tea'))).toEqual([1, 2]);
  expect(await ids(posts.search('tea', { filter: { draft: true } }))).toEqual([2]);
  expect(await ids(posts.search('tea', { filter: (post) => !post.draft }))).toEqual([1]);
  expect(await ids(posts.search('tea', { skip: 1, limit: 1 }))).toEqual([2]);
  const weighted = db.collection('post', { search: { paths: { title: 9, 'tags[*]': 1 }, stemmer: 'english' } });
  expect(await ids(weighted.search('teas'))).toEqual([2, 1]);
  expect(await ids(db.collection('post').search('teas'))).toEqual([2, 1]);
  await failure(db.collection('plain').search('tea'), 'NOT_FOUND', 'CREATE FULLTEXT INDEX ON plain');
});
