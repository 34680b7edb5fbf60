// Hold durations. Each is longer than the time after which that LNS drops an unresponsive caller.

/** The tests configure pppd to drop the caller after 6 s. */
export const HOLD_MS = 12_000;
/** The tests configure l2tpns to drop the caller after 15 s. */
export const L2TPNS_HOLD_MS = 22_000;
/** SoftEther drops the caller after 20 s by default. */
export const SOFTETHER_HOLD_MS = 26_000;
