/** How `serve` runs pppd, and what it makes of pppd's log. */
import { Failure } from '../../core/errors.js';
import type { Host } from './host.js';
import type { PppdOptions } from './pppd-options.js';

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
    host.isRoot ? undefined : 'pppd needs root: run holdline with sudo',
  ].filter((problem) => problem !== undefined);
  if (pppd !== undefined && problems.length === 0) return pppd;
  throw new Failure(problems.join('; '), { code: 'missing-program' });
}

export interface PppdSettings {
  path: string;
  own: string;
  dns: readonly string[];
  auth: boolean;
  serverName: string;
  checksAccounts: boolean;
  ccp: boolean;
  /** They come last, and so win. */
  extraOptions: readonly string[];
}

/** No later option undoes `noccp`, so it is left out where one of these needs CCP. */
// prettier-ignore
const NEEDING_CCP = [
  'deflate', 'bsdcomp', 'predictor1', 'require-mppe', 'require-mppe-40', 'require-mppe-128', '+mppe',
  '+mppe-40', '+mppe-128',
];

export const asksForCcp = (options: PppdOptions): boolean =>
  options.find(...NEEDING_CCP) !== undefined;

function loginOptions({ auth, serverName, checksAccounts }: PppdSettings, papOnly: boolean) {
  if (!auth) return ['noauth'];
  return [
    ...['auth', ...(papOnly ? [] : ['require-chap']), 'require-pap', 'name', serverName],
    // The name may rest on this option, so an edit to a file must not take it away.
    ...(checksAccounts ? ['login'] : []),
  ];
}

/** pppd reads /etc/ppp/options as well, but these win over it. */
export function pppdCommand(settings: PppdSettings, address: string, papOnly = false): string[] {
  const { path, own, dns, ccp, extraOptions } = settings;
  return [
    ...[path, 'notty', 'nodetach', 'logfd', '2', 'asyncmap', '0'],
    // /etc/ppp/options may have been written for dialling out.
    ...['nodefaultroute', 'nopersist'],
    // pppd only asks. The bridge judges the answers, in lac/pulse.ts.
    ...['lcp-echo-interval', '10', 'lcp-echo-failure', '0'],
    ...['child-timeout', '30'],
    ...(ccp ? [] : ['noccp']),
    ...loginOptions(settings, papOnly),
    // Or a caller could ask pppd to log in, and be sent the password for this machine's provider.
    ...['pap', 'chap', 'mschap', 'mschap-v2', 'eap'].map((protocol) => `refuse-${protocol}`),
    ...dns.flatMap((server) => ['ms-dns', server]),
    `${own}:${address}`,
    ...extraOptions,
  ];
}

/** Lets pppd judge its options now, and not at the first call. */
export function checkOptions(host: Host, [path = '', ...options]: readonly string[]): void {
  const printed = host.tryProgram([path, 'dryrun', ...options]);
  if (printed === undefined) return;
  // After the complaint it prints its version and usage.
  const complaint =
    printed.split(/^(?:pppd version|ppp v\d)/m)[0]?.replaceAll(`${path}: `, '') ?? '';
  throw new Failure(
    `pppd will not start: ${complaint.replace(/\s+/g, ' ').trim()}; check --pppd-option and /etc/ppp/options`,
  );
}

const HAS_ADDRESS = /^remote IP address ([\d.]+)$/;
const LOGIN_FAILED = /^(?:PAP peer authentication failed|Peer .* failed CHAP|peer refused to auth)/;
/** With `debug` it logs each packet, and those may hold a password. */
const TROUBLE = /^(?!sent |rcvd ).*(?:fail|fatal|error|could ?n[o']t|cannot|timeout|no response)/i;

export type News =
  | { kind: 'address'; address: string }
  | { kind: 'link-down' }
  | { kind: 'trouble'; code: 'login-failed' | 'program' };

/** What matters in a line of pppd's log. Syslog gets all of it. */
export function readLog(line: string): News | undefined {
  const address = HAS_ADDRESS.exec(line)?.[1];
  if (address !== undefined) return { kind: 'address', address };
  if (line === 'Connection terminated.') return { kind: 'link-down' };
  if (LOGIN_FAILED.test(line)) return { kind: 'trouble', code: 'login-failed' };
  return TROUBLE.test(line) ? { kind: 'trouble', code: 'program' } : undefined;
}
