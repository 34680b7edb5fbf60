import type { Driver } from '../src/modem/driver.js';

/** From a recording of slmodemd 2.9.11. It refuses `+PMHT`, and retrains when asked for a hold. */
export default {
  name: 'smartlink',
  title: 'Smart Link soft modem (slmodemd)',
  identity: /\bSmart ?Link\b/i,
  setup: ['ATX4'],
  // Its port is a pseudo-terminal, so these are not sent, and were not tried.
  flowControl: { on: 'AT&K3', off: 'AT&K0' },
  callerId: ['AT#CID=1'],
  reportsHold: false,
} satisfies Driver;
