/** The CPU time of a load and of sums, with DECIMAL fields and with DOUBLE fields: `node bench/decimals.js [rows]`. */
import { open } from '../dist/index.js';

const ROWS = Number(process.argv[2] ?? 200_000);
const QUERIES = ['sum(price)', 'sum(price * qty)'];
const rows = Array.from({ length: ROWS }, (_, id) => ({ id, price: ((id * 7919) % 100_000) / 100, qty: 1 + (id % 9) }));

async function cpuMilliseconds(work) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

const best = { DOUBLE: {}, 'DECIMAL(12, 2)': {} };
for (let round = 0; round < 3; round++) {
  for (const [type, times] of Object.entries(best)) {
    const measure = async (name, work) => {
      times[name] = Math.min(times[name] ?? Number.POSITIVE_INFINITY, await cpuMilliseconds(work));
    };
    const db = await open(':memory:');
    await db.exec(`CREATE TABLE line (id INTEGER PRIMARY KEY, price ${type}, qty INTEGER)`);
    await measure('load', () => db.exec('INSERT INTO line VALUES ?', rows));
    for (const query of QUERIES)
      for (let run = 0; run < 5; run++) await measure(query, () => db.query(`SELECT ${query} FROM line`).scan());
    await db.close();
  }
}
console.table(best);
