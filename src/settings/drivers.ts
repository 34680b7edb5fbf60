/** The list of drivers. Add a line here for each new file in `drivers`. */
import conexant from '../../drivers/conexant.js';
import dModem from '../../drivers/d-modem.js';
import diva from '../../drivers/diva.js';
import generic from '../../drivers/generic.js';
import multitech from '../../drivers/multitech.js';
import si2493 from '../../drivers/si2493.js';
import smartlink from '../../drivers/smartlink.js';
import usrobotics from '../../drivers/usrobotics.js';
import type { Driver } from '../modem/driver.js';

/** Each key is the driver's `name`, which is also the name of its file. */
export const DRIVERS_BY_NAME = {
  conexant,
  'd-modem': dModem,
  diva,
  generic,
  multitech,
  si2493,
  smartlink,
  usrobotics,
};

export type DriverName = keyof typeof DRIVERS_BY_NAME;

export const DRIVERS: readonly Driver[] = Object.values(DRIVERS_BY_NAME);
