import type { OpenSerial } from '../core/ports.js';
import { serialOpener } from './serial.js';

export const portOpener = (device: string, baud: number): OpenSerial => serialOpener(device, baud);
