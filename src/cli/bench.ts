import { sessionOf } from '../collections/namespace.js';
import type { Database } from '../driver/api.js';

const DEFAULT_MILLISECONDS = 1000;
const MOST_RUNS = 1_000_000;

/** Times a statement, running it `runs` times or else for about a second. Writes are rolled back after each run. */
export async function bench(
  database: Database,
  text: string,
  runs: number | undefined,
): Promise<Record<string, number>> {
  const session = sessionOf(database);
  const writes = session.database
    .prepare(text, session.dialect)
    .parts.some((part) => part.kind !== 'group' || part.writes);
  const times: number[] = [];
  let rows = 0;
  for (
    const end = performance.now() + DEFAULT_MILLISECONDS;
    times.length < (runs ?? MOST_RUNS) && (runs !== undefined || performance.now() < end);
  ) {
    const transaction = writes ? await database.begin() : undefined;
    try {
      const started = performance.now();
      rows = (await (transaction ?? database).query(text)).length;
      times.push(performance.now() - started);
    } finally {
      await transaction?.rollback();
    }
  }
  const first = times[0];
  times.sort((a, b) => a - b);
  const rounded = (milliseconds: number): number => Number(milliseconds.toPrecision(3));
  const at = (share: number): number => rounded(times[Math.floor(share * (times.length - 1))]);
  return {
    runs: times.length,
    rows,
    firstMs: rounded(first),
    medianMs: at(0.5),
    p99Ms: at(0.99),
    meanMs: rounded(times.reduce((a, b) => a + b) / times.length),
  };
}
