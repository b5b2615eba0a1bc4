import type { Logger } from '../../common/log.js';
import type { Settings } from '../../config/settings.js';
import type { Route } from '../../routing/route.js';
import type { ServiceTraffic } from '../traffic-report.js';
import { mostPromising, nextByLoad, nextByWeight } from './balancing.js';
import { Counters } from './counters.js';
import { Instance } from './instance.js';
import { RetryBudget } from './retry-budget.js';

const WARNINGS_PER_SECOND = 10;

/** One route's instances, with all that must survive a swap of the table. */
export class Service {
  route: Route;
  readonly counters = new Counters();
  readonly budget = new RetryBudget();
  readonly #log: Logger;
  #instances: readonly Instance[] = [];
  #admitted: readonly Instance[] = [];
  #ejected: readonly Instance[] = [];
  #warnings = { second: 0, count: 0 };

  constructor(route: Route, log: Logger) {
    this.route = route;
    this.#log = log;
    this.update(route);
  }

  get prefix(): string {
    return this.route.prefix;
  }

  update(route: Route): void {
    const former = new Map(this.#instances.map((instance) => [instance.target.key, instance]));
    this.route = route;
    this.#instances = route.targets
      .filter(({ weight }) => weight > 0)
      .map((target) => {
        const instance = former.get(target.key) ?? new Instance(target);
        former.delete(target.key);
        instance.target = target;
        return instance;
      });
    for (const { pool } of former.values()) pool.close();
    if (this.#instances.every(({ isEjected }) => isEjected)) for (const last of this.#instances) last.restore();
    this.#regroup();
  }

  choose(settings: Settings['proxy'], now: number): Instance | undefined {
    for (const instance of this.#ejected) {
      if (instance.probeAt > now) continue;
      instance.probeAt = now + settings.ejectFor;
      return instance;
    }
    const balance = this.route.settings.balance ?? settings.balance;
    return balance === 'weighted' ? nextByWeight(this.#admitted) : nextByLoad(this.#admitted);
  }

  /** An ejected instance is the last resort, as it has the most failures. */
  chooseOther(tried: readonly Instance[]): Instance | undefined {
    return mostPromising(this.#instances.filter((instance) => !tried.includes(instance)));
  }

  noteReply(instance: Instance): void {
    if (instance.failures === 0) return;
    const { isEjected } = instance;
    instance.restore();
    if (!isEjected) return;
    this.#regroup();
    this.#log.info({ service: this.route.group, instance: instance.target.id }, 'An ejected instance answers again');
  }

  noteFailure(instance: Instance, cause: string, { ejectAfter, ejectFor }: Settings['proxy']): void {
    if (++instance.failures < ejectAfter || this.#admitted.length < 2 || !this.#admitted.includes(instance)) return;
    instance.probeAt = performance.now() + ejectFor;
    this.counters.ejections++;
    this.#regroup();
    this.#log.warn({ service: this.route.group, instance: instance.target.id, cause }, 'Ejected a failing instance');
  }

  /** An outage under load must not flood the log. */
  warn(fields: object, message: string): void {
    const second = Math.floor(performance.now() / 1000);
    if (second !== this.#warnings.second) this.#warnings = { second, count: 0 };
    if (++this.#warnings.count <= WARNINGS_PER_SECOND)
      this.#log.warn({ service: this.route.group, ...fields }, message);
  }

  closeExpired(now: number): void {
    for (const { pool } of this.#instances) pool.closeExpired(now);
  }

  close(): void {
    for (const { pool } of this.#instances) pool.close();
  }

  report(): ServiceTraffic {
    const ejected = this.#ejected.map(({ target }) => target.key);
    return { group: this.route.group, ...this.counters.report(), ejected };
  }

  #regroup(): void {
    this.#admitted = this.#instances.filter(({ isEjected }) => !isEjected);
    this.#ejected = this.#instances.filter(({ isEjected }) => isEjected);
  }
}
