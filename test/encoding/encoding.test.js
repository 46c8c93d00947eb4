import fc from 'fast-check';
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { compareValues } from '../../src/document/compare.ts';
import { stampChecksum } from '../../src/encoding/checksum.ts';
import { EntryCodec } from '../../src/encoding/entry-codec.ts';
import { encodeKey } from '../../src/encoding/key.ts';
import { decodeKey } from '../../src/encoding/key-decoder.ts';
import { makeSpace } from '../../src/encoding/spaces.ts';
import { document, exact, value } from '../support/arbitraries.js';
import { rounds, SEED, TARGETS } from '../support/fixtures.js';

const runs = (usual) => ({ seed: SEED, numRuns: rounds('FUZZ_RUNS', usual) });
const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255), fc.nat(1)), { minLength: 1, maxLength: 3 });

function mutate(bytes, changes) {
  const result = [...bytes];
  for (const [at, byte, removed] of changes)
    result.splice(at % (result.length + 1), removed, ...(byte > 240 ? [] : [byte]));
  return Uint8Array.from(result);
}

function codeOf(decode) {
  try {
    decode();
    return 'decoded';
  } catch (error) {
    return error.code ?? error;
  }
}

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
  const property = fc.property(value, fc.boolean(), edits, (given, descending, changes) => {
    const key = encodeKey(given, descending);
    expect(compareValues(decodeKey(key, [descending])[0], given)).toBe(0);
    const changed = String.fromCharCode(...mutate(Buffer.from(key), changes).map((byte) => byte & 0x7f));
    expect(['decoded', 'CORRUPT']).toContain(codeOf(() => decodeKey(changed, [descending])));
  });
  fc.assert(property, runs(3000));
});

test('a changed document is CORRUPT, and under a forged checksum gives a value or CORRUPT', () => {
  const space = makeSpace('table', 1);
  const property = fc.property(document, edits, (given, changes) => {
    const codec = new EntryCodec();
    const bytes = Uint8Array.from(codec.encode(space, 'key', given));
    codec.adopt(space, codec.takeGrownShapes(space) ?? []);
    const changed = mutate(bytes, changes);
    fc.pre(changed.length > 4 && Buffer.compare(changed, bytes) !== 0);
    expect(codeOf(() => codec.decode(space, 'key', changed))).toBe('CORRUPT');
    expect(['decoded', 'CORRUPT']).toContain(codeOf(() => codec.decode(space, 'key', stampChecksum('key', changed))));
    expect(exact(codec.decode(space, 'key', bytes))).toEqual(exact(given));
  });
  fc.assert(property, runs(2000));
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
