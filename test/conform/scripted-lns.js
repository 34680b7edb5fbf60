// An LNS for the tests of `conform`, written from the RFCs with none of the product's code. It
// conforms unless it is given a fault.
import { HOLD_CAPABLE, RawPeer } from '../support/raw-peer.js';
import { avp, hex, join, lcp, readPacket, u16, u32 } from '../support/wire.js';

export class ScriptedLns extends RawPeer {
  /** The call, while there is one. `held` is its state by the reports. */
  call = undefined;
  /** How many tunnels have been opened and not closed by either end. */
  openTunnels = 0;

  /**
   * The hooks in `faults`:
   * - `onMdmst(report, lns)` runs before a report is applied, and prevents that by returning true.
   * - `onFrame(frame, lns)` does the same for a PPP frame.
   * - `mishandles(packet)` returns `dropped` or `counted` for a message that gets no acknowledgement.
   * - `onCall(lns)` and `afterCdn(lns)` run when a call has come up, and when the LNS has ended one.
   * With `dropsReplies`, nothing is sent to a held caller, as RFC 3573 section 5 allows.
   * With `staysAfterTerminate`, the end of PPP does not end the call.
   */
  constructor(transmit, { extra = [HOLD_CAPABLE], secret, on, ...faults } = {}) {
    super(transmit, { extra, secret });
    this.faults = faults;
    Object.assign(this.on, {
      SCCCN: () => this.openTunnels++,
      StopCCN: () => this.forgetTunnel(),
      ICCN: () => (this.call ? this.endCall() : this.startCall()),
      CDN: () => (this.call = undefined),
      MDMST: (packet) => this.onMdmst(packet),
      ...on,
    });
  }

  receive(bytes) {
    const packet = readPacket(bytes, this.secret);
    const mishandling = packet.name !== 'data' && this.faults.mishandles?.(packet);
    if (mishandling === 'counted' && packet.ns === this.nr) this.nr++;
    if (mishandling) return void this.packets.push(packet);
    super.receive(bytes);
    if (packet.name === 'data' && this.call && !this.faults.onFrame?.(packet.frame, this)) {
      this.runPpp(packet.frame);
    }
  }

  startCall() {
    this.call = { held: false, fragments: new Set() };
    this.faults.onCall?.(this);
  }

  endCall() {
    this.call = undefined;
    this.sendForCall('CDN', [avp(1, u16(2, 3)), avp(14, u16(100))]);
    this.faults.afterCdn?.(this);
    return true;
  }

  closeTunnel(result = 2) {
    this.stop(result);
    this.forgetTunnel();
    return true;
  }

  forgetTunnel() {
    this.call = undefined;
    this.openTunnels = Math.max(0, this.openTunnels - 1);
  }

  onMdmst(packet) {
    const vendorValue = packet.avps.find(({ vendor, type }) => vendor === 529 && type === 3)?.value;
    const word = (packet.get(54) ?? vendorValue).readUInt16BE();
    const isHidden = Boolean(packet.find(54)?.bits & 0x4000);
    const report = { word, held: word >= 0x8000, code: word & 15, isHidden };
    if (!this.faults.onMdmst?.(report, this) && this.call) this.call.held = report.held;
  }

  /** With the option `hasIp`: IPCP, and replies to pings in two fragments. */
  runIp(frame) {
    const ipcp = (...parts) => this.sendFrame(join(hex('ff03 8021'), lcp(...parts).subarray(4)));
    if (frame[2] === 0x80 && frame[4] === 1) {
      const address = hex('0306 0a09000a');
      ipcp(frame.subarray(8).equals(address) ? 2 : 3, frame[5], address);
    }
    if (frame[2] !== 0) return;
    const [id, isFirst] = [frame.readUInt16BE(8), frame[10] === 0x20];
    if (isFirst) this.call.fragments.add(id);
    else if (this.call.fragments.has(id)) {
      this.sendFrame(join(frame.subarray(0, 24), u32(0), u16(id, 0)));
    }
  }

  runPpp(frame) {
    if (frame[2] !== 0xc0) return this.runIp(frame);
    const [code, id, data] = [frame[4], frame[5], frame.subarray(8)];
    const reply = (...parts) => {
      if (!(this.faults.dropsReplies && this.call.held)) this.sendFrame(lcp(...parts));
    };
    if (code === 1) {
      reply(1, 1);
      reply(2, id, data);
    }
    if (code === 2 && this.faults.hasIp) this.sendFrame(hex('ff03 8021 0101 000a 0306 0a090001'));
    if (code === 9) reply(10, id, join(u32(0), data.subarray(4)));
    if (code === 5) {
      reply(6, id);
      if (!this.faults.staysAfterTerminate) this.endCall();
    }
  }
}
