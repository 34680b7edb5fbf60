/** Draws the events of the demo call as a ladder diagram: modem | LAC | LNS. */
import type { HoldlineEvent } from '../core/events.js';
import { printable } from '../core/text.js';
import type { EmulatorEvent } from '../emulator/emulator.js';
import { describeEvent } from '../observe/log-line.js';

const SPAN = 31;
const GAP = ' '.repeat(SPAN);
const TIME_WIDTH = 6;

/** Modem setup sends about twenty commands. The diagram shows only those for answer and hold. */
const SHOWN_COMMANDS = /^AT(A|\+PMHT?=.*)$/;
const SHOWN_TEXT = /^(RING|CONNECT|NO CARRIER|\+PMHR)/;

const right = (label: string) => `${`-- ${label} `.padEnd(SPAN - 1, '-')}>`;
const left = (label: string) => `<${` ${label} --`.padStart(SPAN - 1, '-')}`;
const both = (label: string) => `${`<= ${label} `.padEnd(SPAN - 1, '=')}>`;

export class Ladder {
  private readonly startedAt = performance.now();
  private callEnded = false;

  constructor(private readonly print: (line: string) => void) {
    print(`${'modem'.padStart(TIME_WIDTH + 4)}${'LAC'.padStart(SPAN)}${'LNS'.padStart(SPAN + 1)}`);
  }

  fromModem(event: EmulatorEvent): void {
    if (event.event === 'command' && SHOWN_COMMANDS.test(event.text) && !this.callEnded) {
      this.rung(left(event.text), GAP);
    }
    if (event.event === 'text' && SHOWN_TEXT.test(event.text)) this.rung(right(event.text), GAP);
    if (event.event === 'pong') this.rung(both('PPP echo and reply'), both('PPP in L2TP'));
  }

  fromLac(event: HoldlineEvent): void {
    if (event.event === 'hangup') this.callEnded = true;
    if (event.event === 'control' && event.message !== 'ZLB') {
      this.rung(
        GAP,
        (event.direction === 'sent' ? right : left)(event.message + holdAvp(event.avps)),
      );
    }
    if (event.event === 'mdmst') this.rung(GAP, ` ${event.bytes}`, '', false);
    if (event.event === 'warning') this.rung(GAP, GAP, `LAC: ${event.message}`);
  }

  fromLns(event: HoldlineEvent): void {
    if (event.event === 'connect') this.rung(GAP, GAP, `call at ${describeEvent(event)}`);
    if (event.event === 'hold' || event.event === 'resume') {
      this.rung(GAP, GAP, `${event.event}: ${describeEvent(event)}`);
    }
    if (event.event === 'hangup') this.rung(GAP, GAP, 'call ended');
  }

  private rung(serial: string, tunnel: string, note = '', closed = true): void {
    const seconds = ((performance.now() - this.startedAt) / 1000).toFixed(2).padStart(TIME_WIDTH);
    this.print(printable(`${seconds} |${serial}|${tunnel}${closed ? '|' : ''} ${note}`.trimEnd()));
  }
}

function holdAvp(avps: string[]): string {
  const status = avps.join(' ').match(/H=1 timeout=\d+|H=0/)?.[0];
  if (status) return ` ${status}`;
  return avps.some((avp) => avp.includes('(53)')) ? ' with AVP 53' : '';
}
