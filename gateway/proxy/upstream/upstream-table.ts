import type { Service } from '../../model/service.js';
import { createRouter, type Router } from '../../routing/router.js';
import type { TrafficReport } from './traffic-report.js';
import { Upstream, type UpstreamOptions } from './upstream.js';

export class UpstreamTable {
  /** Undefined until the first routes come. */
  find: Router | undefined;
  unrouted = 0;
  readonly #options: UpstreamOptions;
  #upstreams = new Map<string, Upstream>();

  constructor(options: UpstreamOptions) {
    this.#options = options;
  }

  setServices(services: readonly Service[]): void {
    const former = this.#upstreams;
    this.#upstreams = new Map();
    for (const service of services) {
      const upstream = former.get(service.group) ?? new Upstream(service, this.#options);
      former.delete(service.group);
      if (upstream.service !== service) upstream.update(service);
      this.#upstreams.set(service.group, upstream);
    }
    for (const removed of former.values()) removed.close();
    this.find = createRouter(services);
  }

  upstreamOf({ group }: Service): Upstream | undefined {
    return this.#upstreams.get(group);
  }

  closeExpired(now: number): void {
    for (const upstream of this.#upstreams.values()) upstream.closeExpired(now);
  }

  close(): void {
    for (const upstream of this.#upstreams.values()) upstream.close();
  }

  report(): TrafficReport {
    return { services: [...this.#upstreams.values()].map((upstream) => upstream.report()), unrouted: this.unrouted };
  }
}
