/**
 * The routes of Hrana, libSQL's protocol, over HTTP with JSON. Version 3 is a superset of version 2, so the same code
 * handles both. A request passes through these files:
 *
 *     routes → requests (JSON in) → streams (batons) → pipeline, batch → stream → statement → results (JSON out)
 */
import type { Exchange, Route } from '../http.js';
import { runBatch } from './batch.js';
import { runPipeline } from './pipeline.js';
import { readBatch, readBaton, readPipeline } from './requests.js';
import { Allowance } from './results.js';
import type { Streams } from './streams.js';

export function hranaRoutes(streams: Streams): Route[] {
  return [
    ...['/v2', '/v3'].flatMap((path): Route[] => [
      { method: 'GET', path, handle: (exchange) => exchange.send('{}') },
      { method: 'POST', path: `${path}/pipeline`, handle: (exchange) => pipeline(streams, exchange) },
    ]),
    { method: 'POST', path: '/v3/cursor', handle: (exchange) => cursor(streams, exchange) },
  ];
}

async function pipeline(streams: Streams, exchange: Exchange): Promise<void> {
  const body = await exchange.json();
  await streams.use(readBaton(body), exchange.signal, async (stream, baton) => {
    const results = await runPipeline(stream, readPipeline(body), new Allowance(streams.limits.responseBytes));
    exchange.send(`{"baton":${stream.isClosed ? null : `"${baton}"`},"base_url":null,"results":${results}}`);
  });
}

/**
 * Streams one line of JSON for each entry. Sent lines use no memory, so the size limit applies to each batch of rows.
 */
async function cursor(streams: Streams, exchange: Exchange): Promise<void> {
  const body = await exchange.json();
  const { responseBytes, transactionTimeout } = streams.limits;
  await streams.use(readBaton(body), exchange.signal, async (stream, baton) => {
    const steps = readBatch(body);
    const allowance = new Allowance(responseBytes);
    const send = (lines: string): Promise<void> => {
      allowance.used = 0;
      return exchange.write(lines, transactionTimeout);
    };
    exchange.response.writeHead(200, { 'content-type': 'application/x-ndjson' });
    await send(`{"baton":"${baton}","base_url":null}\n`);
    await runBatch(stream, steps, allowance, (step) => ({
      columns: (json) => send(`{"type":"step_begin","step":${step},"cols":${json}}\n`),
      rows: (rows) => send(rows.map((row) => `{"type":"row","row":${row}}\n`).join('')),
      succeeded: (counts) => send(`{"type":"step_end",${counts}}\n`),
      failed: (error) => send(`{"type":"step_error","step":${step},"error":${allowance.writeError(error)}}\n`),
    }));
    exchange.response.end();
  });
}
