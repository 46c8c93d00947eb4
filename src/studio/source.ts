/** The database that the studio shows. If another process holds the folder, that is a snapshot, which can be taken again. */

import type { Database, OpenOptions } from '../driver/api.js';
import { open } from '../index.js';
import { hasCode } from '../runtime/errors.js';
import type { Overview } from './protocol.js';

export class Source {
  private constructor(
    readonly target: string,
    readonly options: OpenOptions,
    public database: Database,
    public access: Overview['access'],
  ) {}

  static async open(target: string, options: OpenOptions): Promise<Source> {
    try {
      const database = await open(target, { ...options, mustExist: target !== ':memory:' });
      return new Source(target, options, database, options.readOnly ? 'readOnly' : 'writable');
    } catch (error) {
      if (!hasCode(error, 'LOCKED')) throw error;
      return new Source(target, options, await open(target, { ...options, readOnly: true }), 'snapshot');
    }
  }

  /** The target without a URL's password, which must not reach a screenshot. */
  get name(): string {
    return this.target.replace(/(?<=:\/\/)[^/]*@/, '').split('?', 1)[0];
  }

  /** Takes a new snapshot. It never takes the lock, since the other process may only be restarting. */
  async refresh(): Promise<void> {
    if (this.access === 'writable') return;
    const fresh = await open(this.target, { ...this.options, readOnly: true });
    const stale = this.database;
    this.database = fresh;
    await stale.close();
  }
}
