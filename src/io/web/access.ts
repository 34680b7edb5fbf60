/** Who may read the status page. */
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { isLoopback } from '../address.js';
import type { Page } from '../http.js';

export interface Access {
  token: string | undefined;
  /** What a browser may call this machine, besides `localhost` and its addresses. In lower case. */
  names: string[];
}

/** A site can point a name of its own at this machine, and then read what a browser may. */
function isOwnHost(header: string, { token, names }: Access): boolean {
  const [, bracketed, plain] = /^(?:\[([\da-f:.]+)\]|([\w.-]+?)\.?)(?::\d+)?$/i.exec(header) ?? [];
  const host = (bracketed ?? plain ?? '').toLowerCase();
  if (host === 'localhost' || names.includes(host)) return true;
  // Behind a container's port or a NAT, the machine cannot know its own address.
  return isIP(host) !== 0 && (token !== undefined || isLoopback(host));
}

/** A browser gives it as the password of any user. */
function tokenIn(header: string): string {
  const [, scheme = '', value = ''] = /^(basic|bearer) +(.*)$/i.exec(header) ?? [];
  if (scheme.toLowerCase() === 'bearer') return value;
  return Buffer.from(value, 'base64')
    .toString()
    .replace(/^[^:]*:/, '');
}

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

export function refusal(
  { host = '', authorization = '' }: IncomingHttpHeaders,
  access: Access,
): Page | undefined {
  if (!isOwnHost(host, access)) {
    return {
      status: 403,
      body: "that is not this machine's name; if it is, give it as --web-host\n",
    };
  }
  const { token } = access;
  if (token === undefined || timingSafeEqual(digest(tokenIn(authorization)), digest(token))) {
    return undefined;
  }
  return {
    status: 401,
    headers: { 'www-authenticate': 'Basic realm="holdline", charset="UTF-8"' },
    body: 'log in with any name, and the token as the password\n',
  };
}
