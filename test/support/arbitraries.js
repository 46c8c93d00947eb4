import fc from 'fast-check';

export const name = fc.oneof(
  fc.constantFrom(
    'a',
    'b',
    'c',
    '__proto__',
    'toJSON',
    'constructor',
    '',
    'a.b',
    'length',
    '0',
    '`',
    "'",
    '"',
    'select',
    '\\x41',
    ';',
    '\n',
    '\0',
    '\ufeff',
  ),
  fc.string({ unit: 'binary', maxLength: 4 }),
);

const EDGES = [
  2 ** 53 - 1,
  2 ** 53,
  -(2 ** 53),
  2 ** 63,
  -(2 ** 63),
  2 ** 27,
  63,
  64,
  -64,
  -65,
  2n ** 53n + 1n,
  2n ** 63n - 1n,
  -(2n ** 63n),
  Infinity,
  -Infinity,
  5e-324,
];

export const scalar = fc.oneof(
  fc.constantFrom(null, true, false, ...EDGES),
  fc.integer({ min: -70, max: 70 }),
  fc.maxSafeInteger(),
  fc.double({ noNaN: true }).map((number) => number + 0),
  fc
    .bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n })
    .map((big) => (Number.isSafeInteger(Number(big)) ? Number(big) : big)),
  name,
  fc.string({
    unit: fc.constantFrom('\0', '\x01', '\x02', 'z', '{', '\x7f', '\x80', '\uffff', '\ue000', '😀'),
    maxLength: 4,
  }),
  fc.uint8Array({ maxLength: 5 }),
  fc.date({ noInvalidDate: true }),
);

export const { value, document } = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 3 }, scalar, scalar, fc.array(tie('value'), { maxLength: 3 }), tie('document')),
  document: fc.array(fc.tuple(name, tie('value')), { maxLength: 4 }).map(Object.fromEntries),
}));

/** Converts a value for strict comparison, in which the order of fields and unusual field names count too. */
export function exact(given) {
  if (Array.isArray(given)) return given.map(exact);
  if (given instanceof Date || given instanceof Uint8Array) return `${given.constructor.name} ${given.valueOf()}`;
  if (typeof given !== 'object' || given === null) return given;
  return { plain: Object.getPrototypeOf(given) === Object.prototype, fields: Object.entries(given).map(exact) };
}
