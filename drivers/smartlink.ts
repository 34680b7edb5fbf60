import type { Driver } from '../src/modem/driver.js';

/**
 * Based on a recording of slmodemd 2.9.11, which refuses `+PMHT` and treats a hold request as a
 * retrain.
 */
export default {
  name: 'smartlink',
  title: 'Smart Link soft modem (slmodemd)',
  identity: /\bSmart ?Link\b/i,
  setup: ['ATX4'],
  // The port is a pseudo-terminal with no control lines, so these are not sent, and are untested.
  flowControl: { on: 'AT&K3', off: 'AT&K0' },
  callerId: ['AT#CID=1'],
  reportsHold: false,
} satisfies Driver;
