/** Starts an LNS on the real network and files. */
import { resolveHost, UdpNetwork } from '../../io/udp.js';
import { checkAccessControl, type LnsSettings } from '../../settings/lns-settings.js';
import type { Observers } from '../common/observers.js';
import { openManagementEndpoints } from '../common/management-endpoints.js';
import { startEventProgram } from '../common/on-event.js';
import { LnsService } from './lns-service.js';

export async function startLnsService(
  settings: LnsSettings,
  observers: Observers,
): Promise<LnsService> {
  const { values } = settings;
  const [host = ''] = await resolveHost(values.listen.host);
  checkAccessControl(settings, host);
  const network = await UdpNetwork.open({ host, port: values.listen.port });
  observers.cleanup.defer(() => network.close());
  observers.openOutputFiles(values, network);
  const service = new LnsService(settings, observers, network, network.address);
  startEventProgram(service);
  await openManagementEndpoints(service, values, network.address);
  service.start();
  return service;
}
