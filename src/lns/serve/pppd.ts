/** How `serve` runs pppd, and what it makes of pppd's log. */
import { Failure } from '../../core/errors.js';
import type { EventBody } from '../../core/events.js';
import type { Host } from './host.js';
import { SERVER_NAME } from './logins.js';

const NO_DRIVER = 'load the driver with "modprobe ppp_generic", or use a kernel that has PPP';
const IN_CONTAINER = 'a container needs "--device /dev/ppp --cap-add NET_ADMIN"';

function deviceProblem(host: Host): string | undefined {
  const error = host.tryPppDevice();
  if (error === undefined) return undefined;
  if (error === 'ENOENT') return `/dev/ppp is missing: ${NO_DRIVER} (${IN_CONTAINER})`;
  if (error !== 'EACCES' && error !== 'EPERM') return `/dev/ppp does not work: ${NO_DRIVER}`;
  return host.isRoot
    ? `even root may not open /dev/ppp here: it takes CAP_NET_ADMIN (${IN_CONTAINER})`
    : undefined;
}

/** Returns its path. All that is missing is named at once, to spare the user a try for each. */
export function findPppd(host: Host): string {
  const pppd = host.find('pppd');
  const problems = [
    pppd === undefined ? 'pppd is not installed: install it, as with "apt install ppp"' : undefined,
    deviceProblem(host),
    // A set-uid pppd is not enough: it takes `name` and `noauth` from root alone.
    host.isRoot ? undefined : 'pppd needs root: run holdline serve with sudo',
  ].filter((problem) => problem !== undefined);
  if (pppd !== undefined && problems.length === 0) return pppd;
  throw new Failure(problems.join('; '), { code: 'missing-program' });
}

export interface PppdSettings {
  path: string;
  own: string;
  dns: readonly string[];
  auth: boolean;
  /** They come last, and so win. */
  extraOptions: readonly string[];
}

/** pppd reads /etc/ppp/options as well, but these win over it. */
export function pppdCommand(settings: PppdSettings, callerAddress: string): string[] {
  const { path, own, dns, auth, extraOptions } = settings;
  return [
    ...[path, 'notty', 'nodetach', 'logfd', '2', 'asyncmap', '0'],
    // /etc/ppp/options may have been written for dialling out.
    ...['nodefaultroute', 'nopersist'],
    ...(auth ? ['auth', 'require-chap', 'require-pap', 'name', SERVER_NAME] : ['noauth']),
    // Or a caller could ask pppd to log in, and be sent the password for this machine's provider.
    ...['pap', 'chap', 'mschap', 'mschap-v2', 'eap'].map((protocol) => `refuse-${protocol}`),
    ...dns.flatMap((server) => ['ms-dns', server]),
    `${own}:${callerAddress}`,
    ...extraOptions,
  ];
}

/** Lets pppd judge its options now, and not at the first call. */
export function checkOptions(host: Host, [path = '', ...options]: readonly string[]): void {
  const printed = host.tryProgram([path, 'dryrun', ...options]);
  if (printed === undefined) return;
  // After the complaint it prints its version and usage.
  const complaint = printed.split(/^pppd version/m)[0]?.replaceAll(`${path}: `, '') ?? '';
  throw new Failure(
    `pppd will not start: ${complaint.replace(/\s+/g, ' ').trim()}; check --pppd-option and /etc/ppp/options`,
  );
}

const HAS_ADDRESS = /^remote IP address ([\d.]+)$/;
const LOGIN_FAILED =
  /^(?:PAP peer authentication failed|Peer .* failed CHAP|peer refused to auth|Peer is not authorized)/;
/** With `debug` it logs each packet, and those may hold a password. */
const TROUBLE = /^(?!sent |rcvd ).*(?:fail|error|could ?n[o']t|cannot|timeout|no response)/i;

/** What an operator wants to hear of a line of pppd's log. Syslog gets all of it. */
export function pppdEvent(line: string): EventBody | undefined {
  const address = HAS_ADDRESS.exec(line)?.[1];
  if (address !== undefined) return { event: 'ip-up', address };
  const message = `pppd: ${line}`;
  if (LOGIN_FAILED.test(line)) return { event: 'warning', code: 'login-failed', message };
  return TROUBLE.test(line) ? { event: 'warning', code: 'program', message } : undefined;
}
