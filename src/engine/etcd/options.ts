import type { EngineOptions } from '../format.js';

/** The options of `openEtcd`. They override any settings in the target URL. */
export interface EtcdOptions extends EngineOptions {
  readonly username?: string | undefined;
  readonly password?: string | undefined;
  /**
   * `ca`, `cert` and `key` are paths of PEM files. Setting `ca` or `cert`, or a target that starts with `etcds:`, turns
   * TLS on.
   */
  readonly ca?: string | undefined;
  readonly cert?: string | undefined;
  readonly key?: string | undefined;
  /** The cluster's `--max-txn-ops`. The default is etcd's, 128. */
  readonly maxTxnOps?: number | undefined;
  /** The cluster's `--max-request-bytes`. The default is etcd's, 1.5 MiB. */
  readonly maxRequestBytes?: number | undefined;
  /** How many milliseconds to keep retrying a call while the cluster does not answer. The default is 20,000. */
  readonly timeout?: number | undefined;
}
