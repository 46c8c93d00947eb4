export const CITIES = 50;

/** A fixed scramble of a number, so that every run has the same data. */
export function scramble(n, below) {
  let hash = Math.imul(n + 1, 0x9e3779b1);
  hash = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b);
  return ((hash ^ (hash >>> 13)) >>> 0) % below;
}

export const nameOf = (id) => `user-${scramble(id, 1e6)}-${id}`;

export function user(id) {
  return {
    id,
    name: nameOf(id),
    age: 18 + scramble(id + 1e7, 60),
    score: scramble(id + 2e7, 1e9) / 1000,
    address: { city: `city-${scramble(id + 3e7, CITIES)}`, zip: String(10_000 + scramble(id + 4e7, 90_000)) },
    tags: [`tag-${id % 7}`, `tag-${id % 13}`],
  };
}

export const order = (id, users) => ({ id, user_id: scramble(id + 5e7, users), total: scramble(id + 6e7, 500) });
export const times = (length, make) => Array.from({ length }, (_, i) => make(i));
export const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

export function printTable(header, rows) {
  const cell = (value) =>
    typeof value === 'number'
      ? Number(value.toPrecision(3)).toLocaleString('en', { maximumFractionDigits: 3 })
      : (value ?? '–');
  console.log(
    `\n${[header, header.map(() => '---'), ...rows].map((row) => `| ${row.map(cell).join(' | ')} |`).join('\n')}`,
  );
}

const WORDS = times(512, (i) =>
  scramble(i + 7e7, 36 ** 7)
    .toString(36)
    .padEnd(7, '_'),
);

/** A row of about 400 bytes. The keys of consecutive rows are not in order. */
export function note(id) {
  return {
    id: times(3, (i) =>
      scramble(3 * id + i + 8e7, 2 ** 32)
        .toString(16)
        .padStart(8, '0'),
    ).join(''),
    body: times(47, (i) => WORDS[scramble(47 * id + i, WORDS.length)]).join(' '),
  };
}

export function inGroups(rows, size) {
  return times(Math.ceil(rows.length / size), (i) => rows.slice(i * size, (i + 1) * size));
}

export const geometricMean = (numbers) =>
  Math.exp(numbers.reduce((sum, each) => sum + Math.log(each), 0) / numbers.length);
