/** Access control for the status page: checks the Host header and the token of each request. */
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { isLoopback } from '../address.js';
import type { HttpResponse } from '../http.js';

export interface Access {
  token: string | undefined;
  /** The lower-case host names to accept, in addition to `localhost` and IP addresses. */
  names: string[];
}

/**
 * Checks the Host header to prevent DNS rebinding, in which a web site points its own name at this
 * machine and then reads the page through a visitor's browser.
 */
function isAllowedHost(header: string, { token, names }: Access): boolean {
  const [, bracketed, plain] = /^(?:\[([\da-f:.]+)\]|([\w.-]+?)\.?)(?::\d+)?$/i.exec(header) ?? [];
  const host = (bracketed ?? plain ?? '').toLowerCase();
  if (host === 'localhost' || names.includes(host)) return true;
  // With a token, accept any IP address: behind a container's published port or a NAT, this machine
  // cannot know the address that clients use.
  return isIP(host) !== 0 && (token !== undefined || isLoopback(host));
}

/**
 * Returns the token in an Authorization header: a Bearer token or, from a browser, the Basic
 * password with any user name.
 */
function parseToken(header: string): string {
  const [, scheme = '', value = ''] = /^(basic|bearer) +(.*)$/i.exec(header) ?? [];
  if (scheme.toLowerCase() === 'bearer') return value;
  return Buffer.from(value, 'base64')
    .toString()
    .replace(/^[^:]*:/, '');
}

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** Returns the 403 or 401 response for a request that is not allowed, and otherwise undefined. */
export function accessErrorResponse(
  { host = '', authorization = '' }: IncomingHttpHeaders,
  access: Access,
): HttpResponse | undefined {
  if (!isAllowedHost(host, access)) {
    return {
      status: 403,
      body: 'the Host header is not a known name of this machine; allow the name with --web-host\n',
    };
  }
  const { token } = access;
  if (token === undefined || timingSafeEqual(digest(parseToken(authorization)), digest(token))) {
    return undefined;
  }
  return {
    status: 401,
    headers: { 'www-authenticate': 'Basic realm="holdline", charset="UTF-8"' },
    body: 'log in with any name, and the token as the password\n',
  };
}
