import type { Driver } from '../modem/driver.js';
import { DRIVER_FILES } from './driver-list.js';

/** A driver is named as its file is. */
export type DriverName = keyof typeof DRIVER_FILES;

export const DRIVERS: readonly Driver[] = Object.values(DRIVER_FILES);
