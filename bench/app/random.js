/** Seeded choices, so that every run has the same data and asks the same questions. */
let seed = 1;

/** Reseeds from a name, so that a workload draws the same inputs no matter which workloads ran before it. */
export function reseed(name) {
  seed = [...name].reduce((hash, letter) => (hash * 31 + letter.charCodeAt(0)) | 0, 0);
}

export function random() {
  seed = (seed + 0x6d2b79f5) | 0;
  let t = Math.imul(seed ^ (seed >>> 15), 1 | seed);
  t = (t + Math.imul(t ^ (t >>> 7), 61 | t)) ^ t;
  return ((t ^ (t >>> 14)) >>> 0) / 2 ** 32;
}

export const int = (low, high) => low + Math.floor(random() * (high - low + 1));
export const pick = (list) => list[int(0, list.length - 1)];
/** Calls `make` with each number from 1 to `n`. */
export const times = (n, make) => Array.from({ length: n }, (_, i) => make(i + 1));
/** Up to `n` distinct numbers from 1 to `high`. */
export const some = (n, high) => [...new Set(times(n, () => int(1, high)))];
export const marks = (n, mark = '?') => times(n, () => mark).join(', ');
export const word = () => times(int(2, 4), () => pick('bdfgklmnprstvz') + pick('aeiou')).join('');
export const WORDS = times(2000, word);
export const words = (n) => times(n, () => pick(WORDS)).join(' ');
