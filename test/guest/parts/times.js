// Each hold outlasts the time after which that LNS drops a silent caller.

/** pppd is set to 6 s. */
export const HOLD_MS = 12_000;
/** Set to 15 s. */
export const L2TPNS_HOLD_MS = 22_000;
/** It waits 20 s by default. */
export const SOFTETHER_HOLD_MS = 26_000;
