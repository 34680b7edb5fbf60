// The environment of a machine under test: USB modems, callers that run real pppd, and a test LNS.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { Program } from '../../support/program.js';
import { RawPeer } from '../../support/raw-peer.js';
import { exec, shell, succeeds, wait } from '../shell.js';
import { ALICE, PPPD } from './caller.js';
import { AcmModem } from './usb-modems.js';

export const CONEXANT = '0572:1340';

export async function listenAsLns(host = '::') {
  const socket = createSocket(host.includes(':') ? 'udp6' : 'udp4');
  await once(socket.bind(1701, host), 'listening');
  const peer = new RawPeer((packet) => socket.send(packet, peer.lac.port, peer.lac.address));
  socket.on('message', (packet, from) => ((peer.lac = from), peer.receive(packet)));
  return peer;
}

/** Runs a command that streams a log. Polling the log instead would use all of the guest's CPU. */
export function followLog(context, ...command) {
  const log = context.start('log', ...command);
  return {
    /** Waits until the text has appeared in the log `nth` times. */
    waitForText: (words, nth = 1) =>
      wait(() => (log.stdout + log.stderr).split(words).length > nth),
    text: () => log.stdout + log.stderr,
  };
}

/** Plugs in a USB modem, and resolves once udev has set the owner of its device node. */
export async function plugModem() {
  const adapter = await new AcmModem(CONEXANT).plug();
  await exec('udevadm', 'settle');
  return adapter;
}

/**
 * Rings the modem, starts the caller's pppd after the answer, and resolves once a ping succeeds.
 */
export async function dialIn(modem) {
  if (!existsSync('/run/netns/caller')) await shell('ip netns add caller');
  modem.ring();
  await wait(() => modem.state === 'online');
  const inNamespace = ['netns', 'exec', 'caller'];
  const pppd = new Program('ip', [...inNamespace, ...`${PPPD} ${ALICE} defaultroute`.split(' ')], {
    detached: true,
  });
  pppd.child.stdout.removeAllListeners('data').setEncoding('latin1');
  pppd.child.stdout.on('data', (text) => modem.fromCaller(Buffer.from(text, 'latin1')));
  modem.onReceive = (bytes) => pppd.child.stdin.write(Buffer.from(bytes));
  const server = await wait(() => /remote IP address (\S+)/.exec(pppd.stderr)?.[1]);
  const ping = (host = server) =>
    succeeds(exec('ip', ...inNamespace, 'ping', '-c', '1', '-W', '10', host));
  await wait(ping);
  return { ping, stop: () => pppd.stop() };
}
