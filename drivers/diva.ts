import type { Driver } from '../src/modem/driver.js';

/** From Dialogic's reference guide for Linux. It is a V.90 server, and has no hold. */
export default {
  name: 'diva',
  title: 'Dialogic (Eicon) Diva',
  identity: /\b(?:Eicon|Dialogic|Diva)\b/i,
  // +iP5 is the analogue modem among the card's protocols, and +iM1 passes bytes as they are.
  setup: ['ATX4', 'AT+iP5', 'AT+iM1'],
  flowControl: { on: 'AT&K3', off: 'AT&K0' },
  // 15 gives both numbers, as RING;from;to.
  callerId: ['AT#CID=15', 'AT#CID=1'],
  reportsHold: false,
} satisfies Driver;
