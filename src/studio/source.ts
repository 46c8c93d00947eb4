/**
 * The database that the studio shows. If another process has locked the folder, the studio shows a read-only snapshot,
 * which the user can refresh.
 */
import { sessionOf } from '../collections/namespace.js';
import type { Database, OpenOptions } from '../driver/api.js';
import { hasCode } from '../runtime/errors.js';
import type { Overview } from './protocol.js';

/** Opens the database. The passphrase stays inside this function, so the studio never sees it. */
type Opener = (options: OpenOptions) => Promise<Database>;

export class StudioSource {
  private constructor(
    readonly target: string,
    readonly options: OpenOptions,
    private readonly open: Opener,
    public database: Database,
    public access: Overview['access'],
  ) {}

  static async open(target: string, options: OpenOptions, open: Opener): Promise<StudioSource> {
    try {
      const database = await open({ ...options, mustExist: target !== ':memory:' });
      return new StudioSource(target, options, open, database, options.readOnly ? 'readOnly' : 'writable');
    } catch (error) {
      if (!hasCode(error, 'LOCKED')) throw error;
      return new StudioSource(target, options, open, await open({ ...options, readOnly: true }), 'snapshot');
    }
  }

  /** The target without any password in its URL, so that the password cannot appear in a screenshot. */
  get name(): string {
    return this.target.replace(/(?<=:\/\/)[^/]*@/, '').split('?', 1)[0];
  }

  get isEncrypted(): boolean {
    return sessionOf(this.database).database.store.options.isEncrypted;
  }

  /** Takes a new snapshot. It never acquires the lock, since the other process may only be restarting. */
  async refresh(): Promise<void> {
    if (this.access === 'writable') return;
    const fresh = await this.open({ ...this.options, readOnly: true });
    const stale = this.database;
    this.database = fresh;
    await stale.close();
  }
}
