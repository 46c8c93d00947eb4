import { fork } from 'node:child_process';
import { join } from 'node:path';
import { median } from './data.js';

function nextMessage(child) {
  return new Promise((resolve, reject) => {
    const fail = (status) => reject(new Error(`${child.spawnargs.join(' ')} ended with status ${status}`));
    child.once('close', fail).once('message', (message) => {
      child.off('close', fail);
      resolve(message);
    });
  });
}

/**
 * Runs a script in one process for each side, and returns their results. The sides alternate round by round, so that
 * drift in the machine's speed affects the compared rounds equally, and the side that starts a round rotates. The first
 * side in the list must run every workload, because it decides which round comes next.
 */
export async function inTurns(script, argumentLists) {
  const sides = argumentLists.map((list) => ({
    name: list[0],
    child: fork(join(import.meta.dirname, script), list),
  }));
  await Promise.all(sides.map(async (side) => Object.assign(side, { waiting: await nextMessage(side.child) })));
  for (let turn = 0, last; sides[0].waiting.results === undefined; turn++) {
    const { name, round } = sides[0].waiting;
    if (name !== last) console.error(`  ${name}`);
    last = name;
    for (let i = 0; i < sides.length; i++) {
      const side = sides[(turn + i) % sides.length];
      if (side.waiting.name !== name || side.waiting.round > round) continue;
      side.child.send('go');
      side.waiting = await nextMessage(side.child);
    }
  }
  const expected = sides[0].waiting.results;
  for (const { name: side, waiting } of sides) {
    for (const [name, { answer }] of Object.entries(waiting.results))
      if (answer !== expected[name].answer) throw new Error(`${side} gives another answer for ${name}`);
  }
  return new Map(sides.map(({ name, waiting }) => [name, waiting.results]));
}

/** The microseconds of every round, by side and by workload. */
export class Rounds {
  times = {};

  add(sides) {
    for (const [side, results] of sides) {
      this.times[side] ??= {};
      for (const [name, { microseconds }] of Object.entries(results))
        this.times[side][name] = [...(this.times[side][name] ?? []), ...microseconds];
    }
  }

  time(side, name) {
    return median(this.times[side][name]);
  }

  /** The median of the per-round ratios, or `undefined` if the side did not run this workload. */
  ratio(side, base, name) {
    const ours = this.times[side]?.[name];
    return ours && median(ours.map((each, round) => each / this.times[base][name][round]));
  }
}
