import { LruMap } from '../../core/lru-map.js';
import { connectionOf, isSynAck, permitsSack, type Segment } from '../../ppp/tcp.js';

/** The number of connections that are remembered. One with a long queue is always a recent one. */
const MAX_CONNECTIONS = 256;

/**
 * Records which TCP connections have no selective acknowledgements (SACK). The SYN-ACK shows what
 * both ends agreed, whichever of them opened the connection.
 */
export class SackTracker {
  private readonly hasSack = new LruMap<string, boolean>(MAX_CONNECTIONS);

  onSegment(segment: Segment): void {
    if (isSynAck(segment)) this.hasSack.set(connectionOf(segment), permitsSack(segment));
  }

  /** Returns false if the handshake of the segment's connection was not seen. */
  lacksSack(segment: Segment): boolean {
    return this.hasSack.get(connectionOf(segment)) === false;
  }
}
