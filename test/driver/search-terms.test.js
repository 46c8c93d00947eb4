/** Pins the terms that the newest tokenizer produces, because databases store them in their indexes. */
import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { newTokenizer } from '../../src/fulltext/tokenizers.js';
import { SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';

const tokenizer = newTokenizer(2);

function termsOf(text) {
  let terms = '';
  tokenizer.position = 0;
  for (tokenizer.read(text); tokenizer.next(); ) terms += `${tokenizer.term}@${tokenizer.position} `;
  return terms;
}

const CHARACTERS = Array.from({ length: 0x30000 }, (_, code) => String.fromCodePoint(code));
const COMPOSED = CHARACTERS.filter((each) => each.normalize('NFD') !== each);

test('a character has the same terms as its canonical decomposition', () => {
  const differs = (text) => termsOf(text) !== termsOf(text.normalize('NFD'));
  expect(COMPOSED.filter((each) => differs(`${each} a${each}b 東${each}京 o'${each}`))).toEqual([]);
  expect(COMPOSED.length).toBeGreaterThan(13_000);
});

test('the order and composition of marks make no difference', () => {
  const { pick } = seeded(SEED);
  const moves = (mark) => `a\u0345${mark}`.normalize('NFD') !== `a\u0345${mark.normalize('NFD')}`;
  const marks = CHARACTERS.filter((each) => /\p{M}/u.test(each) && moves(each));
  const kinds = [
    marks,
    marks,
    COMPOSED.filter((each) => !/\p{sc=Hangul}|\p{sc=Han}/u.test(each)),
    [..."aกب한 '\u200c\u034f"],
  ];
  const texts = Array.from({ length: 5000 }, () => Array.from({ length: 6 }, () => pick(pick(kinds))).join(''));
  const differs = (text) => ['NFC', 'NFD'].some((form) => termsOf(text) !== termsOf(text.normalize(form)));
  expect(texts.filter(differs)).toEqual([]);
  expect(texts.filter((text) => text !== text.normalize('NFD')).length).toBeGreaterThan(2500);
});

test('the terms of every character are those that databases have stored', () => {
  const hash = createHash('md5');
  for (const each of CHARACTERS) hash.update(termsOf(`a${each}b`));
  expect(hash.digest('hex')).toBe('f9d7564be2b5d8aaf0f3f22b0498ed9f');
});
