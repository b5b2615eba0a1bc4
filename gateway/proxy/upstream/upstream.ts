import type { Logger } from '../../common/log.js';
import type { Service } from '../../model/service.js';
import { Backend } from './backend.js';
import { nextAtRandom, nextByLoad, nextByWeight, nextForRetry } from './balancing.js';
import { type Call, Ejector } from './ejection.js';
import type { ServiceTraffic } from './traffic-report.js';
import { Counters } from './traffic-report.js';

const WARNINGS_PER_SECOND = 10;
const REQUESTS_PER_RETRY = 5;
const INITIAL_RETRIES = 10;
/** Enough for the requests in flight on an instance that dies. */
const MAX_RETRIES = 100;

/** Keeps a service that is failing under load from getting every request several times. */
class RetryBudget {
  #requests = INITIAL_RETRIES * REQUESTS_PER_RETRY;

  earn(): void {
    if (this.#requests < MAX_RETRIES * REQUESTS_PER_RETRY) this.#requests++;
  }

  spend(): boolean {
    if (this.#requests < REQUESTS_PER_RETRY) return false;
    this.#requests -= REQUESTS_PER_RETRY;
    return true;
  }
}

export interface UpstreamOptions {
  readonly log: Logger;
  /** A connection to the instance was refused, lost or closed early. Repeats come at most once a second. */
  onPossibleRestart?(group: string, instanceKey: string): void;
}

/** One service's instances, with the counters and pools that outlive a change of the table. */
export class Upstream {
  service: Service;
  /** Requests and WebSockets that have been forwarded and are not over. */
  openCalls = 0;
  readonly counters = new Counters();
  readonly budget = new RetryBudget();
  readonly ejector = new Ejector((backend, cause) => this.#onEjectionChange(backend, cause));
  readonly #log: Logger;
  readonly #options: UpstreamOptions;
  #warnings = { second: 0, count: 0 };

  constructor(service: Service, options: UpstreamOptions) {
    this.service = service;
    this.#log = options.log;
    this.#options = options;
    this.update(service);
  }

  update(service: Service): void {
    const former = new Map(this.ejector.backends.map((backend) => [backend.instance.key, backend]));
    this.service = service;
    const backends = service.instances
      .filter(({ weight }) => weight > 0)
      .map((instance) => {
        const backend =
          former.get(instance.key) ??
          new Backend(instance, () => this.#options.onPossibleRestart?.(service.group, instance.key));
        former.delete(instance.key);
        backend.update(instance);
        return backend;
      });
    for (const { pool } of former.values()) pool.close();
    this.ejector.setBackends(backends);
  }

  /** `isEligible` narrows the choice. If it leaves only ejected instances, one of those is tried. */
  choose(request: Call['request'], now: number, isEligible?: (backend: Backend) => boolean): Call | undefined {
    const { admitted, ejected } = this.ejector;
    for (const backend of ejected) {
      if (backend.probeAt > now || isEligible?.(backend) === false) continue;
      backend.probeAt = now + request.proxySettings.ejectFor;
      return callTo(backend, request);
    }
    const comparison = this.ejector.comparisonFor(isEligible);
    const balance = this.service.settings.balance ?? request.proxySettings.balance;
    const next = comparison ? nextAtRandom : balance === 'weighted' ? nextByWeight : nextByLoad;
    const backend = next(isEligible === undefined ? admitted : admitted.filter(isEligible));
    return backend ? callTo(backend, request, comparison) : isEligible && this.chooseOther(request, isEligible);
  }

  /** For a retry. An ejected instance is the last resort. */
  chooseOther(request: Call['request'], isEligible: (backend: Backend) => boolean): Call | undefined {
    const backend = nextForRetry(this.ejector.backends.filter(isEligible));
    return backend && callTo(backend, request);
  }

  /** An outage under load must not flood the log. */
  warn(fields: object, message: string): void {
    const second = Math.floor(performance.now() / 1000);
    if (second !== this.#warnings.second) this.#warnings = { second, count: 0 };
    if (++this.#warnings.count <= WARNINGS_PER_SECOND)
      this.#log.warn({ service: this.service.group, ...fields }, message);
  }

  closeExpired(now: number): void {
    for (const { pool } of this.ejector.backends) pool.closeExpired(now);
  }

  close(): void {
    for (const { pool } of this.ejector.backends) pool.close();
  }

  report(): ServiceTraffic {
    const ejected = this.ejector.ejected.map(({ instance }) => instance.key);
    const callsByInstance = Object.fromEntries(
      this.ejector.backends.map(({ instance, calls }) => [instance.key, calls]),
    );
    return { group: this.service.group, ...this.counters.report(), ejected, callsByInstance };
  }

  #onEjectionChange({ instance }: Backend, cause: string | undefined): void {
    const fields = { service: this.service.group, instance: instance.id };
    if (cause === undefined) {
      this.#log.info(fields, 'An ejected instance answers again');
    } else {
      this.counters.ejections++;
      this.#log.warn({ ...fields, cause }, 'Ejected a failing instance');
    }
  }
}

function callTo(backend: Backend, request: Call['request'], comparison?: Call['comparison']): Call {
  return { backend, request, isProbe: backend.isEjected, comparison };
}
