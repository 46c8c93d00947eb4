/**
 * Times one workload on Genmai and SQLite. They alternate round by round on the same inputs, and their results must
 * agree.
 */
import { isDeepStrictEqual } from 'node:util';
import { reseed, times } from './random.js';

/** Genmai's part of a round is stopped after this long. */
const CAP_MS = 10_000;
/** The number of measured rounds, after one warm-up round. A read workload stops early once it has taken ENOUGH_MS. */
const ROUNDS = 5;
const ENOUGH_MS = 1_500;
/** A side repeats a batch of reads for at least this long. */
const TURN_MS = 20;
const LARGEST_BATCH = 500;

/** For an even count, returns the mean of the middle two. That matters because some workloads have only two rounds. */
export function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(numbers.length - 1) >> 1] + sorted[numbers.length >> 1]) / 2;
}

/** Runs the inputs, repeating them for at least `leastMs`. Returns the answers and the microseconds for each input. */
export async function timed(run, inputs, leastMs) {
  const [cpu, wall] = [process.cpuUsage(), performance.now()];
  let answers;
  let done = 0;
  do {
    answers = await run(inputs);
    done += inputs.length;
  } while (performance.now() - wall < leastMs);
  const { user, system } = process.cpuUsage(cpu);
  return { answers, cpu: (user + system) / done, wall: ((performance.now() - wall) * 1000) / done };
}

/** Returns the medians of the rounds, whether the answers agreed, and whether Genmai was stopped at the cap. */
export async function compare({ sqlite, genmai }, workload) {
  const { name, draw, count, check, measured = ROUNDS, normalize = (answer) => answer } = workload;
  const onlyReads = count === undefined;
  const stop = new AbortController();
  const onSqlite = workload.onSqlite(sqlite);
  const onGenmai = workload.onGenmai(genmai.withSignal(stop.signal));
  const untilStopped = (inputs) =>
    onGenmai(inputs).catch((error) => (stop.signal.aborted ? [] : Promise.reject(error)));
  const turns = {
    sqlite: (inputs, leastMs) => timed(onSqlite, inputs, leastMs),
    genmai(inputs, leastMs) {
      const timer = setTimeout(() => stop.abort(), CAP_MS);
      return timed(untilStopped, inputs, leastMs).finally(() => clearTimeout(timer));
    },
  };

  reseed(name);
  const began = performance.now();
  const rounds = [];
  let [batchSize, drawn, agrees] = [count ?? 1, 0, true];
  while (rounds.length <= measured && !stop.signal.aborted) {
    if (onlyReads && rounds.length > 1 && performance.now() - began > ENOUGH_MS) break;
    const inputs = times(batchSize, () => draw(++drawn));
    const readMs = rounds.length === 0 ? 4 * TURN_MS : TURN_MS;
    const round = {};
    const answers = [];
    for (const side of rounds.length % 2 ? ['genmai', 'sqlite'] : ['sqlite', 'genmai']) {
      const turn = await turns[side](inputs, onlyReads ? readMs : 0);
      round[side] = { cpu: turn.cpu, wall: turn.wall };
      answers.push(turn.answers);
    }
    agrees &&= stop.signal.aborted || isDeepStrictEqual(...answers.map((each) => each.map(normalize)));
    rounds.push(round);
    // Size the next batch of reads so that it takes the slower side about TURN_MS.
    if (onlyReads)
      batchSize = Math.ceil(Math.min(LARGEST_BATCH, (TURN_MS * 1000) / Math.max(round.sqlite.cpu, round.genmai.cpu)));
  }
  const stopped = stop.signal.aborted;
  if (check && !stopped)
    agrees &&= isDeepStrictEqual(sqlite.prepare(check).raw().all(), await genmai.query(check).scan());

  const kept = rounds.length > 1 ? rounds.slice(1) : rounds;
  return {
    ...medians(kept),
    agrees,
    stopped,
  };
}

/** Each side's median CPU time over the rounds, and the median ratios. */
export function medians(rounds) {
  return {
    sqliteMicroseconds: median(rounds.map((round) => round.sqlite.cpu)),
    genmaiMicroseconds: median(rounds.map((round) => round.genmai.cpu)),
    wallRatio: median(rounds.map((round) => round.genmai.wall / round.sqlite.wall)),
    cpuRatio: median(rounds.map((round) => round.genmai.cpu / round.sqlite.cpu)),
  };
}
