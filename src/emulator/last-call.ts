/**
 * The reports that an emulated modem gives on its last call, in the makers' layouts. The speeds and
 * the count of retrains are those of the emulated call. The levels are fixed.
 */

export interface LastCall {
  /** A cause from `Cause`. */
  cause: number;
  /** Undefined if the modems did not connect. */
  link: { txSpeed: number; rxSpeed: number; retrains: number } | undefined;
}

export type LastCallReport = (call: LastCall) => string[];

const NO_LINK = { txSpeed: 0, rxSpeed: 0, retrains: 0 };
/** The levels are in -dBm. */
const [RX_LEVEL, TX_LEVEL, NOISE_LEVEL] = [20, 13, 58];
const SNR_DB = NOISE_LEVEL - RX_LEVEL;

const diag = (values: Record<number, number>): string => {
  const pairs = Object.entries(values).map(([key, value]) => `${key}=${value.toString(16)}`);
  return `DIAG <2A4D3263 ${pairs.join(' ').toUpperCase()}>`;
};

export const unimodemCause: LastCallReport = ({ cause }) => [diag({ 60: cause })];

export const unimodem: LastCallReport = (call) => [
  ...(call.link
    ? [
        diag({ 10: RX_LEVEL, 11: TX_LEVEL, 12: NOISE_LEVEL }),
        diag({ 32: 0, 33: call.link.retrains, 34: call.link.txSpeed, 35: call.link.rxSpeed }),
      ]
    : []),
  ...unimodemCause(call),
];

export const SI2493_REPORTS: Record<string, LastCallReport> = {
  I7: ({ link = NO_LINK }) => [
    `RX ${link.rxSpeed},TX ${link.txSpeed}`,
    `RETRN/RR ${link.retrains}`,
  ],
  I8: () => [`RX LEVEL -${RX_LEVEL}`, `TX LEVEL -${TX_LEVEL}`, `EFFECTIVE S/N ${SNR_DB}`],
};

export const USROBOTICS_REPORTS: Record<string, LastCallReport> = {
  I6: ({ link = NO_LINK }) => [
    `Retrains Requested            0      Retrains Granted              ${link.retrains}`,
    `Speed                  ${link.rxSpeed}/${link.txSpeed}`,
  ],
  I11: () => [
    `Recv/Xmit Level  (-dB)      ${RX_LEVEL}/${TX_LEVEL}`,
    `SNR              (dB)       ${SNR_DB}`,
  ],
};
