/** Generates the North American dial tone, as samples for a modem in voice mode. */
import { SAMPLE_RATE, type VoiceFormat } from '../command/voice.js';

const FREQUENCIES = [350, 440];
/**
 * The amplitude of each frequency, as a fraction of full scale. This is about the -13 dBm0 of a
 * telephone exchange.
 */
const AMPLITUDE = 0.16;
const DLE = 0x10;

/**
 * The length of one chunk. Both frequencies complete whole cycles in it, so chunks join without a
 * click.
 */
export const CHUNK_MS = 100;

/** Encodes a sample as G.711 mu-law: a sign bit, three segment bits and four step bits. */
function muLaw(level: number): number {
  const biased = Math.round(Math.abs(level) * 8158) + 33;
  const segment = 26 - Math.clz32(biased);
  return ((level < 0 ? 0x80 : 0) | (segment << 4) | ((biased >> (segment + 1)) & 0xf)) ^ 0xff;
}

function aLaw(level: number): number {
  const size = Math.round(Math.abs(level) * 4095);
  const segment = Math.max(0, 27 - Math.clz32(size));
  return ((level < 0 ? 0 : 0x80) | (segment << 4) | ((size >> (segment || 1)) & 0xf)) ^ 0x55;
}

const ENCODERS: Record<VoiceFormat['coding'], (level: number) => number> = {
  unsigned: (level) => 128 + Math.round(level * 127),
  signed: (level) => Math.round(level * 127) & 0xff,
  'mu-law': muLaw,
  'a-law': aLaw,
};

function encodeChunk({ coding }: VoiceFormat, levelAt: (seconds: number) => number): Buffer {
  const samples = Array.from({ length: (SAMPLE_RATE * CHUNK_MS) / 1000 }, (_, index) =>
    ENCODERS[coding](levelAt(index / SAMPLE_RATE)),
  );
  // Replace DLE with the next sample value, which sounds the same. A DLE would have to be doubled,
  // and a truncated write could then split the pair.
  return Buffer.from(samples.map((sample) => (sample === DLE ? DLE + 1 : sample)));
}

export const silence = (format: VoiceFormat): Buffer => encodeChunk(format, () => 0);

export const dialTone = (format: VoiceFormat): Buffer =>
  encodeChunk(format, (seconds) =>
    FREQUENCIES.reduce(
      (sum, hertz) => sum + AMPLITUDE * Math.sin(2 * Math.PI * hertz * seconds),
      0,
    ),
  );
