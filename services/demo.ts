import type { Logger } from '../gateway/common/log.js';
import type { Settings } from '../gateway/config/settings.js';
import { departmentService } from './department/service.js';
import { employeeService } from './employee/service.js';
import { organizationService } from './organization/service.js';
import { type RunningInstance, startInstance } from './shared/instance.js';

interface DemoOptions {
  readonly consul: Settings['consul'];
  readonly log: Logger;
}

/** Starts the demo's services in this process, on loopback. They are registered by then, unless Consul is away. */
export async function startDemoServices(options: DemoOptions): Promise<{ stop(): Promise<void> }> {
  const running: RunningInstance[] = [];
  const stop = async (): Promise<void> => {
    await Promise.all(running.map((instance) => instance.stop()));
  };
  try {
    for (const service of [employeeService, employeeService, departmentService, organizationService]) {
      running.push(await startInstance(service, options));
    }
  } catch (error) {
    await stop();
    throw error;
  }
  return { stop };
}
