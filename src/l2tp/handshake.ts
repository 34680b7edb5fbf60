/** Builds and validates the AVPs of SCCRQ, SCCRP and SCCCN (RFC 2661 section 5.1). */
import type { ResultCode } from './avp-values.js';
import { PROTOCOL_VERSION, type Avps } from './avps.js';
import { RECEIVE_WINDOW } from './channel.js';
import { StopResult } from './result-codes.js';
import { challengeResponse, sameDigest } from './secret.js';

export interface TunnelSettings {
  hostName: string;
  secret?: Buffer | undefined;
  hideAvps?: boolean | undefined;
  helloIntervalMs: number;
  retransmits: number;
  /** The AVPs that this role (LAC or LNS) adds to its SCCRQ or SCCRP. */
  capabilities: Avps;
}

/** The values that RFC 2661 sections 5.8 and 6.5 recommend. */
export const TUNNEL_DEFAULTS = { helloIntervalMs: 60_000, retransmits: 5 };

export class Handshake {
  private readonly challenge: Buffer | undefined;

  constructor(
    private readonly settings: TunnelSettings,
    random: (length: number) => Buffer,
  ) {
    this.challenge = settings.secret && random(16);
  }

  /** Returns the AVPs for our SCCRQ or SCCRP. */
  startAvps(tunnelId: number): Avps {
    return {
      protocolVersion: PROTOCOL_VERSION,
      hostName: this.settings.hostName,
      vendorName: 'holdline',
      assignedTunnelId: tunnelId,
      receiveWindowSize: RECEIVE_WINDOW,
      challenge: this.challenge,
      ...this.settings.capabilities,
    };
  }

  /** Returns the Challenge Response AVP for our SCCRP or SCCCN, if the peer sent a challenge. */
  responseAvps(type: 'SCCRP' | 'SCCCN', { challenge }: Avps): Avps {
    const { secret } = this.settings;
    return { challengeResponse: secret && challenge && challengeResponse(type, secret, challenge) };
  }

  /** Checks the peer's message. Returns the result code for a StopCCN if it is not acceptable. */
  validate(type: 'SCCRQ' | 'SCCRP' | 'SCCCN', avps: Avps): ResultCode | undefined {
    const { secret } = this.settings;
    const authFailure = (message: string) => ({
      result: StopResult.notAuthorized,
      message: `tunnel authentication failed: ${message}`,
    });
    if (type !== 'SCCCN') {
      if ((avps.protocolVersion ?? PROTOCOL_VERSION) !== PROTOCOL_VERSION) {
        const message = 'only L2TP protocol version 1.0 is supported';
        return { result: StopResult.badVersion, error: PROTOCOL_VERSION, message };
      }
      if (avps.challenge && !secret) {
        return authFailure('challenged, but no secret is set; give one with --secret-file');
      }
    }
    if (type === 'SCCRQ' || !secret || !this.challenge) return undefined;
    if (!avps.challengeResponse) {
      return authFailure('the challenge was not answered; set the same secret at both ends');
    }
    return sameDigest(avps.challengeResponse, challengeResponse(type, secret, this.challenge))
      ? undefined
      : authFailure('wrong secret; set the same secret at both ends');
  }
}
