import { deepStrictEqual } from 'node:assert';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';

export const ACCOUNTS = 20;
export const TOTAL = ACCOUNTS * 1000;

export function createBank(db) {
  return db.exec(`
    CREATE SEQUENCE ticket;
    CREATE TABLE account (id INT PRIMARY KEY, balance INT);
    CREATE INDEX ON account (balance);
    CREATE TABLE transfer (id TEXT PRIMARY KEY, ticket INT UNIQUE DEFAULT NEXT VALUE FOR ticket, ...);
    CREATE FULLTEXT INDEX ON transfer (id, amount);
    CREATE TABLE ballast AS SELECT n FROM UNNEST(generate_series(1, 600)) n;
    INSERT INTO account SELECT n - 1, 1000 FROM UNNEST(generate_series(1, ${ACCOUNTS})) n`);
}

export function startWorker(target, name, seed, env) {
  const child = spawn(process.execPath, [join(import.meta.dirname, 'bank-worker.js'), target, name, seed], {
    env: { ...process.env, ...env },
  });
  let [output, errors] = ['', ''];
  child.stdout.on('data', (text) => {
    output += text;
  });
  child.stderr.on('data', (text) => {
    errors += text;
  });
  const closed = once(child, 'close');
  const acknowledged = () => output.split('\n').slice(0, -1);
  return {
    acknowledged,
    /** Resolves when the worker has made `count` more transfers. */
    async advance(count) {
      for (const goal = acknowledged().length + count; acknowledged().length < goal; ) {
        if (child.exitCode !== null) throw new Error(`the worker ended: ${errors}`);
        await new Promise((resolve) => setTimeout(resolve, 2));
      }
    },
    async stop(signal) {
      if (signal) child.kill(signal);
      else child.stdin.end();
      await closed;
      deepStrictEqual(errors, '');
    },
  };
}

/**
 * Checks that every acknowledged transfer is stored, that each balance matches the transfers, and that no ticket
 * repeats.
 */
export async function auditBank(db, acknowledged) {
  const transfers = await db.query('SELECT * FROM transfer ORDER BY ticket');
  const ids = new Set(transfers.map(({ id }) => id));
  deepStrictEqual(
    acknowledged.filter((id) => !ids.has(id)),
    [],
  );
  const balances = new Array(ACCOUNTS).fill(1000);
  for (const { source, target, amount } of transfers) {
    balances[source] -= amount;
    balances[target] += amount;
  }
  deepStrictEqual((await db.query('SELECT balance FROM account').scan()).flat(), balances);
  deepStrictEqual((await db.queryRow('SELECT seq FROM __genmai_sequence')).seq ?? 0, transfers.length);
  deepStrictEqual((await db.check()).problems, []);
  return transfers.length;
}
