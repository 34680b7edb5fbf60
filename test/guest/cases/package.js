// Runs in a guest whose root is Debian 13, with systemd and udev. Installs, upgrades and removes
// the Debian package as docs/install.md describes.
import { appendFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { callerOf, callIn, exchangeFrames } from '../../support/bare-modem.js';
import { CONEXANT, dialIn, followLog, listenAsLns, plugModem } from '../helpers/environment.js';
import { AcmModem } from '../helpers/usb-modems.js';
import { exec, shellOutput, shell, wait } from '../shell.js';
import { runCases } from '../run-cases.js';

const CONFIG = '/etc/holdline/holdline.toml';
const UNITS = ['holdline', 'holdline-serve', 'holdline-lns'];

const apt = async (words) =>
  (await shell(`DEBIAN_FRONTEND=noninteractive apt-get -y ${words}`)).stdout;
const property = async (unit, name) =>
  (await shellOutput(`systemctl show --value -p ${name} ${unit}`)).trim();
const journalOf = (context, unit) =>
  followLog(context, 'journalctl', '--follow', '--no-tail', '--unit', unit);
const reasonsIn = (file) => readFileSync(file, 'utf8').match(/(?<="reason":")[^"]+/g);

function edit(from, to) {
  writeFileSync(CONFIG, readFileSync(CONFIG, 'utf8').replace(from, to));
}

const peer = await listenAsLns();
let adapter;

const CASES = {
  async install() {
    const output = await apt('install /root/holdline.deb');
    const states = await shellOutput(
      `systemctl is-active ${UNITS.join(' ')}; systemctl is-enabled ${UNITS.join(' ')}`,
    );

    // Imitate a NAS that has the cdc_acm driver but does not load it.
    writeFileSync('/etc/modprobe.d/nas.conf', 'blacklist cdc_acm\n');
    await shell('udevadm control --reload');
    adapter = new AcmModem(CONEXANT);
    const plugged = adapter.plug();
    await wait(() => existsSync('/sys/bus/usb/devices/1-1:1.0'));
    const driverless = [
      await shellOutput('holdline probe'),
      await shellOutput(`holdline check ${CONFIG} --lns ::1 > /dev/null`),
    ];
    await shell('rm /etc/modprobe.d/nas.conf');
    await shell(/"sudo (.*)"/.exec(driverless[0])[1]);
    await plugged;
    await exec('udevadm', 'settle');

    await shell(`chown root:root ${adapter.device}; chmod 600 ${adapter.device}`);
    const probe = () => shellOutput(`runuser -u holdline holdline probe ${adapter.device}`);
    const refused = await probe();
    await shell(/"(sudo .*)"/.exec(refused)[1].replaceAll('sudo ', ''));
    const udev = await shellOutput(`udevadm info ${adapter.device}`);
    return { output, states, driverless, refused, afterFix: await probe(), udev };
  },

  async run(context) {
    const journal = journalOf(context, 'holdline');
    const { modem } = adapter;
    edit('# lns = "lns.example.net"', 'lns = "localhost"\nweb = 8080');
    await shell('systemctl enable --now holdline');
    await journal.waitForText('line-ready');
    await callIn(modem, peer);

    const pid = await property('holdline', 'MainPID');
    const output = await apt('install /root/holdline-next.deb');
    await exchangeFrames(callerOf(modem), peer);
    // Replacing a stopped port helper and opening a new modem each make the old bridge start a
    // helper from the upgraded files.
    await shell('pkill -STOP holdline-ports');
    await journal.waitForText('a new one takes over');
    const second = await plugModem();
    await journal.waitForText('line-ready', 2);
    await exchangeFrames(callerOf(modem), peer);
    second.unplug();
    const page = await (await fetch('http://127.0.0.1:8080/state.json')).json();
    const upgraded = {
      output,
      samePid: pid === (await property('holdline', 'MainPID')),
      state: modem.state,
    };

    const restart = shell(/sudo holdline drain.*/.exec(output)[0].replaceAll('sudo ', ''));
    await journal.waitForText('taking no new calls');
    const whileDraining = modem.state;
    modem.hangUp();
    await restart;
    const restarted = pid !== (await property('holdline', 'MainPID'));

    await shell('logrotate --force /etc/logrotate.d/holdline');
    await wait(() => /Stopped[^]*line-ready/.test(journal.text()));
    await callIn(modem, peer);
    await apt('remove holdline');
    const removed = {
      state: await property('holdline', 'ActiveState'),
      modem: modem.state,
      program: existsSync('/usr/lib/holdline'),
      config: readFileSync(CONFIG, 'utf8'),
      records: ['.1', ''].map((end) => reasonsIn(`/var/log/holdline/calls.jsonl${end}`)),
    };
    await apt('purge holdline');
    const purged = {
      config: existsSync(CONFIG),
      links: readdirSync('/etc/systemd/system/multi-user.target.wants'),
      records: reasonsIn('/var/log/holdline/calls.jsonl'),
    };
    return { upgraded, page, whileDraining, restarted, removed, purged };
  },

  async serve(context) {
    const journal = journalOf(context, 'holdline-serve');
    await shell('rm /var/log/holdline/*');
    await apt('install /root/holdline.deb');
    appendFileSync('/etc/ppp/chap-secrets', 'alice * wonderland *\n');
    await shell('systemctl enable --now holdline-serve');
    await journal.waitForText('line-ready');
    const first = await dialIn(adapter.modem);
    const output = await apt('install /root/holdline-next.deb');
    const online = await first.ping();
    await shell('holdline hangup alice');
    await first.stop();
    await journal.waitForText('line-ready', 2);

    await shell('logrotate --force /etc/logrotate.d/holdline');
    const second = await dialIn(adapter.modem);
    await apt('remove holdline');
    await second.stop();
    const records = ['.1', ''].map((end) => reasonsIn(`/var/log/holdline/calls.jsonl${end}`));
    return { output, online, records, state: await property('holdline-serve', 'ActiveState') };
  },
};

await runCases(CASES, async (runCase, context) => {
  try {
    return await runCase();
  } finally {
    writeFileSync(context.path('journal.log'), await shellOutput('journalctl --no-pager'));
  }
});
