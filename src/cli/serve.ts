/** `genmai serve`, and the shutdown handling that it shares with `genmai studio`. */

import { type Command, Option } from 'commander';
import type { ServeOptions } from '../server/server-types.js';
import { Keyring } from './keyring.js';
import { print, tell } from './terminal.js';
import { wholeNumber } from './transfer.js';

export interface ServerFlags extends Pick<ServeOptions, 'port' | 'host' | 'token' | 'readOnly'> {
  readonly allowHost?: string[];
}

export function withServerFlags(command: Command, port: number): Command {
  return command
    .option('-p, --port <number>', 'the port to listen on; 0 picks any free port', wholeNumber(0), port)
    .option('--host <address>', 'the address to listen on', '127.0.0.1')
    .addOption(
      new Option('--token <token>', 'the token that clients must send; by default one is generated').env(
        'GENMAI_TOKEN',
      ),
    )
    .option(
      '--allow-host <name>',
      'another host name that clients may use for this server; may be repeated',
      (name, earlier: string[] = []) => [...earlier, name],
    )
    .option('--read-only', 'refuse every write');
}

/** Resolves at the first Ctrl-C or SIGTERM. A second one ends the process. */
export function untilStopped(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      process.off('SIGINT', stop).off('SIGTERM', stop);
      resolve();
    };
    process.on('SIGINT', stop).on('SIGTERM', stop);
  });
}

export async function runServe(target: string, { allowHost, ...options }: ServerFlags): Promise<void> {
  const [{ serveWith }, { isLoopback }] = await Promise.all([
    import('../server/serve.js'),
    import('../server/guards.js'),
  ]);
  const database = await new Keyring().open(target, { readOnly: options.readOnly });
  try {
    const server = await serveWith(database, { ...options, allowedHosts: allowHost });
    const stopped = untilStopped();
    print(`url: ${server.url}${options.token === undefined ? `\ntoken: ${server.token}` : ''}`);
    if (options.host !== undefined && !isLoopback(options.host))
      tell('Other machines can reach this server, and its traffic is not encrypted. Put it behind a proxy with TLS.');
    await stopped;
    await server.close();
  } finally {
    await database.close();
  }
}
