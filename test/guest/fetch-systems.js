// Once, before the suites, which run side by side.
import { fetchBareRoot } from '../support/debian.js';
import { fetchKernel } from './machine.js';

export async function setup() {
  fetchKernel();
  await fetchBareRoot();
}
