import type { Driver } from '../src/modem/driver.js';

/**
 * Based on D-Modem's documentation and source. D-Modem grants holds, but prints nothing when a hold
 * starts and no new CONNECT when it ends.
 */
export default {
  name: 'd-modem',
  title: 'D-Modem (a V.92 server over SIP)',
  identity: /\bD-Modem\b/i,
  // X3 turns off dial tone detection, as a SIP call has none. V.92 is the default modulation.
  setup: ['ATX3'],
  // The port is a pseudo-terminal with no control lines, so these commands are not sent.
  flowControl: { on: 'AT&K3', off: 'AT&K0' },
  callerId: ['AT+VCID=1', 'AT#CID=1'],
  reportsHold: false,
} satisfies Driver;
