import type { EngineOptions } from '../format.js';

export interface EtcdOptions extends EngineOptions {
  readonly username?: string | undefined;
  readonly password?: string | undefined;
  /** Paths of PEM files. Giving `ca`, or starting the target with `etcds:`, turns TLS on. */
  readonly ca?: string | undefined;
  readonly cert?: string | undefined;
  readonly key?: string | undefined;
  /** The cluster's `--max-txn-ops`. The default is etcd's, 128. */
  readonly maxTxnOps?: number | undefined;
  /** The cluster's `--max-request-bytes`. The default is etcd's, 1.5 MiB. */
  readonly maxRequestBytes?: number | undefined;
  /** Milliseconds for which a call is tried again while the cluster does not answer. The default is 20,000. */
  readonly timeout?: number | undefined;
}
