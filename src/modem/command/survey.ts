/** What `holdline probe` asks a modem. It sets the modem up as a line would, and stays on hook. */
import type { Dialog, Script } from './dialog.js';
import { setUp, type Modem, type SetupOptions } from './setup.js';
import { sharingWarnings } from './silence.js';
import { findVoice } from './voice.js';

/** Not `+PMHR` or `+PMHF`: those act on the phone line. */
const V92_SETTINGS = ['+PMH', '+PMHT', '+PCW', '+PIG', '+PQC', '+PSS'];

export interface Survey {
  modem: Modem;
  v92: Record<string, { supported: boolean; answer: string }>;
  diagnostics: boolean;
  voice: boolean;
  dtrSettable: boolean;
}

export function* survey(dialog: Dialog, options: SetupOptions): Script<Survey | undefined> {
  const modem = yield* setUp(dialog, { dcd: false, dtr: true }, options);
  if (!modem) return undefined;
  const v92: Survey['v92'] = {};
  for (const setting of V92_SETTINGS) {
    const { status, lines } = yield* dialog.command(`AT${setting}?`);
    v92[setting] = { supported: status === 'ok', answer: lines.join(' ') };
  }
  const diagnostics = (yield* dialog.command('AT#UD')).status === 'ok';
  const voice = (yield* findVoice(dialog)).length > 0;
  const dtrSettable = yield* dialog.setDtr(true);
  modem.warnings.push(...(yield* sharingWarnings(dialog)));
  // Leave the modem with its stored profile, as other programs expect to find it.
  yield* dialog.command('ATZ');
  return { modem, v92, diagnostics, voice, dtrSettable };
}
