import { readFileSync } from 'node:fs';
import { asCoded, GenmaiError } from '../../runtime/errors.js';
import { didYouMean } from '../../runtime/suggest.js';
import type { EtcdOptions } from './options.js';

/**
 * The parsed settings. They can come from the URL, as in
 * `etcd://user:password@host:port/name?maxTxnOps=1024&ca=ca.pem`.
 */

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
  if (match === null)
    throw new GenmaiError('MISUSE', 'an etcd target must have the form etcd://host:port,host:port/name');
  const [, secure, user, secret, hosts, name, query] = match;
  const given = Object.fromEntries(new URLSearchParams(query));
  for (const setting of Object.keys(given)) {
    if (!SETTINGS.includes(setting))
      throw new GenmaiError('MISUSE', `an etcd target has no setting "${setting}"${didYouMean(setting, SETTINGS)}`);
  }
  try {
    const inline =
      user === undefined ? {} : { username: decodeURIComponent(user), password: decodeURIComponent(secret) };
    // An option that is undefined must not hide a setting in the URL.
    const chosen = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
    const { username, password = '', ca, cert, key, ...numbers }: EtcdOptions = { ...given, ...inline, ...chosen };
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
    throw asCoded(error, 'MISUSE', 'the settings for etcd are invalid');
  }
}

function positive(name: string, value: unknown): number {
  if (Number(value) > 0) return Number(value);
  throw new Error(`${name} must be a number above 0`);
}
