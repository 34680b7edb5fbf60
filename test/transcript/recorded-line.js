import { replay } from '../../src/service/tools/replay.ts';
import { parseTranscript } from '../../src/transcript/format.ts';
import { Recorder } from '../../src/transcript/recorder.ts';
import { join } from '../support/wire.js';
import { lineSettings, REAL_COMMAND_GAP, World } from '../support/world.js';

/** Returns an in-memory file, `text`, with its `recorder`. Writes fail while `full` is set. */
export function memoryRecorder(clock, { keepPayload = false, header = {} } = {}) {
  const file = {
    text: '',
    write: (more) => !file.full && Boolean((file.text += more)),
    close: () => undefined,
  };
  const recorder = new Recorder(clock, {
    header: new Map(Object.entries({ origin: 'a test', ...header })),
    keepPayload,
    createFile: () => file,
  });
  return Object.assign(file, { recorder });
}

/**
 * Returns a bridge and an emulated modem, recorded twice: masked, and with the payload kept.
 * `alter` maps each chunk from the modem to the chunks that the bridge reads.
 */
export function recordedLine({
  line: settings,
  header,
  takesCalls,
  alter = (bytes) => [bytes],
  ...modem
} = {}) {
  const world = new World();
  const peer = world.rawPeer();
  const emulator = world.emulatedModem(modem);
  const { lac, log } = world.lac();
  const [masked, kept] = [false, true].map((keepPayload) =>
    memoryRecorder(world.clock, {
      keepPayload,
      header: { 'hold-timeout': '1m', 'command-gap': '100ms', ...header },
    }),
  );
  const open = (listener, done) =>
    emulator.cable.open(
      { ...listener, data: (bytes) => alter(bytes).forEach((part) => listener.data(part)) },
      done,
    );
  const line = lac.addLine(
    lineSettings({ ...REAL_COMMAND_GAP, ...settings }),
    masked.recorder.tap(kept.recorder.tap(open)),
    takesCalls,
  );
  const forBothRecorders = (action) => [masked, kept].forEach(({ recorder }) => action(recorder));
  const { onEvent } = log;
  log.onEvent = (event) => {
    onEvent(event);
    if (event.event === 'hangup') forBothRecorders((recorder) => recorder.callEnded(event.reason));
  };
  return {
    ...emulator,
    peer,
    line,
    log,
    masked,
    kept,
    run: (ms) => world.run(ms),
    close: () => forBothRecorders((recorder) => recorder.close()),
  };
}

/** Returns all bytes that a transcript has from the modem, followed by all bytes to the modem. */
export function bytesIn(text) {
  const entries = [...parseTranscript(text.split('\n'))];
  const bytesOfKind = (wanted) =>
    entries.flatMap(({ kind, bytes }) => (kind === wanted ? [bytes] : []));
  return join(...bytesOfKind('<'), ...bytesOfKind('>')).toString('latin1');
}

export async function replayEvents(file, options = {}) {
  const events = [];
  await replay(file, options, { onEvent: (event) => events.push(event) });
  return events;
}

/** Returns a line's events without what depends on their times or on a tunnel. */
export const comparableEvents = (events) =>
  events
    .filter(
      ({ line, event }) => line && !['session-up', 'mdmst', 'mdmst-acknowledged'].includes(event),
    )
    .map((event) =>
      Object.fromEntries(
        Object.entries(event).filter(
          ([key]) =>
            !/^(time|line|start|end|peer|holds|framesDropped|callSerialNumber|measuredTxSpeed)$|Seconds$/.test(
              key,
            ),
        ),
      ),
    );
