import { readFileSync } from 'node:fs';
import { asCoded, GenmaiError } from '../../runtime/errors.js';
import { didYouMean } from '../../runtime/suggest.js';
import type { EngineOptions } from '../format.js';

/** Each can also be given in the target, as `etcd://user:password@host:port/name?maxTxnOps=1024&ca=ca.pem`. */
export interface EtcdOptions extends EngineOptions {
  readonly username?: string;
  readonly password?: string;
  /** Paths of PEM files. Giving `ca`, or starting the target with `etcds:`, turns TLS on. */
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
  /** The cluster's `--max-txn-ops`. The default is etcd's, 128. */
  readonly maxTxnOps?: number;
  /** The cluster's `--max-request-bytes`. The default is etcd's, 1.5 MiB. */
  readonly maxRequestBytes?: number;
  /** Milliseconds for which a call is tried again while the cluster does not answer. The default is 20,000. */
  readonly timeout?: number;
}

export interface EtcdTarget {
  readonly name: string;
  readonly hosts: string[];
  readonly auth: { username: string; password: string } | undefined;
  readonly credentials: { rootCertificate: Buffer; certChain?: Buffer; privateKey?: Buffer } | undefined;
  readonly maxTxnOps: number;
  readonly maxRequestBytes: number;
  readonly timeout: number;
}

const SETTINGS = ['username', 'password', 'ca', 'cert', 'key', 'maxTxnOps', 'maxRequestBytes', 'timeout'];
const TARGET = /^etcd(s)?:\/\/(?:([^:@/]*):([^/]*)@)?([^/@,\s]+(?:,[^/@,\s]+)*)\/([^?]+)(?:\?(.*))?$/;

export function parseEtcdTarget(target: string, options: EtcdOptions): EtcdTarget {
  const match = TARGET.exec(target);
  if (match === null) throw new GenmaiError('MISUSE', 'an etcd database is named as etcd://host:port,host:port/name');
  const [, secure, user, secret, hosts, name, query] = match;
  const given = Object.fromEntries(new URLSearchParams(query));
  for (const setting of Object.keys(given)) {
    if (!SETTINGS.includes(setting))
      throw new GenmaiError('MISUSE', `an etcd target has no setting "${setting}"${didYouMean(setting, SETTINGS)}`);
  }
  try {
    const inline =
      user === undefined ? {} : { username: decodeURIComponent(user), password: decodeURIComponent(secret) };
    const { username, password = '', ca, cert, key, ...numbers }: EtcdOptions = { ...given, ...inline, ...options };
    const pem = (path: string | undefined): Buffer | undefined => (path === undefined ? undefined : readFileSync(path));
    const tls = Boolean(secure ?? ca ?? cert);
    return {
      name,
      hosts: hosts.split(',').map((host) => `http${tls ? 's' : ''}://${/:\d+$/.test(host) ? host : `${host}:2379`}`),
      auth: username === undefined ? undefined : { username, password },
      credentials: tls ? { rootCertificate: pem(ca) as Buffer, certChain: pem(cert), privateKey: pem(key) } : undefined,
      maxTxnOps: positive('maxTxnOps', numbers.maxTxnOps ?? 128),
      maxRequestBytes: positive('maxRequestBytes', numbers.maxRequestBytes ?? 1.5 * 1024 * 1024),
      timeout: positive('timeout', numbers.timeout ?? 20_000),
    };
  } catch (error) {
    throw asCoded(error, 'MISUSE', 'the settings for etcd cannot be used');
  }
}

function positive(name: string, value: unknown): number {
  if (Number(value) > 0) return Number(value);
  throw new Error(`${name} must be a number above 0`);
}
