/** Finds pppd, and builds and checks its command line. */
import { Failure } from '../../core/errors.js';
import type { PppLink, PppPeer } from '../../ppp/ppp-peer.js';
import type { ServeHost } from './host.js';
import type { PppdOptions } from './pppd-options.js';
import { overridesFor, requiresMppe } from './unsafe-options.js';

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
  /** Whether pppd answers ARP requests on the LAN for its caller. */
  lan: boolean;
  /** These come last on the command line, and so override the other options. */
  extraOptions: readonly string[];
}

/** Options that need CCP. No later option can undo `noccp`, so it is omitted if one is set. */
const CCP_OPTIONS = ['deflate', 'bsdcomp', 'predictor1'];

/**
 * With `xonxoff`, XOFF stops the kernel's output to pppd's terminal. Packets then wait, and are
 * dropped, before they are compressed. Without `datarate`, all that waits would come out after an
 * XON before the next XOFF could arrive. That rate, in bytes a second, is above any modem's.
 */
const FLOW_CONTROL_OPTIONS = ['xonxoff', 'datarate', '64000'];
const OTHER_FLOW_CONTROL = ['crtscts', 'nocrtscts', '-crtscts', 'cdtrcts', 'nocdtrcts', '-cdtrcts'];

export const needsCcp = (options: PppdOptions): boolean =>
  (options.find(...CCP_OPTIONS) ?? requiresMppe(options)) !== undefined;

/**
 * Returns whether pppd will obey XOFF. With `receive-all` it takes XOFF for data. Another kind of
 * flow control replaces ours only if it comes later on the command line.
 */
export const allowsXoff = (options: PppdOptions): boolean =>
  !options.find('receive-all') && !OTHER_FLOW_CONTROL.some((name) => options.findFromFlag(name));

/** What differs from one pppd to the next. */
export interface PppdRun {
  /** The options in pppd's files at this moment, and those of `--pppd-option`. */
  options: PppdOptions;
  /** The address to offer to the caller. */
  address: string;
  /** The calling number, for `allow-number` and RADIUS. Empty if it is unknown. */
  remoteNumber: string;
  /** The variables to set for pppd's scripts. */
  environment?: Record<string, string>;
  papOnly?: boolean;
}

const MS_CHAP_OPTIONS = ['require-mschap-v2', 'require-mschap'];
/**
 * pppd sets these for its scripts from what the caller sends in IPCP, even if it did not ask. Some
 * scripts would then give the caller's choice to this machine's resolver.
 */
const PEER_VARIABLES = ['DNS1', 'DNS2', 'WINS1', 'WINS2'];

/** pppd asks for MD5 first, and changes to the protocol that the caller suggests in its place. */
function loginProtocols({ options, papOnly }: PppdRun): string[] {
  if (papOnly) return ['require-pap'];
  if (!requiresMppe(options)) return ['require-chap', ...MS_CHAP_OPTIONS, 'require-pap'];
  // MPPE takes its keys from MS-CHAP. If the user has chosen a version, do not add the other.
  return options.find(...MS_CHAP_OPTIONS, '+mschap-v2', '+mschap') ? [] : MS_CHAP_OPTIONS;
}

function authOptions({ auth, serverName, checksAccounts }: PppdSettings, run: PppdRun) {
  if (!auth) return ['noauth'];
  return [
    ...['auth', ...loginProtocols(run), 'name', serverName],
    // Pass `login` even if an options file already has it. The server name may be safe only with
    // `login`, so a later edit to that file must not turn the option off.
    ...(checksAccounts ? ['login'] : []),
  ];
}

/** Returns pppd's command line. Its options override those in /etc/ppp/options. */
export function pppdCommand(settings: PppdSettings, run: PppdRun): string[] {
  const { path, localAddress, dns, ccp, flowControl, lan, extraOptions } = settings;
  const [primaryDns, secondaryDns = primaryDns] = dns;
  return [
    ...[path, 'notty', 'nodetach', 'logfd', '2', 'asyncmap', '0'],
    // Override these in case /etc/ppp/options was written for dialling out.
    ...['nodefaultroute', 'nopersist', ...overridesFor(run.options)],
    // pppd sends Echo-Requests but never hangs up for lack of replies. The bridge's
    // `DeadPeerDetector` makes that decision.
    ...['lcp-echo-interval', '10', 'lcp-echo-failure', '0'],
    ...['child-timeout', '30'],
    // The bridge discards a damaged frame and cannot tell pppd. After that, VJ is safe only if
    // every frame has its slot number (RFC 1144 section 4.1).
    'novjccomp',
    ...(ccp ? [] : ['noccp']),
    ...(flowControl ? FLOW_CONTROL_OPTIONS : []),
    ...(lan ? ['proxyarp'] : []),
    ...authOptions(settings, run),
    // Never authenticate to a caller, who could otherwise obtain this machine's ISP password.
    ...['pap', 'chap', 'mschap', 'mschap-v2', 'eap'].map((protocol) => `refuse-${protocol}`),
    // pppd keeps the last two servers, so two are needed to replace one in an options file.
    ...[primaryDns, secondaryDns].flatMap((server) => (server ? ['ms-dns', server] : [])),
    ...['remotenumber', run.remoteNumber],
    ...PEER_VARIABLES.flatMap((name) => ['unset', name]),
    ...Object.entries(run.environment ?? {}).flatMap(([name, text]) => ['set', `${name}=${text}`]),
    `${localAddress}:${run.address}`,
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

export interface PppdOwner {
  onLog: (line: string) => void;
  /** Whether pppd must be left running after `close`, because other calls still depend on it. */
  isStillNeeded: () => boolean;
}

/** Starts a pppd with this command line. */
export type RunPppd = (words: string[], link: PppLink, owner: PppdOwner) => PppPeer;
