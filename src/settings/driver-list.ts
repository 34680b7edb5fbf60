// Each build writes this file from drivers/, with bin/list-drivers.js.
import driver0 from '../../drivers/conexant.js';
import driver1 from '../../drivers/d-modem.js';
import driver2 from '../../drivers/diva.js';
import driver3 from '../../drivers/generic.js';
import driver4 from '../../drivers/multitech.js';
import driver5 from '../../drivers/si2493.js';
import driver6 from '../../drivers/smartlink.js';
import driver7 from '../../drivers/usrobotics.js';

// prettier-ignore
export const DRIVER_FILES = {
  'conexant': driver0,
  'd-modem': driver1,
  'diva': driver2,
  'generic': driver3,
  'multitech': driver4,
  'si2493': driver5,
  'smartlink': driver6,
  'usrobotics': driver7,
};
