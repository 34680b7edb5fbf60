// An emulated USB device, attached to the guest's kernel over USB/IP. The protocol is described in
// the kernel's Documentation/usb/usbip_protocol.rst.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';

const HEADER_BYTES = 48;
const [SUBMIT, RET_SUBMIT, RET_UNLINK] = [1, 3, 4];
const [EPIPE, ECONNRESET] = [-32, -104];
const [GET_DESCRIPTOR, FULL_SPEED] = [6, 2];

export const word = (value) => [value & 0xff, value >> 8];
export const descriptor = (type, ...fields) => [fields.length + 2, type, ...fields];
export const endpoint = (address, kind) => descriptor(5, address, kind, ...word(64), 1);

let nextPort = 0;

/**
 * A subclass implements `control(setup)`, which returns the reply to a control request, and
 * `serve()`, which completes as many of the `pending` transfers as it can.
 */
export class UsbDevice {
  pending = [];
  /**
   * The class and vendor control requests so far. Tests use it to check that a port was untouched.
   */
  requests = [];
  /** If true, class and vendor requests get no reply, as from an adapter with hung firmware. */
  hung = false;

  constructor({ id, deviceClass, release = 0x100, interfaces }) {
    const [vendor, product] = id.split(':').map((hex) => parseInt(hex, 16));
    const ids = [vendor, product, release].flatMap(word);
    const body = interfaces.flat(2);
    this.descriptors = {
      1: descriptor(1, ...word(0x110), deviceClass, 0, 0, 64, ...ids, 0, 0, 0, 1),
      2: [...descriptor(2, ...word(9 + body.length), interfaces.length, 1, 0, 0x80, 50), ...body],
    };
  }

  async plug() {
    this.port = nextPort++;
    const server = createServer({ pauseOnConnect: true }).listen(`\0usbip-${this.port}`);
    this.socket = connect(`\0usbip-${this.port}`).on('error', () => undefined);
    const [kernelEnd] = await once(server, 'connection');
    // Each virtual hub has 15 ports for USB 2 and older devices, followed by 15 for USB 3.
    const [hub, socket] = [Math.floor(this.port / 15), this.port % 15];
    this.sysfs = `/sys/devices/platform/vhci_hcd.${hub}/usb*/*-${socket + 1}`;
    writeFileSync(
      '/sys/devices/platform/vhci_hcd.0/attach',
      `${30 * hub + socket} ${kernelEnd._handle.fd} ${this.port + 1} ${FULL_SPEED}`,
    );
    kernelEnd.destroy();
    server.close();
    let unread = Buffer.alloc(0);
    this.socket.on('data', (bytes) => (unread = this.read(Buffer.concat([unread, bytes]))));
  }

  unplug() {
    this.socket.destroy();
  }

  /** Returns the oldest pending transfer for an endpoint. */
  next(address) {
    return this.pending.find((transfer) => transfer.address === address);
  }

  complete(transfer, reply = [], status = 0) {
    this.pending = this.pending.filter((other) => other !== transfer);
    const data = Buffer.from(reply).subarray(0, transfer.length);
    const length = transfer.address & 0x80 ? data.length : transfer.length;
    this.send([RET_SUBMIT, transfer.number, 0, 0, 0, status, length], data);
  }

  send(fields, data = Buffer.alloc(0)) {
    const header = Buffer.alloc(HEADER_BYTES);
    fields.forEach((field, index) => header.writeInt32BE(field, 4 * index));
    this.socket.write(Buffer.concat([header, data]));
  }

  read(bytes) {
    while (bytes.length >= HEADER_BYTES) {
      const [command, number, , isIn, ep, target, length] = [0, 1, 2, 3, 4, 5, 6].map((index) =>
        bytes.readInt32BE(4 * index),
      );
      const end = HEADER_BYTES + (command === SUBMIT && !isIn ? length : 0);
      if (bytes.length < end) break;
      const data = bytes.subarray(HEADER_BYTES, end);
      const transfer = { number, address: (isIn << 7) | ep, length, data };
      if (command !== SUBMIT) this.unlink(number, target);
      else if (ep === 0) this.setUp(transfer, bytes.subarray(40, HEADER_BYTES));
      else this.pending.push(transfer);
      bytes = bytes.subarray(end);
    }
    this.serve();
    return bytes;
  }

  unlink(number, target) {
    const left = this.pending.filter((transfer) => transfer.number !== target);
    this.send([RET_UNLINK, number, 0, 0, 0, left.length < this.pending.length ? ECONNRESET : 0]);
    this.pending = left;
  }

  setUp(transfer, bytes) {
    const setup = { request: bytes[1], value: bytes.readUInt16LE(2), index: bytes.readUInt16LE(4) };
    if ((bytes[0] & 0x60) === 0) {
      const reply = setup.request === GET_DESCRIPTOR ? this.descriptors[setup.value >> 8] : [];
      return this.complete(transfer, reply, reply ? 0 : EPIPE);
    }
    this.requests.push(setup);
    if (this.hung) this.pending.push(transfer);
    else this.complete(transfer, this.control(setup));
  }
}
