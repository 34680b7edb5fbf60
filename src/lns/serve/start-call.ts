/** Assembles the PPP side of one call: its pppd, and any login that holdline handles before it. */
import type { Context } from '../../core/context.js';
import type { CallEnd } from '../../core/events.js';
import { quoted } from '../../core/text.js';
import type { Credentials } from '../../ppp/login-client.js';
import { decodeName, MAX_FIELD_BYTES } from '../../ppp/login.js';
import type { PppLink, PppPeer } from '../../ppp/ppp-peer.js';
import { AnyLogin } from './any-login.js';
import type { BridgeCall } from './bridge-call.js';
import { visibleText } from './caller-login.js';
import type { ServePlan } from './plan.js';
import { PppdCall, type PppdCallOptions } from './pppd-call.js';
import { LoginPrompt, type LoginPromptOptions } from './prompt/login-prompt.js';
import { checkWithPppd, TypedLogin } from './prompt/typed-login.js';
import { describeUnsafeOptions } from './unsafe-options.js';

export interface CallOptions extends PppdCallOptions {
  context: Pick<Context, 'clock' | 'random'>;
  settings: ServePlan;
}

const ignore = () => undefined;

const startPapOnly = (call: CallOptions, link: PppLink, bridge = call.bridge) =>
  new PppdCall({ ...call, bridge, run: { ...call.run, papOnly: true } }, link);

function endCall(bridge: BridgeCall, link: PppLink, cause: Required<CallEnd>): void {
  bridge.setDisconnectCause(cause);
  link.ended(cause.detail);
}

/** `login` is what the caller has typed at the prompt, if that was accepted. */
function startPpp(call: CallOptions, link: PppLink, login?: Credentials): PppPeer {
  const { settings, bridge } = call;
  const onLogin = (user: string) => bridge.loggedIn({ user, protocol: 'pap' });
  if (login && settings.auth) return new TypedLogin((to) => startPapOnly(call, to), link, login);
  if (login) onLogin(decodeName(login.user));
  else if (settings.anyLogin) return new AnyLogin((to) => new PppdCall(call, to), link, onLogin);
  return new PppdCall(call, link);
}

function reportRefusal(bridge: BridgeCall, what: string): void {
  bridge.warn('login-failed', `refused the login at the prompt for ${what}`);
  bridge.loginRefused();
}

function loginChecker(call: CallOptions): LoginPromptOptions['check'] {
  const { secrets, bridge } = call;
  // The pppd that only checks a password must not change the call's record.
  const checkerBridge: BridgeCall = {
    ...bridge,
    warn(code, message) {
      // Other refusals by pppd contain the typed name, which may be a password.
      if (code === 'program' || message.startsWith('pppd: calling number')) {
        bridge.warn(code, message);
      }
    },
    loggedIn: ignore,
    setDisconnectCause: ignore,
    setFlowControl: ignore,
  };
  return (login, done) => {
    if (!secrets) return void done(true);
    const user = visibleText(login.user);
    const entry = secrets.entryFor(user, 'pap');
    // A script that is out of step types its password as its name. So a name is logged only if the
    // secrets list it, and pppd, which logs every name, is asked only if it could accept this one.
    const onResult = (isAccepted: boolean) => {
      if (!isAccepted) {
        const name =
          entry?.user === user ? quoted(user) : `a name that ${secrets.files.pap} does not list`;
        reportRefusal(bridge, name);
      }
      done(isAccepted);
    };
    if (!entry && !secrets.options.find('plugin')) return void onResult(false);
    return checkWithPppd(
      call.context,
      (to) => startPapOnly(call, to, checkerBridge),
      login,
      onResult,
    );
  };
}

export function startCall(call: CallOptions, link: PppLink): PppPeer {
  const { context, settings, bridge } = call;
  // pppd reads its options files at each call, and they may have changed since the start.
  const problem = describeUnsafeOptions(call.run.options, settings);
  if (problem) {
    bridge.warn('pppd-options', `hanging up: ${problem}`);
    endCall(bridge, link, { reason: 'ppp-failed', detail: problem });
    return { receive: () => true, close: (done) => done?.() };
  }
  if (!bridge.terminal) return startPpp(call, link);
  return new LoginPrompt(
    {
      clock: context.clock,
      terminal: bridge.terminal,
      prompts: settings.prompts,
      check: loginChecker(call),
      startPpp: (to, login) => startPpp(call, to, login),
      onTooLong: () => reportRefusal(bridge, `a name or password of over ${MAX_FIELD_BYTES} bytes`),
      onTooManyTries: (detail) => endCall(bridge, link, { reason: 'login-failed', detail }),
    },
    link,
  );
}
