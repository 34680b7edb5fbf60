import { mergeSettings } from '../../src/settings/run-settings.ts';

/** The bridge's config, and the random edits that an operator makes to it. */
export class Config {
  edits = 0;
  /** For each device, the LNSs that its line could use when it was last in the config. */
  serversOf = new Map();

  constructor(random, servers, callers) {
    this.random = random;
    this.lns = servers.map((server) => ({ server, entry: server.entry, listed: true }));
    this.lines = callers.map(({ device, rings }, index) => ({
      listed: true,
      only: random.chance(0.5) && random.pick(this.lns),
      keys: {
        device,
        name: `line${index}`,
        answer: rings ? 'ring' : 'always',
        rings: random.pick([1, 1, 2]),
        holdTimeout: random.pick([1, 2, 5, 13]),
        holdGrace: random.pick([0, 5000]),
        init: this.anyInit(),
      },
    }));
  }

  /** Returns the settings that reading the config file would give. */
  settings() {
    const listed = this.lns.filter((lns) => lns.listed);
    const lines = this.lines.flatMap((line) => {
      if (!line.listed) return [];
      const own = listed.filter((lns) => lns === line.only);
      const servers = (own.length > 0 ? own : listed).map(({ server }) => server);
      this.serversOf.set(line.keys.device, servers);
      return { ...line.keys, lns: own.map(({ entry }) => entry.name) };
    });
    return {
      ...mergeSettings({ values: { dialOut: ['*'], hostName: 'lac' }, lines }, {}, {}),
      lns: listed.map(({ entry }) => entry),
      reread: () => this.settings(),
    };
  }

  /** Makes one random edit, to the line of this device or to an LNS. */
  change(device) {
    const { random } = this;
    const line = this.lines.find(({ keys }) => keys.device === device);
    const lns = random.pick(this.lns);
    const { keys } = line;
    const toggle = (item, all) => {
      item.listed = !item.listed || all.filter(({ listed }) => listed).length === 1;
    };
    const stamp = ++this.edits;
    const rename = (item) =>
      (item.entry = { ...item.entry, name: `${item.server.entry.name}/${stamp}` });
    random.pick([
      () => (keys.rings = random.pick([1, 2])),
      () => (keys.ignoreCaller = [`9${stamp}`]),
      () => (keys.holdTimeout = random.pick([1, 2, 5, 13])),
      () => (keys.init = this.anyInit()),
      () => (keys.name = `renamed${stamp}`),
      () => (line.only = random.chance(0.7) && lns),
      () => toggle(line, this.lines),
      () => this.restore(),
      () => toggle(lns, this.lns),
      () => rename(lns),
      () => (toggle(line, this.lines), this.lns.forEach(rename)),
      () => (lns.entry = { ...lns.entry, preference: random.pick([1, 2]) }),
    ])();
  }

  /** Lists every line and LNS again, and lets each line use each LNS. */
  restore() {
    for (const item of [...this.lines, ...this.lns]) item.listed = true;
    for (const line of this.lines) line.only = undefined;
  }

  anyInit() {
    return this.random.pick([[], [], ['ATS0=1'], ['ATM0S0=2']]);
  }
}
