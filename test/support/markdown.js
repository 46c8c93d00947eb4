import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './fixtures.js';

/** The fenced blocks of a page, in order. The page's path is relative to the root of the repository. */
export function fencedBlocks(page) {
  const fences = readFileSync(join(ROOT, page), 'utf8').matchAll(/^```(\w*)\n(.*?)^```$/gms);
  return Array.from(fences, ([, language, text]) => ({ language, text }));
}

/** The text of each of a page's fenced blocks in one language. */
export function codeBlocks(page, language) {
  return fencedBlocks(page)
    .filter((block) => block.language === language)
    .map((block) => block.text);
}

/** The expected output of a program, taken from its `// =>` comments. */
export function promisedOutput(source) {
  return Array.from(source.matchAll(/\/\/ => (.*)/g), ([, line]) => line).join('');
}

export const withoutSpaces = (text) => text.replace(/\s/g, '');
