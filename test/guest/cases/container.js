// Runs in a guest whose root is Debian 13 with Docker. Tests the compose files and the container
// image, which is loaded from an archive as it would be on a NAS.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { callerOf, callIn, exchangeFrames } from '../../support/bare-modem.js';
import { ROOT } from '../../support/files.js';
import { addNeighbour, NEIGHBOUR } from '../helpers/debian.js';
import { dialIn, followLog, listenAsLns, plugModem } from '../helpers/environment.js';
import { shellOutput, shell, wait } from '../shell.js';
import { runCases } from '../run-cases.js';

const CONTAINER = 'holdline-holdline-1';
const TOKEN = 'a-token-of-some-length';
const FOLDER = '/srv/holdline';

const compose = (words) => shell(`cd ${FOLDER}; docker compose ${words}`);
const inspect = async (field) =>
  (await shellOutput(`docker inspect -f '{{.State.${field}}}' ${CONTAINER}`)).trim();
const listProcesses = async () => (await shellOutput('ps -e -o pid=,state=,comm=')).split('\n');
const runOnce = (flags, words) =>
  shellOutput(`docker run --rm --network none ${flags} holdline ${words}`);

/**
 * Starts the container as docs/install.md describes, from a compose file and the starter config.
 */
async function start(context, command, files) {
  mkdirSync(`${FOLDER}/config`, { recursive: true });
  const file = readFileSync(`${ROOT}/packaging/compose.${command}.yaml`, 'utf8');
  writeFileSync(
    `${FOLDER}/compose.yaml`,
    file.replace('    read_only', "    ports: ['8080:8080']\n$&"),
  );
  const starter = readFileSync(`${ROOT}/docs/examples/starter.toml`, 'utf8');
  for (const [name, text] of Object.entries(files(starter))) {
    writeFileSync(`${FOLDER}/config/${name}`, text);
  }
  // Set the owner and modes that the files would have if a non-root administrator had written them.
  await shell(`cd ${FOLDER}/config; chown 1000 *; chmod -f 600 *-secrets || true`);
  await compose('up -d');
  const log = followLog(context, 'docker', 'logs', '-f', CONTAINER);
  await log.waitForText('line-ready');
  return log;
}

async function stop(command, log) {
  await compose('stop');
  const records = readFileSync(
    `/var/lib/docker/volumes/holdline_${command}-calls/_data/calls.jsonl`,
    'utf8',
  );
  return {
    status: await inspect('ExitCode'),
    log: log.text(),
    reason: records.match(/(?<="reason":")[^"]+/g).at(-1),
  };
}

await addNeighbour();
const peer = await listenAsLns('192.0.2.1');
let adapter;

const CASES = {
  async mistakes() {
    const { device } = adapter;
    const noDevice = await runOnce('', 'probe');
    const noRule = await runOnce('-v /dev:/dev', `probe ${device}`);
    const noGroup = await runOnce(
      `--user holdline:holdline --device ${device}`,
      `check ${device} --lns ::1`,
    );

    // Keep the port open while the modem is replugged. The old device number then stays in use, so
    // the modem gets the next number.
    await shell(
      `docker run -d --name old --network none --device ${device} --entrypoint sh holdline -c 'exec sleep 999 3<${device}'`,
    );
    await wait(() => adapter.dtr);
    adapter.unplug();
    adapter = await plugModem();
    const replugged = await shellOutput(`docker exec old holdline probe ${device}`);
    await shell('docker rm -f old');
    return { noDevice, noRule, noGroup, replugged };
  },

  async run(context) {
    const log = await start(context, 'run', (starter) => ({
      'holdline.toml': starter.replace('# lns = "lns.example.net"', 'lns = "192.0.2.1"'),
    }));
    adapter.unplug();
    await log.waitForText('line-down');
    const unplugged = await shellOutput(`docker exec ${CONTAINER} holdline status --health`);
    // Emulated udev can take many seconds to set the new node's group. Pause the bridge meanwhile,
    // or it would rightly warn that it may not open the node.
    const init = await inspect('Pid');
    await shell(`pkill -STOP -P ${init}`);
    adapter = await plugModem();
    await shell(`pkill -CONT -P ${init}`);
    await log.waitForText('line-ready', 2);
    await callIn(adapter.modem, peer);

    const settings = () => shellOutput(`stty -a -F ${adapter.device}`);
    const [before, requests] = [await settings(), adapter.requests.length];
    const output = await runOnce(
      '-v /dev:/dev --device-cgroup-rule "c 166:* rw"',
      `probe ${adapter.device} --baud 9600`,
    );
    const changes = adapter.requests
      .slice(requests)
      .filter(({ request, value }) => request !== 0x22 || value !== 3);
    const second = { output, changes, sameSettings: before === (await settings()) };
    await exchangeFrames(callerOf(adapter.modem), peer);

    // Poll rarely: `docker inspect` competes with the health check, which fails after 20 s.
    await wait(async () => (await inspect('Health.Status')) === 'healthy' || sleep(20_000));
    const privileges = await shellOutput(
      `docker exec ${CONTAINER} sh -c 'id -un; grep CapEff /proc/1/status; touch /etc/x /dev/x'`,
    );
    const stopped = await stop('run', log);
    return {
      unplugged,
      second,
      privileges,
      stopped,
      modem: adapter.modem.state,
      lastMessages: peer.names.slice(-2),
    };
  },

  async serve(context) {
    await compose('down');
    const log = await start(context, 'serve', (starter) => ({
      'holdline.toml': `${starter}web = "0.0.0.0:8080"\nweb-token-file = "web-token"\n`,
      'web-token': TOKEN,
      'chap-secrets': 'alice * wonderland *\n',
    }));
    const first = await dialIn(adapter.modem);
    const reached = await first.ping(NEIGHBOUR);
    const headers = { authorization: `Bearer ${TOKEN}` };
    const page = await (await fetch('http://192.0.2.1:8080/state.json', { headers })).json();
    // Killing pppd orphans its child, which PID 1 must then reap.
    await shell(`docker exec ${CONTAINER} sh -c 'kill -9 $(cat /run/ppp0.pid)'`);
    await log.waitForText('line-ready', 2);
    await first.stop();
    const afterKill = await listProcesses();

    const second = await dialIn(adapter.modem);
    // Every exiting process is briefly a zombie, so keep only the rows that are in both listings.
    const processes = (await listProcesses()).filter((row) => afterKill.includes(row));
    const stopped = await stop('serve', log);
    await second.stop();
    return { reached, page, processes, stopped };
  },
};

writeFileSync('/etc/resolv.conf', `nameserver ${NEIGHBOUR}\n`);
await shell(`
  mkdir -p /var/lib/docker; mount -t tmpfs -o size=1500m tmpfs /var/lib/docker
  systemctl start docker
  docker load -i /root/holdline.tar
  docker tag localhost/holdline holdline`);
adapter = await plugModem();
await runCases(CASES, async (runCase, context) => {
  try {
    return await runCase();
  } finally {
    writeFileSync(context.path('journal.log'), await shellOutput('journalctl --no-pager'));
  }
});
