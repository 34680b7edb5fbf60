/**
 * The pppd options that are unsafe or wrong on a server. pppd always reads /etc/ppp/options, which
 * may have been written for dialling out. `serve` overrides each such option that a later option
 * can undo, and refuses to run with the others.
 *
 * The tables cover the options of pppd 2.4.9 and 2.5.2. `pppdCommand` has the overrides that it
 * gives on every machine.
 */
import type { PppdOption, PppdOptions } from './pppd-options.js';

/** The options that undo each option. An empty argument turns a script or a name off. */
const OVERRIDES = new Map([
  // These scripts would talk to the caller as if it were a modem.
  ['connect', ['connect', '', 'connect-delay', '0']],
  ['init', ['init', '']],
  ['welcome', ['welcome', '']],
  ['disconnect', ['disconnect', '']],
  // Only one link at a time can have a given name.
  ['ifname', ['ifname', '']],
  ['linkname', ['linkname', '']],
  // The machine's IPv6 traffic would go to the caller.
  ['defaultroute6', ['nodefaultroute6']],
  // With `proxyarp`, pppd would turn IP forwarding on and leave it on.
  ['ktune', ['noktune']],
  // With `debug`, callers' passwords would reach syslog.
  ['show-password', ['hide-password']],
  ['datarate', ['datarate', '0']],
]);

/** The settings of `serve` that decide whether some options are wrong. */
export interface ServeMode {
  /** Whether pppd authenticates callers. */
  auth: boolean;
  lan: boolean;
  loginPrompt: boolean;
}

interface Refusal {
  name: RegExp;
  /** Completes a sentence whose subject is the option. */
  effect: string;
  /** If set, the option is accepted in `--pppd-option`, because there it is not a leftover. */
  mayBeIntended?: true;
  applies?(option: PppdOption, mode: ServeMode, options: PppdOptions): boolean;
}

/** The plug-ins that replace pppd's serial line with another kind of link. */
const CHANNEL_PLUGIN = /(?:pppoe|pppoatm|pppol2tp|pptp|sstp)[^/]*$/;

// prettier-ignore
export const requiresMppe = (options: PppdOptions): PppdOption | undefined =>
  options.findActive(
    ['require-mppe', 'require-mppe-40', 'require-mppe-128', '+mppe', '+mppe-40', '+mppe-128'],
    ['nomppe', '-mppe'],
  );

const REFUSALS: Refusal[] = [
  {
    name: /^usepeer(?:dns|wins)$/,
    effect: "would let a caller choose this machine's name servers",
  },
  { name: /^ipcp-accept-local$/, effect: 'would let a caller give this machine any address' },
  {
    name: /^ipcp-accept-remote$/,
    effect: "would let a caller take any address, such as your DNS server's",
    mayBeIntended: true,
  },
  {
    name: /^(?:noip|-ip|ipcp-no-address)$/,
    effect: 'would leave callers without an address',
    mayBeIntended: true,
  },
  {
    name: /^remotename$/,
    effect: "would check every CHAP login against one user's password",
    mayBeIntended: true,
    applies: (_, { auth }) => auth,
  },
  {
    name: /^require-eap$/,
    effect: "would make callers log in by EAP, from which holdline cannot learn the user's name",
    mayBeIntended: true,
  },
  {
    name: /^record$/,
    effect: "would write callers' passwords to a file",
    applies: ({ isFromFlag }, { loginPrompt }) => !isFromFlag || loginPrompt,
  },
  {
    name: /^silent$/,
    effect: 'would keep out callers that wait for the server to start PPP',
    applies: ({ isFromFlag }, { loginPrompt }) => !isFromFlag || loginPrompt,
  },
  {
    name: /^show-password$/,
    effect: 'could write the passwords that callers type to syslog',
    applies: ({ isFromFlag }, { loginPrompt }) => isFromFlag && loginPrompt,
  },
  {
    name: /^unit$/,
    effect: "would give a caller an interface name that your firewall may know as another link's",
    mayBeIntended: true,
  },
  {
    name: /^(?:callback|need-peer-eap)$/,
    effect: 'is for dialling out, and would keep callers out',
    mayBeIntended: true,
  },
  {
    name: /^(?:demand|pty|socket|sync|\/dev\/.*|tty\w+)$/,
    effect: 'is for a link that pppd opens itself, but holdline passes each call to pppd',
  },
  {
    name: /^plugin$/,
    effect: "would make pppd open another link in place of the caller's",
    applies: ({ argument = '' }) => CHANNEL_PLUGIN.test(argument),
  },
  {
    name: /^(?:dryrun|show-options|--version|-v|--help|-h)$/,
    effect: 'would make pppd exit at the start of each call',
  },
  {
    name: /^master_detach$/,
    effect: "would detach a multilink bundle's pppd, which holdline could then not stop",
    applies: (_option, _mode, options) =>
      options.findActive(['multilink', 'mp'], ['nomultilink', 'nomp']) !== undefined,
  },
  {
    name: /^(?:no|-)proxyarp$/,
    effect: 'forbids the proxy ARP that --lan needs',
    applies: (_, { lan }) => lan,
  },
  {
    name: /^(?:no|-)ccp$/,
    effect: 'would turn off the encryption that require-mppe asks for',
    applies: (_option, _mode, options) => requiresMppe(options) !== undefined,
  },
  {
    name: /^(?:require-|\+)mppe/,
    effect: 'needs an MS-CHAP login, which --login-prompt, --any-login and --no-auth do not use',
    applies: (option, { auth, loginPrompt }, options) =>
      option === requiresMppe(options) && (!auth || loginPrompt),
  },
];

/** Returns the options that undo those in pppd's own files. A `--pppd-option` is not undone. */
export const overridesFor = ({ all }: PppdOptions): string[] =>
  [...OVERRIDES].flatMap(([name, words]) =>
    all.some((option) => option.name === name && !option.isFromFlag) ? words : [],
  );

/** Returns one message that names every option that `serve` cannot run with, if there are any. */
export function describeUnsafeOptions(options: PppdOptions, mode: ServeMode): string | undefined {
  const problems = options.all.flatMap((option) => {
    const refusal = REFUSALS.find(
      (row) =>
        row.name.test(option.name) &&
        !(row.mayBeIntended && option.isFromFlag) &&
        (row.applies?.(option, mode, options) ?? true),
    );
    return refusal ? `${option.source}: ${option.name} ${refusal.effect}` : [];
  });
  if (problems.length === 0) return undefined;
  const them = problems.length > 1 ? 'them' : 'it';
  return `${problems.join('; ')}; remove ${them}, or, if you dial out with ${them}, move ${them} to your provider's file in /etc/ppp/peers`;
}
