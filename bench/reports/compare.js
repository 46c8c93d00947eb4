/** Times one report on both sides, which take turns, and compares their answers in every round. */
import { medians, timed } from '../app/compare.js';
import { forSqlite } from '../app/load.js';

const [WARM_UPS, ROUNDS] = [2, 5];
/** The sides may add the same doubles in different orders. */
const TOLERANCE = 1e-9;

function same(ours, theirs) {
  if (Array.isArray(ours)) return ours.length === theirs.length && ours.every((each, i) => same(each, theirs[i]));
  if (typeof ours !== 'number' || typeof theirs !== 'number') return forSqlite(ours) === theirs;
  return Math.abs(ours - theirs) <= TOLERANCE * Math.abs(theirs);
}

export async function compare({ genmai, sqlite }, [sql, ...days]) {
  const dates = days.map((day) => new Date(day));
  const [ours, theirs] = [genmai.prepare(sql), sqlite.prepare(sql).raw()];
  const run = { genmai: () => ours.query(...dates).scan(), sqlite: () => theirs.all(days) };
  const rounds = [];
  for (let n = 0; n < WARM_UPS + ROUNDS; n++) {
    const round = {};
    for (const side of n % 2 ? ['genmai', 'sqlite'] : ['sqlite', 'genmai'])
      round[side] = await timed(run[side], [sql], 0);
    rounds.push(round);
  }
  if (rounds[0].sqlite.answers.length === 0) throw new Error('the report has no rows to compare: use a larger --size');
  const agrees = rounds.every((round) => same(round.genmai.answers, round.sqlite.answers));
  return { ...medians(rounds.slice(WARM_UPS)), agrees };
}
