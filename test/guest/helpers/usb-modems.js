// The emulated modem behind two common kinds of USB device: CDC ACM and an FTDI serial adapter.
import { chmodSync, chownSync, existsSync } from 'node:fs';
import { basename } from 'node:path';
import { globSync } from 'glob';
import { bareModem } from '../../support/bare-modem.js';
import { until } from '../../support/program.js';
import { wait } from '../shell.js';
import { descriptor, endpoint, UsbDevice, word } from './usbip.js';

export const DIALOUT = 20;
const [BULK, INTERRUPT] = [2, 3];
const [DATA_IN, DATA_OUT, NOTIFICATIONS] = [0x81, 0x02, 0x83];
const [INTERFACE, CLASS_SPECIFIC] = [4, 0x24];

class UsbModem extends UsbDevice {
  dtr = false;
  /** If true, the device accepts no data from the host, even if the modem has room for it. */
  stalled = false;
  unread = Buffer.alloc(0);

  constructor(description, modem) {
    super(description);
    this.modem = modem;
    this.modem.serial.dte = {
      write: (bytes) => {
        if (this.next(DATA_IN) || this.dtr) this.unread = Buffer.concat([this.unread, bytes]);
        setImmediate(() => this.serve());
      },
      ready: () => {
        this.full = false;
        setImmediate(() => this.serve());
      },
    };
  }

  async plug() {
    await super.plug();
    this.watch = setInterval(() => this.serve(), 50);
    const findNode = () => globSync(`${this.sysfs}/*/{tty/ttyACM*,ttyUSB*}`)[0];
    const node = await wait(findNode);
    this.device = `/dev/${basename(node)}`;
    await until(() => existsSync(this.device));
    return this;
  }

  /** Gives the dialout group access to the device node, for a guest that has no udev. */
  allow() {
    chownSync(this.device, 0, DIALOUT);
    chmodSync(this.device, 0o660);
    return this;
  }

  unplug() {
    clearInterval(this.watch);
    this.modem.powerCycle();
    super.unplug();
  }

  setDtr(on) {
    if (this.dtr && !on) this.modem.dropDtr();
    this.dtr = on;
  }

  takeUnread(length) {
    const bytes = this.unread.subarray(0, length);
    this.unread = this.unread.subarray(length);
    return bytes;
  }

  serve() {
    for (let transfer; !this.stalled && !this.full && (transfer = this.next(DATA_OUT));) {
      this.complete(transfer);
      this.full = !this.modem.fromDte(transfer.data);
    }
    this.serveInput();
  }

  get isBlocked() {
    return this.next(DATA_OUT) !== undefined && (this.stalled || this.full);
  }
}

/** A modem that follows the Abstract Control Model of USB CDC 1.1. */
export class AcmModem extends UsbModem {
  constructor(id, modem = bareModem()) {
    const control = [
      descriptor(INTERFACE, 0, 0, 1, 2, 2, 1, 0),
      descriptor(CLASS_SPECIFIC, 0, ...word(0x110)),
      descriptor(CLASS_SPECIFIC, 1, 3, 1),
      descriptor(CLASS_SPECIFIC, 2, 7),
      descriptor(CLASS_SPECIFIC, 6, 0, 1),
      endpoint(NOTIFICATIONS, INTERRUPT),
    ];
    const data = [
      descriptor(INTERFACE, 1, 0, 2, 10, 0, 0, 0),
      endpoint(DATA_IN, BULK),
      endpoint(DATA_OUT, BULK),
    ];
    super({ id, deviceClass: 2, interfaces: [control, data] }, modem);
  }

  control({ request, value }) {
    if (request === 0x22) this.setDtr((value & 1) === 1);
  }

  serveInput() {
    const { dcd } = this.modem.serial.signals;
    if (dcd !== this.lastNotifiedDcd && this.next(NOTIFICATIONS)) {
      this.lastNotifiedDcd = dcd;
      this.complete(this.next(NOTIFICATIONS), [0xa1, 0x20, 0, 0, 0, 0, 2, 0, dcd ? 3 : 2, 0]);
    }
    for (let transfer; this.unread.length > 0 && (transfer = this.next(DATA_IN));) {
      this.complete(transfer, this.takeUnread(transfer.length));
    }
  }
}

/** A modem behind an FT232R adapter. The request numbers are from the kernel's ftdi_sio.h. */
export class FtdiModem extends UsbModem {
  flowControl = false;

  constructor(quirks) {
    const serialInterface = [
      descriptor(INTERFACE, 0, 0, 2, 0xff, 0xff, 0xff, 0),
      endpoint(DATA_IN, BULK),
      endpoint(DATA_OUT, BULK),
    ];
    super(
      { id: '0403:6001', deviceClass: 0, release: 0x600, interfaces: [serialInterface] },
      bareModem(quirks),
    );
  }

  get status() {
    const { dcd, cts } = this.modem.serial.signals;
    return [1 | (cts && !this.full ? 0x10 : 0) | (dcd ? 0x80 : 0), this.isBlocked ? 0 : 0x60];
  }

  control({ request, value, index }) {
    if (request === 1 && value & 0x100) this.setDtr((value & 1) === 1);
    if (request === 2) this.flowControl = (index & 0x100) !== 0;
    return { 5: this.status, 0x0a: [16], 0x90: [0, 0] }[request];
  }

  serve() {
    if (this.flowControl && !this.modem.serial.signals.cts) this.serveInput();
    else super.serve();
  }

  serveInput() {
    for (let transfer; this.unread.length > 0 && (transfer = this.next(DATA_IN));) {
      this.complete(transfer, [...this.status, ...this.takeUnread(62)]);
    }
  }
}
