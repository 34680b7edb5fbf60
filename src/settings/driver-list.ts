// Each build writes this file from drivers/, with bin/list-drivers.js.
import driver0 from '../../drivers/conexant.js';
import driver1 from '../../drivers/generic.js';
import driver2 from '../../drivers/multitech.js';
import driver3 from '../../drivers/si2493.js';
import driver4 from '../../drivers/usrobotics.js';

// prettier-ignore
export const DRIVER_FILES = {
  'conexant': driver0,
  'generic': driver1,
  'multitech': driver2,
  'si2493': driver3,
  'usrobotics': driver4,
};
