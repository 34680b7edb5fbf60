import { vi } from 'vitest';
import { main } from '../../dist/src/cli/main.js';

const SIGNALS = ['SIGTERM', 'SIGINT', 'SIGHUP'];

/**
 * Runs a command of the CLI in this process, which is much faster than starting Node. It changes
 * the working folder and captures the process's output, so it must not run beside other tests.
 */
export async function runInProcess(args, folder = process.cwd()) {
  const result = { stdout: '', stderr: '' };
  const spies = ['stdout', 'stderr'].map((name) =>
    vi.spyOn(process[name], 'write').mockImplementation((text) => !!(result[name] += text)),
  );
  const [home, listeners] = [process.cwd(), SIGNALS.flatMap((name) => process.listeners(name))];
  process.chdir(folder);
  try {
    const status = await main(['node', 'holdline', ...args]);
    return { status, ...result };
  } finally {
    process.chdir(home);
    for (const spy of spies) spy.mockRestore();
    for (const name of SIGNALS) {
      const added = process.listeners(name).filter((listener) => !listeners.includes(listener));
      for (const listener of added) process.off(name, listener);
    }
  }
}
