import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './fixtures.js';

/** The fenced blocks of one language in a page, named from the root of the repository. */
export function codeBlocks(page, language) {
  const fences = readFileSync(join(ROOT, page), 'utf8').matchAll(/^```(\w*)\n(.*?)^```$/gms);
  return [...fences].filter((fence) => fence[1] === language).map((fence) => fence[2]);
}

/** What a program says that it prints: each comment that starts with `// =>`. */
export function promisedOutput(source) {
  return Array.from(source.matchAll(/\/\/ => (.*)/g), ([, line]) => line).join('');
}

export const withoutSpaces = (text) => text.replace(/\s/g, '');
