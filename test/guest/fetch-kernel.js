// Once, before the suites, which run side by side.
import { fetchKernel } from './machine.js';

export const setup = () => void fetchKernel();
