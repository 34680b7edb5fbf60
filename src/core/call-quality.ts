/** What a modem reports about the quality of a call. The fields are public: see docs/events.md. */

/** A field is null if the modem did not name it. */
export interface Protocols {
  modulation: string | null;
  errorCorrection: string | null;
  compression: string | null;
}

/** A field is null if the modem did not report it. Speeds are in bits per second. */
export interface LineFigures {
  finalTxSpeed: number | null;
  finalRxSpeed: number | null;
  retrains: number | null;
  /** Changes of speed that needed no retrain. */
  renegotiations: number | null;
  carrierLosses: number | null;
  rxLevelDbm: number | null;
  txLevelDbm: number | null;
  noiseLevelDbm: number | null;
  snrDb: number | null;
  roundTripMs: number | null;
}

export type CallQuality = Protocols & LineFigures;

export const UNKNOWN_QUALITY: Readonly<CallQuality> = {
  modulation: null,
  errorCorrection: null,
  compression: null,
  finalTxSpeed: null,
  finalRxSpeed: null,
  retrains: null,
  renegotiations: null,
  carrierLosses: null,
  rxLevelDbm: null,
  txLevelDbm: null,
  noiseLevelDbm: null,
  snrDb: null,
  roundTripMs: null,
};

/** Copies each value of `found` to `known`, unless `known` has a value for that field already. */
export function fillUnknown<T extends object>(known: T, found: Partial<NoInfer<T>>): void {
  for (const field of Object.keys(found) as (keyof T)[]) {
    known[field] ??= found[field] as T[keyof T];
  }
}
