import { fork } from 'node:child_process';
import { join } from 'node:path';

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
 * Runs work.js for each side, and gives their results. They take turns a round at a time, so that a machine whose
 * speed drifts is the same for the rounds that are compared. The first side does all the work, and sets the pace.
 * Who goes first rotates.
 */
export async function inTurns(argumentLists) {
  const sides = argumentLists.map((list) => ({
    name: list[0],
    child: fork(join(import.meta.dirname, 'work.js'), list),
  }));
  await Promise.all(sides.map(async (side) => Object.assign(side, { waiting: await nextMessage(side.child) })));
  for (let turn = 0, last; sides[0].waiting.results === undefined; turn++) {
    const { name, round } = sides[0].waiting;
    if (name !== last) console.error(name);
    last = name;
    for (let i = 0; i < sides.length; i++) {
      const side = sides[(turn + i) % sides.length];
      if (side.waiting.name !== name || side.waiting.round > round) continue;
      side.child.send('go');
      side.waiting = await nextMessage(side.child);
    }
  }
  return new Map(sides.map(({ name, waiting }) => [name, waiting.results]));
}
