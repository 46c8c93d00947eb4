/** `genmai studio`: serves the data browser until Ctrl-C. */

import { spawn } from 'node:child_process';
import type { OpenOptions } from '../driver/api.js';
import { hasCode } from '../runtime/errors.js';
import { StudioSource } from '../studio/source.js';
import { startStudio } from '../studio/studio.js';
import { Keyring } from './keyring.js';
import { untilStopped } from './serve.js';
import { print, tell } from './terminal.js';

export interface StudioOptions extends Pick<OpenOptions, 'readOnly' | 'dialect' | 'quotes'> {
  readonly port?: number;
  readonly open: boolean;
}

/** The browser stores the studio's history and theme per port, so try the same port first each time. */
const USUAL_PORT = 4646;

const OPENERS: Partial<Record<NodeJS.Platform, readonly string[]>> = {
  darwin: ['open'],
  win32: ['rundll32', 'url.dll,FileProtocolHandler'],
};

function openBrowser(url: string): void {
  const [program, ...rest] = OPENERS[process.platform] ?? ['xdg-open'];
  spawn(program, [...rest, url], { stdio: 'ignore', detached: true })
    .on('error', () => tell('No browser could be started. Open the address yourself.', 'dim'))
    .unref();
}

export async function runStudio(target: string, { port, open, ...options }: StudioOptions): Promise<void> {
  const keyring = new Keyring();
  const source = await StudioSource.open(target, options, (each) => keyring.open(target, each));
  try {
    const studio = await startStudio(source, port ?? USUAL_PORT).catch((error: unknown) => {
      if (port !== undefined || !hasCode(error, 'IO')) throw error;
      return startStudio(source, 0);
    });
    const stopped = untilStopped();
    // Browsers never send the fragment to a server, so the token stays out of logs and Referer headers.
    const url = `${studio.url}/#token=${studio.token}`;
    if (source.access === 'snapshot') tell('Another process has this database open, so it is read-only here.', 'dim');
    print(url);
    tell('Open this address in a browser, and keep it private: it holds the token. Ctrl-C stops the studio.', 'dim');
    if (open && process.stdout.isTTY) openBrowser(url);
    await stopped;
    await studio.close();
  } finally {
    await source.database.close();
  }
}
