// System calls that Node lacks. A Perl child process makes them on descriptors that it inherits.
import { execFileSync } from 'node:child_process';
import { constants, existsSync, openSync, readFileSync } from 'node:fs';

function perlOn(fds, code) {
  const script = `use Socket; use Fcntl; for my $fd (3 .. ${fds.length + 2}) { open(my $h, '+<&=', $fd) or die $!; ${code} }`;
  return execFileSync('perl', ['-e', script], {
    stdio: ['ignore', 'pipe', 'inherit', ...fds],
    encoding: 'utf8',
  });
}

/** Linux PTYs with no relay in between: the master's descriptor and the slave's path. */
export function openPtys(count) {
  const fds = Array.from({ length: count }, () =>
    openSync('/dev/ptmx', constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK),
  );
  const [unlock, getNumber] = ['0x40045431', '0x80045430'];
  const numbers = perlOn(
    fds,
    `my $n = pack('i', 0); ioctl($h, ${unlock}, $n) and ioctl($h, ${getNumber}, $n) or die $!; print unpack('i', $n), ' '`,
  );
  return numbers
    .trim()
    .split(' ')
    .map((number, index) => ({ fd: fds[index], device: `/dev/pts/${number}` }));
}

/** Makes reads of a socket block for up to two seconds, or makes them non-blocking again. */
export function setBlocking(fd, blocking) {
  perlOn(
    [fd],
    `fcntl($h, F_SETFL, ${blocking ? 0 : 'O_NONBLOCK'}); setsockopt($h, SOL_SOCKET, SO_RCVTIMEO, pack('l!l!', 2, 0))`,
  );
}

export function cpuSeconds(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

/** Returns the peak resident memory, or 0 if the process has exited. */
export function peakMiB(pid) {
  const status = existsSync(`/proc/${pid}`) ? readFileSync(`/proc/${pid}/status`, 'utf8') : '';
  return Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? 0) / 1024;
}

/** Counts the datagrams that the kernel dropped because the socket on this port was full. */
export function udpOverflows(port) {
  const local = new RegExp(`^ *\\d+: \\w+:${port.toString(16).padStart(4, '0')} `, 'i');
  return ['udp', 'udp6']
    .filter((table) => existsSync(`/proc/net/${table}`))
    .flatMap((table) => readFileSync(`/proc/net/${table}`, 'utf8').split('\n'))
    .filter((row) => local.test(row))
    .reduce((sum, row) => sum + Number(row.trim().split(/ +/).at(-1)), 0);
}

export const percentile = (samples, share) =>
  samples.toSorted((a, b) => a - b)[Math.floor(share * (samples.length - 1))];
