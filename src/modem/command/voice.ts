/** The commands of voice mode (V.253), in which a modem plays sound and hears dialled digits. */
import { isSoundOk, type Dialog, type Script } from './dialog.js';

export const SAMPLE_RATE = 8000;
/** DLE ETX. The modem plays what it still has, and says OK. */
const END_OF_AUDIO = '\x10\x03';

/** The codings of one byte a sample, best first, by the names that makers give them. */
const CODINGS = [
  ['unsigned', /\bunsigned\b|^(?!.*\bsigned\b).*\blinear\b/i],
  ['signed', /\bsigned\b/i],
  ['mu-law', /(?:mu|u)[- ]?law|G\.?711 ?u/i],
  ['a-law', /a[- ]?law|G\.?711 ?a/i],
] as const;

export interface VoiceFormat {
  /** The modem's own number for it. */
  id: number;
  coding: (typeof CODINGS)[number][0];
}

function offersSampleRate(fields: string): boolean {
  const rates = [...fields.matchAll(/(\d{4,})(?:-(\d+))?/g)];
  const covers = ([, low, high = low]: RegExpExecArray) =>
    Number(low) <= SAMPLE_RATE && SAMPLE_RATE <= Number(high);
  return rates.length === 0 || rates.some(covers);
}

/** `+VSM=?` lists `1,"UNSIGNED PCM",8,0,8000,0,0`, or `128,"8-BIT LINEAR",(7200,8000)`. */
export function chooseFormat(lines: readonly string[]): VoiceFormat | undefined {
  const usable = lines.flatMap((line) => {
    const [, id, name = '', fields = ''] = /(\d{1,3}), *"([^"]*)"(.*)/.exec(line) ?? [];
    const [, bits = '8'] = /(\d+)[- ]?bit/i.exec(name) ?? /^, *(\d\d?)\b/.exec(fields) ?? [];
    return id && bits === '8' && offersSampleRate(fields) ? [{ id: Number(id), name }] : [];
  });
  for (const [coding, pattern] of CODINGS) {
    const format = usable.find(({ name }) => pattern.test(name));
    if (format) return { id: format.id, coding };
  }
  return undefined;
}

/** Stays on hook. Undefined when the modem has no voice mode, or no format that we can make. */
export function* findVoice(dialog: Dialog): Script<VoiceFormat | undefined> {
  if ((yield* dialog.command('AT+FCLASS=8')).status !== 'ok') return undefined;
  const { lines } = yield* dialog.command('AT+VSM=?');
  yield* dialog.command('AT+FCLASS=0');
  return chooseFormat(lines);
}

/** Goes off hook, ready for audio. Returns the command that the modem refused, if any. */
export function* startAudio(dialog: Dialog, { id }: VoiceFormat): Script<string | undefined> {
  for (const command of ['AT+FCLASS=8', 'AT+VLS=1', `AT+VSM=${id},${SAMPLE_RATE}`]) {
    if ((yield* dialog.command(command)).status !== 'ok') return command;
  }
  const isConnect = (text: string) => text.startsWith('CONNECT');
  const { result } = yield* dialog.command('AT+VTX', undefined, isConnect);
  return isConnect(result) ? undefined : 'AT+VTX';
}

/** False when the modem does not say that it was playing. */
export function* endAudio(dialog: Dialog, timeoutMs: number): Script<boolean> {
  return isSoundOk(yield* dialog.send(END_OF_AUDIO, timeoutMs));
}
