/** A process that moves money until it is killed or its input ends, and prints the id of each transfer that committed. */
import { writeSync } from 'node:fs';
import { open } from 'genmai';
import { ACCOUNTS, TOTAL } from './bank.js';
import { seeded } from './random.js';

const [target, name, seed] = process.argv.slice(2);
const random = seeded(Number(seed));
// A small limit makes an index take several commits to build, so that a kill can land between them.
const db = await open(target, { blockSize: 100, limits: { transactionSize: 20_000 }, lockTimeout: 60_000 });
let running = true;
let count = 0;
process.stdin
  .on('end', () => {
    running = false;
  })
  .resume();

function transfer() {
  const [id, from, to, amount] = [
    `${name}.${count++}`,
    random.below(ACCOUNTS),
    random.below(ACCOUNTS),
    random.below(50),
  ];
  const statements = [
    `UPDATE account SET balance = balance - ${amount} WHERE id = ${from}`,
    `UPDATE account SET balance = balance + ${amount} WHERE id = ${to}`,
    `INSERT INTO transfer VALUES {id: '${id}', source: ${from}, target: ${to}, amount: ${amount}, shape${random.below(80)}: 1}`,
  ];
  const inSteps = async (tx) => {
    for (const statement of statements) await tx.exec(statement);
  };
  return (random.chance(0.5) ? db.exec(statements.join(';')) : db.update(inSteps)).then(() => writeSync(1, `${id}\n`));
}

async function audit() {
  const { total } = await db.queryRow('SELECT sum(balance) AS total FROM account');
  if (total !== TOTAL) throw new Error(`a snapshot has a total of ${total}`);
}

const changeSchema = () =>
  db.exec(
    random.pick(['DROP INDEX IF EXISTS by_n', 'CREATE INDEX IF NOT EXISTS by_n ON ballast (n)', 'REINDEX ballast']),
  );

const compact = () => (random.chance(0.1) ? db.compact() : undefined);

await Promise.all(
  [transfer, transfer, transfer, audit, changeSchema, ...(target.startsWith('etcd') ? [] : [compact])].map(
    async (work) => {
      while (running) {
        await work();
        if (work !== transfer)
          await new Promise((resolve) =>
            setTimeout(resolve, work === audit ? 5 : Number(process.env.SCHEMA_PAUSE ?? 10)),
          );
      }
    },
  ),
);
await db.close();
