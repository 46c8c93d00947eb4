/** `genmai/testing`: the tests that every engine must pass. They work with any test runner, or with none. */

import { messageOf } from '../runtime/errors.js';
import type { Awaitable } from '../runtime/task.js';
import { randomUuid } from '../runtime/uuid.js';
import type { Engine, Snapshot, Write } from './engine.js';

/** Tells the contract tests how to open the engine under test. */
export interface EngineFactory {
  /** Opens the store called `name`, which must be empty the first time. Each test uses a different name. */
  open(name: string): Awaitable<Engine>;
  /** Set this to false if the engine loses its data when it closes. */
  readonly durable?: boolean;
}

/** One test of the {@link Engine} contract. */
export interface ContractTest {
  readonly name: string;
  /** Rejects with an error that says what the engine did wrong. */
  run(): Promise<void>;
}

/** Tracks the engines and snapshots of one test, so that they are released even if the test fails. */
class ContractFixture {
  private engines: Engine[] = [];
  private snapshots: Snapshot[] = [];

  constructor(
    readonly factory: EngineFactory,
    private readonly name: string,
  ) {}

  async open(): Promise<Engine> {
    const engine = await this.factory.open(this.name);
    this.engines.push(engine);
    return engine;
  }

  async snapshot(engine: Engine): Promise<Snapshot> {
    const snapshot = await engine.snapshot();
    this.snapshots.push(snapshot);
    return snapshot;
  }

  async contents(engine: Engine): Promise<string[][]> {
    return readRange(await this.snapshot(engine));
  }

  async close(): Promise<void> {
    const { engines, snapshots } = this;
    [this.engines, this.snapshots] = [[], []];
    for (const snapshot of snapshots) snapshot.release();
    for (const engine of engines) await engine.close();
  }
}

const toBytes = (text: string): Uint8Array => Uint8Array.from(text, (character) => character.charCodeAt(0));
const toText = (bytes: Uint8Array | undefined): string | undefined =>
  bytes && Array.from(bytes, (byte) => String.fromCharCode(byte)).join('');

async function write(
  engine: Engine,
  entries: Iterable<readonly [string, string | undefined]>,
  base?: Snapshot,
): Promise<void> {
  await engine.commit(
    Array.from(entries, ([key, value]): Write => [key, value === undefined ? undefined : toBytes(value)]),
    { sync: true, base },
  );
}

async function readRange(
  snapshot: Snapshot,
  from = '\0',
  to = '\x7f',
  reverse = false,
  limit = 100,
): Promise<string[][]> {
  const found: string[][] = [];
  for (let [start, end] = [from, to]; start < end; ) {
    const { entries, done } = await snapshot.scan({ start, end, reverse, limit });
    expect(
      entries.length <= limit && (entries.length > 0 || done),
      true,
      'a scan returns at most "limit" entries, and sets "done" when it returns none',
    );
    for (const [key, value] of entries) {
      expect(key >= start && key < end, true, 'a scan returns only keys within its range');
      found.push([key, toText(value) as string]);
    }
    if (done) break;
    if (reverse) end = found[found.length - 1][0];
    else start = `${found[found.length - 1][0]}\0`;
  }
  return found;
}

function expect(actual: unknown, expected: unknown, rule: string): void {
  const [got, wanted] = [actual, expected].map((value) => String(JSON.stringify(value)));
  if (got !== wanted)
    throw new Error(
      `the engine breaks the rule that ${rule}: expected ${wanted.slice(0, 300)}, got ${got.slice(0, 300)}`,
    );
}

function outcomeOf(commit: Promise<void>): Promise<string> {
  return commit.then(
    () => 'committed',
    (error: { code?: string }) => error.code ?? messageOf(error),
  );
}

const TESTS: Record<string, (engine: Engine, fixture: ContractFixture) => Promise<void>> = {
  async 'starts empty'(engine, fixture) {
    expect(await fixture.contents(engine), [], 'a new store is empty');
    expect(await (await fixture.snapshot(engine)).get('a'), undefined, 'a missing key is undefined');
  },

  async 'puts, replaces and deletes'(engine, fixture) {
    await write(engine, [
      ['a', '1'],
      ['b', '2'],
      ['c', '3'],
    ]);
    await write(engine, [
      ['a', 'new'],
      ['b', undefined],
      ['never there', undefined],
    ]);
    expect(
      await fixture.contents(engine),
      [
        ['a', 'new'],
        ['c', '3'],
      ],
      'a commit applies all of its writes',
    );
  },

  async 'reads several keys at once as it reads each, if it can'(engine, fixture) {
    await write(engine, [
      ['a', '1'],
      ['c', '3'],
    ]);
    const snapshot = await fixture.snapshot(engine);
    await write(engine, [['b', '2']]);
    const keys = ['c', 'b', 'a', 'c'];
    const values = await (snapshot.getMany?.(keys) ?? Promise.all(keys.map((key) => snapshot.get(key))));
    expect(values.map(toText), ['3', undefined, '1', '3'], "getMany returns the snapshot's values in the keys' order");
  },

  async 'keeps any bytes, in values of any size'(engine, fixture) {
    const everyByte = toText(Uint8Array.from({ length: 256 }, (_, i) => i)) as string;
    const entries = [
      ['a', everyByte],
      ['b', everyByte.repeat(1000)],
      ['c'.repeat(Math.min(engine.maxKeyLength ?? 4096, 4096)), '\0'],
    ] as const;
    await write(engine, entries);
    const snapshot = await fixture.snapshot(engine);
    const values = await Promise.all(entries.map(([key]) => snapshot.get(key)));
    expect(
      values.map(toText),
      entries.map(([, value]) => value),
      'a returned value is not changed by later reads',
    );
    const beyond = `${entries[2][0]}\0`;
    expect(
      (await readRange(snapshot, 'c', beyond, true)).length + (await readRange(snapshot, beyond)).length,
      1,
      'a bound may be longer than any key',
    );
  },

  async 'scans any range, in both directions, as a sorted list would'(engine, fixture) {
    let seed = 1;
    const random = (below: number): number => {
      seed = (seed * 48271) % 2147483647;
      return seed % below;
    };
    const key = (): string =>
      ['a', 'b'][random(2)] + Array.from({ length: random(7) }, () => '\0\0\x01m\x7f'[random(5)]).join('');
    const model = new Map<string, string | undefined>();
    for (let round = 0; round < 12; round++) {
      const writes = new Map(
        Array.from({ length: 40 }, (_, i) => [key(), random(4) === 0 ? undefined : `${round}.${i}`] as const),
      );
      await write(engine, writes);
      for (const [name, value] of writes) model.set(name, value);
      const snapshot = await fixture.snapshot(engine);
      const sorted = [...model].filter(([, value]) => value !== undefined).sort(([a], [b]) => (a < b ? -1 : 1));
      for (const reverse of [false, true, false, true]) {
        const [start, end] = [key(), key()].sort();
        const inside = sorted.filter(([name]) => name >= start && name < end);
        expect(
          await readRange(snapshot, start, end, reverse, 1 + random(30)),
          reverse ? inside.reverse() : inside,
          'a scan returns [start, end) in order',
        );
        expect(toText(await snapshot.get(start)), model.get(start), 'get returns the last value written');
      }
    }
  },

  async 'keeps each snapshot as it was'(engine, fixture) {
    const snapshots: Snapshot[] = [];
    for (let i = 0; i < 5; i++) {
      await write(engine, [
        ['count', `${i}`],
        [`row${i}`, 'x'],
        [`row${i - 1}`, undefined],
      ]);
      snapshots.push(await fixture.snapshot(engine));
    }
    await engine.compact?.();
    for (const [i, snapshot] of snapshots.entries()) {
      expect(
        await readRange(snapshot),
        [
          ['count', `${i}`],
          [`row${i}`, 'x'],
        ],
        'a snapshot sees no later commit',
      );
      expect(toText(await snapshot.get('count')), `${i}`, 'a snapshot sees no later commit');
    }
  },

  async 'never shows a commit in part'(engine, fixture) {
    const keys = Array.from({ length: Math.min(engine.capacity?.writes ?? 2000, 2000) }, (_, i) => `key${i}`);
    const committing = write(
      engine,
      keys.map((key) => [key, 'x']),
    );
    for (let i = 0; i < 5; i++) expect((await fixture.contents(engine)).length % keys.length, 0, 'a commit is atomic');
    await committing;
    expect((await fixture.contents(engine)).length, keys.length, 'a commit as large as its capacity is accepted');
  },

  async 'has its commits after reopening, if it is durable'(engine, fixture) {
    if (fixture.factory.durable === false) return;
    await write(engine, [
      ['a', '1'],
      ['b', '2'],
    ]);
    await write(engine, [['a', undefined]]);
    await fixture.close();
    expect(await fixture.contents(await fixture.open()), [['b', '2']], 'commits survive reopening');
  },

  async 'refuses a stale commit, if it is shared'(engine, fixture) {
    if (!engine.shared) return;
    const other = await fixture.open();
    const stale = await fixture.snapshot(engine);
    await write(other, [['a', 'theirs']], await fixture.snapshot(other));
    expect(await outcomeOf(write(engine, [['b', 'ours']], stale)), 'CONFLICT', 'a stale commit is refused');
    expect(
      await fixture.contents(engine),
      [['a', 'theirs']],
      "a new snapshot sees others' commits, and nothing of a refused one",
    );

    const bases = [await fixture.snapshot(engine), await fixture.snapshot(other)];
    const outcomes = await Promise.all(
      [engine, other].map((each, i) => outcomeOf(write(each, [[`race${i}`, 'x']], bases[i]))),
    );
    expect(outcomes.sort(), ['CONFLICT', 'committed'], 'one of two commits on the same state wins');

    const before = await fixture.snapshot(engine);
    await write(other, [['c', 'no base']]);
    expect(
      await outcomeOf(write(engine, [['d', 'x']], before)),
      'CONFLICT',
      'a commit without a base makes snapshots stale too',
    );
  },
};

/**
 * Returns the tests that check an implementation of {@link Engine}.
 *
 * @example
 *
 *  ```ts
 *  for (const { name, run } of contractTests({ open: openMyEngine })) test(name, run);
 *  ```
 */
export function contractTests(factory: EngineFactory): ContractTest[] {
  return Object.entries(TESTS).map(([name, test]) => ({
    name,
    async run() {
      const fixture = new ContractFixture(factory, `contract-${randomUuid()}`);
      try {
        await test(await fixture.open(), fixture);
      } finally {
        await fixture.close();
      }
    },
  }));
}
