import type { Logger } from '../../common/log.js';
import type { Route } from '../../routing/route.js';
import { createRouter, type Router } from '../../routing/router.js';
import type { TrafficReport } from '../traffic-report.js';
import { Service } from './service.js';

export class ServiceTable {
  /** Undefined until the first routes come. */
  find: Router<Service> | undefined;
  unrouted = 0;
  readonly #log: Logger;
  #services = new Map<string, Service>();

  constructor(log: Logger) {
    this.#log = log;
  }

  setRoutes(routes: readonly Route[]): void {
    const former = this.#services;
    this.#services = new Map();
    for (const route of routes) {
      const service = former.get(route.group) ?? new Service(route, this.#log);
      former.delete(route.group);
      if (service.route !== route) service.update(route);
      this.#services.set(route.group, service);
    }
    for (const removed of former.values()) removed.close();
    this.find = createRouter([...this.#services.values()]);
  }

  closeExpired(now: number): void {
    for (const service of this.#services.values()) service.closeExpired(now);
  }

  close(): void {
    for (const service of this.#services.values()) service.close();
  }

  report(): TrafficReport {
    return { services: [...this.#services.values()].map((service) => service.report()), unrouted: this.unrouted };
  }
}
