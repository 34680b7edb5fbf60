// Vitest's global setup for the interop tests. It downloads the guest kernel and the minimal Debian
// root once, before the suites start, because the suites run in parallel.
import { fetchBareRoot } from '../support/debian.js';
import { fetchKernel } from './machine.js';

export async function setup() {
  fetchKernel();
  await fetchBareRoot();
}
