/** Queries a modem for `holdline probe`. The modem is set up as for a line, and stays on hook. */
import type { Dialog, Script } from './dialog.js';
import { setUp, type Modem, type SetupOptions } from './setup.js';
import { portSharingWarnings } from './no-response.js';
import { findVoiceFormats } from './voice.js';

/** The settings to query. `+PMHR` and `+PMHF` are left out because they act on the phone line. */
const V92_SETTINGS = ['+PMH', '+PMHT', '+PCW', '+PIG', '+PQC', '+PSS'];

export interface Survey {
  modem: Modem;
  v92: Record<string, { supported: boolean; answer: string }>;
  diagnostics: boolean;
  voice: boolean;
  dtrSettable: boolean;
}

export function* survey(dialog: Dialog, options: SetupOptions): Script<Survey | undefined> {
  const modem = yield* setUp(dialog, options);
  if (!modem) return undefined;
  const v92: Survey['v92'] = {};
  for (const setting of V92_SETTINGS) {
    const { status, lines } = yield* dialog.command(`AT${setting}?`);
    v92[setting] = { supported: status === 'ok', answer: lines.join(' ') };
  }
  const diagnostics = (yield* dialog.command('AT#UD')).status === 'ok';
  const voice = (yield* findVoiceFormats(dialog)).length > 0;
  const dtrSettable = yield* dialog.setDtr(true);
  modem.warnings.push(...(yield* portSharingWarnings(dialog)));
  // Restore the modem's stored profile, which other programs expect to be in effect.
  yield* dialog.command('ATZ');
  return { modem, v92, diagnostics, voice, dtrSettable };
}
