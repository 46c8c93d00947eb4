/**
 * Makes calls to an etcd cluster, each with a deadline. The connection talks to one member at a time. After a failure
 * it creates a new client for the next member, which also gets a new auth token.
 *
 * The library's own retries and circuit breakers are turned off. They hide whether a call was sent twice, and they can
 * wait forever when a token expires during an outage.
 */
import type { Etcd3, IOptions } from 'etcd3';
import type { ErrorCode } from '../../runtime/errors.js';
import { GenmaiError, messageOf } from '../../runtime/errors.js';
import { MEBIBYTE } from '../../runtime/limits.js';
import { sleep } from '../../runtime/task.js';
import type { EtcdTarget } from './target.js';

const ATTEMPT_MILLISECONDS = 3000;
/** No reply is longer than this and one value together. */
export const REPLY_BYTES = 8 * MEBIBYTE;

/** Errors that a retry would not fix. */
const REFUSALS: readonly (readonly [RegExp, ErrorCode, string])[] = [
  [
    /too many operations/,
    'LIMIT',
    'the transaction writes too many keys for etcd; commit in smaller batches, or raise its --max-txn-ops and the maxTxnOps of the target',
  ],
  [
    /request is too large|grpc: received message larger than max/,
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
  [
    /authentication (failed|is not enabled)|permission denied|user name/,
    'IO',
    'etcd refused the username and password of the target',
  ],
];

const NO_POLICY = { execute: (call: () => unknown) => call() };

/** No member answered before the deadline. */
export class NoAnswer extends GenmaiError {}

export interface Attempt {
  /** How many earlier attempts have failed. Each of them may have been applied, or may still be applied later. */
  readonly failures: number;
}

export class EtcdConnection {
  private client: Etcd3 | undefined;
  private member: number;
  private closed = false;

  constructor(
    private readonly Client: typeof Etcd3,
    private readonly target: EtcdTarget,
  ) {
    this.member = Math.floor(Math.random() * target.hosts.length);
  }

  /**
   * Retries a call until a member answers. No member does during an election. `timeoutMessage` is the message for a timeout.
   */
  async call<Reply>(
    send: (kv: Etcd3['kv'], attempt: Attempt) => Promise<Reply>,
    deadline = Date.now() + this.target.timeout,
    timeoutMessage = `etcd at ${this.target.hosts.join(', ')} does not answer`,
  ): Promise<Reply> {
    for (let failures = 0; ; failures++) {
      if (this.closed) throw new GenmaiError('CLOSED', 'the engine is closed');
      const client = this.connect();
      try {
        // Each attempt gets more time than the last, so that a large call can finish.
        return await within(
          Math.min(deadline - Date.now(), ATTEMPT_MILLISECONDS * (1 + failures)),
          send(client.kv, { failures }),
        );
      } catch (error) {
        const refusal = REFUSALS.find(([pattern]) => pattern.test(messageOf(error)));
        // An expired token can cause the same error as a wrong password, so retry once with a new token.
        const mayBeToken = refusal?.[1] === 'IO' && failures === 0 && this.target.auth !== undefined;
        if (refusal !== undefined && !mayBeToken) throw new GenmaiError(refusal[1], refusal[2], { cause: error });
        if (this.client === client) this.disconnect();
        const delay = failures < this.target.hosts.length ? 0 : 50 + Math.random() * 100;
        if (Date.now() + delay >= deadline)
          throw new NoAnswer('IO', `${timeoutMessage}: ${messageOf(error)}`, { cause: error });
        await sleep(delay);
      }
    }
  }

  close(): void {
    this.closed = true;
    this.disconnect();
  }

  private connect(): Etcd3 {
    const { hosts, auth, credentials, maxRequestBytes, timeout } = this.target;
    this.client ??= new this.Client({
      hosts: hosts[this.member++ % hosts.length],
      auth,
      credentials,
      grpcOptions: {
        'grpc.max_receive_message_length': REPLY_BYTES + Math.max(maxRequestBytes, 10 * MEBIBYTE),
        'grpc.max_reconnect_backoff_ms': 1000,
        'grpc.use_local_subchannel_pool': 1,
      },
      defaultCallOptions: () => ({ deadline: Date.now() + Math.min(timeout, 2 ** 30) }),
      faultHandling: { global: NO_POLICY, host: () => NO_POLICY } as unknown as IOptions['faultHandling'],
    });
    return this.client;
  }

  private disconnect(): void {
    this.client?.close();
    this.client = undefined;
  }
}

function within<Reply>(milliseconds: number, reply: Promise<Reply>): Promise<Reply> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error('no reply in time')), milliseconds);
    void reply.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
