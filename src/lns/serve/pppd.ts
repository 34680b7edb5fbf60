/** Finds pppd, builds and checks its command line, and parses its log. */
import { Failure } from '../../core/errors.js';
import type { ServeHost } from './host.js';
import type { PppdOptions } from './pppd-options.js';

const DRIVER_HINT = 'load the driver with "modprobe ppp_generic", or use a kernel that has PPP';
const CONTAINER_HINT = 'a container needs "--device /dev/ppp --cap-add NET_ADMIN"';

function deviceProblem(host: ServeHost): string | undefined {
  const error = host.tryPppDevice();
  if (error === undefined) return undefined;
  if (error === 'ENOENT') return `/dev/ppp is missing: ${DRIVER_HINT} (${CONTAINER_HINT})`;
  if (error !== 'EACCES' && error !== 'EPERM') return `/dev/ppp does not work: ${DRIVER_HINT}`;
  return host.isRoot
    ? `even root may not open /dev/ppp here: it takes CAP_NET_ADMIN (${CONTAINER_HINT})`
    : undefined;
}

/**
 * Returns the path of pppd. Throws one error that lists every missing prerequisite, so that the
 * user can fix them all at once.
 */
export function findPppd(host: ServeHost): string {
  const pppd = host.find('pppd');
  const problems = [
    pppd === undefined ? 'pppd is not installed: install it, as with "apt install ppp"' : undefined,
    deviceProblem(host),
    // A setuid pppd is not enough: `name` and `noauth` are privileged options.
    host.isRoot ? undefined : 'pppd needs root: run holdline with sudo',
  ].filter((problem) => problem !== undefined);
  if (pppd !== undefined && problems.length === 0) return pppd;
  throw new Failure(problems.join('; '), { code: 'missing-program' });
}

export interface PppdSettings {
  path: string;
  localAddress: string;
  dns: readonly string[];
  auth: boolean;
  serverName: string;
  checksAccounts: boolean;
  ccp: boolean;
  /** Whether the bridge stops pppd's output with XOFF. Compressed frames then need not be dropped. */
  flowControl: boolean;
  /** These come last on the command line, and so override the other options. */
  extraOptions: readonly string[];
}

/** Options that need CCP. No later option can undo `noccp`, so it is omitted if one is set. */
// prettier-ignore
const CCP_OPTIONS = [
  'deflate', 'bsdcomp', 'predictor1', 'require-mppe', 'require-mppe-40', 'require-mppe-128', '+mppe',
  '+mppe-40', '+mppe-128',
];

/**
 * With `xonxoff`, XOFF stops the kernel's output to pppd's terminal. Packets then wait, and are
 * dropped, before they are compressed. Without `datarate`, all that waits would come out after an
 * XON before the next XOFF could arrive. That rate, in bytes a second, is above any modem's.
 */
const FLOW_CONTROL_OPTIONS = ['xonxoff', 'datarate', '64000'];
const OTHER_FLOW_CONTROL = ['crtscts', 'nocrtscts', '-crtscts', 'cdtrcts', 'nocdtrcts', '-cdtrcts'];

export const needsCcp = (options: PppdOptions): boolean =>
  options.find(...CCP_OPTIONS) !== undefined;

/**
 * Returns whether pppd will obey XOFF. With `receive-all` it takes XOFF for data. Another kind of
 * flow control replaces ours only if it comes later on the command line.
 */
export const allowsXoff = (options: PppdOptions): boolean =>
  !options.find('receive-all') && !OTHER_FLOW_CONTROL.some((name) => options.findFromFlag(name));

function authOptions({ auth, serverName, checksAccounts }: PppdSettings, papOnly: boolean) {
  if (!auth) return ['noauth'];
  return [
    ...['auth', ...(papOnly ? [] : ['require-chap']), 'require-pap', 'name', serverName],
    // Pass `login` even if an options file already has it. The server name may be safe only with
    // `login`, so a later edit to that file must not turn the option off.
    ...(checksAccounts ? ['login'] : []),
  ];
}

/** Returns pppd's command line. Its options override those in /etc/ppp/options. */
export function pppdCommand(settings: PppdSettings, address: string, papOnly = false): string[] {
  const { path, localAddress, dns, ccp, flowControl, extraOptions } = settings;
  return [
    ...[path, 'notty', 'nodetach', 'logfd', '2', 'asyncmap', '0'],
    // Override these in case /etc/ppp/options was written for dialling out.
    ...['nodefaultroute', 'nopersist'],
    // pppd sends Echo-Requests but never hangs up for lack of replies. The bridge's
    // `DeadPeerDetector` makes that decision.
    ...['lcp-echo-interval', '10', 'lcp-echo-failure', '0'],
    ...['child-timeout', '30'],
    ...(ccp ? [] : ['noccp']),
    ...(flowControl ? FLOW_CONTROL_OPTIONS : []),
    ...authOptions(settings, papOnly),
    // Never authenticate to a caller, who could otherwise obtain this machine's ISP password.
    ...['pap', 'chap', 'mschap', 'mschap-v2', 'eap'].map((protocol) => `refuse-${protocol}`),
    ...dns.flatMap((server) => ['ms-dns', server]),
    `${localAddress}:${address}`,
    ...extraOptions,
  ];
}

/** Runs pppd with `dryrun`, so that a bad option is reported now and not at the first call. */
export function checkOptions(host: ServeHost, [path = '', ...options]: readonly string[]): void {
  const printed = host.tryProgram([path, 'dryrun', ...options]);
  if (printed === undefined) return;
  // Drop the version and usage text that pppd prints after the error.
  const errorText =
    printed.split(/^(?:pppd version|ppp v\d)/m)[0]?.replaceAll(`${path}: `, '') ?? '';
  throw new Failure(
    `pppd will not start: ${errorText.replace(/\s+/g, ' ').trim()}; check --pppd-option and /etc/ppp/options`,
  );
}

const REMOTE_ADDRESS = /^remote IP address ([\d.]+)$/;
const LOGIN_FAILED = /^(?:PAP peer authentication failed|Peer .* failed CHAP|peer refused to auth)/;
/** Skips the packets that pppd logs under `debug`, because they may contain a password. */
const ERROR_LINE =
  /^(?!sent |rcvd ).*(?:fail|fatal|error|could ?n[o']t|cannot|timeout|no response)/i;

export type PppdLogEvent =
  | { kind: 'address'; address: string }
  | { kind: 'link-down' }
  | { kind: 'error'; code: 'login-failed' | 'program' };

/**
 * Parses a line of pppd's log. Returns undefined for lines that `serve` does not act on. pppd also
 * sends its whole log to syslog.
 */
export function parseLogLine(line: string): PppdLogEvent | undefined {
  const address = REMOTE_ADDRESS.exec(line)?.[1];
  if (address !== undefined) return { kind: 'address', address };
  if (line === 'Connection terminated.') return { kind: 'link-down' };
  if (LOGIN_FAILED.test(line)) return { kind: 'error', code: 'login-failed' };
  return ERROR_LINE.test(line) ? { kind: 'error', code: 'program' } : undefined;
}
