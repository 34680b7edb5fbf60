import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { UdpNetwork } from '../../src/io/udp.ts';

async function open(bind) {
  const network = await UdpNetwork.open(bind);
  onTestFinished(() => network.close());
  return network;
}

async function plainSocket() {
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  onTestFinished(() => socket.close());
  await once(socket, 'listening');
  return socket;
}

/** Retransmits until a reply arrives, as an L2TP peer does. Returns the reply's source address. */
async function replySourceFor(host, port) {
  const socket = await plainSocket();
  const send = () => socket.send('?', port, host);
  const retransmitTimer = setInterval(send, 50);
  send();
  const [, from] = await once(socket, 'message');
  clearInterval(retransmitTimer);
  return from;
}

test.each(['127.0.0.1', '127.0.0.2', '127.0.1.1', '127.0.0.77'])(
  'bound to 0.0.0.0, the reply to a packet for %s has that source address',
  async (host) => {
    const network = await open({ host: '0.0.0.0', port: 0 });
    network.onPacket((packet, from, localHost) => network.send(packet, from, localHost));
    const { port } = network.address;
    expect(await replySourceFor(host, port)).toMatchObject({ address: host, port });
  },
);

test('a packet for a local address that no scan finds is still received and answered', async () => {
  const network = await open({ host: '0.0.0.0', port: 0 });
  network.onPacket((packet, from, localHost) => network.send(packet, from, localHost));
  expect((await replySourceFor('127.9.9.9', network.address.port)).address).toBe('127.0.0.1');
});

test.each(['0.0.0.0', '127.0.0.1'])('binding %s to a port that is in use fails', async (host) => {
  const { port } = (await open({ host: '0.0.0.0', port: 0 })).address;
  await expect(UdpNetwork.open({ host, port })).rejects.toMatchObject({ code: 'listen' });
});

test('without --bind, packets are sent from a socket with one address and an unshared port', async () => {
  const [network, peer] = await Promise.all([open(), plainSocket()]);
  const [host] = await new Promise((done) => network.resolve('127.0.0.1', done));
  const receivedOn = new Promise((done) => network.onPacket((_, __, localHost) => done(localHost)));
  network.send(Buffer.from('?'), { host, port: peer.address().port });
  const [, { address, port }] = await once(peer, 'message');
  peer.send('!', port, address);
  expect(await receivedOn).toBe('127.0.0.1');

  const second = createSocket({ type: 'udp4', reuseAddr: true }).bind(port, address);
  await expect(once(second, 'listening')).rejects.toMatchObject({ code: 'EADDRINUSE' });
  second.close();
});
