// Tests in Chromium that the status page stays true through faults, restarts and long calls.
import { expect, test } from 'vitest';
import { PHONE, useBrowser } from '../support/browser.js';
import { freePort, until } from '../support/program.js';
import { connect, FAST_SETUP, workbench } from '../support/workbench.js';

const open = useBrowser();

/** Starts a bridge with a page, on scripted modems with these names. */
async function bridgeWithPage(t, names, ...flags) {
  const bench = workbench(t);
  const modems = await Promise.all(names.map((name) => bench.rawModem(name)));
  const port = await freePort();
  const start = (...more) =>
    bench.bridge(...modems.map(({ device }) => device), '--web', port, ...flags, ...more);
  return { bench, modems, start, url: `http://localhost:${port}/` };
}

/** Returns the lowest contrast ratio (WCAG 2) of any text in `main`, with opacity included. */
const lowestContrast = (page) =>
  page.evaluate(() => {
    const { document, getComputedStyle } = globalThis;
    const channels = (colour) => colour.match(/[\d.]+/g).map(Number);
    const luminance = (rgb) =>
      [0.2126, 0.7152, 0.0722].reduce(
        (sum, weight, at) => sum + weight * ((rgb[at] / 255 + 0.055) / 1.055) ** 2.4,
        0,
      );
    const ratios = [...document.querySelectorAll('main *')]
      .filter(({ childNodes }) => [...childNodes].some(({ nodeType }) => nodeType === 3))
      .map((element) => {
        const styles = [];
        for (let at = element; at; at = at.parentElement) styles.push(getComputedStyle(at));
        const back = styles.map((s) => channels(s.backgroundColor)).find((c) => c[3] !== 0);
        const opacity = styles.reduce((product, style) => product * style.opacity, 1);
        const front = channels(styles[0].color).map((c, at) => back[at] + (c - back[at]) * opacity);
        const [dark, light] = [luminance(front), luminance(back)].sort((a, b) => a - b);
        return (light + 0.05) / (dark + 0.05);
      });
    return Math.min(...ratios);
  });

test('the page names every cause when the free line has no LNS and the other is ringing', async (t) => {
  const bench = workbench(t);
  const [a, b, peer, port] = await Promise.all([
    bench.rawModem('a'),
    bench.rawModem('b'),
    bench.rawPeer(),
    freePort(),
  ]);
  const other = await bench.lns();
  const line = ({ device }, name, lns) =>
    `[[line]]\ndevice="${device}"\nname="${name}"\nlns="${lns}"`;
  const config = [
    `lns = ["${peer.address}", "${other.address}"]`,
    line(a, 'first', peer.address),
    line(b, 'second', other.address),
    line({ device: '/dev/gone' }, 'third', peer.address),
  ];
  const flags = ['--rings', 9, '--web', port, '--retransmits', 1];
  const bridge = await bench.bridge('--config', bench.write('a.toml', config.join('\n')), ...flags);
  const { shows, textOf } = await open(t, `http://localhost:${port}/`);
  await shows('#verdict', /would be answered.*2 of 3/s);

  await other.stop();
  // The second event is for the attempt that then gets no answer, which must not hide the cause.
  await bridge.event('tunnel-down', 2);
  a.say('RING');
  await shows('#verdict', /would not be answered\s.*first is ringing/s);
  const verdict = await textOf('#verdict');
  expect(verdict).toMatch(/third is down: .*no such device/);
  expect(verdict).toMatch(/shutting down.*no answer since.*Start it again/);
  expect(verdict).not.toMatch(/secret|allow list/);
});

test('after a crash of the LNS, the page shows doubt before the tunnel is given up', async (t) => {
  const { bench, start, url } = await bridgeWithPage(t, ['a'], '--hello-interval', '2s');
  const lns = await bench.lns();
  const bridge = await start('--lns', lns.address);
  const { shows } = await open(t, url);
  await shows('#verdict', /would be answered/);
  await lns.stop('SIGKILL');
  await shows('#verdict', /might not be answered.*has stopped answering/s);
  await shows('#tunnels', /not answering/);
  expect(bridge.named('tunnel-down')).toEqual([]);
});

test('a hold that runs out is shown as such, also after a restart', async (t) => {
  const bench = workbench(t);
  const [emulator, lns, port] = await Promise.all([bench.emulator(), bench.lns(), freePort()]);
  const flags = ['--hold-timeout', '10s', '--call-log', bench.path('calls.jsonl'), '--web', port];
  const start = () => bench.bridge(emulator.device, '--lns', lns.address, ...flags);
  const bridge = await start();
  const { shows } = await open(t, `http://localhost:${port}/`);
  emulator.type('call from 5550142', 'retrain 4800', 'hold');
  await shows('#lines', /held.*--rings 2/s);
  const row = /1, for 10s.*33600, then 4800.*1 retrain.*ended on hold, at the timeout.*--rings 2/s;
  await shows('#calls', row);
  await bridge.stop();
  await shows('#verdict', /cannot be reached/);
  await start();
  await shows('#verdict', /would be answered/);
  await shows('#calls', row);
});

test('the title of a tab in the background shows that the modem is unplugged', async (t) => {
  const { bench, modems, start, url } = await bridgeWithPage(t, ['a']);
  await start('--lns', (await bench.rawPeer()).address);
  // Playwright keeps every page visible, so this gives the page what a background tab has.
  const prepare = (page) =>
    page.addInitScript(`Object.defineProperties(document, {
      hidden: { value: true }, visibilityState: { value: 'hidden' } })`);
  const { page, shows } = await open(t, url, { prepare });
  await shows('#verdict', /would be answered/);
  modems[0].socat.kill();
  await expect.poll(() => page.title(), { timeout: 30_000 }).toMatch(/^✕/);
});

test('the same warning of two lines is shown twice', async (t) => {
  const { bench, modems, start, url } = await bridgeWithPage(
    t,
    ['a', 'b'],
    '--ignore-caller',
    '9*',
  );
  await (await start('--lns', (await bench.rawPeer()).address)).event('line-ready', 2);
  for (const modem of modems) modem.say('NMBR=900', 'RING');
  const { shows } = await open(t, url);
  await shows('#warnings', /(?:\/[ab]: not answering.*){2}/s);
  await shows('#calls', /(?:900.*was not answered \(the line ignores.*){2}/s);
});

test.for([
  [6, 6, /^Problems \(6\)/],
  [30, 12, /^Problems \(30\).*18 more/s],
])('of %i problems a phone shows %i, with no inner scrolling', async ([all, shown, text], t) => {
  const bench = workbench(t);
  const [peer, port] = [await bench.rawPeer(), await freePort()];
  const devices = Array.from({ length: all }, (_, index) => `/dev/gone${index}`);
  const config = bench.write('a.toml', `devices = ${JSON.stringify(devices)}`);
  const flags = ['--json', ...FAST_SETUP, '--lns', peer.address, '--web', port];
  await bench.holdline('run', '--config', config, ...flags).event('line-down', all);
  const { page, shows, overflows, screenshot } = await open(t, `http://localhost:${port}/`, PHONE);
  await shows('#problems', text);
  const list = page.locator('#problems ul');
  const isClipped = await list.evaluate((ul) => ul.scrollHeight > ul.clientHeight);
  expect([await list.locator('li').count(), isClipped, await overflows()]).toEqual([
    shown,
    false,
    false,
  ]);
  await screenshot(`phone-${all}-problems`);
});

test.for(['light', 'dark'])(
  'a long call is in hours, #calls is scrolled to, and a lost page stays readable (%s)',
  async (colorScheme, t) => {
    const { bench, modems, start, url } = await bridgeWithPage(t, ['a']);
    const [peer, log] = [await bench.rawPeer(), bench.path('calls.jsonl')];
    const first = await start('--lns', peer.address, '--call-log', log);
    await connect(modems[0], peer);
    await first.stop();
    const record = { ...first.named('call-record')[0], onlineSeconds: 5 * 3600 + 17 * 60 + 13 };
    bench.write('calls.jsonl', `${JSON.stringify(record)}\n`.repeat(20));
    const lns = await bench.lns();
    const bridge = await start('--lns', lns.address, '--call-log', log);
    modems[0].say('RING');
    await bridge.event('answer');
    modems[0].say('CONNECT 33600', '+PMHR: 5');

    const { page, shows, screenshot } = await open(t, `${url}#calls`, { ...PHONE, colorScheme });
    await shows('#calls', /5h17m13s/);
    expect((await page.locator('#calls').boundingBox()).y).toBeLessThan(200);
    await shows('#lines', /held/);
    await bridge.stop('SIGKILL');
    await shows('#verdict', /cannot be reached/);
    expect(await lowestContrast(page)).toBeGreaterThanOrEqual(4.5);
    await page.evaluate('scrollTo(0, 0)');
    await screenshot(`phone-lost-${colorScheme}`);
  },
);

test('demo --web shows named lines with numbers, users and addresses, and stays green', async (t) => {
  const port = await freePort();
  const demo = workbench(t).holdline('demo', '--web', port);
  await until(() => demo.stdout.includes('Open http'));
  const { shows, textOf, pageErrors } = await open(t, `http://localhost:${port}/`);
  await shows('#lines', /ttyACM0.*5550142.*win98.*10\.9\.0\.\d.*Measured.*ttyACM1.*held.*ttyACM3/s);
  await shows('#calls', /ttyACM2.*5550163.*palm.*28800, then 14400/s);
  expect([await textOf('#verdict'), await textOf('#problems'), pageErrors]).toEqual([
    expect.stringContaining('would be answered'),
    '',
    [],
  ]);
  expect(await demo.stop('SIGINT')).toBe(0);
});
