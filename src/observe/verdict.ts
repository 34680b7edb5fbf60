/** Determines whether a call would be answered now, and if not, the cause and the fix. */
import { isInUse, type LineStatus, type ServiceStatus } from '../core/status.js';

export interface Verdict {
  /** `wait` means that nothing is wrong, but the service is busy or still starting. */
  answer: 'yes' | 'wait' | 'no';
  /** The cause and the fix, in one or two sentences. */
  why: string;
}

/** The facts that the verdict needs and the status lacks. */
interface VerdictInputs {
  /** The problem that /healthz would report. */
  healthProblem: string | undefined;
  fullReason: string | undefined;
  /** The latest warning that a device glob matches nothing. */
  noDeviceMessage: string | undefined;
}

const UNDRAIN = 'Run "holdline undrain" to take calls again.';
const CHECK_LNS = 'Check its address, its secret and its allow list, and that UDP gets through.';

const no = (why: string): Verdict => ({ answer: 'no', why });

const isFree = ({ state, draining }: LineStatus): boolean =>
  !draining && ['idle', 'waiting', 'ringing'].includes(state);

function noLnsVerdict({ tunnels }: ServiceStatus, healthProblem: string): Verdict {
  const down = tunnels.find(({ state }) => state !== 'up');
  if (!down) return no(`The config is wrong: ${healthProblem}. Check each line's "lns".`);
  const cause = down.problem ? `is down (${down.problem})` : 'has not answered yet';
  return no(`The LNS ${down.peer} ${cause}. ${CHECK_LNS}`);
}

function bridgeVerdict(
  status: ServiceStatus,
  { healthProblem, noDeviceMessage }: VerdictInputs,
): Verdict {
  const { lines } = status;
  if (lines.length === 0) {
    return no(
      `There is no modem${noDeviceMessage ? `: ${noDeviceMessage}` : ''}. "holdline probe" looks for one.`,
    );
  }
  const undrained = lines.filter(({ draining }) => !draining);
  if (undrained.length === 0) return no(`Every line is drained. ${UNDRAIN}`);
  const free = lines.filter(isFree).length;
  if (free === 0 && !undrained.some(isInUse)) {
    const broken = undrained.find(({ problem }) => problem);
    if (broken) return no(`No modem is ready. ${broken.line}: ${broken.problem ?? ''}.`);
    return { answer: 'wait', why: 'The modem is being set up.' };
  }
  if (healthProblem) return noLnsVerdict(status, healthProblem);
  if (free === 0) {
    return { answer: 'wait', why: 'Each line that works has a call. Wait, or add a modem.' };
  }
  if (lines.length === 1) return { answer: 'yes', why: 'The line is free.' };
  return {
    answer: 'yes',
    why: `${free} of ${lines.length} lines ${free === 1 ? 'is' : 'are'} free.`,
  };
}

export function computeVerdict(status: ServiceStatus, inputs: VerdictInputs): Verdict {
  if (status.draining) return no(`holdline is drained. ${UNDRAIN}`);
  if (inputs.fullReason) {
    return {
      answer: 'wait',
      why: `There is no capacity for another call, as ${inputs.fullReason}. Wait for a call to end, or raise the limit.`,
    };
  }
  if (status.role === 'lac') return bridgeVerdict(status, inputs);
  const hasLac = status.tunnels.some(({ state }) => state === 'up');
  return {
    answer: 'yes',
    why: hasLac
      ? 'The LNS takes calls.'
      : 'The LNS takes calls, but no LAC has a tunnel to it yet.',
  };
}
