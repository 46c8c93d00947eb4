/**
 * Times one side's work. Under `inTurns`, it waits for the parent process before each round. Run alone, it prints its
 * results.
 */
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { median } from './data.js';

const results = {};

/** `run` does the work once and returns its result, whose digest is kept for comparison. `before` is not timed. */
export async function measure(name, { rounds, warmUps = 0, operations = 1, before }, run) {
  const microseconds = [];
  let answer;
  for (let round = -warmUps; round < rounds; round++) {
    if (process.send?.({ name, round }) !== undefined) await once(process, 'message');
    await before?.(round);
    answer = undefined;
    const started = performance.now();
    answer = await run(round);
    if (round >= 0) microseconds.push((1000 * (performance.now() - started)) / operations);
  }
  const sorted = (_, value) =>
    value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort()) : value;
  results[name] = {
    microseconds,
    answer: createHash('md5')
      .update(JSON.stringify(answer ?? null, sorted))
      .digest('hex'),
  };
  if (process.send === undefined) console.log(`${name}: ${median(microseconds).toPrecision(4)} µs`);
}

export function report() {
  process.send?.({ results }, () => process.disconnect());
}
