/**
 * `genmai/etcd`: a database kept in an etcd cluster, under `genmai/<name>/`.
 *
 * Every commit is one etcd transaction that rewrites the key `head`. The transaction applies only if `head` still has
 * the revision that the commit's snapshot saw. It also writes the commit's number to this client's *receipt* key.
 *
 * That makes it safe to resend a commit whose reply was lost. Either it applies for the first time, or its comparison
 * fails, and the receipt shows whether an earlier attempt was applied.
 */

import type { ICompare, IRangeRequest, IRangeResponse, IRequestOp, ITxnRequest, ITxnResponse } from 'etcd3';
import { conflictError, GenmaiError } from '../../runtime/errors.js';
import type {
  CommitCapacity,
  CommitOptions,
  Engine,
  Entry,
  ScanRange,
  ScanResult,
  Snapshot,
  Write,
} from '../engine.js';
import { loadEtcd3 } from '../packages.js';
import { EtcdConnection, NoAnswer } from './connection.js';
import type { EtcdOptions } from './options.js';
import { EtcdScanner } from './scan.js';
import { type EtcdTarget, parseEtcdTarget } from './target.js';

export type { EtcdOptions };

const CLOSING_MILLISECONDS = 1000;
const UNKNOWN_OUTCOME = 'the commit may or may not have been applied';
const OPENING_MILLISECONDS = 5000;
/** Every statement reads the same few small keys, and they cannot change while `head` does not. */
const READS_KEPT = 256;
const KEPT_VALUE_BYTES = 1024;

/** Opens the engine behind `etcd://host:port,host:port/name`. */
export async function openEtcd(target: string, options: EtcdOptions = {}): Promise<Engine> {
  const settings = parseEtcdTarget(target, options);
  const { Etcd3 } = await loadEtcd3();
  const engine = new EtcdEngine(new EtcdConnection(Etcd3, settings), settings);
  try {
    await engine.snapshot(Date.now() + Math.min(OPENING_MILLISECONDS, settings.timeout));
    return engine;
  } catch (error) {
    await engine.close();
    throw error;
  }
}

interface EtcdSnapshot extends Snapshot {
  /** The revision at which `head` was last written. */
  readonly head: string;
}

class EtcdEngine implements Engine {
  readonly shared = true;
  readonly capacity: CommitCapacity;
  private readonly root: string;
  private readonly headKey: Buffer;
  private readonly receiptKey: Buffer;
  private receiptRevision = '0';
  private commits = 0;
  private readonly scanner = new EtcdScanner();
  private kept = { head: '', values: new Map<string, Uint8Array | undefined>() };

  constructor(
    private readonly connection: EtcdConnection,
    private readonly settings: EtcdTarget,
  ) {
    this.root = `genmai/${encodeURIComponent(settings.name)}/`;
    this.headKey = Buffer.from(`${this.root}head`);
    this.receiptKey = Buffer.from(`${this.root}receipt/${crypto.randomUUID()}`);
    const writes = settings.maxTxnOps - 2;
    this.capacity = {
      writes,
      bytes: Math.max(settings.maxRequestBytes / 2, settings.maxRequestBytes - (writes + 16) * (this.root.length + 32)),
    };
  }

  async snapshot(deadline?: number): Promise<EtcdSnapshot> {
    const { header, kvs } = await this.range({ key: this.headKey }, deadline);
    const { revision } = header;
    const head = kvs[0]?.mod_revision ?? '0';
    if (this.kept.head !== head) this.kept = { head, values: new Map() };
    const { values } = this.kept;
    const read = async (key: string): Promise<Uint8Array | undefined> => {
      const value = (await this.range({ key: this.dataKey(key), revision })).kvs[0]?.value;
      if (values.size < READS_KEPT && (value?.length ?? 0) <= KEPT_VALUE_BYTES) values.set(key, value);
      return value;
    };
    return {
      head,
      get: (key) => (values.has(key) ? values.get(key) : read(key)),
      scan: (range) => this.scan(revision, range),
      release() {},
    };
  }

  private scan(revision: string, range: ScanRange): Promise<ScanResult> {
    const deadline = Date.now() + this.settings.timeout;
    const skipped = this.dataKey('').length;
    return this.scanner.scan(async (start, end, limit, keysOnly) => {
      const request = { key: this.dataKey(start), range_end: this.dataKey(end), revision, keys_only: keysOnly };
      const { kvs, count } = await this.connection.call(
        (kv, { failures }) => kv.range({ ...request, limit: limit(failures) }),
        deadline,
      );
      return {
        entries: kvs.map(({ key, value }): Entry => [key.toString('latin1', skipped), value]),
        count: Number(count),
      };
    }, range);
  }

  async commit(writes: readonly Write[], { base }: CommitOptions): Promise<void> {
    const receipt = Buffer.from(String(++this.commits));
    const success = writes.map(([key, value]): IRequestOp => {
      if (value === undefined) return { request_delete_range: { key: this.dataKey(key) } };
      return {
        request_put: { key: this.dataKey(key), value: Buffer.from(value.buffer, value.byteOffset, value.length) },
      };
    });
    success.push({ request_put: { key: this.headKey } }, { request_put: { key: this.receiptKey, value: receipt } });
    const unchanged = (key: Buffer, revision: string): ICompare => ({
      key,
      target: 'Mod',
      result: 'Equal',
      mod_revision: revision,
    });
    const deadline = Date.now() + this.settings.timeout;
    for (;;) {
      const compare = [
        base ? unchanged(this.headKey, (base as EtcdSnapshot).head) : unchanged(this.receiptKey, this.receiptRevision),
      ];
      const reply = await this.send(
        { compare, success, failure: [{ request_range: { key: this.receiptKey } }] },
        receipt,
        deadline,
      );
      if (reply === undefined) return;
      const { succeeded, header, responses } = reply;
      const stored = succeeded ? undefined : responses[0].response_range.kvs[0];
      this.receiptRevision = succeeded ? header.revision : (stored?.mod_revision ?? '0');
      if (succeeded || stored?.value.equals(receipt)) return;
      if (base !== undefined) throw conflictError();
    }
  }

  /**
   * Returns `undefined` if etcd reported an error but applied the commit, as it does for the commit that fills the
   * quota.
   */
  private async send(request: ITxnRequest, receipt: Buffer, deadline: number): Promise<ITxnResponse | undefined> {
    let resent = false;
    try {
      return await this.connection.call(
        (kv, { failures }) => {
          resent = failures > 0;
          return kv.txn(request);
        },
        deadline,
        `etcd stopped answering, and ${UNKNOWN_OUTCOME}`,
      );
    } catch (error) {
      if (!(error instanceof GenmaiError) || error instanceof NoAnswer) throw error;
      const stored = await this.range({ key: this.receiptKey }, deadline).catch(() => undefined);
      if (stored?.kvs[0]?.value.equals(receipt)) return undefined;
      if (stored !== undefined && !resent) throw error;
      // The code is not LIMIT, which would invite the caller to send the same rows again in smaller parts.
      throw new GenmaiError('IO', `${error.message}; ${UNKNOWN_OUTCOME}`, { cause: error.cause });
    }
  }

  async close(): Promise<void> {
    // Ignore a failure: a leftover receipt does no harm.
    const deadline = Date.now() + Math.min(CLOSING_MILLISECONDS, this.settings.timeout);
    if (this.commits > 0)
      await this.connection.call((kv) => kv.deleteRange({ key: this.receiptKey }), deadline).catch(() => {});
    this.connection.close();
  }

  private dataKey(key: string): Buffer {
    return Buffer.from(`${this.root}data/${key}`, 'latin1');
  }

  private range(request: IRangeRequest, deadline?: number): Promise<IRangeResponse> {
    return this.connection.call((kv) => kv.range(request), deadline);
  }
}
