/** Runs a transcript through a real line on a virtual clock. */
import { basename } from 'node:path';
import { warn } from '../../core/context.js';
import { Failure, withErrorLocation } from '../../core/errors.js';
import type { EventSink } from '../../core/events.js';
import { VirtualClock } from '../../core/virtual-clock.js';
import { systemContext, waitUntil } from '../../io/system.js';
import { Lac } from '../../lac/lac.js';
import { Line } from '../../modem/line.js';
import type { TranscriptHeader } from '../../transcript/format.js';
import { NOOP_CALL_HANDLER, Player } from '../../transcript/player.js';
import { defaultsOf, readValues, toggle, type Inputs } from '../../settings/option.js';
import { LINE_KEYS, LINE_OPTIONS, lineSettings } from '../../settings/line-options.js';
import { LNS_LIST } from '../../settings/run-options.js';
import { lacSettings, resolveSettings, type RunSettings } from '../../settings/run-settings.js';
import { OUTPUT_OPTIONS, SECRET_OPTIONS } from '../../settings/shared-options.js';
import { withCleanup } from '../common/cleanup.js';
import { Observers } from '../common/observers.js';
import { recordedValues, transcriptReader } from '../common/recording.js';
import { stopLac } from '../bridge/bridge.js';
import { openNetwork } from '../bridge/start.js';
import { ReplayMonitor } from './replay-monitor.js';

const TUNNEL_WAIT_MS = 8000;
const STEPS_PER_READY_CHECK = 1000;

/**
 * The values assumed when the header omits these keys. The defaults of `run` would send echoes. The
 * gap is that of the releases that did not record it, so that their events keep their times.
 */
const HEADER_DEFAULTS = { inferHold: undefined, pace: 'line', commandGap: 15 } as const;

export const REPLAY_OPTIONS = {
  lns: LNS_LIST,
  realtime: toggle(
    'keep to the times in the transcript, so that the LNS sees each hold at its length',
  ),
  ...LINE_OPTIONS,
  ...SECRET_OPTIONS,
  json: OUTPUT_OPTIONS.json,
  trace: OUTPUT_OPTIONS.trace,
};

export interface ReplayOutput {
  onEvent: EventSink;
  /** Awaited periodically, so that a slow reader can apply backpressure to the replay. */
  ready?: () => Promise<void>;
}

const GAP_MESSAGE =
  'a part of the recording was lost here, as on a full disk; the events that follow may be wrong';

function load(file: string, clock: VirtualClock, onGap: () => void) {
  return withErrorLocation(file, () => {
    const header: TranscriptHeader = new Map();
    const player = new Player(clock, transcriptReader(file, header), onGap);
    return {
      player,
      recorded: recordedValues(header),
      // Without a start date, start at midnight UTC today, so that event times equal the
      // transcript's own.
      epoch: Date.parse(header.get('started') ?? '') || new Date().setUTCHours(0, 0, 0, 0),
    };
  });
}

const isUp = (lac: Lac): boolean => lac.status().tunnels.some(({ state }) => state === 'up');

/**
 * Whether the call still needs a session. An outgoing call gets none: this LNS did not order it.
 */
function awaitsSession({ call }: Line): boolean {
  return (
    call?.connection?.accounting.peer === null && call.accounting.parties.direction === 'incoming'
  );
}

async function connect(settings: RunSettings, observers: Observers): Promise<Lac> {
  observers.setOnEventTrace(settings.values.trace);
  const network = await openNetwork(settings, observers);
  const lac = new Lac(observers.context, lacSettings(settings), network);
  observers.cleanup.defer(() => lac.close());
  lac.start();
  const tunnels = () => lac.status().tunnels;
  await waitUntil(
    () => (isUp(lac) && lac.allAcknowledged) || tunnels().every(({ problem }) => problem),
    TUNNEL_WAIT_MS,
  );
  if (isUp(lac)) return lac;
  const problems = tunnels().map(
    ({ peer, problem }) => `${peer}: ${problem ?? 'no answer; check that an LNS listens there'}`,
  );
  throw new Failure(`no tunnel to ${problems.join(', ')}`);
}

export function replay(
  file: string,
  { realtime, ...inputs }: Inputs<typeof REPLAY_OPTIONS>,
  output: ReplayOutput,
): Promise<void> {
  return withCleanup(async (cleanup) => {
    const flags = readValues(REPLAY_OPTIONS, inputs);
    const clock = new VirtualClock();
    const monitor = new ReplayMonitor();
    const onEvent: EventSink = (event) => {
      monitor.onEvent(event);
      output.onEvent(event);
    };
    const context = systemContext(onEvent, clock);
    const name = basename(file);
    const { player, recorded, epoch } = load(file, clock, () =>
      warn(context, name, 'gap', GAP_MESSAGE),
    );
    cleanup.defer(() => player.close());
    const values = {
      ...defaultsOf(LINE_KEYS),
      ...HEADER_DEFAULTS,
      ...recorded,
      init: player.init,
      ...flags,
    };
    // If `--rings` differs from the recording, answer by that count and not where the host did.
    if (values.rings !== (recorded.rings ?? values.rings)) player.answersAsRecorded = false;
    // A release that recorded no `queue` setting sent a caller echoes only until the first reply.
    const replayed = { reliableAfter: recorded.queue ? undefined : 1 };
    const settings = { ...lineSettings({ ...values, device: file, name, lns: [] }), replayed };
    clock.epoch = epoch;
    // The LAC runs on the real clock, so restamp its events with the transcript's time.
    const restamp: EventSink = (event) => onEvent({ ...event, time: clock.date().toISOString() });
    const liveSettings = flags.lns && resolveSettings({ ...inputs, devices: [file] });
    const lac = liveSettings && (await connect(liveSettings, new Observers(restamp, cleanup)));

    const line =
      lac?.addLine(settings, player.open, player.takesCalls, context) ??
      new Line(context, settings, player.open, {
        takesCalls: player.takesCalls,
        accept: () => NOOP_CALL_HANDLER,
      });
    if (!lac) line.start();
    player.play(line, !lac);

    const isLost = () => monitor.tunnelLoss !== undefined;
    // The line's virtual clock does not advance while a reply from the LNS is outstanding.
    const lnsIsDone = () => !lac || isLost() || !(lac.awaitsAcknowledgement || awaitsSession(line));
    const startedAt = performance.now();
    const isDue = () => !realtime || performance.now() - startedAt >= clock.nextAt;
    for (let steps = 1; !player.finished && !isLost(); steps++) {
      if (!lnsIsDone() || !isDue()) await waitUntil(() => lnsIsDone() && isDue(), Infinity);
      if (lac && steps % 10 === 0) await new Promise(setImmediate);
      if (steps % STEPS_PER_READY_CHECK === 0) await output.ready?.();
      clock.step();
    }
    await waitUntil(lnsIsDone, Infinity);
    // Judge before the bridge stops, because that takes its tunnels down.
    const { problem } = monitor;
    line.close();
    if (lac) await stopLac(lac);
    await cleanup.run();
    if (problem) throw new Failure(problem);
  });
}
