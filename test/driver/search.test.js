import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { dump, restore } from 'genmai/io';
import { expect, test } from 'vitest';
import { stemOf } from '../../src/fulltext/tokenizer.js';
import { newTokenizer } from '../../src/fulltext/tokenizers.js';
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
  ['\u0b95\u0bc6\u0bbe\u0b9f\u0bc1', ['\u0b95\u0bca\u0b9f\u0bc1'], ['\u0b95\u0bc6\u0b9f\u0bc1']],
  ['ខ្ញុំ\u200bផឹក\u200bតែ zero\u200bwidth', ['ផឹកតែ', 'ផឹក\u200bតែ', 'width'], ['តែផឹក']],
  ['کتاب\u200cها ۱۴۰۲ Auf\u200clage', ['کتاب', 'کتابها', 'کتاب\u200cها', '1402', '١٤٠٢', 'auflage'], ['کت', 'lage']],
  ['\u0643\u062a\u0627\u0628 \u0639\u0644\u064a', ['\u06a9\u062a\u0627\u0628', '\u0639\u0644\u06cc', 'ﻛﺘﺎﺏ'], []],
  [
    '1\ufe0f\u20e3wash 🏴\u{e0067}\u{e0062}\u{e007f}flag 〽\ufe0fpart 𝐛𝐨𝐥𝐝',
    ['wash', 'flag', 'part', 'bold'],
    ['1wash'],
  ],
  ['བོད་སྐད། ᠮᠣᠩ᠂ᠭᠣᠯ ܐܒ܂ܓܕ', ['བོད', 'བོད་སྐད', 'ᠭᠣᠯ', 'ܓܕ'], ['སྐད་བོད']],
  ['葛\u{e0100}城 അവ\u0d28\u0d4d\u200d', ['葛城', 'അവ\u0d7b'], []],
  [
    "Ask O'Brien about l’école, 'quoted' a'a",
    ['obrien', 'O’Brien', 'brien', 'obri*', '"ask obrien about"', '"about ecole"', "l'ecole", 'quoted', 'a'],
    ['lecolequoted', '"brien ask"'],
  ],
  [
    "Ask O'Brien's son for l'eau into town",
    ['"o brien"', '"l eau"', '"ask o brien s son for l eau"', '"o bri*"'],
    ['"brien o"', '"eau l"', '"in to"', '"o brien for"'],
  ],
  [
    "O'Brien's talk d'aujourd'hui",
    ["o'brien", 'obrien', "O'Brien's", "brien's", "aujourd'hui", '"obrien talk aujourd’hui"'],
    ["d'hui", "s'talk"],
  ],
])('the words of %s', async (text, found, missed) => {
  const search = await searchable([text, 'other']);
  for (const query of found) expect(await search(query), query).toEqual([text]);
  for (const query of missed) expect(await search(query), query).toEqual([]);
});

test('no query is a syntax error, and a long one is past a limit', async () => {
  const search = await searchable(['tea or rice']);
  for (const query of [
    '',
    '"',
    '*',
    '-',
    'OR',
    '((',
    '-tea',
    '\0',
    'NOT',
    'NOT tea',
    '-(tea)',
    '""*',
    'AND',
    'title:tea',
  ])
    expect(await search(query), query).toEqual([]);
  for (const query of [
    'OR tea OR',
    'tea AND rice',
    `${'\u0374 '.repeat(50_000)}tea`,
    'tea -',
    '(tea)',
    ') tea (',
    'tea NOT',
    'tea -()',
    'NOT () tea',
    'AND tea',
    `rice OR ${'-('.repeat(50_000)}tea`,
    `${'('.repeat(50_000)}tea`,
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

test.each([
  ['tea NOT green', [1, 3]],
  ['tea AND NOT green', [1, 3]],
  ['NOT green tea', [1, 3]],
  ['tea not green', [4]],
  ['tea NOT NOT green', [0, 4]],
  ['NOT', [4]],
  ['tea NOT "green tea"', [1, 3, 4]],
  ['(green OR black) tea', [0, 1, 4]],
  ['tea（green OR black', [0, 1, 4]],
  ['tea(green OR black)', [0, 1, 4]],
  ['green OR black tea', [0, 1, 2, 4]],
  ['tea NOT(green OR black)', [3]],
  ['-(green OR black) tea', [3]],
  ['tea -(green is)', [0, 1, 3]],
  ['(-green OR is) tea', [1, 3, 4]],
  ['(-green OR is) (tea OR door)', [1, 3, 4, 6]],
  ['paint OR -tea', [2]],
  ['push --force', [5]],
  ['push -force', [6]],
  ['push NOT --force', [6]],
  ['push(the)', [6]],
  ['push(door)', []],
])('the query %s', async (query, found) => {
  const texts = ['green tea', 'black tea', 'green paint', 'tea', 'tea is not green', 'push --force', 'push the door'];
  expect(await (await searchable(texts))(query)).toEqual(found.map((i) => texts[i]));
});

test('a word in a path that is not searched neither matches nor excludes', async () => {
  const db = await database();
  await db.exec(`CREATE TABLE t (id INT PRIMARY KEY, title TEXT, body TEXT); CREATE FULLTEXT INDEX ON t (title, body);
    INSERT INTO t VALUES (1, 'tea', 'green'), (2, 'tea green', 'rice')`);
  const search = (query) => column(db, 'SELECT id FROM t WHERE MATCH (title) AGAINST (?)', query);
  expect([await search('tea green'), await search('tea -green')]).toEqual([[2], [1]]);
});

test.each([
  ['กินข้าว', 'ก*', '[กิ]นข้าว'],
  ['น้ำชา', 'น้', '[น้ำ]ชา'],
  ['1\ufe0f\u20e3wash', '1', '[1\ufe0f\u20e3]wash'],
  ['cafe\u0301 au', 'cafe', '[cafe\u0301] au'],
  ["d'aujourd'hui O'Brien's", "aujourd'hui o'brien", "d'[aujourd'hui] [O'Brien]'s"],
  ["ask O'Brien now", '"o brien now"', "ask [O'Brien now]"],
  ["l'école d'O'Brien", 'ecole dobrien', "l'[école] [d'O'Brien]"],
  ["l'école", 'ecole l', "[l]'[école]"],
  ['green tea or rice', '(tea OR rice) NOT green', 'green [tea] or [rice]'],
])('the marks in %s for %s', async (text, query, marked) => {
  expect(await value(await database(), "SELECT highlight(?, ?, '[', ']')", text, query)).toBe(marked);
});

test('a snippet is not cut inside a character', async () => {
  const cut = "SELECT snippet('น้ำชา', ?, '[', ']', '…', 1)";
  const db = await database();
  expect([await value(db, cut, 'น้'), await value(db, cut, 'ำ')]).toEqual(['[น้ำ]…', '…[น้ำ]…']);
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

test('the terms of every character under tokenizer 1, and the stems, are those that databases have stored', () => {
  const [hash, tokenizer] = [createHash('md5'), newTokenizer(1)];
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
