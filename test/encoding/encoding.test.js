import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { compareValues } from '../../src/document/compare.ts';
import { getPath } from '../../src/document/path.ts';
import { entryEnd, valueStart } from '../../src/encoding/block.ts';
import { BlockBuilder, copyBlock } from '../../src/encoding/block-builder.ts';
import { CRC32 } from '../../src/encoding/checksum.ts';
import { Envelope } from '../../src/encoding/envelope.ts';
import { encodeKey } from '../../src/encoding/key.ts';
import { decodeKey } from '../../src/encoding/key-decoder.ts';
import { Unpacker } from '../../src/encoding/packer.ts';
import { Projection } from '../../src/encoding/projection.ts';
import { RowCodec, SharedShapes } from '../../src/encoding/value-codec.ts';
import { document, exact, value } from '../support/arbitraries.js';
import { rounds, SEED, TARGETS } from '../support/fixtures.js';
import { seeded } from '../support/random.js';

const runs = (usual) => ({ seed: SEED, numRuns: rounds('FUZZ_RUNS', usual) });
const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255), fc.nat(1)), { minLength: 1, maxLength: 3 });

function mutate(bytes, changes) {
  const result = [...bytes];
  for (const [at, byte, removed] of changes)
    result.splice(at % (result.length + 1), removed, ...(byte > 240 ? [] : [byte]));
  return Uint8Array.from(result);
}

/** Runs a decoder on damaged bytes, and counts the outcome. */
function tally(outcomes, decode) {
  try {
    decode();
    outcomes.decoded++;
  } catch (error) {
    expect(error.code, error.stack).toBe('CORRUPT');
    outcomes.CORRUPT++;
  }
}

const expectBoth = ({ decoded, CORRUPT }) => expect([decoded > 50, CORRUPT > 50]).toEqual([true, true]);

test('the byte order of keys is the order of values', () => {
  const property = fc.property(value, value, value, value, fc.boolean(), (a, b, c, d, descending) => {
    const [first, second] = [
      [a, c],
      [b, d],
    ].map(([head, tail]) => Buffer.from(encodeKey(head, descending) + encodeKey(tail)));
    const order = (descending ? compareValues(b, a) : compareValues(a, b)) || compareValues(c, d);
    expect(Buffer.compare(first, second)).toBe(Math.sign(order) + 0);
  });
  fc.assert(property, runs(3000));
});

test('a key decodes to its value, and a changed one to a value or CORRUPT', () => {
  const outcomes = { decoded: 0, CORRUPT: 0 };
  const property = fc.property(value, fc.boolean(), edits, (given, descending, changes) => {
    const key = encodeKey(given, descending);
    expect(compareValues(decodeKey(key, [descending])[0], given)).toBe(0);
    const changed = String.fromCharCode(...mutate(Buffer.from(key), changes).map((byte) => byte & 0x7f));
    tally(outcomes, () => decodeKey(changed, [descending]));
  });
  fc.assert(property, runs(3000));
  expectBoth(outcomes);
});

test('a changed block is CORRUPT, and under a forged checksum gives a value or CORRUPT', () => {
  const outcomes = { decoded: 0, CORRUPT: 0 };
  const envelope = new Envelope();
  const property = fc.property(
    document,
    edits,
    fc.constantFrom(undefined, Projection.of([['a', 'b'], ['c']])),
    (given, changes, projection) => {
      const [codec, builder] = [new RowCodec(new SharedShapes([])), new BlockBuilder()];
      codec.encode(builder, 'spacekey', given);
      const bytes = envelope.sealBlock('key', copyBlock(builder.view()));
      const decode = (stored, fields) => codec.decode(envelope.openBlock('key', stored).bytes, 0, fields);
      const changed = mutate(bytes, changes);
      fc.pre(changed.length > 4 && Buffer.compare(changed, bytes) !== 0);
      expect(() => decode(changed)).toThrow('checksum');
      tally(outcomes, () => decode(CRC32.stamp('key', changed), projection));
      expect(exact(decode(bytes))).toEqual(exact(given));
    },
  );
  fc.assert(property, runs(2000));
  expectBoth(outcomes);
});

test("a block's checksum is zlib's, whichever code computes it", () => {
  const bytes = Uint8Array.from({ length: 600 }, (_, i) => i * 7);
  for (let end = 0; end < bytes.length; end += 23)
    expect(CRC32.of(bytes, 0, end, -5) >>> 0).toBe(crc32(bytes.subarray(0, end), -5 >>> 0));
});

test('msgpackr reads what the row writer writes, and a projection has the fields of the whole row', () => {
  const random = seeded(SEED);
  const NAMES = ['a', 'b', 'c', 'é"\\', '0'];
  const scalar = () =>
    random.oneOf(
      () => random.pick([null, true, false, 2n ** 60n, Infinity, 0.5, 2 ** 32 - 1, 2 ** 32, 2 ** 31, -(2 ** 31) - 1]),
      () => random.pick([1, -1]) * (2 ** random.below(33) - random.below(2)) + 0,
      () =>
        random
          .pick(['x', 'é', '😀', 'ab'])
          .repeat(random.pick([0, 1, 6, 12, 31, 32, 64, 65, 300, random.chance(0.02) ? 70_000 : 2])),
      () => new Date(random.pick([0, 1000, -1, 2 ** 32 * 1000, 1_700_000_000_123, 2 ** 33 * 1000 + 1])),
    );
  const object = (names, depth) =>
    Object.fromEntries(
      random
        .shuffled(names)
        .slice(random.below(3))
        .map((name) => [name, any(names, depth - 1)]),
    );
  const any = (names, depth) =>
    depth === 0
      ? scalar()
      : random.oneOf(
          scalar,
          scalar,
          () => object(names, depth),
          () => random.some(0, random.pick([2, 20]), () => any(names, 0)),
          () => [object(names, depth)],
        );
  const seen = { projected: 0, ownShapes: 0 };

  // With only two names, there are few enough shapes for the table to share them all.
  for (const names of [NAMES.slice(0, 2), NAMES]) {
    const codec = new RowCodec(new SharedShapes([]));
    const pathLists = random.some(8, 8, () =>
      random.some(0, 3, () => random.some(1, 3, (i) => (i > 0 && random.chance(0.1) ? 0 : random.pick(names)))),
    );
    const projections = pathLists.map((paths) => Projection.of(paths));
    for (let round = 0; round < rounds('FUZZ_RUNS', 1500); round++) {
      const [given, builder] = [object(names, 3), new BlockBuilder()];
      codec.encode(builder, 'spacekey', given);
      const { bytes } = builder;
      const text = (found) =>
        JSON.stringify(exact(found), (_, part) => (typeof part === 'bigint' || part === Infinity ? `${part}n` : part));
      const expected = text(given);
      expect(text(new Unpacker(codec.shapes).unpack(bytes, valueStart(bytes, 0), entryEnd(bytes, 0)))).toBe(expected);
      expect(text(codec.decode(bytes, 0))).toBe(expected);
      for (const [i, paths] of pathLists.entries()) {
        const part = codec.decode(bytes, 0, projections[i]);
        for (const path of paths) expect(text(getPath(part, path))).toBe(text(getPath(given, path)));
        if (Object.keys(part).length < Object.keys(given).length) seen.projected++;
      }
      if (Buffer.from(bytes).includes('d472', 0, 'hex')) seen.ownShapes++;
    }
  }
  expect([seen.projected > 5000, seen.ownShapes > 500]).toEqual([true, true]);
});

test.each(['level', 'lmdb'])('any document survives a reopen on %s', async (engine) => {
  const target = TARGETS[engine]();
  const documents = fc.sample(document, runs(1500));
  for (let i = 0; i < documents.length; i += 500) {
    const db = await open(target);
    await db.exec('CREATE TABLE IF NOT EXISTS t; INSERT INTO t VALUES ?', documents.slice(i, i + 500));
    await db.close();
  }
  const db = await open(target);
  const found = await db.query('SELECT * FROM t').finally(() => db.close());
  expect(exact(found)).toEqual(exact(documents));
});

test('an UPDATE that carries fields as they are stored gives the rows of one that decodes them', async () => {
  let rowCount = 0;
  await fc.assert(
    fc.asyncProperty(fc.array(document, { maxLength: 60, size: 'max' }), value, async (documents, given) => {
      const db = await open(':memory:');
      await db.exec(
        'CREATE TABLE carried; CREATE TABLE decoded; INSERT INTO carried VALUES $1; INSERT INTO decoded VALUES $1',
        documents,
      );
      for (const change of ['SET a = $1', 'SET fresh = [$1, b]', 'UNSET c WHERE $1 IS $1'])
        await db.exec(`UPDATE carried ${change}; UPDATE decoded ${change} RETURNING 1`, given);
      expect(exact(await db.query('SELECT * FROM carried'))).toEqual(exact(await db.query('SELECT * FROM decoded')));
      rowCount += documents.length;
      await db.close();
    }),
    runs(100),
  );
  expect(rowCount).toBeGreaterThan(1000);
});
