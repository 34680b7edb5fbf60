// What compiled against release 272a364. It is compiled against the installed package, and never run.
import { startLac, startLns } from 'holdline';

const lac = await startLac({ web: 0, webTokenFile: 'token', webHost: ['nas'], queue: 'fifo' });
const lns = await startLns({ web: '127.0.0.1:8080', sli: false });

// Every field of the status, so that renaming one in the source fails here.
const { role, draining, problems, lines, tunnels } = lac.status();
export const fields = [
  role,
  draining,
  problems.map(({ code, line, message, since }) => [code, line, message, since]),
  lines.map(({ line, device, state, driver, problem, draining }) => [
    line,
    device,
    state,
    driver,
    problem,
    draining,
  ]),
  tunnels.map(({ peer, state, hostName, rfc3573, sessions, problem, draining, idle }) => [
    peer,
    state,
    hostName,
    rfc3573,
    sessions,
    problem,
    draining,
    idle,
  ]),
];

const { call } = lns.status().lines[0];
export const caller = call && [
  call.user,
  call.address,
  call.calling,
  call.called,
  call.direction,
  call.peer,
];
export const traffic = call && [
  call.seconds,
  call.txSpeed,
  call.rxSpeed,
  call.framesUp,
  call.framesDown,
  call.bytesUp,
  call.bytesDown,
  call.framesDropped,
  call.fcsErrors,
];
export const hold = call?.hold && [
  call.hold.timeoutCode,
  call.hold.inferred,
  call.hold.seconds,
  call.hold.remainingSeconds,
];

export const login: 'pap' | 'chap' = (await lac.waitFor('login')).protocol;
