/** A chain of repair garages. A car makes a visit to a garage, and a visit has tasks, each of which fits one part. */
import { int, pick, times, words } from '../app/random.js';

const day = (n) => new Date(Date.UTC(2019, 0, 1 + n));
const money = (low, high) => int(low * 100, high * 100) / 100;
const SYSTEMS = ['brakes', 'engine', 'steering', 'lights', 'body', 'exhaust', 'cooling'];
const REMARKS = ['worn', 'rust', 'leak', 'noise', 'routine', 'cracked', 'loose', 'recall'];
const remark = () => `${words(2)} ${pick(REMARKS)} ${words(2)} ${pick(REMARKS)}`;
const key = 'id INTEGER PRIMARY KEY';

/** For each table, its fields and a function that makes its rows. `size` is the number of tasks. */
export function tables(size) {
  const [visits, cars, owners, parts] = [4, 20, 30, 40].map((share) => Math.ceil(size / share));
  const arrivals = times(visits, () => int(0, 6 * 365));
  function task(id) {
    const visit = Math.ceil(id / 4);
    const started = arrivals[visit - 1] + int(0, 10);
    const dates = [day(started), day(started + int(2, 20)), day(started + int(0, 14))];
    const amounts = [int(1, 8), money(5, 900), money(0.25, 9), money(40, 120), int(0, 6) * 0.05];
    const kinds = [pick(['owner', 'owner', 'insurer', 'warranty']), pick(['replace', 'adjust', 'clean', 'inspect'])];
    return [id, visit, int(1, parts), ...amounts, ...kinds, ...dates, remark()];
  }
  return {
    counties: [`${key}, name TEXT`, () => times(6, (id) => [id, `county ${id}`])],
    towns: [`${key}, county_id INTEGER, name TEXT`, () => times(36, (id) => [id, 1 + (id % 6), `town ${id}`])],
    garages: [
      `${key}, town_id INTEGER, name TEXT, bays INTEGER`,
      () => times(200, (id) => [id, int(1, 36), words(2), int(2, 12)]),
    ],
    owners: [
      `${key}, town_id INTEGER, name TEXT, address TEXT, plan TEXT, credit REAL`,
      () =>
        times(owners, (id) => [
          id,
          int(1, 36),
          words(2),
          words(5),
          pick(['none', 'basic', 'plus', 'fleet']),
          money(0, 5000),
        ]),
    ],
    cars: [
      `${key}, owner_id INTEGER, model TEXT, fuel TEXT, built INTEGER`,
      () =>
        times(cars, (id) => [id, int(1, owners), words(2), pick(['petrol', 'diesel', 'electric']), int(2000, 2018)]),
    ],
    parts: [
      `${key}, name TEXT, system TEXT, grade INTEGER, cost REAL, description TEXT`,
      () => times(parts, (id) => [id, words(3), pick(SYSTEMS), int(1, 20), money(2, 400), words(8)]),
    ],
    visits: [
      `${key}, car_id INTEGER, garage_id INTEGER, arrived TIMESTAMP, booking TEXT, mileage INTEGER, quote REAL, complaint TEXT`,
      () =>
        times(visits, (id) => [
          id,
          int(1, cars),
          int(1, 200),
          day(arrivals[id - 1]),
          pick(['phone', 'web', 'walk-in', 'towed']),
          int(1000, 250_000),
          money(50, 9000),
          remark(),
        ]),
    ],
    tasks: [
      `${key}, visit_id INTEGER, part_id INTEGER, units INTEGER, price REAL, hours REAL, rate REAL, rebate REAL, payer TEXT,
       kind TEXT, started DATE, promised DATE, finished DATE, note TEXT`,
      () => times(size, task),
    ],
  };
}

export const INDEXES = [
  'towns (county_id)',
  'garages (town_id)',
  'owners (town_id)',
  'cars (owner_id)',
  'visits (car_id)',
  'visits (garage_id)',
  'tasks (visit_id)',
  'tasks (part_id)',
]
  .map((on) => `CREATE INDEX ${on.match(/\w+/g).join('_')} ON ${on};`)
  .join('\n');
