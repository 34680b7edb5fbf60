/** Draws the events of the demo call as a ladder diagram: modem | LAC | LNS. */
import type { HoldlineEvent } from '../core/events.js';
import { printable } from '../core/text.js';
import type { EmulatorEvent } from '../emulator/emulator.js';
import { describeEvent } from '../observe/log-line.js';

const COLUMN_WIDTH = 31;
const GAP = ' '.repeat(COLUMN_WIDTH);
const TIME_WIDTH = 6;

/** Modem setup sends about twenty commands. The diagram shows only those for answer and hold. */
const SHOWN_COMMANDS = /^AT(A|\+PMHT?=.*)$/;
const SHOWN_TEXT = /^(RING|CONNECT|NO CARRIER|\+PMHR)/;

const arrowRight = (label: string) => `${`-- ${label} `.padEnd(COLUMN_WIDTH - 1, '-')}>`;
const arrowLeft = (label: string) => `<${` ${label} --`.padStart(COLUMN_WIDTH - 1, '-')}`;
const arrowBoth = (label: string) => `${`<= ${label} `.padEnd(COLUMN_WIDTH - 1, '=')}>`;

export class Ladder {
  private readonly startedAt = performance.now();
  private callEnded = false;

  constructor(private readonly print: (line: string) => void) {
    print(
      `${'modem'.padStart(TIME_WIDTH + 4)}${'LAC'.padStart(COLUMN_WIDTH)}${'LNS'.padStart(COLUMN_WIDTH + 1)}`,
    );
  }

  fromModem(event: EmulatorEvent): void {
    if (event.event === 'command' && SHOWN_COMMANDS.test(event.text) && !this.callEnded) {
      this.printRow(arrowLeft(event.text), GAP);
    }
    if (event.event === 'text' && SHOWN_TEXT.test(event.text)) {
      this.printRow(arrowRight(event.text), GAP);
    }
    if (event.event === 'pong') {
      this.printRow(arrowBoth('PPP echo and reply'), arrowBoth('PPP in L2TP'));
    }
  }

  fromLac(event: HoldlineEvent): void {
    if (event.event === 'hangup') this.callEnded = true;
    if (event.event === 'control' && event.message !== 'ZLB') {
      this.printRow(
        GAP,
        (event.direction === 'sent' ? arrowRight : arrowLeft)(
          event.message + describeHoldAvp(event.avps),
        ),
      );
    }
    if (event.event === 'mdmst') this.printRow(GAP, ` ${event.bytes}`, '', false);
    if (event.event === 'warning') this.printRow(GAP, GAP, `LAC: ${event.message}`);
  }

  fromLns(event: HoldlineEvent): void {
    if (event.event === 'connect') this.printRow(GAP, GAP, `call at ${describeEvent(event)}`);
    if (event.event === 'hold' || event.event === 'resume') {
      this.printRow(GAP, GAP, `${event.event}: ${describeEvent(event)}`);
    }
    if (event.event === 'hangup') this.printRow(GAP, GAP, 'call ended');
  }

  private printRow(serial: string, tunnel: string, note = '', hasRightBorder = true): void {
    const seconds = ((performance.now() - this.startedAt) / 1000).toFixed(2).padStart(TIME_WIDTH);
    this.print(
      printable(`${seconds} |${serial}|${tunnel}${hasRightBorder ? '|' : ''} ${note}`.trimEnd()),
    );
  }
}

function describeHoldAvp(avps: string[]): string {
  const status = avps.join(' ').match(/H=1 timeout=\d+|H=0/)?.[0];
  if (status) return ` ${status}`;
  return avps.some((avp) => avp.includes('(53)')) ? ' with AVP 53' : '';
}
