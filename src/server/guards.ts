/**
 * Decides who may make a request. The token keeps out other programs. The Host and Origin checks keep out web pages
 * from other sites, which could otherwise reach a loopback port through a browser on this machine, directly or by DNS
 * rebinding.
 */
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { isIP, isIPv4 } from 'node:net';
import { HttpError } from './http-error.js';

export function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || (isIPv4(host) && host.startsWith('127.'));
}

const HOST_HEADER = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/;

/** All digests have the same length, so comparing them reveals nothing about the token, not even its length. */
function digestOf(token: string): Buffer {
  return createHash('sha256').update(token).digest();
}

export class Guards {
  private readonly digest: Buffer;
  private readonly names: ReadonlySet<string>;

  constructor(
    token: string,
    private readonly host: string,
    allowedHosts: readonly string[],
  ) {
    this.digest = digestOf(token);
    this.names = new Set([host, ...allowedHosts].map((name) => name.toLowerCase()));
  }

  requireOwnSite(headers: IncomingHttpHeaders): void {
    const host = headers.host?.toLowerCase() ?? '';
    const [, ipv6, other] = HOST_HEADER.exec(host) ?? [];
    if (!this.acceptsHost(ipv6 ?? other ?? ''))
      throw new HttpError(
        403,
        'HOST_NOT_ALLOWED',
        `this server does not accept requests for the host "${host}"; use its address, or list the name in allowedHosts (--allow-host)`,
      );
    const origin = headers.origin?.toLowerCase();
    if (origin !== undefined && origin !== `http://${host}` && origin !== `https://${host}`)
      throw new HttpError(403, 'ORIGIN_NOT_ALLOWED', `a page of another site (${origin}) may not use this server`);
  }

  requireToken({ authorization = '' }: IncomingHttpHeaders): void {
    const [, given] = /^Bearer +(\S+)$/i.exec(authorization) ?? [];
    if (given === undefined)
      throw new HttpError(401, 'AUTH_MISSING', 'expected the header "Authorization: Bearer <token>"; set authToken');
    if (!timingSafeEqual(digestOf(given), this.digest))
      throw new HttpError(401, 'AUTH_INVALID', 'the token is wrong; use the one that the server was started with');
  }

  /**
   * Another site can point its own host name at this machine, but cannot serve a page from this machine's IP address.
   * So IP addresses are safe, and host names must be listed.
   */
  private acceptsHost(name: string): boolean {
    return this.names.has(name) || isLoopback(name) || (!isLoopback(this.host) && isIP(name) !== 0);
  }
}
