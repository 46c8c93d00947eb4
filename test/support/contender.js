/** A process or thread that opens a folder whenever it can, adds rows and closes it. It prints each row that committed. */
import { cpSync, rmSync, writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread, parentPort } from 'node:worker_threads';
import { open } from 'genmai';
import { seeded } from './random.js';

const [target, name, seed] = process.argv.slice(2);
const random = seeded(Number(seed));
const say = (line) => (isMainThread ? writeSync(1, `${line}\n`) : parentPort.postMessage(line));
let stopping = false;
parentPort?.once('message', () => {
  stopping = true;
});

for (let count = 0; !stopping; await sleep(random.below(12))) {
  const db = await open(target).catch((error) => void say(error.code === 'LOCKED' ? 'LOCKED' : `! ${error.message}`));
  if (db === undefined) continue;
  if (random.chance(0.3)) {
    // Reading the file LOCK is what drops LevelDB's own lock.
    cpSync(`${target}/LOCK`, `${target}-${name}`);
    rmSync(`${target}-${name}`);
  }
  for (let rows = random.below(4); rows >= 0; rows--) {
    const id = `${name}.${count++}`;
    await db.exec('INSERT INTO t VALUES (?, ?)', id, new Uint8Array(random.below(150_000)));
    say(id);
  }
  await db.close();
}
