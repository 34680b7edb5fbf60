import type { Driver } from '../src/modem/driver.js';

/** Based on V.250 and V.253. This driver has no `identity`, which makes it the fallback. */
export default {
  name: 'generic',
  title: 'Generic V.250',
  setup: ['ATX4', 'AT+MR=1', 'AT+ER=1;+DR=1', 'AT+PCW=2'],
  flowControl: { on: 'AT+IFC=2,2', off: 'AT+IFC=0,0' },
  callerId: ['AT+VCID=1', 'AT#CID=1', 'AT+CLIP=1'],
  reportsHold: false,
} satisfies Driver;
