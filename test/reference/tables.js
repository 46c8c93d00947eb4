/**
 * Random tables for the reference comparison: a parent, its children and its grandchildren. All three have the same
 * fields, so that any expression fits any of them. Their keys, indexes, declarations and rows differ with the seed.
 */
import { Decimal } from 'genmai';

/** Each field's kind, which tells the generator what to compare it with. `p` refers to the `id` of the parent table. */
export const FIELDS = {
  id: 'int',
  p: 'int',
  g: 'int',
  n: 'int',
  u: 'int',
  d: 'real',
  s: 'text',
  c: 'nocase',
  at: 'time',
  big: 'big',
  m: 'decimal',
  wide: 'decimal',
  e: 'vector',
  v: 'any',
  'o.x': 'any',
};

export const TABLES = ['parent', 'child', 'leaf'];

const TIMES = ['2024-01-01', '2024-01-02', '2024-02-01T12:00:00Z', '2025-01-01'].map((text) => new Date(text));
const TEXTS = ['', 'a', 'ab', 'b', 'B', 'ba', 'é', '😀', '\uffff', '2024-01-01', '2024-01-01T00:00:00Z'];
const BIG = [0, 1, -1, 127, 2 ** 31, -(2 ** 31) - 1, 2 ** 53 - 1, 2n ** 53n + 1n, 2n ** 62n, -(2n ** 63n)];
/** Short decimals, and long ones whose keys start with the keys of the short ones. */
const DECIMALS = [
  '0',
  '0.1',
  '0.3',
  '1',
  '1.005',
  '-1',
  '0.10000000000000000001',
  '0.99999999999999999999',
  '1.00000000000000000001',
  '1.00000000000000000002',
  '-1.00000000000000000001',
].map((text) => new Decimal(text));

export function valueOfKind(random, kind) {
  const { below, pick, chance } = random;
  switch (kind) {
    case 'int':
      return chance(0.7) ? below(5) : below(14) - 1;
    case 'real':
      return (below(13) - 3) / 4;
    case 'text':
      return pick(TEXTS);
    case 'nocase':
      return pick(['a', 'A', 'ab', 'aB', 'b', 'B', 'c']);
    case 'time':
      return pick(TIMES);
    case 'big':
      return pick(BIG);
    case 'decimal':
      return pick(DECIMALS);
    case 'vector':
      return Float32Array.of(below(3) - 1, below(3) / 2);
    default:
      if (chance(0.06)) return valueOfKind(random, pick(['decimal', 'decimal', 'vector']));
      if (chance(0.12)) return pick([true, false, [1], [1, 'a'], { x: 1 }, new Uint8Array([1])]);
      return valueOfKind(random, pick(['int', 'int', 'int', 'real', 'text', 'text', 'time']));
  }
}

const DECLARATIONS = {
  n: 'n INT',
  u: 'u INT',
  d: 'd DOUBLE',
  s: 's TEXT',
  at: 'at TIMESTAMP',
  big: 'big INT',
  v: 'v ANY',
  o: 'o OBJECT',
  tags: 'tags ARRAY',
};

const KEYS = ['id', 'id', 'id', 'id DESC', 'p, id', 'g, id DESC', undefined];
const INDEXED = [
  'p',
  'p',
  'g',
  'g',
  'n',
  'n',
  'd',
  's',
  'c',
  'at',
  'v',
  'o.x',
  'id',
  'big',
  'm',
  'wide',
  'wide',
  'e',
  'n + g',
  'lower(s)',
];

function randomTable(random, name, size) {
  const { below, pick, chance, some, shuffled } = random;
  const key = pick(KEYS);
  const open = chance(0.4);
  const required = (field) => key?.includes(`${field},`) || chance(0.3);
  const [requiresP, requiresG] = [required('p'), required('g')];
  const declared = [
    'id INT NOT NULL',
    `p INT${requiresP ? ' NOT NULL' : ''}`,
    `g INT${requiresG ? ' NOT NULL' : ''}`,
    'c TEXT COLLATE NOCASE',
    'm DECIMAL(6, 2)',
    'wide DECIMAL(30, 20)',
    'e VECTOR(2)',
    ...Object.values(DECLARATIONS).filter(() => !open || chance(0.5)),
    ...(key ? [`PRIMARY KEY (${key})`] : []),
    ...(open ? ['...'] : []),
  ];
  const parts = () =>
    [...new Set(shuffled(INDEXED).slice(0, pick([1, 1, 2, 2, 3])))].map((part) => part + pick(['', '', ' DESC']));
  const indexes = [
    ...(chance(0.7) ? [`INDEX ON ${name} (${pick(['p', 'p', 'p, n', 'p, g DESC', 'p, at'])})`] : []),
    ...(chance(0.5) ? [`UNIQUE INDEX ON ${name} (${pick(['u', 'u DESC', 'g, u'])})`] : []),
    ...(chance(0.2) ? [`INDEX ON ${name} (tags[*])`] : []),
    ...some(
      0,
      4,
      () => `INDEX ON ${name} (${parts()})${chance(0.12) ? pick([' WHERE g > 1', ' WHERE n IS NOT NULL']) : ''}`,
    ),
  ].map((index, i) => `CREATE ${index.replace('ON', `${name}_${i} ON`)}`);

  const sometimes = (make, isRequired) => (isRequired || chance(0.85) ? make() : pick([null, undefined]));
  const rows = shuffled(Array.from({ length: size }, (_, id) => id)).map((id) => {
    const row = {
      id,
      p: sometimes(() => valueOfKind(random, 'int'), requiresP),
      g: sometimes(() => below(3), requiresG),
    };
    row.u = sometimes(() => size - id);
    for (const field of ['n', 'd', 's', 'c', 'at', 'big', 'm', 'wide', 'e', 'v'])
      row[field] = sometimes(() => valueOfKind(random, FIELDS[field]));
    row.o = sometimes(() => (chance(0.8) ? { x: valueOfKind(random, 'any') } : { y: 1, x: below(3) }));
    row.tags = sometimes(() => some(0, 3, () => below(4)));
    return row;
  });
  // The plain fields of each key and index, so that queries can be generated to use them.
  const keys = [key ?? 'id', ...indexes.map((index) => /\((.*)\)/.exec(index)[1])].map((list) =>
    list
      .split(',')
      .map((part) => part.replace(' DESC', '').trim())
      .filter((field) => field in FIELDS),
  );
  return { name, keys, rows, schema: [`CREATE TABLE ${name} (${declared.join(', ')})`, ...indexes] };
}

/** The tables are small, because the reference plan joins them by testing every pair of rows. */
export function randomTables(random) {
  const sizeUpTo = (most) => (random.chance(0.06) ? random.below(2) : most - random.below(most / 2));
  return TABLES.map((name, i) => randomTable(random, name, sizeUpTo([6, 12, 22][i])));
}
