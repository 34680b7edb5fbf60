/** The `conform` command: tests an LNS against RFC 3573, and prints a row for each requirement. */
import type { Command } from 'commander';
import type { ConformReport, ConformRow } from '../../conform/report.js';
import { printable } from '../../core/text.js';
import { conform } from '../../service/tools/conform.js';
import { CONFORM_OPTIONS, type ConformInputs } from '../../settings/conform-options.js';
import { addFlags } from '../flags.js';
import {
  output,
  printDiagnostic,
  printJson,
  ReportedFailure,
  stopSignalOrHangUp,
} from '../foreground.js';

const HELP = `
It acts as a LAC, and needs no modem. The verdict is conforms, fails,
unsupported or unreachable. Only conforms exits with 0.

Examples:
  holdline conform lns.example.net
  holdline conform 192.0.2.2 --secret-file secret --user alice --password-file pw`;

const columns = (section: string, result: string, text: string): string =>
  printable(`${section.padEnd(10)}${result.padEnd(16)}${text}`);

const HEADING = columns('RFC 3573', 'Result', 'Requirement');

/** `previous` is the row before. A row that was left out for the same reason does not repeat it. */
function describeRow(row: ConformRow, previous: ConformRow | undefined): string[] {
  const { id, section, result, requirement, detail, packets } = row;
  const isRepeated = result === 'not-observable' && detail === previous?.detail;
  return [
    columns(
      section,
      result === 'fail' ? 'FAIL' : result.replace('-', ' '),
      result === 'pass' ? requirement : `${requirement} [${id}]`,
    ),
    ...(detail === null || isRepeated ? [] : [columns('', '', `  ${detail}`)]),
    ...packets.map(({ direction, name, bytes, count }) =>
      printable(
        `    ${direction.padEnd(9)}${name}${count > 1 ? ` (${count} times)` : ''}: ${bytes}`,
      ),
    ),
  ];
}

function describeVerdict({ verdict, reason, lns, hostName }: ConformReport): string {
  return printable(`${lns}${hostName ? ` (${hostName})` : ''}: ${verdict}: ${reason}`);
}

async function runConform(
  lns: string,
  { json, ...flags }: ConformInputs & { json?: boolean },
): Promise<void> {
  let previous: ConformRow | undefined;
  const onRow = (row: ConformRow) => {
    if (json) return printJson('row', row);
    output.writeLine([...(previous ? [] : [HEADING]), ...describeRow(row, previous)].join('\n'));
    previous = row;
  };
  const interruption = new AbortController();
  void stopSignalOrHangUp().then(() => interruption.abort());
  const { signal } = interruption;
  const report = await conform(lns, { ...flags, onRow, onWarning: printDiagnostic, signal });
  if (json) printJson('report', report);
  else output.writeLine(`\n${describeVerdict(report)}`);
  if (report.verdict !== 'conforms') throw new ReportedFailure(report.reason);
}

export function addConform(program: Command): void {
  addFlags(program.command('conform'), CONFORM_OPTIONS)
    .description('test an LNS against RFC 3573')
    .argument('<HOST[:PORT]>', 'the LNS')
    .option('--json', 'print the rows and the report as JSON Lines')
    .addHelpText('after', HELP)
    .action(runConform);
}
