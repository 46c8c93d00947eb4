/**
 * `genmai/etcd`: a database kept in an etcd cluster, under `genmai/<name>/`.
 *
 * Every commit rewrites the key `head`, and is one transaction that first compares the revision of that key with the
 * one its snapshot saw. It also writes its number to a receipt key of this client. Sending a commit again is
 * therefore safe: it either applies for the first time, or fails its comparison and reads in the receipt whether an
 * earlier sending applied.
 */
import type { Etcd3, ICompare, IRangeRequest, IRangeResponse, IRequestOp } from 'etcd3';
import { asCoded, conflictError, type ErrorCode, GenmaiError, messageOf } from '../runtime/errors.js';
import { sleep } from '../runtime/task.js';
import type { CommitCapacity, CommitOptions, Engine, Entry, ScanRange, ScanResult, Snapshot, Write } from './engine.js';
import { type EtcdOptions, type EtcdTarget, parseEtcdTarget } from './etcd-target.js';
import { loadPeer } from './peer.js';

export type { EtcdOptions };

const CALL_MILLISECONDS = 3000;
const OPENING_MILLISECONDS = 5000;
/** Every statement reads the same few small keys, and they cannot change while `head` does not. */
const READS_KEPT = 256;
const KEPT_VALUE_BYTES = 1024;

/** Answers that trying again would not change. */
const REFUSALS: readonly (readonly [RegExp, ErrorCode, string])[] = [
  [
    /too many operations/,
    'LIMIT',
    'the transaction writes too many keys for etcd; commit in smaller batches, or raise its --max-txn-ops and the maxTxnOps of the target',
  ],
  [
    /request is too large|larger than max/,
    'LIMIT',
    'the transaction is too large for etcd; commit in smaller batches, or raise its --max-request-bytes and the maxRequestBytes of the target',
  ],
  [
    /has been compacted/,
    'LIMIT',
    'etcd has compacted the revision that this transaction reads; keep transactions shorter, or raise its --auto-compaction-retention',
  ],
  [
    /database space exceeded/,
    'LIMIT',
    'etcd is full; raise its --quota-backend-bytes, or compact and defragment it, and then disarm its alarm',
  ],
  [/authentication|permission denied|user name/, 'IO', 'etcd refused the username and password of the target'],
  [/already closed/, 'CLOSED', 'the engine is closed'],
];

/** Opens the engine behind `etcd://host:port,host:port/name`. */
export async function openEtcd(target: string, options: EtcdOptions = {}): Promise<Engine> {
  const settings = parseEtcdTarget(target, options);
  const { Etcd3 } = await loadPeer('etcd3', () => import('etcd3'));
  const { hosts, auth, credentials } = settings;
  const grpcOptions = { 'grpc.max_receive_message_length': -1, 'grpc.max_reconnect_backoff_ms': 1000 };
  const defaultCallOptions = (): { deadline: number } => ({ deadline: Date.now() + CALL_MILLISECONDS });
  const engine = new EtcdEngine(new Etcd3({ hosts, auth, credentials, grpcOptions, defaultCallOptions }), settings);
  try {
    await engine.snapshot(Math.min(OPENING_MILLISECONDS, settings.timeout));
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
  private kept = { head: '', values: new Map<string, Uint8Array | undefined>() };

  constructor(
    private readonly client: Etcd3,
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

  async snapshot(patience?: number): Promise<EtcdSnapshot> {
    const { header, kvs } = await this.range({ key: this.headKey }, patience);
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

  private async scan(revision: string, { start, end, reverse, limit }: ScanRange): Promise<ScanResult> {
    const order = reverse ? ({ sort_target: 'Key', sort_order: 'Descend' } as const) : {};
    const { kvs, more } = await this.range({
      key: this.dataKey(start),
      range_end: this.dataKey(end),
      revision,
      limit,
      ...order,
    });
    const skipped = this.dataKey('').length;
    return { entries: kvs.map(({ key, value }): Entry => [key.toString('latin1', skipped), value]), done: !more };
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
    const unknown = 'etcd stopped answering during a commit, which may or may not have been applied';

    for (;;) {
      const compare = [
        base ? unchanged(this.headKey, (base as EtcdSnapshot).head) : unchanged(this.receiptKey, this.receiptRevision),
      ];
      const { succeeded, header, responses } = await this.call(
        () => this.client.kv.txn({ compare, success, failure: [{ request_range: { key: this.receiptKey } }] }),
        unknown,
      );
      const stored = succeeded ? undefined : responses[0].response_range.kvs[0];
      this.receiptRevision = succeeded ? header.revision : (stored?.mod_revision ?? '0');
      if (succeeded || stored?.value.equals(receipt)) return;
      if (base !== undefined) throw conflictError();
    }
  }

  async close(): Promise<void> {
    // A receipt that stays behind does no harm.
    if (this.commits > 0) await this.client.kv.deleteRange({ key: this.receiptKey }).catch(() => {});
    this.client.close();
  }

  private dataKey(key: string): Buffer {
    return Buffer.from(`${this.root}data/${key}`, 'latin1');
  }

  private range(request: IRangeRequest, patience?: number): Promise<IRangeResponse> {
    return this.call(
      () => this.client.kv.range(request),
      `etcd at ${this.settings.hosts.join(', ')} does not answer`,
      patience,
    );
  }

  /** Tries a call until a member answers it, as during an election none does. */
  private async call<Reply>(
    send: () => Promise<Reply>,
    silence: string,
    patience = this.settings.timeout,
  ): Promise<Reply> {
    for (const deadline = Date.now() + patience; ; await sleep(50 + Math.random() * 100)) {
      try {
        return await send();
      } catch (error) {
        const refusal = REFUSALS.find(([pattern]) => pattern.test(messageOf(error)));
        if (refusal !== undefined) throw new GenmaiError(refusal[1], refusal[2], { cause: error });
        if (Date.now() > deadline) throw asCoded(error, 'IO', silence);
      }
    }
  }
}
