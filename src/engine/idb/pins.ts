/// <reference lib="dom" />
/**
 * Lets the tabs and workers that share a database see each other. Each instance holds one Web Lock whose name says that
 * it is open. While it reads, it holds another, the *pin*, whose name has the oldest version that it needs. The browser
 * releases both when the tab closes.
 */

import { randomStamp } from '../../runtime/stamp.js';

function hold(name: string): Promise<() => void> {
  return new Promise((granted, refused) => {
    navigator.locks
      .request(name, { mode: 'shared' }, () => new Promise<void>((release) => granted(release)))
      .catch(refused);
  });
}

async function heldUnder(prefix: string): Promise<string[]> {
  const { held = [] } = await navigator.locks.query();
  return held.flatMap(({ name = '' }) => (name.startsWith(prefix) ? name.slice(prefix.length) : []));
}

export class Pins {
  readonly id = randomStamp();
  private readonly prefix: string;
  private present: Promise<() => void> | undefined;
  private pinned: { version: number; held: Promise<() => void> } | undefined;

  constructor(name: string) {
    this.prefix = `genmai ${JSON.stringify(name)} `;
  }

  /** Announces that this instance is open, until `close` is called. */
  async open(): Promise<void> {
    this.present = hold(`${this.prefix}open ${this.id}`);
    await this.present;
  }

  async has(id: number): Promise<boolean> {
    return (await heldUnder(`${this.prefix}open `).catch(() => [String(id)])).includes(String(id));
  }

  /** Resolves once other instances will keep this version and all later ones. An earlier pin is left in place. */
  pin(version: number): Promise<unknown> {
    this.pinned ??= { version, held: hold(`${this.prefix}pin ${version} ${this.id}`) };
    return this.pinned.held;
  }

  /** Moves the pin to a later version, or removes it if `version` is `undefined`. */
  moveTo(version: number | undefined): void {
    const old = this.pinned;
    if (old === undefined || old.version === version) return;
    this.pinned = undefined;
    void Promise.all([old.held, version === undefined ? undefined : this.pin(version)]).then(
      ([release]) => release(),
      () => {},
    );
  }

  /** Returns the oldest version that another instance may read. */
  async oldestOfOthers(): Promise<number> {
    const pins = (await heldUnder(`${this.prefix}pin `)).map((pin) => pin.split(' ').map(Number));
    return Math.min(...pins.flatMap(([version, id]) => (id === this.id ? [] : version)));
  }

  close(): void {
    this.moveTo(undefined);
    void this.present?.then(
      (release) => release(),
      () => {},
    );
  }
}
