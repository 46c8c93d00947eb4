/// <reference lib="dom" />
/** What the tabs and workers that have a database open know of each other. It is held in Web Locks, which a closed tab gives up. */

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

  /** Says that this opening is there, until `close`. */
  async open(): Promise<void> {
    this.present = hold(`${this.prefix}open ${this.id}`);
    await this.present;
  }

  async has(id: number): Promise<boolean> {
    return (await heldUnder(`${this.prefix}open `).catch(() => [String(id)])).includes(String(id));
  }

  /** Resolves once others will keep all that is seen from a version on, or from an earlier one that is pinned already. */
  pin(version: number): Promise<unknown> {
    this.pinned ??= { version, held: hold(`${this.prefix}pin ${version} ${this.id}`) };
    return this.pinned.held;
  }

  /** Moves the pin on, or without a version takes it away. */
  moveTo(version: number | undefined): void {
    const old = this.pinned;
    if (old === undefined || old.version === version) return;
    this.pinned = undefined;
    void Promise.all([old.held, version === undefined ? undefined : this.pin(version)]).then(
      ([release]) => release(),
      () => {},
    );
  }

  /** The oldest version that another opening may read. */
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
