import type { Driver } from '../src/modem/driver.js';

/** From its documentation and source. It grants holds, with no text and no new CONNECT. */
export default {
  name: 'd-modem',
  title: 'D-Modem (a V.92 server over SIP)',
  identity: /\bD-Modem\b/i,
  // A SIP call has no dial tone to wait for. V.92 is the default modulation.
  setup: ['ATX3'],
  // Its port is a pseudo-terminal, so these are not sent.
  flowControl: { on: 'AT&K3', off: 'AT&K0' },
  callerId: ['AT+VCID=1', 'AT#CID=1'],
  reportsHold: false,
} satisfies Driver;
